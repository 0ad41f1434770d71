"""Bad input, told by place and cause."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_SHOWN = 50


@dataclass(frozen=True)
class Problem:
    """One fault. Rows count from 1; in a file they are its line numbers."""

    message: str
    file: str | None = None
    table: str | None = None
    row: int | None = None
    resource: str | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row else None
        if self.resource:
            row = f"{row} ({self.resource})" if row else self.resource
        place = ", ".join(part for part in (self.file, self.table, row, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """The input was refused. `problems` lists every fault that was found."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_SHOWN]]
        if len(self.problems) > _SHOWN:
            lines.append(f"... and {len(self.problems) - _SHOWN:,} more")
        return "\n".join(lines)


def refuse(problems: Iterable[Problem]) -> None:
    """Raise if there is any problem."""
    if found := list(problems):
        raise InputError(found)


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else all of a short list."""
    names = {each.casefold(): each for each in sorted(known)}
    if len(names) > 200:  # Fuzzy matching of every bad row against a fleet would take minutes.
        return f"; did you mean {names[name.casefold()]!r}?" if name.casefold() in names else ""
    if near := get_close_matches(name.casefold()[:200], names, n=1):
        return f"; did you mean {names[near[0]]!r}?"
    return f"; use one of {', '.join(names.values())}" if 0 < len(names) <= 20 else ""
