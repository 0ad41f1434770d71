"""Egret on a pglib-uc file: `FILE commit` to a 1% gap, or `FILE hull` for its extensive convex hull LP."""

import json
import sys

from egret.models.unit_commitment import create_CHP_unit_commitment_model, create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.contrib.appsi.solvers import Highs

path, task = sys.argv[1:]
build = create_CHP_unit_commitment_model if task == "hull" else create_tight_unit_commitment_model
model = build(create_ModelData(path), network_constraints="copperplate_power_flow", relaxed=task == "hull")
solver = Highs()
solver.config.mip_gap, solver.highs_options = 0.01, {"threads": 1}
results = solver.solve(model)
print(json.dumps({"cost": results.best_feasible_objective, "bound": results.best_objective_bound}))
