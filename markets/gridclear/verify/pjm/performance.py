"""The checker of a Capacity Performance settlement."""

from collections.abc import Iterator

import numpy as np

from gridclear.verify.conditions import HALF_CENT, NOISE, equal, quotes, same, same_names
from gridclear.verify.pjm.formulas import stop_loss_per_mw
from gridclear.verify.pjm.terms import days_of
from gridclear_schemas.pjm.performance import PerformanceCase, PerformanceResult, ResourceSettlement, interval_name


def check_performance(case: PerformanceCase, result: PerformanceResult) -> Iterator[str]:
    intervals = sorted(case.intervals, key=lambda each: each.start)
    row = {each.resource: index for index, each in enumerate(case.commitments)}
    owners = {each.resource: each.participant or each.resource for each in case.commitments}
    if faults := [
        *same("form", "delivery_year", result.delivery_year, case.delivery_year),
        *same_names("resources", result.resources, row),
        *same_names("participants", result.participants, list(owners.values())),
        *same_names("intervals", result.intervals, [interval_name(each.start) for each in intervals]),
    ]:
        yield from faults
        return
    column = {each.start: index for index, each in enumerate(intervals)}
    output = np.zeros((len(row), len(column)))
    for reading in case.output:
        output[row[reading.resource], column[reading.start]] = reading.mw
    zones = {zone.name: zone for zone in case.zones}
    committed = np.array([each.committed_mw for each in case.commitments], float)
    net_cone = np.array([zones[each.zone].net_cone for each in case.commitments], float)
    rate = net_cone * days_of(case.delivery_year) / float(case.charge_rate_intervals)
    limit = committed * np.array(
        [stop_loss_per_mw(zones[each.zone], case.delivery_year) for each in case.commitments], float
    )

    charges, bonuses, short_mwh, bonus_mwh, unlimited = np.zeros((5, len(row)))
    for index, interval in enumerate(intervals):
        name, mw = interval_name(interval.start), output[:, index]
        shown, given = result.intervals[name], interval.balancing_ratio
        ratio = min(1, mw.sum() / max(committed.sum(), NOISE) if given is None else float(given))
        surplus = (mw - committed * ratio) * (mw - committed * ratio > 1e-10)
        short = np.maximum(committed * ratio - mw, 0)
        due = np.minimum(charges + rate * short, limit) - charges
        short_mwh += short / 12
        bonus_mwh += surplus / 12
        yield from equal("intervals", f"the shortfall at {name}", shown.shortfall_mw, short.sum(), 1e-3)
        yield from equal("intervals", f"the bonus MW at {name}", shown.bonus_mw, surplus.sum(), 1e-3)
        yield from equal(
            "intervals",
            f"all that was due at {name}",
            shown.charges + shown.uncollected,
            due.sum(),
            0.01 * len(row),
        )
        if surplus.any():
            charges += due
            unlimited += rate * short
            bonuses += shown.bonuses * surplus / surplus.sum()
        yield from equal("intervals", f"the balancing ratio at {name}", shown.balancing_ratio, ratio)
        yield from equal(
            "intervals", f"the charges at {name}", shown.charges, due.sum() * surplus.any(), 0.01 * len(row)
        )
        yield from equal("intervals", f"the bonuses at {name}, against its charges,", shown.bonuses, shown.charges)

    sums = {owner: np.zeros(3) for owner in result.participants}
    for name, index in row.items():
        each = result.resources[name]
        yield from equal("charges", f"the charge of {name}", each.charge, charges[index], HALF_CENT)
        yield from equal("charges", f"the stop-loss of {name}", each.stop_loss, limit[index], HALF_CENT)
        yield from equal("bonuses", f"the bonus of {name}", each.bonus, bonuses[index], 0.01 * len(column))
        yield from equal("charges", f"the commitment of {name}", each.committed_mw, committed[index])
        yield from equal("charges", f"the shortfall of {name}", each.shortfall_mwh, short_mwh[index], 1e-3)
        yield from equal("bonuses", f"the bonus MWh of {name}", each.bonus_mwh, bonus_mwh[index], 1e-3)
        yield from equal("totals", f"the net of {name}", each.net, each.bonus - each.charge, HALF_CENT)
        yield from same("totals", f"the owner of {name}", each.participant, owners[name])
        yield from _explained(name, each, unlimited[index] - each.stop_loss)
        sums[owners[name]] += (each.charge, each.bonus, each.net)
    for owner, total in result.participants.items():
        for field, expected in zip(("charge", "bonus", "net"), sums[owner], strict=True):
            yield from equal("totals", f"the {field} of {owner}", getattr(total, field), expected, HALF_CENT)
    collected, paid, _ = sum(sums.values(), np.zeros(3))
    yield from equal("totals", "charges", result.charges, collected, HALF_CENT)
    yield from equal("totals", "bonuses", result.bonuses, paid, HALF_CENT)
    yield from equal("totals", "the bonuses paid, against the charges collected,", paid, collected, HALF_CENT)


def _explained(name: str, found: ResourceSettlement, over_its_stop_loss: float) -> Iterator[str]:
    status = "charged" if found.charge else "bonus" if found.bonus else "met"
    if over_its_stop_loss > 0.01 or (over_its_stop_loss > 0 and found.status == "stop-loss"):
        status = "stop-loss"
    yield from same("totals", f"the status of {name}", found.status, status)
    amounts = [f"${each:,.2f}" for each in (found.charge, found.bonus) if each]
    yield from quotes("totals", f"the reason of {name}", found.reason, *amounts)
    if not amounts and "owed" not in found.reason and "short" not in found.reason:
        yield f"totals: {name} has no reason"
