"""ISO New England's kinds of case."""

from gridclear.isone.apr import apply_apr
from gridclear.isone.clock import descend
from gridclear.isone.ledger import carry_history, record_year
from gridclear.isone.results import award, review_bids, statement
from gridclear.isone.triggers import trace_history
from gridclear.kind import AuctionRules, Kind, Ledger, Step
from gridclear.verify.isone.fca import check_fca
from gridclear.verify.isone.history import check_history
from gridclear_schemas.isone.fca import FcaBid, FcaCase
from gridclear_schemas.isone.fca_result import FcaResult
from gridclear_schemas.isone.history import HistoryCase, HistoryResult

FCA = Kind(
    FcaCase,
    FcaResult,
    steps=(Step("clock", descend), Step("apr", apply_apr), Step("awards", award)),
    check=check_fca,
    auction=AuctionRules(
        books={"offers": FcaBid},
        statement=statement,
        review=review_bids,
        ledger=Ledger(record_year, carry_history, read_at="close"),
    ),
)
APR_HISTORY = Kind(HistoryCase, HistoryResult, (Step("triggers", trace_history),), check_history)
