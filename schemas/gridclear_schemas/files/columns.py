"""The columns under a header: which field each holds, and which are left over."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from gridclear_schemas.base import Model
from gridclear_schemas.errors import Problem, refuse, shown
from gridclear_schemas.files.cells import Line, Merged, cell_at, text_of
from gridclear_schemas.files.header import Header
from gridclear_schemas.files.headings import HOUR, STAMPS, Field, Heading, fields_of, key, same_unit

IGNORING = "name it in ignore_columns"


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    cells: Sequence[object]


@dataclass(frozen=True)
class FieldColumn(Column):
    field: Field
    segment: int = 1
    period: int | None = None
    """Where the field's periods stand across the columns. Both count from 1."""

    @property
    def name(self) -> str:
        return self.heading.name


def split_columns(header: Header, row: type[Model], ignore: Collection[str]) -> tuple[list[FieldColumn], list[Column]]:
    """The columns that are read, and those that are neither read nor ignored."""
    fields, ignored = fields_of(row), {key(text) for text in ignore}
    headings = {
        index: heading
        for index, heading in enumerate(header.headings)
        if heading.text and ignored.isdisjoint((key(heading.text), key(heading.text.partition("(")[0])))
    }
    own_names = {(each.name, each.number) for each in headings.values() if each.is_known and not each.is_synonym}
    known = {
        index: each
        for index, each in headings.items()
        if each.is_known and not (each.is_synonym and (each.name, each.number) in own_names)
    }
    names = next((index for index, each in known.items() if each.name in ("resource", "name")), None)
    cells = _transposed(header, max(known, default=-1) + 1, names)
    read = [FieldColumn(index, each, cells[index], fields[each.name]) for index, each in known.items()]
    read = _numbered([each for each in read if not _is_redundant(each, read)], header.line)
    refuse(_faults(read, header.line))
    taken = {each.index for each in read}
    return read, [Column(index, each, cells[index]) for index, each in headings.items() if index not in taken]


def names_in(read: list[FieldColumn]) -> Sequence[object]:
    """What each row is about, if the table says."""
    return next((each.cells for each in read if each.name in ("resource", "name")), ())


def differs_within(names: Sequence[object], cells: Sequence[object]) -> bool:
    """Whether two rows of one resource hold different cells."""
    pairs = {(text_of(name), text_of(cell)) for name, cell in zip(names, cells, strict=False) if cell != ""}
    return len(pairs) > len({name for name, _ in pairs})


def _transposed(header: Header, least: int, names: int | None) -> list[Sequence[object]]:
    rows, width = [cells for _, cells in header.body], len(header.headings)
    if width * len(rows) > 4 * sum(map(len, rows)) + 10**6:
        least = width  # To pad such rows would take more memory than any real table does.
    unheaded = [index for index, each in enumerate(header.headings) if not each.text]

    def faults(line: Line) -> Iterator[Problem]:
        number, cells = line
        name = None if names is None else text_of(cell_at(cells, names))[:200] or None
        for cell in [*(cells[index] for index in unheaded if index < len(cells)), *cells[width:]]:
            if cell != "" and not isinstance(cell, Merged):
                fault = f"{shown(cell)} stands under no heading; quote a cell that holds the separator"
                yield Problem(fault, row=number, resource=name)
        if len(cells) < least and not key(text_of(cells[0])).startswith("total"):
            fault = f"has {len(cells)} cells, but the header has {width}; is it cut short?"
            yield Problem(fault, row=number, resource=name)

    refuse(problem for each in header.body if unheaded or len(each[1]) != width for problem in faults(each))
    columns: list[Sequence[object]] = list(zip_longest(*(each[:width] for each in rows), fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))


def _is_redundant(column: FieldColumn, read: list[FieldColumn]) -> bool:
    """A stamp that is no period, or a synonym that adds nothing to another column."""
    if column.name == HOUR and key(column.heading.text) in map(key, STAMPS):
        return not differs_within(names_in(read), column.cells)
    return column.heading.is_synonym and any(
        other.index < column.index and other.cells == column.cells
        for other in (read if column.heading.number is None else ())
        if (other.name, other.heading.number) == (column.name, None)
        and (column.field.number is None or other.heading.text != column.heading.text)
    )


def _numbered(read: list[FieldColumn], line: int) -> list[FieldColumn]:
    """Tell what the numbers in the headings count."""
    by_field = defaultdict(list)
    for column in read:
        by_field[column.name].append(column.heading.number)
    unsaid = [each for each in read if each.heading.number is not None and not each.heading.counts]
    either = [each for each in unsaid if each.field.is_profile and each.field.per_segment]
    are_steps = HOUR in by_field or any(None in by_field[each.name] for each in either)
    steps = [each for each in unsaid if each.field.per_segment]
    numbers = [each.heading.number or 0 for each in steps]
    if either and not are_steps and len({each.name for each in steps}) > 1 and max(numbers) > 1:
        are_steps = not all(each.field.is_profile for each in steps)
        if not are_steps and numbers == sorted(numbers):
            mend = f"write '{either[0].name} HE1' or '{either[0].name} segment 1'"
            fault = f"its number may count hours or segments; {mend}"
            refuse([Problem(fault, row=line, column=either[0].heading.text)])

    def placed(column: FieldColumn) -> FieldColumn:
        number, counts, field = column.heading.number, column.heading.counts, column.field
        if number is None:
            return column
        if counts == "segments" or (not counts and field.per_segment and (are_steps or not field.is_profile)):
            # pandas calls the second of two equal headings "MW.1".
            return replace(column, segment=number + column.heading.text.endswith(f".{number}"))
        from_zero = counts == "hours" and 0 in by_field[column.name] and "he0" not in key(column.heading.text)
        return replace(column, period=number + from_zero)

    return list(map(placed, read))


def _faults(read: list[FieldColumn], line: int) -> Iterator[Problem]:
    places = {(each.name, each.segment, each.period): each for each in reversed(read)}
    for column in read:
        name, segment, period, field = column.name, column.segment, column.period, column.field
        first, unit = places.get((name, segment, None), places[name, segment, period]), column.heading.unit
        if first is not column and key(first.heading.text) == key(column.heading.text):
            fault = "stands twice; keep one" + f", or number a further segment: '{name} 2'" * field.per_segment
        elif first is not column:
            fault = f"stands twice: {shown(first.heading.text)} also gives {name}; keep one, or {IGNORING}"
        elif period is not None and period != 1 and (name, segment, period - 1) not in places:
            fault = "the columns of a list must be numbered from 1, with none left out"
        elif period is not None and (HOUR, 1, None) in places:
            fault = "gives periods across the columns, but the rows have periods too; keep one way"
        elif unit and field.number and not same_unit(unit, field.unit):
            fault = f"must be {'in ' + field.unit if field.unit else 'a plain number'}, not {unit}"
        else:
            continue
        yield Problem(fault, row=line, column=column.heading.text)
