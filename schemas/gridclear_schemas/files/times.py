"""Months, days, times and hours, as spreadsheets show them. A whole column tells the day from the month."""

import re
from collections.abc import Collection
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from gridclear_schemas.errors import shown
from gridclear_schemas.fields import Calendar
from gridclear_schemas.files.cells import text_of

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october"]
_MONTHS += ["november", "december"]
_CLOCK = re.compile(
    r"(?P<day>.+?)[ T,]+(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d(\.\d+)?))? ?(?P<half>[AP]M)? ?(?P<zone>\S+)?",
    re.ASCII | re.IGNORECASE,
)
_HOUR = re.compile(
    r"(?:h[eb]?|hr|hour(?: ending)?|period)?[ _-]*(\d{1,4})(?::00(?::00)?|\.0+)?", re.ASCII | re.IGNORECASE
)
_US_ZONES = {"E": ("New_York", -5), "C": ("Chicago", -6), "M": ("Denver", -7), "P": ("Los_Angeles", -8)}


class Dates:
    """Reads the cells of one column. What it cannot make out is left for the field to refuse."""

    def __init__(self, cells: Collection[object], calendar: Calendar, zone: str) -> None:
        self._calendar, self._zone = calendar, zone
        texts = [_split(cell)[0] for cell in cells if isinstance(cell, str)]
        readings = [(self._day(text, day_first=False), self._day(text, day_first=True)) for text in set(texts)]
        speak = {first is not None for second, first in readings if (first is None) != (second is None)}
        self._day_first = list(speak) if len(speak) == 1 else [False, True]
        self._is_mixed = len(speak) == 2

    def read(self, cell: object) -> object:
        if isinstance(cell, datetime | date) and self._calendar is Calendar.INSTANT:
            return self._instant(cell if isinstance(cell, datetime) else datetime.combine(cell, time()), "", cell)
        if not isinstance(cell, str):
            return cell if isinstance(cell, date) else text_of(cell)
        text, clock = _split(cell)
        readings = [self._day(text, day_first=order) for order in self._day_first]
        days = sorted({day for day in readings if day})
        if len(days) > 1:
            one, other = (day.isoformat()[: 7 if self._calendar is Calendar.MONTH else 10] for day in days)
            doubt = "the column holds both orders" if self._is_mixed else "no other row tells"
            raise ValueError(f"{shown(cell)} could be {one} or {other}, and {doubt}; write it as one of these")
        if not days:
            return cell
        if self._is_mixed and None in readings:
            raise ValueError(f"{shown(cell)} and another row differ on whether the day is first; write {days[0]}")
        since_midnight = _time_of_day(clock) if clock else timedelta()
        if self._calendar is not Calendar.INSTANT:
            return cell if since_midnight and self._calendar is Calendar.MONTH else days[0].isoformat()
        return self._instant(datetime.combine(days[0], time()) + since_midnight, clock and clock["zone"], cell)

    def _day(self, text: str, *, day_first: bool) -> date | None:
        parts = _year_month_day(text, day_first, is_month=self._calendar is Calendar.MONTH)
        if not parts or (self._calendar is Calendar.MONTH and parts[2] != 1):
            return None
        try:
            return date(*parts) if 1900 < parts[0] < 3000 else None
        except ValueError:
            return None

    def _instant(self, local: datetime, own_zone: str | None, cell: object) -> str:
        if not (name := own_zone or self._zone):
            mend = "add its UTC offset, or name the zone in the heading: (UTC), (EPT) or (America/New_York)"
            raise ValueError(f"{shown(cell)} has no time zone; {mend}")
        instant = local.replace(tzinfo=time_zone(name))
        if instant.utcoffset() != instant.replace(fold=1).utcoffset():
            raise ValueError(f"{shown(cell)} is skipped or comes twice when clocks change; add its UTC offset")
        return instant.isoformat()


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.fullmatch(text[:100])
    return (clock["day"] if clock else text[:100]), clock


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float(clock["second"] or 0)
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (clock["half"] and not 1 <= hour <= 12):
        raise ValueError(f"{shown(clock[0])} has no such time of day")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _year_month_day(text: str, day_first: bool, *, is_month: bool) -> tuple[int, int, int] | None:
    parts = re.split(r"[\s/.,'-]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold()).strip(" ."))
    named = [n for part in parts for n, name in enumerate(_MONTHS, 1) if len(part) > 2 and name.startswith(part)]
    digits = [part for part in parts if part.isascii() and part.isdigit() and len(part) in (1, 2, 4)]
    if len(named) + len(digits) != len(parts) or len(named) > 1 or len(parts) not in (3, 3 - is_month):
        return None
    is_year_first = len(digits[0]) == 4
    year = digits.pop(0 if is_year_first else -1)
    rest = [*named, *map(int, digits), 1]
    if len(year) == 1 or (len(parts) == 2 and len(year) == 2 and not named):
        return None
    # Only people who put the day first write 1.7.2015.
    if len(parts) == 3 and not named and not is_year_first and (day_first or "." in text):
        rest = [rest[1], rest[0]]
    return int(year) + 2000 * (len(year) == 2), rest[0], rest[1]


def time_zone(name: str) -> tzinfo:
    """An offset, UTC, an IANA name, or a US zone: EST and EDT are fixed, and ET and EPT follow the clocks."""
    if found := re.fullmatch(r"(?:UTC|GMT|Z)?(?:([+-])([01]?\d):?([0-5]\d)?)?", name.strip().upper(), re.ASCII):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    if found := re.fullmatch(r"([ECMP])([SDP]?)T", name.strip().upper()):
        city, hours = _US_ZONES[found[1]]
        if found[2] in ("S", "D"):
            return timezone(timedelta(hours=hours + (found[2] == "D")))
        name = f"America/{city}"
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{shown(name)} is not a time zone, such as UTC, EPT or America/New_York") from None


def hour_number(cell: object) -> int | None:
    """From 7, HE07 or 7:00."""
    if isinstance(cell, timedelta):
        cell = cell / timedelta(hours=1)
    found = _HOUR.fullmatch(text_of(cell))
    return int(found[1]) if found else None
