"""Our use of HiGHS: beside a user's own, in another version, and told to stop."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import gridclear
from gridclear.energy.commitment import strategies
from gridclear.examples import energy
from gridclear.optimize.effort import Abandoned, Effort
from gridclear.optimize.solver import Solver
from gridclear.progress import Cancelled, SolverError
from tests.energy.markets import random_case


def solve_with_threads(count):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", count)
    highs.minimize(highs.addVariable(3, 5))
    return highs.getModelStatus(), highs.getObjectiveValue()


@pytest.mark.parametrize("order", ["ours first", "theirs first"])
def test_a_users_solve_with_several_threads_and_ours_leave_each_other_alone(order):
    def in_turn():
        if order == "ours first":
            gridclear.run(energy.three_bus())
        return solve_with_threads(3), gridclear.run(energy.three_bus()).total_cost, solve_with_threads(3)

    with ThreadPoolExecutor(1) as fresh_thread:
        before, cost, after = fresh_thread.submit(in_turn).result()
    assert before == after == (highspy.HighsModelStatus.kOptimal, 3)
    assert cost == gridclear.run(energy.three_bus()).total_cost


def test_an_option_that_only_saves_time_may_be_missing(monkeypatch):
    monkeypatch.setitem(strategies._QUICKLY, "an_option_of_another_version", False)
    for name in ("round_up", "commit_most_wanted"):
        monkeypatch.setattr(f"gridclear.energy.commitment.search.{name}", strategies.search_the_fractions)
    result = gridclear.run(random_case(2, units=12, periods=12) | {"gap": 0.01, "pricing": ["restricted"]})
    assert result.gap <= 0.01


def test_a_missing_option_that_we_need_does_not_blame_the_case(monkeypatch):
    usual = Solver.set
    monkeypatch.setattr(Solver, "set", lambda solver, **options: usual(solver, **options, unheard_of=1))
    with pytest.raises(SolverError, match=r"does not take its option unheard_of = 1\. The case is not at fault"):
        gridclear.run(energy.three_bus())


def test_a_solver_that_will_not_stop_is_abandoned_so_that_its_worker_can_end():
    ends = threading.Event()
    try:
        with pytest.raises(Abandoned):
            Effort("search", watch=lambda note: False).spend_on(ends.wait, lambda: None, str)
    finally:
        ends.set()
    assert issubclass(Abandoned, Cancelled)


def test_nothing_holds_a_case_after_its_run():
    case = gridclear.parse(energy.three_bus())
    gridclear.run(case)
    held = weakref.ref(case)
    del case
    gc.collect()
    assert held() is None
