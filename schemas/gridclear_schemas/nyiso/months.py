"""Days and months, as text that sorts by time."""

import re
from datetime import date, datetime
from typing import Annotated

from pydantic import WithJsonSchema

from gridclear_schemas.errors import shown
from gridclear_schemas.fields import Calendar, Text

# A spreadsheet turns 2015-07 into midnight on the first of that month.
_MIDNIGHT = r"([ T]00:00:00)?"


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, date | datetime) else value if isinstance(value, str) else ""


def _read_month(value: object) -> str:
    if found := re.fullmatch(rf"([12]\d{{3}}-(0[1-9]|1[0-2]))(-01{_MIDNIGHT})?", _text(value), re.ASCII):
        return found[1]
    raise ValueError(f"must be a month such as 2015-07, but is {shown(value)}")


def _read_day(value: object) -> str:
    found = re.fullmatch(rf"([12]\d{{3}}-\d\d-\d\d){_MIDNIGHT}", _text(value), re.ASCII)
    try:
        return date.fromisoformat(found[1] if found else "").isoformat()
    except ValueError:
        raise ValueError(f"must be a day such as 2015-06-15, but is {shown(value)}") from None


Month = Annotated[str, Text(_read_month), Calendar.MONTH]
Day = Annotated[str, Text(_read_day), Calendar.DAY, WithJsonSchema({"type": "string", "format": "date"})]


def months_after(day_or_month: str, count: int = 12) -> list[str]:
    """The months from the first of the next one."""
    first = 12 * int(day_or_month[:4]) + int(day_or_month[5:7])
    return [f"{number // 12}-{number % 12 + 1:02}" for number in range(first, first + count)]
