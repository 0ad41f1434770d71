"""Compare two results of any kind: what moved in their tables, and who gains and loses."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridclear.engine import VERSION, load, parse, run
from gridclear.hosting import read_report
from gridclear.studies.moves import Sort, moves, sort_of
from gridclear_schemas.base import Case, Report, Table
from gridclear_schemas.difference import Difference, Gain, Move
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.text import read_json_file
from gridclear_schemas.validation import located

Side = Case | Report | Mapping[str, Any] | str | PathLike[str]

_WORKINGS = ("election_steps", "rounds", "arithmetic", "duality")
"""These tables tell how a result came about. The third step of one run is not the third of another."""


def diff(base: Side, scenario: Side) -> Difference:
    """What moved from `base` to `scenario`. Each is a case, which is run, or a result; or the file of either."""
    from gridclear.studies.stakes import LOAD, stakes  # It loads every market's schemas.

    first, second = _read(base), _read(scenario)
    if first.kind != second.kind:
        raise InputError(f"the base is of the kind {first.kind}, but the scenario of {second.kind}; give two of a kind")
    before, after = (run(side) if isinstance(side, Case) else side for side in (first, second))
    if hasattr(before, "case_hash") != hasattr(after, "case_hash"):
        raise InputError("one is a whole result, and the other a participant's statement; give two of a kind")
    old_rules, new_rules = _pricing_rules(before, after)
    old, new = _tables(before, old_rules), _tables(after, new_rules)
    moved: dict[Sort, list[Move]] = {"prices": [], "quantities": [], "money": [], "other": []}
    for name, table in (old | new).items():
        empty = Table(name, table.columns, [])
        for move in moves(old.get(name, empty), new.get(name, empty)):
            moved[sort_of(move.unit)].append(move)
    had, has = stakes(before, old_rules), stakes(after, new_rules)
    gains = {party: _gain(had.get(party, Decimal()), has.get(party, Decimal())) for party in had | has}
    owners = [(name, each) for name, each in gains.items() if name is not LOAD and each.gain]
    return Difference(
        kind=before.kind,
        engine_version=VERSION,
        base_hash=getattr(before, "case_hash", None),
        scenario_hash=getattr(after, "case_hash", None),
        **moved,
        load=gains.get(LOAD),
        gains=dict(sorted(owners, key=lambda item: (-abs(item[1].gain), item[0]))),
        warnings=tuple(_warnings(before, after, old_rules, new_rules)),
    )


def _read(side: Side) -> Case | Report:
    if isinstance(side, Case | Report):
        return side
    if not isinstance(side, str | PathLike):
        return _report(side) or parse(side)
    try:
        report = _report(read_json_file(Path(side))) if Path(side).suffix.lower() == ".json" else None
    except InputError as error:
        raise InputError(located(error.problems, {}, str(side))) from None
    return report or load(side)


def _report(document: object) -> Report | None:
    if not isinstance(document, Mapping) or "engine_version" not in document:
        return None
    try:
        return read_report(dict(document))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(Problem(f"{fault['msg'].lower()}, so this is no whole result", column=place)) from None


def _pricing_rules(before: Report, after: Report) -> tuple[list[str], list[str]]:
    """Those to compare, for each side: the rules of both, or else the first of each. Only energy has any."""
    old, new = (_paying_first(report) for report in (before, after))
    shared = [rule for rule in old if rule in new]
    return shared or old[:1], shared or new[:1]


def _paying_first(report: Report) -> list[str]:
    return sorted(getattr(report, "pricing", ()), key=lambda rule: rule != getattr(report, "paying_rule", None))


def _tables(report: Report, rules: Sequence[str]) -> dict[str, Table]:
    """By name, with the rows of these pricing rules alone. Where that is one rule, its column goes."""
    tables = {table.name: table for table in report.tables() if table.name not in _WORKINGS}
    for name, table in tables.items():
        if rules and "rule" in (names := [column.name for column in table.columns]):
            at = names.index("rule")
            kept = [each for each in range(len(names)) if each != at or len(rules) > 1]
            rows = [[row[each] for each in kept] for row in table.rows if row[at] in rules]
            tables[name] = Table(name, [table.columns[each] for each in kept], rows)
    return tables


def _gain(base: Decimal, scenario: Decimal) -> Gain:
    return Gain(base=float(base), scenario=float(scenario), gain=float(scenario - base))


def _warnings(before: Report, after: Report, old_rules: Sequence[str], new_rules: Sequence[str]) -> Iterator[str]:
    if old_rules != new_rules:
        yield f"The base is priced by the rule {old_rules[0]}, and the scenario by {new_rules[0]}."
    elif any(len(getattr(report, "pricing", ())) > 1 for report in (before, after)):
        yield f"Gains are under {old_rules[0]}, the first pricing rule that both results have."
    older, newer = (getattr(report, "rules_version", None) or 1 for report in (before, after))
    if older != newer:
        yield f"The base was made under version {older} of the rules, and the scenario under version {newer}."
    for side, report, other in (("base", before, after), ("scenario", after, before)):
        told = set(getattr(other, "warnings", ()))
        yield from (f"Only in the {side}: {each}" for each in getattr(report, "warnings", ()) if each not in told)
