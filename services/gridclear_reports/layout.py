"""What the HTML report and the console share: their templates, their style and the words over a table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gridclear_schemas.base import Column, Table

_ACRONYMS = {"acr", "apr", "cetl", "cone", "fca", "icap", "icr", "irm", "lmp", "mw", "mwh", "ncr", "oom", "ptid"}
_ACRONYMS |= {"ctr", "ucap", "scr", "fpr", "id", "prd", "ee", "eford", "kw", "rip"}
_SPELLED = {"mwh": "MWh", "kw": "kW", "eford": "EFORd"}


def environment(*packages: str) -> Environment:
    """Templates from the packages and from this one. Every value is escaped."""
    loader = ChoiceLoader([PackageLoader(package) for package in (*packages, "gridclear_reports")])
    made = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    made.filters |= {"words": words, "heading": heading, "count": "{:,}".format}
    made.globals["zip"] = zip
    return made


@cache
def asset(name: str) -> str:
    return files("gridclear_reports").joinpath("static", name).read_text(encoding="utf-8")


def words(name: str) -> str:
    """A field's name as a label."""
    text = " ".join(_SPELLED.get(each, each.upper()) if each in _ACRONYMS else each for each in name.split("_"))
    return text[:1].upper() + text[1:]


def heading(column: Column) -> str:
    """The unit is shown apart, so it leaves the name."""
    return words(column.name.removesuffix({"MW": "_mw", "%": "_pct"}.get(column.unit, "")))


def worth_showing(tables: Sequence[Table], obvious: str = "") -> list[Table]:
    """The tables that have rows, each without its empty columns and the one that says nothing new."""
    shown = []
    for table in tables:
        kept = [at for at in range(len(table.columns)) if any(row[at] not in (None, "") for row in table.rows)]
        kept = [at for at in kept if table.columns[at].name != obvious]
        if len(kept) == len(table.columns):
            shown.append(table)
        elif kept:
            rows = [[row[at] for at in kept] for row in table.rows]
            shown.append(replace(table, columns=[table.columns[at] for at in kept], rows=rows))
    return shown


def headline_and_rest(tables: Sequence[Table]) -> tuple[Table | None, list[Table]]:
    """A first table of one row is shown as large figures."""
    shown = worth_showing(tables)
    return (shown[0], shown[1:]) if shown and len(shown[0].rows) == 1 else (None, shown)
