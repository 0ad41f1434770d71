"""A resource's facts, which a case may state in its `resources` table or on its offers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, TypeVar

from pydantic import BeforeValidator

from gridclear_schemas.base import Model
from gridclear_schemas.columns import Owner, ResourceName
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Name

Label = Annotated[Name, BeforeValidator(lambda label: str(label) if type(label) is int else label)]
"""A name that is often a number, such as a year or a PTID."""

Fault = tuple[str, str]
"""A column and what is wrong in it."""


class Owned(Model):
    resource: ResourceName
    """The resource's name."""
    participant: Owner | None = None
    """Its owner. If absent, the resource is its own owner."""

    @property
    def owner(self) -> str:
        return self.participant or self.resource


Facts = TypeVar("Facts", bound=Owned)


def gathered(rows: Iterable[Facts], names: Sequence[str]) -> dict[str, Facts]:
    """For each resource, by name, its first row with the named facts that later rows add."""
    facts: dict[str, Facts] = {}
    for row in rows:
        known = facts.setdefault(row.resource, row)
        if known is not row:
            stated, held = vars(row), vars(known)
            if added := {name: stated[name] for name in names if held[name] is None and stated[name] is not None}:
                facts[row.resource] = known.model_copy(update=added)
    return {name: facts[name] for name in sorted(facts)}


def contradictions(row: Owned, facts: Owned, names: Sequence[str]) -> Iterator[Fault]:
    stated, held = vars(row), vars(facts)
    for name in names:
        if stated[name] is not None and stated[name] != held[name]:
            yield name, f"is {stated[name]} here, but {held[name]} on an earlier row of this resource"


def in_row(table: str, number: int, resource: str, faults: Iterable[Fault]) -> Iterator[Problem]:
    return (Problem(message, table=table, row=number, resource=resource, column=column) for column, message in faults)
