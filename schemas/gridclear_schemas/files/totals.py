"""Rows that add up other rows. A resource may be called Total too, so the figures must bear the label out."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from gridclear_schemas.files.cells import Line, text_of
from gridclear_schemas.files.columns import FieldColumn, names_in
from gridclear_schemas.files.headings import HOUR
from gridclear_schemas.files.values import Fault, number_in

_SURE = re.compile(r"(grand |sub-? ?)?(totals?|sum)( (mw|ucap|offered|offers|load))*\W*", re.IGNORECASE)
_LIKELY = re.compile(r"\b((sub)?totals?|sum)\b", re.IGNORECASE)


def totals(
    body: list[Line], columns: list[FieldColumn], values: list[list[object]]
) -> Iterator[tuple[int, str | None]]:
    """The position of each total, and what is wrong with it, if anything."""
    firsts = [cells[0] or next(filter(None, cells), "") for _, cells in body]
    likely = {cell for cell in set(firsts) if not isinstance(cell, float) and _LIKELY.search(text_of(cell))}
    labels = {position: text_of(cell) for position, cell in enumerate(firsts) if cell in likely} if likely else {}
    if len(names := names_in(columns)) > 1 and names[-1] == "":
        labels.setdefault(len(body) - 1, "")
    if not labels:
        return
    pairs = list(zip(columns, values, strict=True))
    numbers = [pair for pair in pairs if pair[0].field.number]
    added = [pair for pair in numbers if pair[0].field.unit == "MW"] or numbers
    running = [[0, *accumulate(_figure(value) or 0 for value in each)] for _, each in added]
    in_totals = [0.0] * len(added)
    always_filled = [each for each in columns if all(p in labels for p, cell in enumerate(each.cells) if cell == "")]
    words = sum(not each.field.number and each.name != HOUR for each in always_filled)
    since = 0
    for position, label in labels.items():
        stated = {index: n for index, (_, each) in enumerate(added) if (n := _figure(each[position])) is not None}
        above = [each[position] - own for each, own in zip(running, in_totals, strict=True)]
        group = [each[position] - each[since] for each in running]
        below = [each[-1] - each[position + 1] for each in running]
        adds_up = any(stated.values()) and any(_agree(stated, sums) for sums in (above, group, below))
        is_sure = not label or _SURE.fullmatch(label) is not None
        is_whole = all(each.cells[position] != "" for each in always_filled) and not any(
            isinstance(each[position], Fault) or (column.field.calendar and column.cells[position] == label)
            for column, each in pairs
        )
        if adds_up and is_whole and (words > 1 or not is_sure):
            yield position, "may be a total or a row of its own; delete it, or give it another name"
        elif adds_up or (is_sure and label and not is_whole and not stated):
            yield position, None
        elif is_sure and label and stated and (not is_whole or (words <= 1 and position == len(body) - 1)):
            index = next((i for i in stated if not _agree({i: stated[i]}, above)), next(iter(stated)))
            sums = (
                f"{stated[index]:,.15g} for {added[index][0].heading.text}, but the rows add up to {above[index]:,.10g}"
            )
            yield position, f"is a total of {sums}; is a row missing? Mend the total or delete it"
        else:
            continue
        since = position + 1
        in_totals = [own + stated.get(index, 0) for index, own in enumerate(in_totals)]


def _figure(value: object) -> float | None:
    return number_in(value[0] if isinstance(value, list) and len(value) == 1 else value)


def _agree(stated: dict[int, float], sums: Sequence[float]) -> bool:
    """A total may be shown in whole MW."""
    return all(abs(number - sums[index]) <= (0.5 if number.is_integer() else 0.05) for index, number in stated.items())
