"""Unit commitment, dispatch and hull prices, against Egret, pandapower and PyPSA."""

from collections.abc import Iterator
from pathlib import Path

import gridclear
from benchmarks.measure import GRIDCLEAR, Disagreement, Finding, Inputs, Run, agree, fastest, whole_process
from benchmarks.peers import run_peer

_FERC_SECONDS = 600


def _ours(path: Path, pricing: str = "restricted") -> Run:
    run = whole_process([*GRIDCLEAR, "run", path, "--json", "--set", "gap=0.01", "--set", f"pricing={pricing}"])
    if run.answer["gap"] > 0.01:
        raise Disagreement(f"{path.name}: our gap is {run.answer['gap']:.2%}")
    return run


def _commitment(path: Path) -> tuple[str, Run, Run]:
    ours, egret = _ours(path), run_peer("egret_commitment", path, "commit")
    bound, cost = max(ours.answer["bound"], egret.answer["bound"]), min(ours.answer["objective"], egret.answer["cost"])
    if bound > cost * (1 + 1e-7):
        raise Disagreement(f"{path.name}: one side's bound, {bound:,.2f}, is over the other's cost, {cost:,.2f}")
    return f"Commitment to 1%, {path.parent.name} {path.stem}", ours, egret


def rts(inputs: Inputs) -> Iterator[Finding]:
    for path in inputs.files("pglib-uc/rts_gmlc/????-??-??.json"):
        work, ours, egret = _commitment(path)
        speed, memory = egret.seconds / ours.seconds, ours.megabytes / egret.megabytes
        ratio = f"{speed:.1f} × as fast, {memory:.2f} of the memory"
        yield Finding(work, str(ours), f"Egret: {egret}", ratio, "3 ×, half", speed >= 3 and memory <= 0.5)


def ca(inputs: Inputs) -> Iterator[Finding]:
    work, ours, egret = _commitment(inputs.files("pglib-uc/ca/*.json")[0])
    speed = egret.seconds / ours.seconds
    yield Finding(work, str(ours), f"Egret: {egret}", f"{speed:.1f} × as fast", "3 ×", speed >= 3)


def ferc(inputs: Inputs) -> Iterator[Finding]:
    path = inputs.files("pglib-uc/ferc/*.json")[0]
    ours = _ours(path)
    work, figures = f"Commitment to 1%, ferc {path.stem}", f"{ours}, gap {ours.answer['gap']:.2%}"
    yield Finding(work, figures, "not run", "", f"{_FERC_SECONDS} s", ours.seconds <= _FERC_SECONDS)


def hull(inputs: Inputs) -> Iterator[Finding]:
    path = inputs.files("pglib-uc/rts_gmlc/*24h.json")[0]
    ours, egret = _ours(path, "convex-hull"), run_peer("egret_commitment", path, "hull")
    agree("the dual value", ours.answer["pricing"]["convex-hull"]["dual_value"], egret.answer["cost"], 0.5)
    speed = egret.seconds / ours.seconds
    yield Finding(
        "Hull prices, 73 units, 24 hours", str(ours), f"Egret: {egret}", f"{speed:.1f} × as fast", "5 ×", speed >= 5
    )


def dispatch(inputs: Inputs) -> Iterator[Finding]:
    path = inputs.files("pglib-opf/*case2000_goc.m")[0]
    # A case keeps figures that it has worked out, so each repeat gets a fresh one.
    cases = [gridclear.load(path) for _ in range(3)]
    seconds, result = fastest(lambda: gridclear.run(cases.pop()), repeats=3)
    peers = {name: run_peer("dispatch", name, path).answer for name in ("pandapower", "Egret", "PyPSA")}
    for name, answer in peers.items():
        agree(f"the cost against {name}", result.total_cost, answer["cost"], 1)
    speed = min(answer["seconds"] for answer in peers.values()) / seconds
    theirs = ", ".join(f"{name}: {answer['seconds']:.2f} s" for name, answer in peers.items())
    yield Finding(
        "Dispatch and LMP, case2000_goc", f"{seconds:.2f} s", theirs, f"{speed:.1f} × as fast", "2 ×", speed >= 2
    )
