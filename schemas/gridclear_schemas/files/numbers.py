"""Numbers as people write them in a table: with units, separators and decimal commas."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gridclear_schemas.errors import shown

_SPACES = " \u00a0\u202f'\u2019"
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}{_SPACES}])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


def _bare(text: str) -> str:
    bare = text.replace("$", "", 1).removesuffix("%").replace("\u2212", "-").strip()
    return f"-{bare[1:-1].strip()}" if bare[:1] + bare[-1:] == "()" else bare  # As accountants write a negative.


def _marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    bare = _bare(text)
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(bare) and re.search(r"\d", bare)]


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks for which some cell of the table speaks beyond doubt."""
    texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}
    plain = set(filter(_PLAIN.fullmatch, texts))
    found = {marks[0] for text in texts - plain if len(marks := _marks(text)) == 1}
    return found | {"."} if any("." in text for text in plain) else found


def plain_number(text: str, unit: str, table_marks: set[str], *, places: int | None) -> str:
    """Rewrite a cell with a decimal point and nothing else. What is no number is left for the field to refuse."""
    if _PLAIN.fullmatch(text):
        return text
    marks = _marks(text)
    if not marks:
        return text
    if ("$" in text and unit and "$" not in unit) or (text.endswith("%") and unit not in ("", "%")):
        raise ValueError(f"{shown(text)} is not in {unit}")
    readings = {mark: _reading(_bare(text), mark) for mark in marks}
    if len(set(readings.values())) > 1:
        if len(table_marks) == 1:
            marks = list(table_marks)
        elif "." in text and not table_marks and (places is None or places >= 3):
            marks = ["."]
        else:
            one, other = readings.values()
            raise ValueError(
                f"{shown(text)} could be {one.normalize():f} or {other.normalize():f}; write it as one of these"
            )
    number = readings[marks[0]]
    return str(number / 100 if text.endswith("%") and not unit else number)


def _reading(text: str, mark: str) -> Decimal:
    digits = re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, ".")
    return Decimal(digits if re.match(r"[+-]?\.?\d", digits) else "NaN")
