"""MATPOWER and pglib-uc files, which `gridclear run` also reads as they are."""

import re

from gridclear_schemas.files.benchmark import Converted
from gridclear_schemas.files.imports.reader import Imported, Reader, Source
from gridclear_schemas.files.matpower import read_matpower
from gridclear_schemas.files.pglib_uc import read_pglib_uc
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.validation import Origin

_BUS_MATRIX = re.compile(r"(^|[\r;])[ \t]*(\w+\.)?bus[ \t]*=", re.MULTILINE)


def _imported(source: Source, made: Converted, assumed: str) -> Imported:
    origins = {table: Origin(str(source.path), origin.lines) for table, origin in made.origins.items()}
    return Imported(made.document, [assumed, *(f"{each[0].upper()}{each[1:]}." for each in made.warnings)], origins)


def _matpower(source: Source) -> Imported:
    assumed = "It is one period of MATPOWER's DC model, with every in-service unit on. Buses are named by number."
    return _imported(source, read_matpower(source.text), assumed)


def _pglib_uc(source: Source) -> Imported:
    assumed = "It has one bus, system, and a hard reserve requirement. The commitment is solved to a gap of 1%."
    return _imported(source, read_pglib_uc(parse_json(source.data)), assumed)


MATPOWER = Reader(
    "a MATPOWER case",
    recognizes=lambda source: bool(_BUS_MATRIX.search(source.text)) and "baseMVA" in source.text,
    read=lambda sources, day: _matpower(sources[0]),
)
PGLIB_UC = Reader(
    "a pglib-uc day",
    recognizes=lambda source: source.text.lstrip().startswith("{") and '"thermal_generators"' in source.text,
    read=lambda sources, day: _pglib_uc(sources[0]),
)
