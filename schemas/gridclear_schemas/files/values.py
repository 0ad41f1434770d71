"""From a column's cells to its field's values. A cell that cannot be read becomes a `Fault`."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal, InvalidOperation
from functools import partial
from itertools import pairwise

from gridclear_schemas.errors import shown
from gridclear_schemas.fields import Calendar
from gridclear_schemas.files.cells import Merged, ShownNumber, Unreadable, text_of
from gridclear_schemas.files.columns import FieldColumn
from gridclear_schemas.files.headings import ANSWER, HOUR, Field, is_unit, key, same_unit, unit_key
from gridclear_schemas.files.numbers import decimal_marks, plain_number
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.files.times import Dates, hour_number
from gridclear_schemas.files.writers import FORMULA_MARKS

YES = frozenset({"yes", "y", "true", "t", "on", "1"})
NO = frozenset({"no", "n", "false", "f", "off", "0"})
_ERROR = re.compile(r"#(N/?[ADV]|[^\W\d][\w/]*[!?]|¡[\w/]+!|#+)|Err:\d{3}", re.IGNORECASE)
_NO_OWNER = frozenset({"n/a", "n.a.", "-", "--", "?", "tbd", "none", "null", "nan", "unknown", "(blank)"})
_WITH_UNIT = re.compile(r"([^a-zA-Z/]{0,40}\d)\s*([/a-zA-Z$].{0,20})")


@dataclass(frozen=True, slots=True)
class Fault:
    message: str


def read_values(columns: list[FieldColumn], keeps_bad_text: bool, periods: int) -> list[list[object]]:
    """A blank stays blank."""
    numbers = (each.cells for each in columns if each.field.number)
    marks = decimal_marks(_without_unit(text)[0] for cells in numbers for text in set(cells) if isinstance(text, str))
    return [_each_once(column, _reader(column, marks, periods), keeps_bad_text) for column in columns]


def number_in(value: object) -> float | None:
    try:
        return float(value) if type(value) in (float, int, str) else None  # type: ignore[arg-type]
    except ValueError:
        return None


def _each_once(column: FieldColumn, read: Callable[[object], object], keeps_bad_text: bool) -> list[object]:
    def value(cell: object) -> object:
        try:
            return cell if cell == "" else read(cell if type(cell) is float else _as_shown(cell, column))
        except ValueError as error:
            is_kept = keeps_bad_text and isinstance(cell, str) and column.name not in (HOUR, ANSWER)
            return cell if is_kept else Fault(str(error))

    types = set(map(type, column.cells))
    if types == {float} and column.field.number and not (column.field.is_list or column.heading.unit):
        return list(column.cells)
    if {bool, float} <= types:  # To a dict, TRUE and 1 are the same cell.
        return list(map(value, column.cells))
    values = {cell: value(cell) for cell in set(column.cells)}
    return list(map(values.__getitem__, column.cells))


def _as_shown(cell: object, column: FieldColumn) -> object:
    if isinstance(cell, Merged):
        if cell.is_beside and column.period is None:
            raise ValueError(f"the cells {cell.place} are merged across columns; give each its own value")
        if column.field.per_segment and column.field.unit == "MW" and not cell.is_beside:
            raise ValueError(f"the cells {cell.place} are merged, so the rows may share these MW; give each its own")
        cell = cell.value
    if isinstance(cell, Unreadable):
        raise ValueError(cell.fault)
    if isinstance(cell, str) and cell[:1] in "#Ee" and _ERROR.fullmatch(cell):
        raise ValueError(f"holds the spreadsheet error {cell[:20]}; mend the formula behind it")
    return cell


def _reader(column: FieldColumn, marks: set[str], periods: int) -> Callable[[object], object]:
    field = column.field
    if column.name == HOUR:
        return _periods(column, periods)
    if column.name == ANSWER:
        return _answer
    if field.calendar:
        return Dates(_plain(column.cells), field.calendar, column.heading.unit).read
    if field.number:
        read = partial(_number, field=field, marks=marks)
        if not field.unit and unit_key(column.heading.unit) == "pct":
            return _percentages(read, column)
        return partial(_profile, read=read) if field.is_list and column.period is None else read
    if field.is_list:
        return lambda cell: parse_json(str(cell).encode())
    return partial(_text, field=field, choices={key(choice): choice for choice in field.choices})


def _plain(cells: Iterable[object]) -> set[object]:
    return {cell.value if isinstance(cell, Merged) else cell for cell in set(cells)} - {""}


def _text(cell: object, field: Field, choices: dict[str, str]) -> object:
    if isinstance(cell, bool):
        return cell
    text = text_of(cell)
    if field.is_owner and text.casefold() in _NO_OWNER:
        raise ValueError(f"{shown(text)} would be taken for one company; name the owner, or leave the cell blank")
    if text.startswith("'") and text[1:].startswith(FORMULA_MARKS):
        return text[1:]  # Our own CSV guards such a name with a quote.
    return choices.get(key(text), text) if choices else text


def _answer(cell: object) -> bool:
    if (word := text_of(cell).casefold()) not in YES | NO:
        raise ValueError(f"must be yes or no, but is {shown(cell)}")
    return word in YES


def _without_unit(text: str) -> tuple[str, str]:
    found = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found and found[2] != "$" and is_unit(found[2]) else (text, "")


def _number(cell: object, field: Field, marks: set[str]) -> object:
    assert field.number
    if isinstance(cell, ShownNumber):
        number, unit = f"{cell.number:.15g}", cell.unit
    elif isinstance(cell, str):
        number, unit = _without_unit(cell)
        number = plain_number(number, field.unit, marks, places=field.number.places)
    else:
        return cell
    if unit and not same_unit(unit, field.unit):
        raise ValueError(f"{shown(str(cell))} is not {'in ' + field.unit if field.unit else 'a plain number'}")
    return str(Decimal(number) / 100) if unit == "%" and not field.unit else number


def _profile(cell: object, read: Callable[[object], object]) -> object:
    return parse_json(cell.encode()) if isinstance(cell, str) and cell.startswith("[") else [read(cell)]


def _percentages(read: Callable[[object], object], column: FieldColumn) -> Callable[[object], object]:
    """A ratio under a heading in percent."""
    bare = [text_of(cell).replace(",", ".") for cell in _plain(column.cells) if not text_of(cell).endswith("%")]
    may_be_ratios = all((number_in(text) or 0) <= 1 for text in bare)

    def ratio(cell: object) -> object:
        value = read(cell)
        try:
            number = Decimal(str(value))
        except InvalidOperation:
            return value
        if text_of(cell).endswith("%") or not number.is_finite():
            return value
        if may_be_ratios and number:
            raise ValueError(f"{shown(cell)} could be {number:f}% or {(100 * number).normalize():f}%; add the % sign")
        return str(number / 100)

    return ratio


def _periods(column: FieldColumn, periods: int) -> Callable[[object], object]:
    """Numbers or hours of the day, from 0 or from 1; or whole times, in their order."""
    cells = _plain(column.cells)
    numbers = {cell: hour_number(cell) for cell in cells}
    labels = [key(text) for text in (column.heading.text, *map(text_of, cells))]
    are_ends = any(label.startswith(("he", "hourending")) for label in labels)
    are_starts = any(label.startswith(("hb", "hourbeginning")) for label in labels)
    first = 0 if not are_ends and (are_starts or 0 in numbers.values()) else 1
    dates = Dates(cells, Calendar.INSTANT, column.heading.unit or "UTC")

    def instant(cell: object) -> datetime | None:
        try:
            return datetime.fromisoformat(str(dates.read(cell)))
        except ValueError:
            return None

    times: Sequence[datetime] = sorted({at for cell in cells if numbers[cell] is None and (at := instant(cell))})
    is_hourly = all(later - earlier == timedelta(hours=1) for earlier, later in pairwise(times))
    # Where a row with no period fills the gaps, a few times of day do not show where the first period lies.
    last = len(times) or max(filter(None, numbers.values()), default=0)
    is_in_doubt = "" in column.cells and last < periods and (bool(times) or (first == 1 and not are_ends))

    def period(cell: object) -> int:
        if is_in_doubt and (times or ":" in text_of(cell)):
            raise ValueError(f"{shown(cell)} does not tell its period unless each has a row; write the period's number")
        if (number := numbers[cell]) is not None and number >= first and not times:
            return number + 1 - first
        if number is None and (at := instant(dates.read(cell))) and is_hourly:
            return 1 + (at - times[0]) // timedelta(hours=1)
        raise ValueError(f"must be a period from 1, or one of times an hour apart, but is {shown(cell)}")

    return period
