"""The energy market's kinds of case."""

from gridclear.energy.ordc import draw_ordc
from gridclear.energy.results import commit, dispatch, price, settle_all, statement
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
    steps=(Step("commit", commit), Step("dispatch", dispatch), Step("price", price), Step("settle", settle_all)),
    check=check_energy,
    auction=AuctionRules(books={"offers": UnitOffer, "bids": Bid}, statement=statement, private=("generators",)),
    is_long=True,
)
ORDC = Kind(OrdcCase, OrdcResult, (Step("ordc", draw_ordc),), check_ordc)
