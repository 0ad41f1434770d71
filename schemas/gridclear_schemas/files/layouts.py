"""From the lines of a file to the rows of a table: segments side by side, hours across or down, and rows of 0 MW."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.files.columns import FieldColumn
from gridclear_schemas.files.headings import BY_PERIOD, HOUR, Field
from gridclear_schemas.files.values import number_in
from gridclear_schemas.validation import row_name

Row = dict[str, Any]


class Entry(NamedTuple):
    line: int
    row: Row
    segment: int = 1


def entries(lines: Sequence[int], columns: list[FieldColumn], values: list[list[object]]) -> list[Entry]:
    """One for each segment of each line. A blank cell is a field left out."""
    pairs = list(zip(columns, values, strict=True))
    segments = sorted({each.segment for each in columns})
    if len(segments) == 1:
        return list(map(Entry, lines, _rows(pairs)))
    numbered = {each.name for each in columns if each.heading.number is not None}
    is_own = [each.field.per_segment and (bool(each.field.number) or each.name in numbered) for each in columns]
    shared = _rows([pair for pair, own in zip(pairs, is_own, strict=True) if not own], len(lines))
    steps = [
        _rows([pair for pair, own in zip(pairs, is_own, strict=True) if own and pair[0].segment == each], len(lines))
        for each in segments
    ]
    found = []
    for line, common, *own_rows in zip(lines, shared, *steps, strict=True):
        filled = [Entry(line, common | row, each) for each, row in zip(segments, own_rows, strict=True) if row]
        found += filled or [Entry(line, common)]
    return found


def _rows(pairs: list[tuple[FieldColumn, list[object]]], count: int = 0) -> list[Row]:
    fields = {column.name: values for column, values in pairs if column.period is None}
    across = defaultdict(list)
    for column, values in sorted(pairs, key=lambda pair: pair[0].period or 0):
        if column.period:
            across[column.name].append(values)
    for name, periods in across.items():
        fields[name] = [list(each) if each.count("") < len(each) else "" for each in zip(*periods, strict=True)]
    rows = list(map(dict, map(zip, repeat(list(fields)), zip(*fields.values(), strict=True))))
    for name, values in fields.items():
        for row in rows if "" in values else ():
            if row[name] == "":
                del row[name]
    return rows if fields else [{} for _ in range(count)]


def without_zero_mw(found: list[Entry], fields: dict[str, Field]) -> tuple[list[Entry], list[Entry]]:
    """The segments that offer something, and the lines that offer nothing. Such a line still states facts."""
    sizes = [name for name, each in fields.items() if each.per_segment and each.number and each.number.positive]
    zeros = {
        name: {value for value in {row.get(name) for _, row, _ in found} if number_in(value) == 0} for name in sizes
    }
    if not any(zeros.values()):
        return found, []
    kept, empty = list[Entry](), list[Entry]()
    for entry in found:
        stated = [entry.row[name] in zeros[name] for name in sizes if name in entry.row]
        (empty if stated and all(stated) else kept).append(entry)
    first = {row_name(row): row for _, row, _ in reversed(kept)}
    lines = {entry.line for entry in kept}
    idle = {
        line: Entry(line, {name: value for name, value in row.items() if not fields[name].per_segment})
        for line, row, _ in empty
        if line not in lines
    }
    for _, facts, _ in idle.values():
        if (row := first.get(row_name(facts))) is not None:
            row.update(facts | row)
    return kept, list(idle.values())


def by_resource(found: list[Entry], fields: dict[str, Field], periods: int) -> list[Entry]:
    """Lines that each give one period, as one row for each resource or step."""
    has_steps = any(each.per_segment for each in fields.values())
    groups: dict[object, dict[int | None, Entry]] = defaultdict(dict)
    seen: dict[object, int] = defaultdict(int)
    spellings: dict[str, str] = {}
    problems = []
    for entry in found:
        if (written := row_name(entry.row)) is None:
            problems.append(_problem(entry, next(iter(fields)), "must be a name, on every row"))
            continue
        period, name = entry.row.pop(HOUR, None), spellings.setdefault(written.casefold(), written)
        entry.row[next(iter(fields))] = name
        seen[name, entry.segment, period] += 1
        # The second line for one hour is a second step. A line for all hours is a step of its own.
        step = (seen[name, entry.segment, period], period is None) if has_steps else None
        if groups[name, entry.segment, step].setdefault(period, entry) is not entry:
            problems.append(
                _problem(entry, HOUR, f"{period or 'a blank'} stands twice for {shown(name)}; keep one row")
            )
    refuse(problems)
    last = max([periods, *(period or 0 for group in groups.values() for period in group)])
    rows = []
    for group in groups.values():
        try:
            rows.append(_joined(group, last, fields))
        except InputError as error:
            problems += error.problems
    refuse(problems)
    return rows


def _joined(group: dict[int | None, Entry], last: int, fields: dict[str, Field]) -> Entry:
    """A line with no period holds for each period that says nothing else."""
    first, whole = min(group.values(), key=lambda entry: entry.line), group.pop(None, None)
    row = dict(whole.row) if whole else {}
    if not whole and (lacking := next((each for each in range(1, last + 1) if each not in group), None)):
        raise InputError(_problem(first, HOUR, f"has no row for period {lacking}; add it, or a row with no period"))
    periods = {period: group[period] for period in sorted(period for period in group if period)}
    changes: dict[int, Row] = defaultdict(dict)
    for name in dict.fromkeys(name for entry in periods.values() for name in entry.row):
        field, stated = fields[name], {period: each.row[name] for period, each in periods.items() if name in each.row}
        if field.is_profile:
            row[name] = list(_profile(name, stated, row.get(name), periods, last))
            continue
        if field.by_period and not whole and len(stated) < len(periods) and not field.is_flag:
            blank = next(entry for period, entry in periods.items() if period not in stated)
            raise InputError(_problem(blank, name, "is blank here, but given for another period; fill it in"))
        if not field.by_period or (not whole and len(stated) == len(periods)):
            row.setdefault(name, next(iter(stated.values())))
        for period, value in stated.items():
            if name in row and _same(value, row[name]):
                continue
            if not field.by_period:
                fault = f"is {shown(value)} here, but {shown(row[name])} on another row, and cannot change by period"
                raise InputError(_problem(periods[period], name, fault))
            changes[period][name] = value
    if changes:
        if BY_PERIOD in row:
            raise InputError(_problem(first, BY_PERIOD, "is given by the rows' periods already; keep one way"))
        row[BY_PERIOD] = [{"period": period, **changes[period]} for period in sorted(changes)]
    return Entry(first.line, row)


def _profile(
    name: str, stated: dict[int, Any], otherwise: list[Any] | None, periods: dict[int, Entry], last: int
) -> Iterator[object]:
    for period in range(1, last + 1):
        value, entry = stated.get(period, otherwise), periods.get(period) or next(iter(periods.values()))
        if value is None or len(value) != 1:
            raise InputError(_problem(entry, name, f"must be one number for period {period}"))
        yield value[0]


def _same(one: object, other: object) -> bool:
    return one == other or (number_in(one) is not None and number_in(one) == number_in(other))


def _problem(entry: Entry, column: str, fault: str) -> Problem:
    return Problem(fault, row=entry.line, resource=row_name(entry.row), column=column)


def nest(rows: list[Row], fields: dict[str, Field]) -> None:
    """Move the columns of a nested object into it."""
    for name, field in fields.items():
        for row in rows if len(field.path) > 1 else ():
            if name in row:
                place = row
                for part in field.path[:-1]:
                    place = place.setdefault(part, {})
                place[field.path[-1]] = row.pop(name)
