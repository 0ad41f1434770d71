"""The real-time market as a kind."""

from typing import cast

from gridclear.energy.real_time.rolling import Rolled, roll
from gridclear.energy.real_time.two_settlements import settle_twice
from gridclear.engine import run
from gridclear.kind import Kind, Step
from gridclear.verify.energy.real_time import check_real_time
from gridclear_schemas.energy.real_time import RealTimeCase
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import EnergyResult
from gridclear_schemas.errors import InputError, Problem


def clear_ahead(case: RealTimeCase) -> EnergyResult:
    try:
        return cast(EnergyResult, run(case.first_market))
    except InputError as error:
        raise InputError(Problem(str(each), column="day_ahead") for each in error.problems) from None


def dispatch(case: RealTimeCase, ahead: EnergyResult) -> Rolled:
    try:
        return roll(case, ahead)
    except InputError as error:
        raise InputError(Problem(f"in real time, {each}") for each in error.problems) from None


REAL_TIME = Kind(
    RealTimeCase,
    RealTimeResult,
    steps=(Step("day-ahead", clear_ahead), Step("roll", dispatch), Step("settle", settle_twice)),
    check=check_real_time,
    is_long=True,
    solver="highspy",
)
