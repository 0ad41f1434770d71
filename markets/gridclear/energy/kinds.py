"""The energy market's kinds of case."""

from gridclear.energy.auction import OPERATORS_OWN, added_supply, narrow, review, statement
from gridclear.energy.model.ordc import draw_ordc
from gridclear.energy.steps import commit, dispatch, price, settle
from gridclear.kind import AuctionRules, Kind, Step
from gridclear.verify.energy.market import check_energy
from gridclear.verify.energy.ordc import check_ordc
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.offers import Bid, StorageOffer, UnitOffer
from gridclear_schemas.energy.reserves import OrdcCase, OrdcResult
from gridclear_schemas.energy.result import EnergyResult

ENERGY = Kind(
    EnergyCase,
    EnergyResult,
    steps=(Step("commit", commit), Step("dispatch", dispatch), Step("price", price), Step("settle", settle)),
    check=check_energy,
    auction=AuctionRules(
        books={"offers": UnitOffer, "storage_offers": StorageOffer, "bids": Bid},
        statement=statement,
        review=review,
        private=OPERATORS_OWN,
        narrow=narrow,
        added_supply=added_supply,
    ),
    is_long=True,
    rules_version=2,
    solver="highspy",
)
ORDC = Kind(OrdcCase, OrdcResult, (Step("ordc", draw_ordc),), check_ordc)
