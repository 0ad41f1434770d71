"""Run a case's steps. The library runs them in a row; the workers run the same ones, one task each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from gridclear.kind import Step
from gridclear.progress import Cancelled, watcher
from gridclear.registry import KINDS, kind_named, kind_of
from gridclear_schemas.base import Case, Result
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.case_file import read_case_file
from gridclear_schemas.frames import with_rows
from gridclear_schemas.memory import collector_paused
from gridclear_schemas.validation import validate

VERSION = version("gridclear")

CaseLike = Case | Mapping[str, Any]


class VerificationError(Exception):
    """The checker refused a result. `conditions` lists what is broken."""

    def __init__(self, conditions: Iterable[str]) -> None:
        self.conditions = tuple(conditions)
        super().__init__(self.conditions)

    def __str__(self) -> str:
        return "\n".join(["The checker refused the result:", *self.conditions[:50]])


def load(path: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case file and the tables beside it. `overrides` replace top-level fields."""
    return read_case_file(Path(path), overrides or {}, _model)


def _model(document: object) -> type[Case]:
    return kind_of(document).case


def parse(case: CaseLike) -> Case:
    """Validate a case that is in memory. Its tables may be pandas frames, but cannot name a file."""
    return case if isinstance(case, Case) else validate(_model(case), with_rows(case))


def run(case: CaseLike) -> Result:
    """Run every step of a case, the checker last."""
    parsed = parse(case)
    outputs: list[object] = []
    # A long run must go on collecting: it drops large solvers that do form cycles.
    with nullcontext() if kind_named(parsed.kind).is_long else collector_paused():
        for _ in kind_named(parsed.kind).steps:
            outputs.append(run_step(parsed, outputs))
        return _verified(parsed, outputs[-1])


def compare(case: CaseLike) -> Result:
    """Run one `pjm-bra` book under all five subsidy rules."""
    document = case.to_dict() if isinstance(case, Case) else case
    if document.get("kind") not in ("pjm-bra", "pjm-compare"):
        raise InputError(Problem("only a pjm-bra case has subsidy rules to compare", column="kind"))
    return run({**document, "kind": "pjm-compare"})


def check(case: CaseLike, result: Result | Mapping[str, Any]) -> list[str]:
    """The conditions that a result breaks. An empty list means that it passes."""
    parsed = parse(case)
    kind = kind_named(parsed.kind)
    if not isinstance(result, kind.result):
        try:
            result = validate(kind.result, result.to_dict() if isinstance(result, Result) else result)
        except InputError as error:
            return [f"form: {problem}" for problem in error.problems]
    is_foreign = result.case_hash != parsed.digest()
    foreign = ["case_hash: the result belongs to another case"] if is_foreign else []
    foreign += [f"kind: is {result.kind}, but the case's is {parsed.kind}"] * (result.kind != parsed.kind)
    broken = foreign + list(kind.check(parsed, result))
    for name, made_under in _rules_behind(parsed.kind, result).items():
        # Newer rules than ours may hold conditions that we cannot test.
        if made_under > (ours := kind_named(name).rules_version) or (broken and made_under < ours):
            broken.append(f"rules_version: made under version {made_under} of {name}, and held to version {ours}")
    return broken


def _rules_behind(kind: str, result: Result) -> dict[str, int]:
    """The version of each kind's rules that had a part in a result. A study holds the results of other kinds."""
    versions = {kind: result.rules_version or 1}
    for _, field in result:
        for inner in field.values() if isinstance(field, dict) else [field]:
            if isinstance(inner, Result) and inner.kind in KINDS:
                versions[inner.kind] = max(inner.rules_version or 1, versions.get(inner.kind, 1))
    return versions


def step_names(kind: str) -> list[str]:
    return [*(step.name for step in kind_named(kind).steps), "verify"]


def write_output(kind: str, position: int, output: object) -> str:
    """A step's output as JSON. That of `verify` is the result, as `run --json` prints it."""
    steps = kind_named(kind).steps
    if position == len(steps) and isinstance(output, Result):
        return output.to_json()
    return steps[position].codec.dump_json(output).decode()


def read_output(kind: str, position: int, text: str) -> object:
    return kind_named(kind).steps[position].codec.validate_json(text)


def count_parts(case: Case, position: int) -> int:
    """0 for a step that does not fan out."""
    steps = kind_named(case.kind).steps
    return parts(case) if position < len(steps) and (parts := steps[position].parts) else 0


def _run_parts(case: Case, step: Step, count: int, outputs: Sequence[object]) -> Iterator[object]:
    for part in range(count):
        if not watcher()(f"{step.name}: {part:,} of {count:,} done"):
            raise Cancelled
        yield step.run(case, *outputs, part)


def run_step(case: Case, outputs: Sequence[object]) -> object:
    """Run the step that follows those whose outputs are given. `verify` returns the finished result."""
    steps = kind_named(case.kind).steps
    if len(outputs) == len(steps):
        return _verified(case, outputs[-1])
    step = steps[len(outputs)]
    return list(_run_parts(case, step, step.parts(case), outputs)) if step.parts else step.run(case, *outputs)


def _verified(case: Case, result: object) -> Result:
    kind = kind_named(case.kind)
    assert isinstance(result, kind.result), "a kind's last step returns its result"
    stamp = {
        "kind": case.kind,
        "engine_version": VERSION,
        "rules_version": kind.rules_version,
        "solver_version": result.solver_version or kind.solver_version,
        "case_hash": case.digest(),
    }
    # The checker must see the version: it asks less of a result that states none.
    result = result.model_copy(update=stamp)
    if broken := list(kind.check(case, result)):
        raise VerificationError(broken)
    return result.model_copy(update={"warnings": tuple(dict.fromkeys([*case.warnings(), *result.warnings]))})
