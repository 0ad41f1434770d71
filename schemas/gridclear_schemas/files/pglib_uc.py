"""The JSON format of pglib-uc: one bus, `system`, and a hard requirement for spinning reserve."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AllowInfNan, Field, Strict

from gridclear_schemas.base import Model
from gridclear_schemas.energy.cost_curves import convex
from gridclear_schemas.errors import Problem, refuse
from gridclear_schemas.files.benchmark import Converted, cost_curve
from gridclear_schemas.validation import validate

Number = Annotated[float, Strict(), AllowInfNan(False)]
_BUS = "system"
_NOISE_MW = 1e-6


class _Start(Model):
    lag: Number
    cost: Number


class _Point(Model):
    mw: Number
    cost: Number


class _Thermal(Model):
    name: str | None = None
    must_run: Literal[0, 1, False, True]
    power_output_minimum: Number
    power_output_maximum: Number
    ramp_up_limit: Number
    ramp_down_limit: Number
    ramp_startup_limit: Number
    ramp_shutdown_limit: Number
    time_up_minimum: Number
    time_down_minimum: Number
    power_output_t0: Number
    unit_on_t0: Literal[0, 1, False, True]
    time_up_t0: Number
    time_down_t0: Number
    startup: Annotated[list[_Start], Field(min_length=1)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]


class _Renewable(Model):
    name: str | None = None
    power_output_minimum: list[Number]
    power_output_maximum: Annotated[list[Number], Field(min_length=1)]


class _Day(Model):
    time_periods: int
    demand: list[Number]
    reserves: list[Number]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def read_pglib_uc(document: object) -> Converted:
    day = validate(_Day, document)
    series = {"demand": day.demand, "reserves": day.reserves}
    for name, unit in day.renewable_generators.items():
        series[f"renewable_generators {name} power_output_minimum"] = unit.power_output_minimum
        series[f"renewable_generators {name} power_output_maximum"] = unit.power_output_maximum
    refuse(
        Problem(f"has {len(values)} values, but time_periods is {day.time_periods}", column=name)
        for name, values in series.items()
        if len(values) != day.time_periods
    )
    case = Converted({"kind": "energy", "gap": 0.01, "buses": [{"name": _BUS, "load_mw": day.demand}]})
    bent: list[str] = []
    case.document["generators"] = [
        *(_thermal(name, unit, bent) for name, unit in day.thermal_generators.items()),
        *(_renewable(name, unit) for name, unit in day.renewable_generators.items()),
    ]
    case.warn(bent, "these costs are not convex; as in the benchmark's own model, their convex envelope is used")
    if any(day.reserves):
        case.document["reserves"] = [{"product": "synchronized", "minimum_mw": day.reserves}]
    return case


def _thermal(name: str, unit: _Thermal, bent: list[str]) -> dict[str, Any]:
    least, most = unit.power_output_minimum, unit.power_output_maximum
    points = [(point.mw, point.cost) for point in unit.piecewise_production]
    for end, mw in ((0, least), (-1, most)):
        points[end] = (mw, points[end][1]) if abs(points[end][0] - mw) < _NOISE_MW else points[end]
    points = list(dict.fromkeys(points))
    if all(left[0] < right[0] for left, right in pairwise(points)) and convex(points) != points:
        points = convex(points)
        bent.append(name)
    return {
        "name": name,
        "bus": _BUS,
        "min_mw": least,
        "max_mw": most,
        "cost_curve": cost_curve(points),
        "startup_costs": [{"hours_offline": start.lag, "cost": start.cost} for start in unit.startup],
        "ramp_up_mw": unit.ramp_up_limit,
        "ramp_down_mw": unit.ramp_down_limit,
        # In the benchmark's model the ramps hold in the hour of a start or stop too, counted from the minimum.
        "startup_mw": min(unit.ramp_startup_limit, least + unit.ramp_up_limit),
        "shutdown_mw": min(unit.ramp_shutdown_limit, least + unit.ramp_down_limit),
        "min_up_hours": unit.time_up_minimum,
        "min_down_hours": unit.time_down_minimum,
        "must_run": bool(unit.must_run),
        "initial_on": bool(unit.unit_on_t0),
        "initial_hours": unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0,
        "initial_mw": unit.power_output_t0,
    }


def _renewable(name: str, unit: _Renewable) -> dict[str, Any]:
    most = unit.power_output_maximum
    row = {"name": name, "bus": _BUS, "max_mw": max(most), "price": 0, "available_mw": most}
    return row | {"self_schedule_mw": unit.power_output_minimum} if any(unit.power_output_minimum) else row
