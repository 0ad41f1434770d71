"""Columns that we do not know. One that may change what its rows mean is refused, and any other is a warning."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache

from gridclear_schemas.base import Listed, Model
from gridclear_schemas.errors import shown
from gridclear_schemas.files.cells import Unreadable, is_figure, text_of
from gridclear_schemas.files.columns import IGNORING, Column, FieldColumn, differs_within, names_in
from gridclear_schemas.files.headings import (
    ANSWER,
    HOUR,
    HOUR_WORDS,
    SEGMENT_WORDS,
    fields_of,
    heading_of,
    is_unit,
    key,
    same_unit,
    words_of,
)
from gridclear_schemas.files.times import hour_number
from gridclear_schemas.files.values import NO, YES, number_in


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_WITHDRAWN = re.compile(
    r"\W*(offer |bid )?(withdrawn?|cancell?ed|cancel|deleted?|removed?|void(ed)?|revoked|rescinded|superseded|inactive"
    r"|excluded?|retired|do ?n.?t (use|send|submit|offer|bid|elect)|not (offered|submitted|electing|elected))"
    r"(\W*$|\s*[-:,;(]| (on|by|as of|per|\d))",
)
_DECLINED = re.compile(r"(no|false|declined?|reject(ed)?|opt(ed)?.?out|leaves?|exits?)(\W*$|\s*[-:,;(])")
_CHOICES = _words("decision choice answer response opt elect election")
_QUANTITIES = _words("mw kw gw mwh price prices offer offered bid qty quantity volume ucap icap adder discount derate")
_VAGUE = _words("factor hours minutes pct no up down initial of out market new reference")
_BACKGROUND = _words(
    "heat btu mmbtu fuel nameplate id number ref prior last previous historical emission emissions co nox date "
    "note notes comment comments remark remarks revenue utilization"
)
_SWITCHES = _words("include included active enabled use submit send valid approved offer offered bid service online")
_TERMS = _words(
    "exclude excluded inactive ignore skip withdraw withdrawn cancel cancelled canceled delete deleted void retired "
    "outage available block divisible indivisible flexible inflexible rationable nothing elect elects election "
    "subsidy subsidised must self delist"
)
_STANDING = YES | _words(
    "active live submit submitted approved ok final firm valid confirmed accepted offered operating operational op "
    "online inservice available existing new planned sell offer add update current open elect elected enrolled"
)
_DIVIDES = _words(
    "deliveryyear dy planningyear commitmentperiod capabilityperiod auction month season period product side buysell "
    "direction currency market operatingday tradedate"
)
_REVISES = _words("version revision rev scenario case date day year asof")
_UNITS = _words("unit units uom priceunit priceunits mwunit quantityunit currency")


class Unread:
    """Judges the columns that are left over."""

    def __init__(self, row: type[Model], facts: type[Model] | None, read: list[FieldColumn]) -> None:
        self._row, self._facts, self._read = row, facts, read
        taken = {each.name for each in read} | {HOUR, ANSWER}
        self.absent = [name for name in fields_of(row) if name not in taken]

    def fault(self, column: Column) -> str | None:
        near = get_close_matches(column.heading.name.casefold(), self.absent, n=1, cutoff=0.75)
        if near and not column.heading.is_known:
            # To skip a misspelled column would put a default in place of each of its values.
            return f"is not a known column; did you mean {near[0]!r}? If not, {IGNORING}"
        doubt = next(self._doubts(column), None)
        return doubt and f"is not a known column, and {doubt}. If it does not matter, {IGNORING}"

    def _doubts(self, column: Column) -> Iterator[str]:
        texts = sorted({text_of(cell) for cell in set(column.cells) if cell != ""})
        if not texts:
            return
        words, name = set(words_of(column.heading.text)), key(column.heading.name)
        said = {text.casefold() for text in texts}
        if gone := next((text for text in texts if _WITHDRAWN.match(text.casefold())), None):
            yield f"says {shown(gone)}; delete the rows that are not meant"
        if self._facts and heading_of(column.heading.text, self._facts).is_known and "status" not in words:
            return  # Only the operator's table sets these.
        if words & {"status", "action"} and (odd := [text for text in texts if key(text) not in _STANDING]):
            yield f"says {shown(odd[0])}; delete the rows that are not meant"
        if self._is_answer(words, said, has_blanks="" in column.cells):
            yield "says yes or no to its rows; delete the rows that are not meant, or give it a field's name"
        if self._is_hour(words, texts):
            yield f"may be an hour; {self._hourly()}"
        if self._is_quantity(column, words) and not self._repeats_what_is_read(column):
            yield f"may hold a further MW or price; {self._segments()}"
        if (name in _DIVIDES and (len(said) > 1 or "buy" in said)) or (
            name in _REVISES and differs_within(names_in(self._read), column.cells)
        ):
            yield f"sets some rows apart ({', '.join(map(shown, texts[:2]))}); keep only those of this auction"
        units = [each.field.unit for each in self._read if each.field.unit]
        for text in texts[:100] if name in _UNITS and units else ():
            if is_unit(text) and not any(same_unit(text, unit) for unit in units):
                yield f"says {shown(text)}; the figures must be in {' and '.join(dict.fromkeys(units))}"

    def _is_answer(self, words: set[str], said: set[str], *, has_blanks: bool) -> bool:
        is_listed = issubclass(self._row, Listed)
        if not said <= YES | NO | {"x", "✓"}:
            return is_listed and (not words.isdisjoint(_CHOICES) or any(map(_DECLINED.match, said)))
        if words & _SWITCHES and not words & (_TERMS | {"not", "out"}):
            return has_blanks or not said <= YES
        return is_listed or bool(words & (_TERMS | _field_words(self._row, flags=True)))

    @staticmethod
    def _is_hour(words: set[str], texts: list[str]) -> bool:
        numbers = {word for word in words if word.isdecimal()}
        if not words or not words - numbers <= HOUR_WORDS or any(len(number) > 3 for number in numbers):
            return False
        return any(map(is_figure, texts)) if numbers else any(hour_number(text) is not None for text in texts)

    def _is_quantity(self, column: Column, words: set[str]) -> bool:
        unit = column.heading.unit
        is_named = words & (_QUANTITIES | _field_words(self._row, flags=False)) or (
            words & SEGMENT_WORDS and any(word.isdecimal() for word in words)
        )
        has_unit = "/" in unit and any(same_unit(unit, each.field.unit) for each in self._read)
        if not (is_named or has_unit) or words & _BACKGROUND or re.search(r"(?i)(\bno\.?|#)$", column.heading.text):
            return False
        has_numbers = any(each.field.number for each in self._read) or not words.isdisjoint(("mw", "ucap"))
        return has_numbers and any(isinstance(cell, Unreadable) or is_figure(cell) for cell in set(column.cells))

    def _repeats_what_is_read(self, column: Column) -> bool:
        """A copy of a column, or the total of the MW beside it."""
        if any(each.cells == column.cells for each in self._read):
            return True
        sizes = [each for each in self._read if each.field.unit == "MW"]
        return "total" in words_of(column.heading.text) and any(
            _is_total(column, [each for each in sizes if each.name == name]) for name in {each.name for each in sizes}
        )

    def _hourly(self) -> str:
        profiles = [f"'{name} 1'" for name, field in fields_of(self._row).items() if field.is_profile]
        return f"say what it holds, as in {' or '.join(profiles)}" if profiles else "this table has no hours"

    def _segments(self) -> str:
        fields = fields_of(self._row)
        if "mw" in fields and fields["mw"].per_segment:
            return "head a further segment 'mw 2' and 'price 2'"
        return "state an offer's steps as its cost_curve" if "cost_curve" in fields else "give it a field's name"


def _is_total(column: Column, parts: list[FieldColumn]) -> bool:
    return len(parts) > 1 and all(
        abs(sum(number_in(each) or 0 for each in rest) - (number_in(total) or 0)) < 0.05
        for total, *rest in zip(column.cells, *(each.cells for each in parts), strict=True)
        if total != "" and not isinstance(total, Unreadable)
    )


@cache
def _field_words(row: type[Model], *, flags: bool) -> frozenset[str]:
    names = [name for name, field in fields_of(row).items() if (field.is_flag if flags else field.number)]
    return frozenset(word for name in names for word in words_of(name) if len(word) > 2) - _VAGUE
