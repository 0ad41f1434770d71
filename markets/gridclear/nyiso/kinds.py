"""NYISO's kinds of case."""

from gridclear.kind import AuctionRules, Kind, Ledger, Step
from gridclear.nyiso.amendments import added_supply
from gridclear.nyiso.floor import determine_floors
from gridclear.nyiso.ledger import assemble, carry_floors, place, record_month
from gridclear.nyiso.penalties import assess
from gridclear.nyiso.results import award, review_offers, statement
from gridclear.nyiso.spot import clear_spot
from gridclear.verify.nyiso.floor import check_floors
from gridclear.verify.nyiso.spot import check_spot
from gridclear_schemas.nyiso.floor import FloorCase, FloorResult
from gridclear_schemas.nyiso.spot import SpotCase, SpotSegment
from gridclear_schemas.nyiso.spot_result import SpotResult

SCR_FLOOR = Kind(FloorCase, FloorResult, (Step("floor-check", determine_floors),), check_floors, rules_version=2)
SPOT = Kind(
    SpotCase,
    SpotResult,
    steps=(Step("spot", clear_spot), Step("penalties", assess), Step("awards", award)),
    check=check_spot,
    auction=AuctionRules(
        books={"offers": SpotSegment},
        statement=statement,
        review=review_offers,
        private=("affiliates", "history"),
        ledger=Ledger(record_month, carry_floors, read_at="open", place=place, by_resource=True, fixed=("enrolled",)),
        added_supply=added_supply,
        assemble=assemble,
    ),
    rules_version=2,
)
