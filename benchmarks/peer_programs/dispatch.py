"""A peer's DC dispatch and prices of a MATPOWER file: `PEER FILE`. Reading the file is not timed."""

import json
import sys
import time
from collections.abc import Callable

Solve = Callable[[], float]


def pandapower(path: str) -> Solve:
    import pandapower as pp
    from pandapower.converter.matpower import from_mpc

    net = from_mpc(path)

    def solve() -> float:
        pp.rundcopp(net)
        return float(net.res_cost)

    return solve


def egret(path: str) -> Solve:
    from egret.models.dcopf import create_btheta_dcopf_model
    from egret.parsers.matpower_parser import create_ModelData
    from pyomo.contrib.solver.solvers.highs import Highs

    data = create_ModelData(path)

    def solve() -> float:
        model, _ = create_btheta_dcopf_model(data)
        results = Highs().solve(model, threads=1)
        results.solution_loader.get_duals()
        return float(results.incumbent_objective)

    return solve


def pypsa(path: str) -> Solve:
    import pypsa
    from matpowercaseframes import CaseFrames

    case = CaseFrames(path)
    bus, line, is_on = case.bus, case.branch[case.branch.BR_STATUS > 0], case.gen.GEN_STATUS > 0
    unit, cost = case.gen[is_on], case.gencost[is_on].to_numpy()

    def names(numbers: object) -> list[str]:
        return [str(int(number)) for number in numbers]

    def solve() -> float:
        net, buses = pypsa.Network(), names(bus.BUS_I)
        net.add("Bus", buses, v_nom=100)  # At 1 kV the equations are so badly scaled that HiGHS fails.
        net.add("Load", buses, bus=buses, p_set=(bus.PD + bus.GS).to_numpy())
        ends = {"bus0": names(line.F_BUS), "bus1": names(line.T_BUS)}
        reactance, rating = line.BR_X * line.TAP.replace(0, 1), line.RATE_A.replace(0, 1e9)
        net.add("Line", names(line.index), **ends, x=reactance.to_numpy(), s_nom=rating.to_numpy())
        limits = {"p_nom": 1, "p_min_pu": unit.PMIN.to_numpy(), "p_max_pu": unit.PMAX.to_numpy()}
        costs = {"marginal_cost_quadratic": cost[:, -3], "marginal_cost": cost[:, -2]}
        net.add("Generator", names(unit.index), bus=names(unit.GEN_BUS), **limits, **costs)
        net.optimize(solver_name="highs", solver_options={"threads": 1, "output_flag": False})
        return float(net.objective + cost[:, -1].sum())

    return solve


work, times = {"pandapower": pandapower, "Egret": egret, "PyPSA": pypsa}[sys.argv[1]](sys.argv[2]), []
for _ in range(3):
    began = time.perf_counter()
    total_cost = work()
    times.append(time.perf_counter() - began)
print(json.dumps({"cost": total_cost, "seconds": min(times)}))
