"""What an audit has read, and what it has found."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gridclear_schemas.api import Event
from gridclear_store.database import Transaction

Facts = Mapping[Any, Mapping[str, Any]]
"""For each thing of one sort, its fields."""
Log = defaultdict[str, list[Event]]
"""Events by type, in order."""


@dataclass
class Audit:
    tx: Transaction
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What could not be checked in full."""
    checked: Counter[str] = field(default_factory=Counter)
    head: str = ""
    """The hash of the last event."""
    log: Log = field(default_factory=lambda: defaultdict(list))
    """All but the events of submissions, which are many."""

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
