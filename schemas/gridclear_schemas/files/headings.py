"""From a column's heading to the field that it holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, get_args, get_origin

from gridclear_schemas.base import Case, Listed, Model, models_in
from gridclear_schemas.columns import OWNER, PER_SEGMENT, Headings, marks_of
from gridclear_schemas.fields import Calendar, Exact

HOUR, ANSWER = "hour", "answer"
"""Columns that are no field: they say which period a row is for, and whether a listed row is meant."""

BY_PERIOD = "by_period"

HOUR_WORDS = frozenset({"he", "hb", "h", "hr", "hour", "period", "interval", "ending", "beginning"})
SEGMENT_WORDS = frozenset({"segment", "seg", "block", "step", "tranche", "band", "tier", "point", "lamination"})
STAMPS = ("Time", "Timestamp", "Datetime")
"""These give a row's period, or merely when it was written."""
_HOUR_HEADINGS = ("Period", "Interval", "HE", "HB", "Hr", "Hour Ending", "Hour Beginning", *STAMPS)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|(\$.*|%))\s*", re.DOTALL)
_UNIT_SPELLINGS = {r"hours?|hrs?": "h", r"minutes|mins": "min", r"mo|mon": "month", r"yr": "year", r"d": "day"}
_UNIT_SPELLINGS |= {r"mwd": "mwday", r"percent": "pct", r"degrees": "deg", r"ucap|per|usd|us|in": ""}
_UNIT_WORDS = frozenset(
    re.findall(r"\w+", "usd eur cents pct kw mw gw kwh mwh gwh h hr hours min minutes pu deg ratio")
)


@dataclass(frozen=True)
class Field:
    path: tuple[str, ...]
    required: bool = False
    number: Exact | None = None
    is_list: bool = False
    is_flag: bool = False
    choices: tuple[str, ...] = ()
    calendar: Calendar | None = None
    headings: tuple[str, ...] = ()
    per_segment: bool = False
    is_owner: bool = False
    by_period: bool = False
    """Whether a row's `by_period` may replace it."""

    @property
    def unit(self) -> str:
        return self.number.unit if self.number else ""

    @property
    def is_profile(self) -> bool:
        """Whether it holds a number for each period."""
        return self.is_list and self.number is not None


class Heading(NamedTuple):
    text: str
    name: str
    """Its field, or else its own words without the unit."""
    unit: str = ""
    number: int | None = None
    """Of a segment or a period."""
    counts: Literal["", "segments", "hours"] = ""
    """What that number counts, if the heading says."""
    is_known: bool = False
    is_synonym: bool = False


@cache
def fields_of(row: type[Model]) -> dict[str, Field]:
    """Each column's field. The fields of a nested object are columns too."""
    fields = {}
    for name, declared in row.model_fields.items():
        marks = marks_of(declared)
        is_list = any(get_origin(mark) is tuple for mark in marks)
        nested = None if is_list else next(models_in(declared.annotation), None)
        if nested and not issubclass(nested, Case):
            for inner, each in _declared(nested).items():
                column = f"{name}_{inner}" if inner in row.model_fields else inner
                fields[column] = replace(each, path=(name, *each.path), required=False)
        else:
            fields[name] = _field(name, declared.is_required(), is_list, marks)
    if BY_PERIOD in fields:
        changing = next(models_in(row.model_fields[BY_PERIOD].annotation)).model_fields
        fields = {name: replace(field, by_period=name in changing) for name, field in fields.items()}
    if any(field.is_profile or field.by_period for field in fields.values()):
        fields[HOUR] = Field((HOUR,), headings=_HOUR_HEADINGS)
    if issubclass(row, Listed) and row.answer_headings:
        fields[ANSWER] = Field((ANSWER,), is_flag=True, headings=row.answer_headings)
    return fields


def _declared(row: type[Model]) -> dict[str, Field]:
    return {name: field for name, field in fields_of(row).items() if name not in (HOUR, ANSWER)}


def _field(name: str, required: bool, is_list: bool, marks: list[Any]) -> Field:
    return Field(
        (name,),
        required,
        number=next((mark for mark in marks if isinstance(mark, Exact)), None),
        is_list=is_list,
        is_flag=bool in marks,
        choices=tuple(word for mark in marks if get_origin(mark) is Literal for word in get_args(mark)),
        calendar=next((mark for mark in marks if isinstance(mark, Calendar)), None),
        headings=tuple(word for mark in marks if isinstance(mark, Headings) for word in mark.words),
        per_segment=PER_SEGMENT in marks,
        is_owner=OWNER in marks,
    )


