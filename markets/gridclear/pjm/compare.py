"""One book under all five subsidy rules, and who gains and loses by each."""

from typing import get_args

from gridclear.pjm.results import award
from gridclear.pjm.screen import NO_ELECTIONS, screen
from gridclear.pjm.subsidy_rules import clear_bra, find_subsidized_price
from gridclear_schemas.pjm.bra import CompareCase, SubsidyRule
from gridclear_schemas.pjm.bra_result import BraResult
from gridclear_schemas.pjm.studies import CompareResult


def compare_rules(case: CompareCase) -> CompareResult:
    results: dict[SubsidyRule, BraResult] = {}
    for rule in get_args(SubsidyRule):
        under_rule = case.under(rule)
        screened = screen(under_rule)
        bra = clear_bra(under_rule, screened)
        results[rule] = award(under_rule, screened, bra, find_subsidized_price(under_rule, screened, bra))
    baseline = results[case.subsidy_rule]

    def income(result: BraResult, participant: str) -> float:
        return result.participants[participant].revenue + result.participants[participant].make_whole

    def cost(result: BraResult) -> float:
        return result.cost_to_load + result.make_whole

    # That elections count under one rule alone is no news in a comparison.
    warnings = (each for result in results.values() for each in result.warnings if not each.startswith(NO_ELECTIONS))
    # Differences of whole cents: `round` only removes the float's noise.
    return CompareResult(
        baseline=case.subsidy_rule,
        rules=results,
        gains={
            name: {rule: round(income(result, name) - income(baseline, name), 2) for rule, result in results.items()}
            for name in baseline.participants
        },
        load_gains={rule: round(cost(baseline) - cost(result), 2) for rule, result in results.items()},
        warnings=tuple(dict.fromkeys(warnings)),
    )
