"""Validate a document against a model, and tell each fault in the user's terms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gridclear_schemas.base import models_in
from gridclear_schemas.errors import InputError, Problem, shown, suggestion
from gridclear_schemas.memory import collector_paused

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "tuple_type": "a list",
    "list_type": "a list",
    "model_type": "an object with named fields",
    "dict_type": "an object with named fields",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


@dataclass(frozen=True)
class Origin:
    """Where a table's rows came from: the file, and the line of each row."""

    file: str | None
    lines: Sequence[int]

    def locate(self, problem: Problem) -> Problem:
        row = self.lines[problem.row - 1] if problem.row and problem.row <= len(self.lines) else None
        return replace(problem, file=self.file, row=row)


def validate(model: type[M], document: object) -> M:
    """Build the model, or raise `InputError` with every fault."""
    try:
        with collector_paused():
            return model.model_validate(document)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A list whose items are refused is also reported as too short.
    faults = [f for f in faults if f["type"] != "too_short" or len(f["input"]) < f["ctx"]["min_length"]]
    raise InputError([problem for fault in faults for problem in _problems(model, document, fault)])


def located(problems: Iterable[Problem], origins: Mapping[str, Origin], file: str | None) -> list[Problem]:
    """Name each problem's file, and turn the rows of tables that came from files into line numbers."""
    return [
        origins[problem.table].locate(problem)
        if problem.table and problem.table in origins
        else replace(problem, file=problem.file or file)
        for problem in problems
    ]


def row_name(row: object) -> str | None:
    """What a row is about, if it says."""
    if isinstance(row, Mapping):
        row = row.get("resource", row.get("name"))
    return row[:200] if isinstance(row, str) and row.isprintable() else None


def _problems(model: type[BaseModel], document: Any, fault: ErrorDetails) -> Iterator[Problem]:
    cause = fault.get("ctx", {}).get("error")
    path = fault["loc"]
    if isinstance(cause, InputError) and not path:
        yield from cause.problems
        return
    causes = (
        cause.problems
        if isinstance(cause, InputError)
        else [cause if isinstance(cause, ValueError) else _message(model, fault)]
    )
    for message in map(str, causes):
        if len(path) > 1 and isinstance(path[1], int):
            rows = document[path[0]]
            name = row_name(rows[path[1]]) if isinstance(rows, Sequence) else None
            yield Problem(message, table=str(path[0]), row=path[1] + 1, resource=name, column=_column(path[2:]))
        else:
            yield Problem(message, column=_column(path))


def _column(path: Sequence[int | str]) -> str | None:
    parts = [f" item {part + 1}" if isinstance(part, int) else f" {part:.80}" for part in path]
    return "".join(parts).strip() or None


def _message(model: type[BaseModel], fault: ErrorDetails) -> str:
    if fault["type"] == "missing":
        return "is missing"
    if fault["type"] == "extra_forbidden":
        for part in fault["loc"][:-1]:
            if isinstance(part, str) and part in model.model_fields:
                model = next(models_in(model.model_fields[part].annotation), model)
        return "is not a known field" + suggestion(str(fault["loc"][-1]), model.model_fields)
    if fault["type"] in ("too_short", "too_long"):
        context = fault["ctx"]
        bound = f"least {context['min_length']}" if "min_length" in context else f"most {context['max_length']}"
        return f"must have at {bound} entries"
    if fault["type"] in _EXPECTED:
        return f"must be {_EXPECTED[fault['type']]}, but is {shown(fault['input'])}"
    return f"{fault['msg'].replace('Input should', 'must')}, but is {shown(fault['input'])}"


def repeats(table: str, names: Iterable[str], column: str) -> Iterator[Problem]:
    """A problem for each row that has the name of an earlier one."""
    seen: set[str] = set()
    for row, name in enumerate(names, 1):
        if name in seen:
            yield Problem("is listed twice; keep one row", table=table, row=row, resource=name, column=column)
        seen.add(name)