def key(text: str) -> str:
    """What is left of a name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold().replace("$", "usd").replace("%", "pct"))


def words_of(text: str) -> list[str]:
    """`Offer_MW2` has the words offer, mw and 2."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold().replace("$", " usd ").replace("%", " pct ")
    return re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", spaced))


@lru_cache(maxsize=1024)
def unit_key(unit: str) -> str:
    words = words_of(unit.replace("¢", " cents "))
    for spellings, plain in _UNIT_SPELLINGS.items():
        words = [plain if re.fullmatch(spellings, word) else word for word in words]
    return "".join(words)


def same_unit(stated: str, unit: str) -> bool:
    if not unit:
        return unit_key(stated) in ("", "pct", "pu", "ratio", "fraction", "01") and "$" not in stated
    return unit_key(stated) == unit_key(unit) or (stated.strip() in ("$", "USD") and unit.startswith("$"))


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and no figure."""
    words = words_of(text.replace("¢", " usd ").replace("€", " usd "))
    return not _UNIT_WORDS.isdisjoint(words) and not any(word.isdecimal() for word in words)


@cache
def _spellings(row: type[Model]) -> dict[str, tuple[str, bool]]:
    """By key: the field, and whether that spelling is a synonym."""
    fields = fields_of(row)
    synonyms = {key(word): (name, True) for name, field in fields.items() for word in field.headings}
    return synonyms | {key(name): (name, False) for name in fields}


def heading_of(text: str, row: type[Model]) -> Heading:
    text = text[:200]
    with_unit = _WITH_UNIT.fullmatch(text)
    name, unit = (with_unit[1], with_unit[2] or with_unit[3] or "") if with_unit else (text, "")
    if unit.strip().isdecimal():
        name, unit = f"{name} {unit}", ""
    fields = fields_of(row)
    found = [heading for heading in _readings(text, name, unit, row) if _may_be(heading, fields[heading.name])]

    def fits(heading: Heading) -> bool:
        field = fields[heading.name]
        return not (heading.unit and field.number) or same_unit(heading.unit, field.unit)

    # "Offer (MW)" is no price, though "Offer" is.
    return next(filter(fits, found), found[0] if found else Heading(text, name, unit))


def _readings(text: str, name: str, unit: str, row: type[Model]) -> Iterator[Heading]:
    spellings, words = _spellings(row), words_of(name)
    forms: list[tuple[str, int | None, Literal["", "segments", "hours"]]] = [(name, None, "")]
    numbers = [word for word in words if word.isdecimal()]
    if numbers and len(numbers[0]) < 7 and set(numbers[1:]) <= {"00"}:
        rest = [word for word in words if not word.isdecimal()]
        forms.append(("".join(rest), int(numbers[0]), ""))
        if not SEGMENT_WORDS.isdisjoint(rest):
            forms.append(("".join(word for word in rest if word not in SEGMENT_WORDS), int(numbers[0]), "segments"))
        elif not HOUR_WORDS.isdisjoint(rest):
            forms.append(("".join(word for word in rest if word not in HOUR_WORDS), int(numbers[0]), "hours"))
    for bare, number, counts in forms:
        for spelling, stated in ((key(bare), unit), (key(bare + unit), "")):
            if spelling in spellings:
                field, is_synonym = spellings[spelling]
                yield Heading(text, field, stated, number, counts, True, is_synonym)
        if not bare and number is not None and counts != "segments" and (profile := _main_profile(row)):
            yield Heading(text, profile, unit, number, "hours", True, True)
    if (parts := name.replace("_", " ").rsplit(maxsplit=1))[1:] and key(parts[0]) in spellings and not unit:
        # A unit or a time zone with no brackets: "CETL MW", "Datetime Beginning UTC".
        field, _ = spellings[key(parts[0])]
        own_unit, calendar = fields_of(row)[field].unit, fields_of(row)[field].calendar
        if (own_unit and same_unit(parts[1], own_unit)) or (calendar and len(parts[1]) == 3):
            yield Heading(text, field, parts[1], is_known=True, is_synonym=True)


def _main_profile(row: type[Model]) -> str | None:
    """Bare hours, such as HE1, are a table's load or MW. A unit has several profiles, and none that it must give."""
    return next((name for name, field in fields_of(row).items() if field.is_profile and field.required), None)


def _may_be(heading: Heading, field: Field) -> bool:
    if heading.number is None:
        return True
    return {"": field.is_profile or field.per_segment, "segments": field.per_segment, "hours": field.is_profile}[
        heading.counts
    ]
