"""PJM's kinds of case."""

from gridclear.kind import AuctionRules, Kind, Step
from gridclear.pjm.compare import compare_rules
from gridclear.pjm.impact_factor import impact_factor, posted_impact_factor
from gridclear.pjm.offer_cap import offer_cap
from gridclear.pjm.performance import settle_performance
from gridclear.pjm.results import award, statement
from gridclear.pjm.screen import review_submission, screen
from gridclear.pjm.subsidy_rules import clear_bra, find_subsidized_price
from gridclear.verify.pjm.bra import check_bra, check_comparison
from gridclear.verify.pjm.formulas import check_impact_factor, check_offer_cap
from gridclear.verify.pjm.performance import check_performance
from gridclear_schemas.pjm.bra import BraCase, CompareCase, Election, Segment
from gridclear_schemas.pjm.bra_result import BraResult
from gridclear_schemas.pjm.offer_cap import OfferCapCase, OfferCapResult
from gridclear_schemas.pjm.performance import PerformanceCase, PerformanceResult
from gridclear_schemas.pjm.studies import CompareResult, ImpactFactorCase, ImpactFactorResult

BRA = Kind(
    BraCase,
    BraResult,
    steps=(
        Step("screen", screen),
        Step("bra", clear_bra),
        Step("subsidized-price", find_subsidized_price),
        Step("subsidy-rule", award),
    ),
    check=check_bra,
    auction=AuctionRules(
        books={"offers": Segment, "elections": Election},
        statement=statement,
        review=review_submission,
        postings=posted_impact_factor,
    ),
    rules_version=2,
)
COMPARE = Kind(CompareCase, CompareResult, (Step("compare", compare_rules),), check_comparison, rules_version=2)
IMPACT_FACTOR = Kind(ImpactFactorCase, ImpactFactorResult, (Step("impact-factor", impact_factor),), check_impact_factor)
OFFER_CAP = Kind(OfferCapCase, OfferCapResult, (Step("offer-cap", offer_cap),), check_offer_cap)
PERFORMANCE = Kind(PerformanceCase, PerformanceResult, (Step("settle", settle_performance),), check_performance)
