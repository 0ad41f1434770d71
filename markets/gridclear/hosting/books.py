"""Check what the operator and the participants send to an auction, each inside a case."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import count
from typing import Any

from pydantic_core import from_json

from gridclear.engine import parse
from gridclear.hosting.cases import auction_rules, frozen_case, resource_row, sent_tables
from gridclear.hosting.floods import flood_of_bad_numbers
from gridclear.registry import kind_of
from gridclear_schemas.base import Case, Model, json_lines, lines_hash
from gridclear_schemas.errors import InputError, Problem, refuse, suggestion
from gridclear_schemas.fields import read_name
from gridclear_schemas.hosting import Book, Carried, CaseInputs, Document, Parameters, Row
from gridclear_schemas.memory import collector_paused
from gridclear_schemas.names import near_owners, respelled
from gridclear_schemas.validation import row_name

_MOST_SUGGESTIONS = 100


def check_parameters(
    parameters: Parameters, resources: Sequence[Row] = (), kind: str | None = None
) -> tuple[Parameters, Document]:
    """The parameters as they are stored, and the figures to post."""
    kind_of(parameters)
    if kind not in (None, parameters["kind"]):
        raise InputError(Problem(f"must stay {kind}; create another auction", column="kind"))
    sent = sent_tables(auction_rules(parameters["kind"]))
    refuse(
        Problem(f"is no parameter; it is sent to the auction's own route, /{name}", column=name)
        for name in sent
        if parameters.get(name)
    )
    case = parse(frozen_case(parameters, {}, {"resources": resources}))
    return {name: value for name, value in case.to_dict().items() if name not in sent}, _posted(case)


def check_resources(parameters: Parameters, rows: list[Any], participants: Sequence[str]) -> tuple[Book, Document]:
    """The operator's table, and the figures to post. Every resource needs a registered owner."""
    known = set(participants)
    mend = cache(lambda owner: suggestion(owner, known))

    def unowned(index: int, row: Model) -> Iterator[Problem]:
        owner = getattr(row, "participant", None)
        if owner not in known:
            fault = f"{owner!r} is not registered{mend(owner)}" if owner else "is missing"
            yield Problem(fault, table="resources", row=index, resource=row_name(dict(row)), column="participant")

    case = _checked(CaseInputs(parameters, {}, {}), "resources", respelled(rows, "participant", known), [])
    refuse(problem for index, row in enumerate(_table(case, "resources"), 1) for problem in unowned(index, row))
    book = _book(case, "resources", [])
    return book._replace(warnings=near_owners(row["participant"] for row in book.rows)), _posted(case)


def _posted(case: Case) -> Document:
    return {name: report.to_dict() for name, report in auction_rules(case.kind).postings(case).items()}


def setting(parameters: Parameters, carried: Carried, portfolio: list[Row]) -> CaseInputs:
    """What a participant's rows are checked against: its own resources, and no more of the market than they need."""
    return CaseInputs(
        auction_rules(parameters["kind"]).narrow(parameters, portfolio), carried, {"resources": portfolio}
    )


def own_name(setting: CaseInputs, name: str) -> str:
    """A name as the operator spelled it, so that one resource's rows never stand in a book under two."""
    return str(respelled([trimmed(name)], "resource", (each["resource"] for each in setting.tables["resources"]))[0])


@collector_paused()
def check_book(setting: CaseInputs, table: str, rows: list[Any]) -> Book:
    kind, owned = setting.parameters["kind"], {each["resource"] for each in setting.tables["resources"]}
    rows = respelled(rows, "resource", owned)
    case = _checked(setting, table, rows, _not_the_senders(kind, table, rows, owned))
    return _book(case, table, list(auction_rules(kind).review(case, table)))


def _not_the_senders(kind: str, table: str, rows: list[Any], owned: set[str]) -> Iterator[Problem]:
    """Resources and columns that are not the sender's to send."""
    fields, facts = auction_rules(kind).books[table].model_fields, resource_row(kind).model_fields
    faults = count()

    def mend(name: str, known: Iterable[str]) -> str:
        return suggestion(name, known) if next(faults) < _MOST_SUGGESTIONS else ""

    for index, row in enumerate(rows, 1):
        name = row.get("resource") if isinstance(row, dict) else row
        if isinstance(name, str) and name not in owned and trimmed(name) not in owned:
            # The same words for another's resource as for none at all.
            fault = f"is not one of your resources in this auction{mend(name, owned)}"
            yield Problem(fault, table=table, row=index, resource=row_name(row), column="resource")
        if isinstance(row, dict) and not row.keys() <= fields.keys():
            for key in sorted(row.keys() - fields.keys()):
                fault = "is set by the operator alone" if key in facts else f"is not a known field{mend(key, fields)}"
                yield Problem(fault, table=table, row=index, resource=row_name(row), column=key[:80])


def trimmed(name: str) -> str:
    try:
        return read_name(name)
    except ValueError:
        return name


def _checked(inputs: CaseInputs, table: str, rows: list[Any], known: Iterable[Problem]) -> Case:
    """Validate the rows inside a case. Bad rows are set aside and the rest tried again, so that all are listed."""
    parameters, carried, tables = inputs
    flood, flooded = flood_of_bad_numbers(table, kind_of(parameters).case.table_rows()[table], rows)
    bad: set[int | None] = set(flooded)

    def set_aside(problem: Problem) -> Problem:
        bad.add(problem.row)
        return problem

    problems = [*InputError(map(set_aside, known)).problems, *flood]
    for _ in range(2):
        kept = [number for number in range(1, len(rows) + 1) if number not in bad]
        try:
            case = parse(frozen_case(parameters, carried, {**tables, table: [rows[number - 1] for number in kept]}))
        except InputError as error:
            found = [replace(p, row=kept[p.row - 1]) if p.table == table and p.row else p for p in error.problems]
            problems = list(dict.fromkeys([*problems, *map(set_aside, found)]))
            if any(problem.count for problem in found):
                break  # Of so many faults, not every row is named.
        else:
            break
    refuse(sorted(problems, key=lambda problem: problem.row or 0))
    return case


def _table(case: Case, name: str) -> Sequence[Model]:
    rows: Sequence[Model] = getattr(case, name)
    return rows


def _book(case: Case, table: str, warnings: list[str]) -> Book:
    lines = json_lines(_table(case, table))
    return Book(from_json(b"[%b]" % b",".join(lines)), lines_hash(lines), warnings)
