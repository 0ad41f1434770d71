"""The search's cuts, core and tree, against the solver's own branch and bound on the plain formulation."""

import random
import threading
import time

import numpy as np
import pytest

import gridclear
from gridclear.energy.commitment import search
from gridclear.energy.commitment.bounds import by_relaxation
from gridclear.energy.commitment.branching import Tree
from gridclear.energy.commitment.core import Core
from gridclear.energy.commitment.incumbent import Incumbent
from gridclear.energy.model import grid
from gridclear.energy.model.market import Market
from gridclear.energy.model.system import System
from gridclear.optimize.effort import Effort
from gridclear.optimize.side_by_side import side_by_side
from gridclear.progress import Cancelled, SolverError, watcher, watching
from tests.energy.markets import RULES, case, line, random_case, random_operations, unit


def meshed_day(seed, units=14, periods=10, **fields):
    """Units of very different sizes on a ring of six buses, whose lines bind."""
    draw, buses = random.Random(seed), "123456"
    load = {bus: [draw.randrange(60, 90) + 8 * min(hour, periods - hour) for hour in range(periods)] for bus in buses}
    lines = [line(buses[at - 1], buses[at], draw.randrange(90, 160), draw.uniform(0.05, 0.2)) for at in range(6)]
    generators = []
    for number in range(units):
        most, price = draw.choice([40, 60, 100, 150, 400]), draw.randrange(15, 40)
        curve = [
            {"mw": most * pct / 100, "cost": most * price * cost} for pct, cost in ((30, 0.4), (70, 0.75), (100, 1.1))
        ]
        terms = {
            "min_mw": 0.3 * most,
            "startup_cost": most * draw.randrange(10, 60),
            "min_up_hours": draw.randint(1, 4),
        }
        terms |= {"ramp_up_mw": most * draw.choice([0.4, 1]), "initial_on": draw.random() < 0.3}
        generators.append(
            {"name": f"G{number}", "bus": draw.choice(buses), "max_mw": most, "cost_curve": curve, **terms}
        )
    reserves = [{"product": "synchronized", "minimum_mw": [40] * periods}]
    return case(
        load, *generators, lines=[*lines, line("1", "4", 100)], reserves=reserves, value_of_lost_load=2000, **fields
    )


def optimum(document):
    """The market, with every line limit that it needs, at its best whole solution."""
    system = System(gridclear.parse(document))
    market = Market(system, system.fleet, Effort("the plain way"), integer=True)
    market.solver.set(mip_rel_gap=1e-9)
    return market.solve(), market


def opened(document):
    best = Incumbent(System(gridclear.parse(document)), [])
    return best, Core(by_relaxation(best).market)


MARKETS = [
    lambda seed: meshed_day(seed, 8, 6),
    lambda seed: random_case(seed, 6, 5, seed % 2),
    lambda seed: random_operations(seed, network=seed % 2),
]


@pytest.mark.parametrize("seed", range(30))
def test_no_cut_excludes_the_optimum_and_no_bound_of_the_tree_passes_it(seed):
    document = MARKETS[seed % 3](seed) | {"gap": 0}
    (least, plain), (best, core) = optimum(document), opened(document)
    noise = 1e-3 + 1e-7 * abs(least)
    core.cost_within(*core.widest)
    for _ in range(4):
        core.cut()
        matrix, lower, _ = core.lp.joint()
        columns = len(plain.program.cost)
        assert (matrix[:, :columns] @ plain.solver.values[:columns] > lower - 1e-4)[core.lp.is_cut].all()
        assert core.bound(np.inf, np.inf) <= least + noise
    Tree(best, core).grow(5000)
    assert best.effort.bound <= least + noise
    if not best.fleet.slope.any():
        assert best.effort.bound == pytest.approx(least, abs=10 * noise)
        assert best.effort.value == pytest.approx(least, abs=10 * noise)


def test_a_cut_commits_the_whole_unit_of_which_the_relaxation_takes_a_tenth():
    large = unit("large", 1000, 30, min_mw=100, startup_cost=20_000)
    _, core = opened(case([600], unit("base", 500, 10), large))
    assert core.cost_within(*core.widest) == pytest.approx(500 * 10 + 100 * 30 + 2_000)
    core.cut()
    assert core.bound(np.inf, 0) == pytest.approx(500 * 10 + 100 * 30 + 20_000, abs=0.01)


