"""Run a sweep's points, and lay them out as one table."""

import random
from collections.abc import Iterator, Sequence
from statistics import NormalDist, fmean
from typing import Any

from gridclear.engine import VerificationError, run
from gridclear.progress import Cancelled, SolverError
from gridclear.registry import kind_named
from gridclear.studies.case import SweepCase
from gridclear.studies.changes import Target
from gridclear.studies.figures import read_figures
from gridclear.studies.paths import fields_of
from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError
from gridclear_schemas.sweep import GridCell, Point, Spread, SweepResult, is_number
from gridclear_schemas.validation import validate

_LONGEST_TEXT = 500


def _seed(sweep: SweepCase, target: Target, index: int) -> str:
    """It holds no grid value, so that cells differ by their own values alone and not by luck."""
    return f"{sweep.seed} {index % sweep.draws} {target.axis.column}"


def values_at(sweep: SweepCase, index: int) -> dict[str, Any]:
    """Draws run fastest, then the last axis of the grid."""
    cell, values = index // sweep.draws, {}
    for target in reversed(sweep.targets):
        axis = target.axis
        cell, place = divmod(cell, axis.size or 1)
        # Python promises the same sequence for ever only of `random()` itself.
        chance = random.Random(_seed(sweep, target, index)).random()
        if listed := axis.values or axis.choice:
            values[axis.column] = listed[place if axis.values else int(chance * len(listed))]
            continue
        if axis.normal:
            number = axis.normal[0] + axis.normal[1] * NormalDist().inv_cdf(chance or 0.5)
        else:
            low, high = (axis.span.start, axis.span.stop) if axis.span else axis.uniform or (0, 0)
            number = low + (high - low) * (place / (axis.size - 1) if axis.span else chance)
        values[axis.column] = target.rounded(number)
    return dict(reversed(values.items()))


def case_at(sweep: SweepCase, index: int) -> Case:
    document = fields_of(sweep.case)
    for target, value in zip(sweep.targets, values_at(sweep, index).values(), strict=True):
        document = target.apply(document, value, _seed(sweep, target, index))
    return validate(type(sweep.case), document)


def run_point(sweep: SweepCase, index: int) -> Point:
    """A point is a whole run, with its own kind's checker. If it fails, the others go on."""
    try:
        result = run(case_at(sweep, index))
        figures = read_figures(sweep.outputs, result, values_at(sweep, index))
    except Cancelled:
        raise
    except Exception as error:
        is_worded = isinstance(error, InputError | VerificationError | SolverError)
        return failed_point(sweep, index, str(error) if is_worded else repr(error))
    warning = _short([each for each in result.warnings if each not in sweep.case_warnings]) or None
    return _point(sweep, index, status="succeeded", figures=figures, case_hash=result.case_hash, warning=warning)


def failed_point(sweep: SweepCase, index: int, cause: str) -> Point:
    return _point(sweep, index, status="failed", figures={}, error=_short(cause.splitlines()))


def _point(sweep: SweepCase, index: int, **outcome: Any) -> Point:
    return Point(point=index + 1, draw=index % sweep.draws + 1, values=values_at(sweep, index), **outcome)


def _short(lines: Sequence[str]) -> str:
    return text if len(text := " | ".join(lines)) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} ..."


def tabulate(sweep: SweepCase, points: list[Point]) -> SweepResult:
    starts = range(0, len(points), sweep.draws) if sweep.draws > 1 else ()
    kind = kind_named(sweep.case.kind)
    return SweepResult(
        case_kind=sweep.case.kind,
        case_rules_version=kind.rules_version,
        solver_version=kind.solver_version,
        failed=sum(each.status == "failed" for each in points),
        points=points,
        summary=[_cell(sweep, points[start : start + sweep.draws]) for start in starts],
        warnings=(*sweep.case_warnings, *_warnings(sweep, points)),
    )


def _cell(sweep: SweepCase, draws: list[Point]) -> GridCell:
    spreads = {}
    for name in dict.fromkeys(name for each in draws for name in each.figures):
        if numbers := [float(cell) for each in draws if is_number(cell := each.figures.get(name))]:
            spreads[name] = Spread(mean=round(fmean(numbers), 6), least=min(numbers), most=max(numbers))
    return GridCell(
        values={axis.column: draws[0].values[axis.column] for axis in sweep.vary if axis.size},
        succeeded=sum(each.status == "succeeded" for each in draws),
        figures=spreads,
    )


def _warnings(sweep: SweepCase, points: list[Point]) -> Iterator[str]:
    yield from (warning for target in sweep.targets for warning in target.warnings())
    if failed := [each for each in points if each.error]:
        yield f"{len(failed):,} of {len(points):,} points failed. Point {failed[0].point}: {failed[0].error}"
    if warned := [each for each in points if each.warning]:
        yield f"{len(warned):,} of {len(points):,} points have warnings. Point {warned[0].point}: {warned[0].warning}"
    filled = {name for each in points for name, cell in each.figures.items() if cell is not None}
    for output in sweep.outputs if len(failed) < len(points) else ():
        is_starred, stem = "*" in (output.field or ""), output.column.partition("*")[0]
        if not any(name.startswith(stem) if is_starred else name == output.column for name in filled):
            yield f"{output.field or output.formula} gives no figure at any point; check it against `run --json`."
