"""The energy market's kinds of case."""

from gridclear.energy.model.ordc import draw_ordc
from gridclear.energy.settlement.results import statement
from gridclear.energy.steps import commit, dispatch, price, settle
from gridclear.kind import AuctionRules, Kind, Step
from gridclear.verify.energy.market import check_energy
from gridclear.verify.energy.ordc import check_ordc
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.offers import Bid, UnitOffer
from gridclear_schemas.energy.reserves import OrdcCase, OrdcResult
from gridclear_schemas.energy.result import EnergyResult

ENERGY = Kind(
    EnergyCase,
    EnergyResult,
    steps=(Step("commit", commit), Step("dispatch", dispatch), Step("price", price), Step("settle", settle)),
    check=check_energy,
    auction=AuctionRules(books={"offers": UnitOffer, "bids": Bid}, statement=statement, private=("generators",)),
    is_long=True,
    solver="highspy",
)
ORDC = Kind(OrdcCase, OrdcResult, (Step("ordc", draw_ordc),), check_ordc)
