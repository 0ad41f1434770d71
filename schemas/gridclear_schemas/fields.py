"""The kinds of value in a case: names, and exact numbers with their units."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum, auto
from functools import cached_property, lru_cache
from numbers import Real
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
)
from pydantic_core import CoreSchema, core_schema

from gridclear_schemas.errors import shown

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NAME_LENGTH = 200
# Binary noise from a spreadsheet lies in the last of a double's digits.
_RELATIVE_NOISE = 1e-13
_ABSOLUTE_NOISE = 1e-12
_SMALLEST = 1e-30


@dataclass(frozen=True)
class Exact:
    """Marks a `Decimal` field: its unit, its range, and the decimal places that it may have."""

    unit: str = ""
    places: int | None = None
    least: float = 0
    most: float = 1e9
    positive: bool = False

    @cached_property
    def _remembered(self) -> Callable[[object], Decimal]:
        return lru_cache(maxsize=2**14, typed=True)(self._read)

    def read(self, value: object) -> Decimal:
        """Sizes and prices recur in a large book, so recent ones are read once."""
        is_small = type(value) is float or (type(value) is str and len(value) < 30)
        return self._remembered(value) if is_small else self._read(value)

    def _read(self, value: object) -> Decimal:
        number = self._finite(value)
        if number < self.least:
            bound = "negative" if self.least == 0 else f"under {self.least:,.15g}"
            raise ValueError(f"must not be {bound}, but is {shown(value)}")
        if number > self.most:
            raise ValueError(f"must be at most {self.most:,.15g} {self.unit}".rstrip() + f", but is {shown(value)}")
        if self.places is None:
            if 0 < abs(number) < _SMALLEST:
                raise ValueError(f"{shown(value)} is too near 0 to compute with; write 0")
            text = f"{number:.15g}"
        else:
            text = f"{number:.{self.places}f}"
            if abs(float(text) - number) > max(_ABSOLUTE_NOISE, abs(number) * _RELATIVE_NOISE):
                step = f"{10**-self.places:.{self.places}f} {self.unit}".rstrip()
                raise ValueError(f"{shown(value)} is finer than {step}; round it yourself")
        exact = Decimal(text)
        if self.positive and not exact:
            raise ValueError("must be more than 0")
        return exact if exact else abs(exact)

    @staticmethod
    def _finite(value: object) -> float:
        if type(value) is float:
            is_number = True
        elif isinstance(value, str):
            is_number = _PLAIN_NUMBER.fullmatch(value) is not None
        else:
            is_number = type(value) is not bool and isinstance(value, float | int | Decimal | Real)
        if not is_number:
            raise ValueError(f"must be a finite number, but is {shown(value)}")
        try:
            number = float(value)  # type: ignore[arg-type]
        except OverflowError:
            raise ValueError("must be a finite number, but is too large") from None
        if not math.isfinite(number):
            raise ValueError(f"must be a finite number, but is {shown(value)}")
        return number

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        # Fifteen digits survive a trip through a double, so the JSON number is exact.
        as_number = core_schema.plain_serializer_function_ser_schema(float, when_used="json")
        return core_schema.no_info_plain_validator_function(self.read, serialization=as_number)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        least = "exclusiveMinimum" if self.positive else "minimum"
        return {"type": "number", least: self.least, "maximum": self.most}


def read_name(value: object) -> str:
    """Trim a name and settle its Unicode form, so that names that look equal are equal."""
    if not isinstance(value, str):
        raise ValueError(f"must be text, but is {shown(value)}")
    name = value.strip()
    if name.isascii() and name.isprintable() and 0 < len(name) <= _NAME_LENGTH:
        return name
    name = unicodedata.normalize("NFC", name)
    if not name:
        raise ValueError("must not be empty")
    if len(name) > _NAME_LENGTH:
        raise ValueError(f"must be at most {_NAME_LENGTH} characters long")
    if _CONTROL.search(name):
        raise ValueError("must not hold a line break or another control character")
    return name


def _read_delivery_year(value: object) -> str:
    years = re.fullmatch(r"([12]\d{3})[/-](\d\d|\d{4})", value, re.ASCII) if isinstance(value, str) else None
    if not years or not str(int(years[1]) + 1).endswith(years[2]):
        raise ValueError(f"must be two years in a row, such as '2021/2022', but is {shown(value)}")
    return f"{years[1]}/{int(years[1]) + 1}"


def _read_instant(value: object) -> datetime:
    try:
        instant = datetime.fromisoformat(value) if isinstance(value, str) else value
        if isinstance(instant, datetime) and instant.utcoffset() is not None and 1900 < instant.year < 3000:
            return instant.astimezone(UTC)
    except ValueError:
        pass
    raise ValueError(f"must be a time with its UTC offset, such as 2027-05-12T17:00:00-04:00, but is {shown(value)}")


@dataclass(frozen=True)
class Text:
    """Marks a `str` field that one function reads. Pydantic's `PlainValidator` would call back to write it, too."""

    read: Callable[[object], str]

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            self.read, serialization=core_schema.simple_ser_schema("str")
        )

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"type": "string"}


class Calendar(Enum):
    """Marks a field that a spreadsheet may show in many ways."""

    MONTH = auto()
    DAY = auto()
    INSTANT = auto()


Name = Annotated[str, Text(read_name)]
DeliveryYear = Annotated[str, Text(_read_delivery_year)]
Instant = Annotated[datetime, BeforeValidator(_read_instant), Calendar.INSTANT]

OfferedMw = Annotated[Decimal, Exact("MW", places=1, most=1e6, positive=True)]
TenthsMw = Annotated[Decimal, Exact("MW", places=1, most=1e6)]
OfferPrice = Annotated[Decimal, Exact("$/MW-day", places=2, most=1e5)]

# Parameters are not bids: they may be as fine as their publisher made them.
Mw = Annotated[Decimal, Exact("MW", most=1e9)]
Price = Annotated[Decimal, Exact("$/MW-day", most=1e5)]
Ratio = Annotated[Decimal, Exact(most=1)]
Percent = Annotated[Decimal, Exact("%", most=100)]
