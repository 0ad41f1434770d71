"""The checker of a Base Residual Auction."""

from collections.abc import Iterator
from typing import get_args

import numpy as np

from gridclear.verify.blocks import check_blocks
from gridclear.verify.conditions import HALF_CENT, NOISE, Array, differs, equal, same, same_names, wherever
from gridclear.verify.crossing import TENTH, check_crossing
from gridclear.verify.pjm.accounts import check_accounts
from gridclear.verify.pjm.claims import Claims
from gridclear.verify.pjm.election import check_election
from gridclear.verify.pjm.load import check_load
from gridclear.verify.pjm.screen import check_market_power, check_must_offers
from gridclear_schemas.pjm.bra import BraCase, CompareCase, SubsidyRule
from gridclear_schemas.pjm.bra_result import BraResult
from gridclear_schemas.pjm.studies import CompareResult

_RUNS = {"none": ["as-offered"], "mopr": ["mitigated"], "election": ["mitigated"]}


def check_bra(case: BraCase, result: BraResult) -> Iterator[str]:
    return _check_auction(case, result, result.rules_version or 1)


def _check_auction(case: BraCase, result: BraResult, version: int) -> Iterator[str]:
    zones, runs = (
        [zone.name for zone in case.zones],
        _RUNS.get(case.subsidy_rule, ["mitigated", "as-offered"]),
    )
    malformed = [
        *same("form", "subsidy_rule", result.subsidy_rule, case.subsidy_rule),
        *same("form", "delivery_year", result.delivery_year, case.delivery_year),
        *same_names("zones", result.zones, zones),
        *same_names("awards", result.awards, {offer.resource for offer in case.offers}),
        *same_names("runs", result.runs, runs),
        *(fault for prices in result.runs.values() for fault in same_names("runs", prices, zones)),
    ]
    if malformed or (malformed := list((claims := Claims(case, result)).misquoted())):
        yield from malformed
        return
    yield from check_must_offers(case, result)
    yield from check_market_power(claims)

    mitigated_price = np.maximum(claims.offer_price, claims.reference_price)
    yield from wherever(
        "mitigation",
        differs(claims.column("mitigated_price", claims.offer_price), mitigated_price),
        lambda index: f"{claims.offers.names[index]} should count at {mitigated_price[index]:,.2f}",
    )
    yield from _gaps(claims)
    yield from _unused_fields(claims, runs)
    for run in runs:
        price, mw = (
            (mitigated_price, claims.competitive_mw)
            if run == "mitigated"
            else (claims.offer_price, claims.as_offered_mw)
        )
        faults = list(check_crossing(claims.offers, price, mw, claims.run_prices(run)))
        if not faults and claims.offers.min_mw.any():
            gaps = np.array([zone.block_gap for zone in claims.zones])
            faults += check_blocks(claims.offers, price, claims.by_name, mw, claims.run_prices(run), gaps)
        yield from (f"{fault} (in the {run} run)" for fault in faults)

    yield from _shown_prices(claims, runs)
    paid = claims.prices[claims.offers.area] * claims.cleared
    price = claims.prices[claims.resource_zone]
    if case.subsidy_rule == "election":
        yield from check_election(claims)
    else:
        yield from _prices_are_the_runs(claims, runs[0])
    if case.subsidy_rule == "pro-rata":
        paid, price, faults = _pro_rata(claims)
        yield from faults
    elif case.subsidy_rule != "election":
        awarded = claims.competitive_mw if case.subsidy_rule == "mopr" else claims.as_offered_mw
        yield from wherever(
            case.subsidy_rule,
            differs(claims.cleared, awarded),
            lambda index: f"{claims.offers.names[index]} should be awarded the {awarded[index]:,.1f} MW of its run",
        )
    yield from check_accounts(claims, paid, price)
    if version > 1 or result.added_block_cost is not None:
        yield from _added_block_cost(claims, price)
    yield from check_load(claims)


def _gaps(claims: Claims) -> Iterator[str]:
    has_blocks = claims.offers.nested(claims.offers.min_mw) > 0
    for area, zone, may_have_one in zip(claims.offers.areas, claims.zones, has_blocks, strict=True):
        is_told = any(
            f"In {area.name} " in each and f"${zone.block_gap:,.2f}" in each for each in claims.result.warnings
        )
        if zone.block_gap and not (zone.block_gap > 0 and may_have_one and is_told):
            yield f"blocks: the block_gap of {area.name} must be over 0, of a zone with blocks, and told in a warning"


def _unused_fields(claims: Claims, runs: list[str]) -> Iterator[str]:
    rule, zones = claims.case.subsidy_rule, claims.zones
    for name, is_stated, is_used in (
        ("competitive_mw", (claims.competitive_mw != claims.cleared).any(), "mitigated" in runs),
        ("as_offered_mw", (claims.as_offered_mw != claims.cleared).any(), "as-offered" in runs),
        ("pro_rata_factor", claims.result.pro_rata_factor is not None, rule == "pro-rata"),
        ("subsidized_price", any(zone.subsidized_price is not None for zone in zones), rule == "election"),
        ("steps", any(zone.steps for zone in zones), rule == "election"),
    ):
        if is_stated and not is_used:
            yield f"form: {name} has no place under the rule {rule}"


