"""Bad input, told by place and cause."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import chain, islice

MOST_LISTED = 500
"""Past this many faults, only the first of each kind is listed."""
_MOST_KINDS = 100
_SHOWN = 50
_PARTICULARS = re.compile(r"""'.*|".*|[-+]?\d[\d.,e]*|;.*""")


@dataclass(frozen=True)
class Problem:
    """One fault. Rows count from 1; in a file they are its line numbers."""

    message: str
    file: str | None = None
    table: str | None = None
    row: int | None = None
    resource: str | None = None
    column: str | None = None
    count: int | None = None
    """Where it stands for all faults of its kind, how many there are."""

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row else None
        if self.resource:
            row = f"{row} ({self.resource})" if row else self.resource
        place = ", ".join(part for part in (self.file, self.table, row, self.column) if part)
        message = self.message + (f" (the first of {self.count:,} like it)" if (self.count or 0) > 1 else "")
        return f"{place}: {message}" if place else message


class InputError(ValueError):
    """The input was refused. `problems` lists every fault that was found, or of many the first of each kind."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else _summed_up(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_SHOWN]]
        if len(self.problems) > _SHOWN:
            lines.append(f"... and {len(self.problems) - _SHOWN:,} more")
        return "\n".join(lines)


def _summed_up(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    rest = iter(problems)
    if len(listed := tuple(islice(rest, MOST_LISTED + 1))) <= MOST_LISTED:
        return listed
    firsts: dict[object, Problem] = {}
    counts: Counter[object] = Counter()
    for problem in chain(listed, rest):
        kind: object = (problem.file, problem.table, problem.column, wording(problem.message))
        if kind not in firsts and len(firsts) >= _MOST_KINDS:
            kind = None
        firsts.setdefault(kind, problem)
        counts[kind] += problem.count or 1
    if None in firsts:
        firsts[None] = Problem(f"and {counts.pop(None):,} faults of other kinds")
    return tuple(replace(problem, count=counts.get(kind)) for kind, problem in firsts.items())


@lru_cache(maxsize=1024)
def wording(message: str) -> str:
    """A message without the values that it quotes and the mend that it offers."""
    return _PARTICULARS.sub("", message.partition("' ")[2] if message.startswith("'") else message)


def refuse(problems: Iterable[Problem]) -> None:
    """Raise if there is any problem."""
    if found := _summed_up(problems):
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
