"""Run a sweep's points, and lay them out as one table."""

import random
from collections.abc import Iterator
from statistics import NormalDist, fmean
from typing import Any

from gridclear.engine import VerificationError, run
from gridclear.progress import Cancelled
from gridclear.registry import kind_named
from gridclear.studies.case import SweepCase
from gridclear.studies.changes import Target
from gridclear.studies.figures import read_figures
from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError
from gridclear_schemas.sweep import GridCell, Point, Spread, SweepResult, is_number
from gridclear_schemas.validation import validate

_LONGEST_ERROR = 500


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
    base: Case = sweep.case
    document = {name: getattr(base, name) for name in type(base).model_fields}
    for target, value in zip(sweep.targets, values_at(sweep, index).values(), strict=True):
        document = target.apply(document, value, _seed(sweep, target, index))
    return validate(type(base), document)


def run_point(sweep: SweepCase, index: int) -> Point:
    """A point is a whole run, with its own kind's checker. If it fails, the others go on."""
    try:
        result = run(case_at(sweep, index))
        figures = read_figures(sweep.outputs, result, values_at(sweep, index))
    except Cancelled:
        raise
    except Exception as error:
        return failed_point(
            sweep, index, str(error) if isinstance(error, InputError | VerificationError) else repr(error)
        )
    found = {"status": "succeeded", "error": None, "figures": figures, "case_hash": result.case_hash}
    return failed_point(sweep, index, "").model_copy(update=found)


def failed_point(sweep: SweepCase, index: int, cause: str) -> Point:
    error = " | ".join(cause.splitlines())
    return Point(
        point=index + 1,
        draw=index % sweep.draws + 1,
        status="failed",
        values=values_at(sweep, index),
        figures={},
        error=error if len(error) <= _LONGEST_ERROR else f"{error[:_LONGEST_ERROR]} ...",
    )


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
        warnings=(*sweep.case._reading_warnings, *_warnings(sweep, points)),
    )


def _cell(sweep: SweepCase, draws: list[Point]) -> GridCell:
    spreads = {}
    for name in dict.fromkeys(name for each in draws for name in each.figures):
        if numbers := [float(cell or 0) for each in draws if is_number(cell := each.figures.get(name))]:
            spreads[name] = Spread(mean=round(fmean(numbers), 6), least=min(numbers), most=max(numbers))
    return GridCell(
        values={axis.column: draws[0].values[axis.column] for axis in sweep.vary if axis.size},
        succeeded=sum(each.status == "succeeded" for each in draws),
        figures=spreads,
    )


def _warnings(sweep: SweepCase, points: list[Point]) -> Iterator[str]:
    failed = [each for each in points if each.status == "failed"]
    if failed:
        yield f"{len(failed):,} of {len(points):,} points failed. Point {failed[0].point}: {failed[0].error}"
    filled = {name for each in points for name, cell in each.figures.items() if cell is not None}
    for output in sweep.outputs if len(failed) < len(points) else ():
        stem = output.name or output.column.partition("*")[0]
        if output.column not in filled and not (
            "*" in (output.field or "") and any(n.startswith(stem) for n in filled)
        ):
            yield f"{output.field or output.formula} gives no figure at any point; check it against `run --json`."