def _added_block_cost(claims: Claims, price: Array) -> Iterator[str]:
    offers, expected = claims.offers, None
    if claims.case.subsidy_rule in ("election", "pro-rata"):
        now, before = (np.maximum(offers.min_mw - mw, 0) * (mw > 0) for mw in (claims.cleared, claims.competitive_mw))
        expected = (
            claims.days * (now * price[claims.resource] - before * claims.run_prices("mitigated")[offers.area]).sum()
        )
    found = claims.result.added_block_cost
    yield from equal("totals", "added_block_cost", found, expected, 2 * HALF_CENT)
    if found and found > 0 and not any(f"${found:,.2f}" in each for each in claims.result.warnings):
        yield "totals: no warning tells of added_block_cost"


def _shown_prices(claims: Claims, runs: list[str]) -> Iterator[str]:
    absent = [None] * len(claims.zones)
    competitive = claims.run_prices("mitigated") if "mitigated" in runs else absent
    as_offered = claims.run_prices("as-offered") if len(runs) > 1 else absent
    heads = claims.offers.heads(claims.run_prices(runs[0]))
    for index, (area, zone) in enumerate(zip(claims.offers.areas, claims.zones, strict=True)):
        name, adder = area.name, zone.price - claims.result.zones[area.parent or area.name].price
        yield from equal("prices", f"the price of {name}", zone.price, zone.unrounded_price, HALF_CENT)
        yield from equal("prices", f"the adder of {name}", zone.adder, adder)
        yield from equal(
            "prices",
            f"the competitive price of {name}",
            zone.competitive_price,
            competitive[index],
            HALF_CENT,
        )
        yield from equal(
            "prices", f"the as-offered price of {name}", zone.as_offered_price, as_offered[index], HALF_CENT
        )
        yield from equal("zones", f"cetl_mw of {name}", zone.cetl_mw, area.imports)
        shown = np.array([(point.mw, point.price) for point in zone.demand_curve])
        if len(shown) != len(area.points) or (abs(shown - area.points) > (TENTH / 2 + NOISE, HALF_CENT)).any():
            yield f"zones: the demand curve of {name} is not that of the case"
        yield from same("zones", f"the parent of {name}", zone.parent, area.parent)
        yield from same(
            "zones", f"the price region of {name}", zone.price_region, claims.offers.areas[heads[index]].name
        )


def _prices_are_the_runs(claims: Claims, run: str) -> Iterator[str]:
    for area, found, expected in zip(claims.offers.areas, claims.prices, claims.run_prices(run), strict=True):
        yield from equal("prices", f"the unrounded price of {area.name}", found, expected)


def _pro_rata(claims: Claims) -> tuple[Array, Array, list[str]]:
    """A day's pay for each segment, each resource's mean price, and the faults."""
    joining = np.maximum(claims.as_offered_mw - claims.competitive_mw, 0) * claims.subsidized
    competitive = claims.prices[claims.offers.area] * claims.competitive_mw
    unscaled = competitive + claims.run_prices("as-offered")[claims.offers.area] * joining
    factor = competitive.sum() / unscaled.sum() if unscaled.any() else 1
    mw = claims.by_resource(claims.competitive_mw + joining)
    price = np.where(mw > 0, claims.by_resource(unscaled) / np.maximum(mw, NOISE), claims.prices[claims.resource_zone])
    faults = [
        *equal("pro-rata", "the factor", claims.result.pro_rata_factor, factor, 1e-9),
        *equal("pro-rata", "the cleared MW", claims.cleared.sum(), factor * mw.sum(), TENTH / 2 + NOISE),
        *wherever(
            "pro-rata",
            differs(claims.by_resource(claims.cleared), factor * mw, 1.5 * TENTH),
            lambda index: f"{claims.resources[index]} should be awarded {factor * mw[index]:,.1f} MW",
        ),
    ]
    return unscaled * factor, price, faults


def check_comparison(case: CompareCase, result: CompareResult) -> Iterator[str]:
    rules = get_args(SubsidyRule)
    faults = same_names("rules", result.rules, rules) + same_names("load_gains", result.load_gains, rules)
    faults += [
        f"{fault} (under {rule})"
        for rule, each in result.rules.items()
        for fault in _check_auction(case.under(rule), each, result.rules_version or 1)
    ]
    if faults or (faults := same_names("gains", result.gains, result.rules[case.subsidy_rule].participants)):
        yield from faults
        return
    yield from (fault for gains in result.gains.values() for fault in same_names("gains", gains, rules))
    yield from same("form", "the baseline", result.baseline, case.subsidy_rule)
    baseline = result.rules[case.subsidy_rule]
    for rule, each in result.rules.items():
        saved = baseline.cost_to_load + baseline.make_whole - each.cost_to_load - each.make_whole
        yield from equal("gains", f"load's gain under {rule}", result.load_gains[rule], saved, HALF_CENT)
        for name, total in each.participants.items():
            gain = (
                total.revenue
                + total.make_whole
                - baseline.participants[name].revenue
                - baseline.participants[name].make_whole
            )
            yield from equal("gains", f"the gain of {name} under {rule}", result.gains[name].get(rule), gain, HALF_CENT)
