"""A reserve demand curve from risk (PJM, Proposed Enhancements to Energy Price Formation, 2017, figure 9)."""

import math
from decimal import Decimal
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from gridclear.rounding import rounded
from gridclear_schemas.energy.reserves import CurveStep, OrdcCase, OrdcResult, Risk, RiskPoint

_DEVIATIONS = 5
"""Beyond these the chance is under one in three million, and the curve ends."""


class _Curve:
    def __init__(self, risk: Risk) -> None:
        self.minimum, self.value = float(risk.minimum_reserve_mw), float(risk.value_of_lost_load)
        self.mean, self.deviation = float(risk.error_mean_mw or 0), float(risk.error_std_mw or 0)
        # The reserve that each past error would have needed. Exact, since reserve at the minimum sheds nothing.
        self.needed = np.sort([float(risk.minimum_reserve_mw - past.error_mw) for past in risk.errors])
        end = self.needed[-1] if risk.errors else self.minimum - self.mean + _DEVIATIONS * self.deviation
        beyond = np.linspace(self.minimum, max(end, self.minimum), int(risk.step_count) + 1)
        self.corners: list[float] = np.unique(np.round([0, *beyond], 6)).tolist()

    def chance(self, mw: float) -> float:
        """That reserve plus error falls under the minimum. Under the minimum, load is being shed already."""
        if mw < self.minimum:
            return 1
        if len(self.needed):
            return float(1 - np.searchsorted(self.needed, mw, side="right") / len(self.needed))
        return math.erfc((mw + self.mean - self.minimum) / self.deviation / math.sqrt(2)) / 2

    def expected_shortfall(self, mw: float) -> float:
        """The area under `chance` from `mw` on, for reserve over the minimum."""
        if len(self.needed):
            return float(np.maximum(self.needed - mw, 0).mean())
        margin = mw + self.mean - self.minimum
        return self.deviation * NormalDist().pdf(margin / self.deviation) - margin * self.chance(max(mw, self.minimum))


def risk_steps(risk: Risk) -> list[CurveStep]:
    """Each step is priced at the curve's mean over it, so that the area under the curve is kept."""
    curve, steps = _Curve(risk), []
    for left, right in pairwise(curve.corners):
        is_short = right <= round(curve.minimum, 6)
        chance = 1 if is_short else (curve.expected_shortfall(left) - curve.expected_shortfall(right)) / (right - left)
        steps.append(CurveStep(mw=round(right - left, 6), price=rounded(Decimal(curve.value * chance), 2)))
    return [step for step in steps if step.price > 0]


def draw_ordc(case: OrdcCase) -> OrdcResult:
    curve = _Curve(case)
    chances = [(mw, curve.chance(mw)) for mw in [float(mw) for mw in case.at_mw] or curve.corners]
    points = [
        RiskPoint(mw=mw, price=rounded(Decimal(curve.value * chance), 2), loss_of_load_probability=round(chance, 9))
        for mw, chance in chances
    ]
    return OrdcResult(curve=points, steps=risk_steps(case))
