"""A sweep's case. It holds a case of any other kind, so it needs the registry and cannot stand among the schemas."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from gridclear.engine import parse
from gridclear.registry import kind_named
from gridclear.studies.changes import Target
from gridclear.studies.figures import formula_fault
from gridclear.studies.supply import resource_facts
from gridclear_schemas.base import Case, rows_hash
from gridclear_schemas.errors import InputError, Problem, suggestion
from gridclear_schemas.sweep import Design


def _base_case(value: Any) -> Case:
    if not isinstance(value, Case | Mapping):
        raise ValueError("must be a case; only a sweep's file on disk may name another file")
    if (value.kind if isinstance(value, Case) else value.get("kind")) == "sweep":
        raise ValueError("cannot be a sweep itself; add its axes to `vary`")
    try:
        return parse(value)
    except InputError as error:
        problems = (each if each.table else replace(each, table="case") for each in error.problems)
        raise InputError(problems) from None


class SweepCase(Design):
    """Any other case, run over a grid or seeded draws."""

    case: Annotated[
        Case,
        PlainValidator(_base_case),
        PlainSerializer(lambda case: case.to_dict()),
        WithJsonSchema({"type": ["object", "string"]}),
    ]
    """The case to vary. On disk it may be the name of a case's file."""

    @cached_property
    def targets(self) -> list[Target]:
        facts = resource_facts(self.case) if any(axis.where or axis.how == "share" for axis in self.vary) else {}
        return [Target(axis, self.case, facts) for axis in self.vary]

    @cached_property
    def case_warnings(self) -> tuple[str, ...]:
        """They hold at every point, and are said once."""
        return tuple(self.case.warnings())

    def digest(self) -> str:
        design = [rows_hash(rows, ordered=True) for rows in (self.vary, self.outputs)]
        return hashlib.sha256(f"sweep {self.case.digest()} {design} {self.draws} {self.seed}".encode()).hexdigest()

    def _problems(self) -> Iterator[Problem]:
        yield from super()._problems()
        for number, target in enumerate(self.targets, 1):
            try:
                target.check()
            except InputError as error:
                yield from (replace(each, table="vary", row=number) for each in error.problems)
        columns, known = [axis.column for axis in self.vary], kind_named(self.case.kind).result.model_fields
        for number, output in enumerate(self.outputs, 1):
            if output.formula and (fault := formula_fault(output.formula, columns)):
                yield Problem(fault, table="outputs", row=number, column="formula")
            if output.field and (first := output.field.split(".")[0]) not in (*known, "*"):
                fault = f"{first!r} is not in the result of {self.case.kind}{suggestion(first, known)}"
                yield Problem(fault, table="outputs", row=number, column="field")
            columns.append(output.column)
