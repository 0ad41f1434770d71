"""Egret with its lazy shift factors, on a day of `benchmarks.days`: `CASE SECONDS`."""

import json
import logging
import math
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from egret.data.model_data import ModelData
from egret.models.unit_commitment import _outer_lazy_ptdf_solve_loop, create_tight_unit_commitment_model
from pyomo.environ import SolverFactory, value
from pyomo.opt import base

Row = dict[str, Any]
_LONG_AGO = 100


def series(values: list[float]) -> Row:
    return {"data_type": "time_series", "values": values}


def branch(line: Row) -> Row:
    shift = {"transformer_tap_ratio": 1, "transformer_phase_shift": line.get("phase_shift_deg", 0)}
    ends = {"from_bus": line["from_bus"], "to_bus": line["to_bus"], "rating_long_term": line.get("limit_mw")}
    return ends | shift | {"branch_type": "transformer", "reactance": line["reactance"], "resistance": 0}


def generator(unit: Row) -> Row:
    points = [(point["mw"], point["cost"]) for point in unit["cost_curve"]]
    return {
        "generator_type": "thermal",
        "bus": unit["bus"],
        "p_min": unit["min_mw"],
        "p_max": unit["max_mw"],
        "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": points},
        "startup_cost": [(unit["min_down_hours"], unit["startup_cost"])],
        "startup_capacity": unit["max_mw"],
        "shutdown_capacity": unit["max_mw"],
        "ramp_up_60min": unit["ramp_up_mw"],
        "ramp_down_60min": unit["ramp_down_mw"],
        "min_up_time": unit["min_up_hours"],
        "min_down_time": unit["min_down_hours"],
        "initial_status": _LONG_AGO if unit["initial_on"] else -_LONG_AGO,
        # The day states none, and from the middle of its range no ramp of these units binds.
        "initial_p_output": (unit["min_mw"] + unit["max_mw"]) / 2 * unit["initial_on"],
    }


def model_data(case: Row) -> ModelData:
    data, buses = ModelData.empty_model_data_dict(), case["buses"]
    data["system"] = {
        "time_keys": list(range(1, len(buses[0]["load_mw"]) + 1)),
        "time_period_length_minutes": 60,
        "baseMVA": case["base_mva"],
        "reference_bus": buses[0]["name"],
        "reference_bus_angle": 0,
        "load_mismatch_cost": case["value_of_lost_load"],
        "reserve_requirement": series(case["reserves"][0]["minimum_mw"]),
        "reserve_shortfall_cost": 10 * case["value_of_lost_load"],
    }
    data["elements"] = {
        "bus": {bus["name"]: {"base_kv": 230} for bus in buses},
        "load": {bus["name"]: {"bus": bus["name"], "p_load": series(bus["load_mw"])} for bus in buses},
        "branch": {line["name"]: branch(line) for line in case["lines"]},
        "generator": {unit["name"]: generator(unit) for unit in case["generators"]},
    }
    return ModelData(data)


def stop_after(seconds: float, output: int) -> None:
    """`output` is a copy of standard output, which Pyomo takes over while it solves."""
    while time.process_time() < seconds:
        time.sleep(0.2)
    os.write(output, b"\n" + json.dumps({"cost": math.inf, "bound": -math.inf}).encode())
    os._exit(0)


logging.disable(logging.WARNING)
threading.Thread(target=stop_after, args=[float(sys.argv[2]), os.dup(1)], daemon=True).start()
day = json.loads(Path(sys.argv[1]).read_text())
model = create_tight_unit_commitment_model(model_data(day), network_constraints="ptdf_power_flow")
solver = SolverFactory("appsi_highs")
# Egret's loop takes only Pyomo's older solvers, and asks these of them.
base.OptSolver, solver.name, solver.reset = type(solver), "highs", lambda: None
options = {"threads": 1, "mip_rel_gap": day["gap"], "output_flag": False}
_, results, _ = _outer_lazy_ptdf_solve_loop(model, solver, None, None, False, False, options, None, False)
print(json.dumps({"cost": value(model.TotalCostObjective), "bound": results.problem.lower_bound}))
