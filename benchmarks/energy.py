"""Unit commitment, dispatch and hull prices, against Egret, pandapower and PyPSA."""

from collections.abc import Iterator
from pathlib import Path

import gridclear
from benchmarks.measure import GRIDCLEAR, Disagreement, Finding, Inputs, Run, agree, fastest, whole_process
from benchmarks.peers import run_peer


def commit(path: Path, gap: float, pricing: str = "restricted") -> Run:
    settings = (f"--set={name}={value}" for name, value in (("gap", gap), ("pricing", pricing), ("threads", 1)))
    run = whole_process([*GRIDCLEAR, "run", path, "--json", *settings])
    if run.answer["gap"] > gap:
        raise Disagreement(f"{path.name}: our gap is {run.answer['gap']:.2%}")
    return run


def agree_on_commitment(work: str, ours: Run, egret: Run) -> None:
    bound, cost = max(ours.answer["bound"], egret.answer["bound"]), min(ours.answer["objective"], egret.answer["cost"])
    if bound > cost * (1 + 1e-7):
        raise Disagreement(f"{work}: one side's bound, {bound:,.2f}, is over the other's cost, {cost:,.2f}")


def _commitment(path: Path) -> tuple[str, Run, Run]:
    ours, egret = commit(path, 0.01), run_peer("egret_commitment", path, "commit")
    agree_on_commitment(work := f"Commitment to 1%, {path.parent.name} {path.stem}", ours, egret)
    return work, ours, egret


def rts(inputs: Inputs) -> Iterator[Finding]:
    for path in inputs.files("pglib-uc/rts_gmlc/????-??-??.json"):
        work, ours, egret = _commitment(path)
        speed, memory = egret.seconds / ours.seconds, ours.megabytes / egret.megabytes
        ratio = f"{speed:.1f} × as fast, {memory:.2f} of the memory"
        yield Finding(work, str(ours), f"Egret: {egret}", ratio)


def ca(inputs: Inputs) -> Iterator[Finding]:
    work, ours, egret = _commitment(inputs.files("pglib-uc/ca/*.json")[0])
    speed = egret.seconds / ours.seconds
    yield Finding(work, str(ours), f"Egret: {egret}", f"{speed:.1f} × as fast")


def ferc(inputs: Inputs) -> Iterator[Finding]:
    path = inputs.files("pglib-uc/ferc/*.json")[0]
    ours, priced = commit(path, 0.01), commit(path, 0.01, "integer-relaxation")
    yield Finding(f"Commitment to 1%, ferc {path.stem}", f"{ours}, gap {ours.answer['gap']:.2%}", "not run", "")
    ratio = f"{priced.seconds / ours.seconds:.1f} × the time"
    yield Finding("The same with `integer-relaxation` prices", str(priced), f"`restricted`: {ours}", ratio)


def hull(inputs: Inputs) -> Iterator[Finding]:
    path = inputs.files("pglib-uc/rts_gmlc/*24h.json")[0]
    ours, egret = commit(path, 0.01, "convex-hull"), run_peer("egret_commitment", path, "hull")
    agree("the dual value", ours.answer["pricing"]["convex-hull"]["dual_value"], egret.answer["cost"], 0.5)
    speed = egret.seconds / ours.seconds
    yield Finding("Hull prices, 73 units, 24 hours", str(ours), f"Egret: {egret}", f"{speed:.1f} × as fast")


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
    yield Finding("Dispatch and LMP, case2000_goc", f"{seconds:.2f} s", theirs, f"{speed:.1f} × as fast")
