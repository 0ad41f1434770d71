"""What an audit has read, and what it has found."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from gridclear_schemas.api import Event
from gridclear_schemas.signatures import KeySet
from gridclear_store.database import Transaction
from gridclear_store.records import read_records
from gridclear_store.signing import key_set

Facts = Mapping[Any, Mapping[str, Any]]
"""For each thing of one sort, its fields."""


class Made(NamedTuple):
    """When a published result was made, and under which rules it says. 0.1.0 names none, which is version 0 here."""

    event_id: int
    where: str
    kind: str
    rules_version: int


@dataclass
class Audit:
    tx: Transaction
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Differences that are explained, and what could not be checked in full."""
    checked: Counter[str] = field(default_factory=Counter)
    head: str = ""
    """The hash of the last event."""
    log: defaultdict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))
    """By type and in order, all but the events of submissions, which are many."""
    results: list[Made] = field(default_factory=list)

    @cached_property
    def participants(self) -> dict[int, str]:
        return {row.id: row.name for row in read_records(self.tx, "participants")}

    @cached_property
    def keys(self) -> KeySet:
        return key_set(self.tx)

    def require(self, holds: object, finding: str) -> None:
        if not holds:
            self.findings.append(finding)

    def compare(self, what: str, stored: Facts, logged: Facts) -> None:
        for key, fields in stored.items():
            if key not in logged:
                self.findings.append(f"{what} {key}: is stored, but is not in the log")
            elif changed := [name for name, value in fields.items() if logged[key].get(name) != value]:
                self.findings.append(f"{what} {key}: differs from the log in {', '.join(changed)}")
        self.findings += [f"{what} {key}: is in the log, but is not stored" for key in logged if key not in stored]
