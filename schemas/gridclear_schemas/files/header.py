"""Where a table begins, and what its columns are called. A header may take two rows, and a third for its units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.files.cells import Grid, Line, Merged, cell_at, is_figure, text_of
from gridclear_schemas.files.grids import HEADER_SEARCH_ROWS
from gridclear_schemas.files.headings import (
    ANSWER,
    HOUR,
    HOUR_WORDS,
    SEGMENT_WORDS,
    Heading,
    fields_of,
    heading_of,
    is_unit,
    same_unit,
    words_of,
)

MOST_COLUMNS = 2**14
_STATED_UNIT = re.compile(
    r"(?:\$|USD) ?(?:/|per) ?[kMG]Wh?(?:[- /](?:day|month|mo|year|yr)\b)?|(?<=\bin )[kG]W\b|(?<=\()[kG]W(?=\))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    line: int
    headings: list[Heading]
    above: list[Line]
    body: list[Line]


def count_known(cells: Sequence[object], row: type[Model]) -> tuple[int, int]:
    """How well these cells would do as a header: the required fields that they name, then all columns."""
    texts = {text_of(cell) for cell in cells[:MOST_COLUMNS]} - {""}
    known = {(each.name, each.number) for text in texts if (each := heading_of(text, row)).is_known}
    return sum(fields_of(row)[name].required for name in {name for name, _ in known}), len(known)


def find_header(grid: Grid, row: type[Model]) -> Header:
    top = [list(map(text_of, cells[:MOST_COLUMNS])) for _, cells in grid[:HEADER_SEARCH_ROWS]]
    choices = [(index, index + 1, texts) for index, texts in enumerate(top)]
    choices += [
        (index, index + 2, _stacked(upper, lower))
        for index, (upper, lower) in enumerate(pairwise(top))
        if not any(map(is_figure, lower))
    ]
    first, end, texts = max(choices, key=lambda choice: count_known(choice[2], row), default=(0, 0, []))
    # A row of figures alone would pass for numbered hours.
    if not any(heading_of(text, row).is_known and not is_figure(text) for text in texts):
        columns = ", ".join(name for name in fields_of(row) if name not in (HOUR, ANSWER))
        raise InputError(f"has no header row; its columns may be {columns}")
    headings = [heading_of(text, row) for text in texts]
    if end < len(grid) and _holds_units(grid[end][1], headings, row):
        headings = [_with_unit(each, cell_at(grid[end][1], index), row) for index, each in enumerate(headings)]
        end += 1
    refuse(_meaning_above(grid[:first], headings, row))
    # A report repeats its header on each page.
    repeats = [cells for _, cells in grid[first:end] if len(cells) - cells.count("") > 1]
    return Header(grid[first][0], headings, grid[:first], [each for each in grid[end:] if each[1] not in repeats])


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """A label such as "Segment 2" holds for the columns under it, up to the next label."""
    texts, label = [], ""
    for top, text in zip_longest(upper, lower, fillvalue=""):
        if top:
            label = top if set(words_of(top)) & (SEGMENT_WORDS | HOUR_WORDS) else ""
        if label and text:
            name, bracket, unit = text.partition("(")
            texts.append(f"{name.strip()} {label} {bracket}{unit}".strip())
        else:
            texts.append(top if top == text else f"{top} {text}".strip())
    return texts


def _under_numbers(cells: Sequence[object], headings: list[Heading], row: type[Model]) -> list[object]:
    return [
        cell
        for cell, heading in zip(cells, headings, strict=False)
        if cell not in ("", "-") and heading.is_known and fields_of(row)[heading.name].number
    ]


def _holds_units(cells: Sequence[object], headings: list[Heading], row: type[Model]) -> bool:
    units = [text_of(cell) for cell in _under_numbers(cells, headings, row) if not isinstance(cell, Merged)]
    is_ruled = not "".join(map(text_of, cells)).strip("-:= ")
    return is_ruled or (bool(units) and all(map(is_unit, units)))


def _with_unit(heading: Heading, cell: object, row: type[Model]) -> Heading:
    unit = text_of(cell).strip("()[] ")
    if isinstance(cell, Merged) or not is_unit(unit) or (heading.unit and same_unit(heading.unit, unit)):
        return heading
    return heading_of(f"{heading.text} ({unit})", row)


def _meaning_above(above: list[Line], headings: list[Heading], row: type[Model]) -> Iterator[Problem]:
    """A title is passed over, unless it is a row of the table or gives its figures another unit."""
    fields = fields_of(row)
    known = {index: each for index, each in enumerate(headings) if each.is_known}
    bare = [fields[each.name].unit for each in known.values() if fields[each.name].unit and not each.unit]
    for line, cells in above:
        figures = _under_numbers(cells, headings, row)
        is_whole = all(cell_at(cells, index) != "" for index, each in known.items() if fields[each.name].required)
        if is_whole and len(figures) > 1 and all(map(is_figure, figures)):
            yield Problem("looks like a row of the table, but stands above its header; move or delete it", row=line)
        for unit in _STATED_UNIT.findall(" ".join(map(text_of, cells))[:2000]):
            alike = [each for each in bare if each.startswith("$") == (unit[0] in "$Uu")]
            if alike and not any(same_unit(unit, each) or each.startswith(f"{unit}-") for each in alike):
                mend = f"the table must be in {alike[0]}; convert it, or give each heading its unit"
                yield Problem(f"speaks of {shown(unit)}, but {mend}", row=line)
