"""A reserve demand curve from risk, by SciPy's distributions and quadrature."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gridclear.verify.conditions import HALF_CENT, equal, same
from gridclear_schemas.energy.reserves import OrdcCase, OrdcResult, Risk


def chance_of_loss(risk: Risk, mw: float) -> float:
    from scipy.special import ndtr

    minimum = float(risk.minimum_reserve_mw)
    if mw < minimum:
        return 1
    if risk.errors:
        return float(np.mean([mw < float(risk.minimum_reserve_mw - past.error_mw) for past in risk.errors]))
    return float(ndtr((minimum - mw - float(risk.error_mean_mw or 0)) / float(risk.error_std_mw or 1)))


def curve_steps(risk: Risk) -> list[tuple[float, float]]:
    """Each step's width and unrounded mean price."""
    from scipy.integrate import quad

    minimum, value = float(risk.minimum_reserve_mw), float(risk.value_of_lost_load)
    losses = np.array([-float(past.error_mw) for past in risk.errors])
    reach = losses.max() if risk.errors else 5 * float(risk.error_std_mw or 0) - float(risk.error_mean_mw or 0)
    steps = [(minimum, value)] if round(minimum, 6) else []
    for left, right in pairwise(
        np.unique(np.linspace(minimum, minimum + max(reach, 0), int(risk.step_count) + 1).round(6))
    ):
        if risk.errors:
            area = np.clip(minimum + losses - left, 0, right - left).mean()
        else:
            area = quad(lambda mw: chance_of_loss(risk, max(mw, minimum)), left, right, epsabs=1e-12)[0]
        steps.append((right - left, value * area / (right - left)))
    return [(width, price) for width, price in steps if price >= 0.005]


def check_ordc(case: OrdcCase, result: OrdcResult) -> Iterator[str]:
    if case.at_mw:
        yield from same("curve", "the list of MW", [point.mw for point in result.curve], list(map(float, case.at_mw)))
    elif not result.curve:
        yield "curve: it has no points"
    for point in result.curve:
        chance, at = chance_of_loss(case, point.mw), f"at {point.mw:g} MW"
        yield from equal("curve", f"the probability {at}", point.loss_of_load_probability, chance, 1e-8)
        yield from equal("curve", f"the price {at}", point.price, float(case.value_of_lost_load) * chance, HALF_CENT)
    steps = curve_steps(case)
    yield from same("steps", "their number", len(result.steps), len(steps))
    for number, (step, (width, price)) in enumerate(zip(result.steps, steps, strict=False), 1):
        yield from equal("steps", f"the width of step {number}", step.mw, width, 1e-5)
        yield from equal("steps", f"the price of step {number}", step.price, price, 0.0051)
