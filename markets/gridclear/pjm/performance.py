"""Settle a delivery year's assessment intervals: those who fall short pay those who do more."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

import numpy as np

from gridclear.clearing.arrays import pro_rata
from gridclear.clearing.units import CENTS
from gridclear.pjm.offer_cap import INTERVALS_AN_HOUR, charge_rate, stop_loss
from gridclear.rounding import half_up, rounded
from gridclear_schemas.pjm.performance import (
    AssessmentInterval,
    IntervalSettlement,
    ParticipantSettlement,
    PerformanceCase,
    PerformanceResult,
    ResourceSettlement,
    interval_name,
)

_KW = 1000


@dataclass
class _Account:
    """One resource's year so far. Power is in kW and money in cents."""

    participant: str
    committed: int
    rate: Fraction
    """Cents for each kW short in one interval."""
    stop_loss: int
    shortfall: float = 0
    surplus: float = 0
    owed: Fraction = Fraction(0)
    """Unrounded, before the stop-loss."""
    charge: int = 0
    bonus: int = 0


def settle_performance(case: PerformanceCase) -> PerformanceResult:
    zones, year = {zone.name: zone for zone in case.zones}, case.delivery_year
    accounts = {
        each.resource: _Account(
            participant=each.participant or each.resource,
            committed=int(each.committed_mw * _KW),
            rate=charge_rate(zones[each.zone], year, case.charge_rate_intervals) * CENTS / _KW,
            stop_loss=half_up(stop_loss(zones[each.zone], year) * CENTS * Fraction(each.committed_mw)),
        )
        for each in sorted(case.commitments, key=lambda each: each.resource)
    }
    output: dict[datetime, dict[str, int]] = defaultdict(dict)
    for reading in case.output:
        output[reading.start][reading.resource] = int(reading.mw * _KW)
    # In order of time, because the stop-loss decides which intervals' charges are collected.
    intervals = {
        interval_name(each.start): _settle_interval(
            each, list(accounts.values()), [output[each.start].get(name, 0) for name in accounts]
        )
        for each in sorted(case.intervals, key=lambda each: each.start)
    }
    owners: dict[str, list[_Account]] = defaultdict(list)
    for account in accounts.values():
        owners[account.participant].append(account)
    everyone = _totals(list(accounts.values()))
    return PerformanceResult(
        delivery_year=year,
        charges=everyone.charge,
        bonuses=everyone.bonus,
        intervals=intervals,
        resources={name: _explained(account) for name, account in accounts.items()},
        participants={name: _totals(own) for name, own in sorted(owners.items())},
        warnings=tuple(
            f"At {name} nobody did more than it owed, so ${each.uncollected:,.2f} of charges were not collected."
            for name, each in intervals.items()
            if each.uncollected
        ),
    )


def _settle_interval(interval: AssessmentInterval, accounts: list[_Account], output: list[int]) -> IntervalSettlement:
    if interval.balancing_ratio is None:
        ratio = Fraction(sum(output), sum(account.committed for account in accounts) or 1)
    else:
        ratio = Fraction(interval.balancing_ratio)
    ratio = min(ratio, Fraction(1))
    # Output less what is owed, in whole parts of a kW.
    parts = ratio.denominator
    excess = [kw * parts - account.committed * ratio.numerator for account, kw in zip(accounts, output, strict=True)]
    surplus = [max(each, 0) for each in excess]
    is_collected, due = any(surplus), 0
    for account, each in zip(accounts, excess, strict=True):
        if each < 0:
            account.shortfall -= each / parts
            owed = account.owed - account.rate * Fraction(each, parts)
            charge = min(half_up(owed), account.stop_loss)
            due += charge - account.charge
            if is_collected:
                account.owed, account.charge = owed, charge
    if is_collected:
        for account, each, bonus in zip(accounts, surplus, pro_rata(due, np.array(surplus, object)), strict=True):
            account.surplus += each / parts
            account.bonus += int(bonus)
    return IntervalSettlement(
        balancing_ratio=rounded(ratio, 6),
        shortfall_mw=rounded(Fraction(sum(surplus) - sum(excess), parts * _KW), 3),
        bonus_mw=rounded(Fraction(sum(surplus), parts * _KW), 3),
        charges=due * is_collected / CENTS,
        bonuses=due * is_collected / CENTS,
        uncollected=due * (not is_collected) / CENTS,
    )


def _totals(accounts: list[_Account]) -> ParticipantSettlement:
    charge, bonus = sum(each.charge for each in accounts), sum(each.bonus for each in accounts)
    return ParticipantSettlement(charge=charge / CENTS, bonus=bonus / CENTS, net=(bonus - charge) / CENTS)


def _explained(account: _Account) -> ResourceSettlement:
    short_mwh, bonus_mwh = (
        rounded(Fraction(kw) / _KW / INTERVALS_AN_HOUR, 3) for kw in (account.shortfall, account.surplus)
    )
    is_stopped = half_up(account.owed) > account.stop_loss
    clauses = []
    if account.shortfall:
        rate = rounded(account.rate * _KW * INTERVALS_AN_HOUR / CENTS, 2)
        paid = f"{'only its stop-loss of ' * is_stopped}${account.charge / CENTS:,.2f}"
        clauses.append(f"fell {short_mwh:,.3f} MWh short at ${rate:,.2f}/MWh and pays {paid}")
    if account.surplus:
        clauses.append(f"did {bonus_mwh:,.3f} MWh more than it owed and earns ${account.bonus / CENTS:,.2f}")
    return ResourceSettlement(
        participant=account.participant,
        committed_mw=account.committed / _KW,
        shortfall_mwh=short_mwh,
        bonus_mwh=bonus_mwh,
        stop_loss=account.stop_loss / CENTS,
        **dict(_totals([account])),
        status="stop-loss" if is_stopped else "charged" if account.charge else "bonus" if account.bonus else "met",
        reason=f"It {', and '.join(clauses) or 'did just what it owed'}.",
    )