def test_the_bound_counts_a_unit_that_is_outside_the_core():
    large, spare = unit("large", 1000, 30, min_mw=100, startup_cost=20_000), unit("spare", 100, 90, min_mw=50)
    _, core = opened(case([600], unit("base", 500, 10), large, spare))
    core.cost_within(*core.widest)
    core.cut()
    assert core.bound(np.inf, np.inf) <= 500 * 10 + 100 * 90 < core.cost
    assert core.bound(np.inf, 0) == pytest.approx(500 * 10 + 100 * 90, abs=0.01)


def test_a_congested_day_is_proven_without_the_solvers_search_in_any_row_order(monkeypatch):
    monkeypatch.setattr(search, "_branch_and_bound", None)
    document, notes = meshed_day(1, gap=0.001), []
    with watching(lambda note: notes.append(note) or True):
        result = gridclear.run(document)
    assert result.pricing["restricted"].binding
    assert result.bound - 0.01 <= optimum(document)[0] <= result.objective + 0.01 <= result.bound * 1.00101
    assert any(note.startswith("commitment: cost $") and ", bound $" in note and ", gap " in note for note in notes)
    backwards = {name: rows[::-1] if isinstance(rows, list) else rows for name, rows in document.items()}
    assert gridclear.run(backwards).to_json() == result.to_json()


def test_the_number_of_threads_changes_nothing():
    document = meshed_day(2, 10, 6, gap=0.001, pricing=RULES)
    assert gridclear.run(document | {"threads": 1}).to_json() == gridclear.run(document | {"threads": 2}).to_json()


def test_tasks_side_by_side_run_at_once_and_stop_when_the_watcher_says_so(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    both = threading.Barrier(2, timeout=60)
    assert sorted(side_by_side([both.wait, both.wait], 2)) == [0, 1]

    def until_unwanted():
        while watcher()("still going"):
            time.sleep(0.01)

    heard = []
    with watching(lambda note: heard.append((note, threading.get_ident()))), pytest.raises(Cancelled):
        side_by_side([until_unwanted, until_unwanted], 2)
    assert set(heard) == {("still going", threading.get_ident())}


def test_cuts_leave_the_prices_of_the_integer_relaxation_alone():
    document = meshed_day(2, gap=0.001, pricing=["integer-relaxation"])
    system = System(gridclear.parse(document))
    relaxation = Market(system, system.fleet, Effort("relaxation")).solve()
    result = gridclear.run(document)
    assert result.pricing["integer-relaxation"].dual_value == pytest.approx(relaxation, rel=1e-4)
    assert result.bound > relaxation * 1.002


def test_after_numerical_trouble_in_the_core_the_solvers_search_takes_over(monkeypatch):
    def give_up(core):
        raise SolverError("HiGHS ended with: Unknown")

    monkeypatch.setattr(Core, "cut", give_up)
    document = meshed_day(2, gap=0.001)
    assert gridclear.run(document).objective == pytest.approx(optimum(document)[0], rel=0.001)


def test_a_start_from_prices_saves_steps_and_changes_no_cost():
    system = System(gridclear.parse(meshed_day(3, units=30, periods=24)))
    cold = Market(system, system.fleet, Effort("cold"))
    cost = cold.solve()
    cold, warm = (
        Market(system, system.fleet, Effort("again"), cold.limits).start_at(each) for each in (None, cold.duals())
    )
    assert warm.solve_once() == pytest.approx(cost) == cold.solve_once()
    assert 3 * warm.solver.highs.getInfo().simplex_iteration_count < cold.solver.highs.getInfo().simplex_iteration_count


@pytest.mark.parametrize("kept", [0, 10**6])
@pytest.mark.parametrize("emergency", [1, 1.3, 3])
def test_screened_outages_give_the_dispatch_of_all_limits_written_out(emergency, kept, monkeypatch):
    monkeypatch.setattr(grid, "_KEPT_PAIRS", kept)
    document = meshed_day(4, periods=3, all_outages=True)
    for each in document["lines"]:
        each["emergency_limit_mw"] = round(each["limit_mw"] * emergency, 1)
    system = System(gridclear.parse(document))
    every = [
        grid.Limit(at, lost, period) for at in range(7) for lost in range(-1, 7) for period in range(3) if at != lost
    ]
    written_out = Market(system, system.fleet, Effort("all"), every).solve_once()
    assert Market(system, system.fleet, Effort("screened")).solve() == pytest.approx(written_out)
