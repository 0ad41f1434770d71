"""ISO New England's kinds of case."""

from gridclear.isone.amendments import added_supply
from gridclear.isone.ledger import carry_history, place, record_year
from gridclear.isone.results import award, review_bids, statement
from gridclear.isone.triggers import trace_history
from gridclear.isone.zones import apply_pool_apr, run_pool_clock, run_zones
from gridclear.kind import AuctionRules, Kind, Ledger, Step
from gridclear.verify.isone.fca import check_fca
from gridclear.verify.isone.history import check_history
from gridclear_schemas.isone.fca import FcaBid, FcaCase
from gridclear_schemas.isone.fca_result import FcaResult
from gridclear_schemas.isone.history import HistoryCase, HistoryResult

FCA = Kind(
    FcaCase,
    FcaResult,
    steps=(Step("zones", run_zones), Step("clock", run_pool_clock), Step("apr", apply_pool_apr), Step("awards", award)),
    check=check_fca,
    auction=AuctionRules(
        books={"offers": FcaBid},
        statement=statement,
        review=review_bids,
        ledger=Ledger(record_year, carry_history, read_at="close", place=place),
        added_supply=added_supply,
    ),
    rules_version=2,
)
APR_HISTORY = Kind(HistoryCase, HistoryResult, (Step("triggers", trace_history),), check_history, rules_version=2)
