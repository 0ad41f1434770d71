"""What a server asks of the rules. It knows every market through the registry alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_type_hints

from pydantic_core import from_json

from gridclear.engine import parse, step_names
from gridclear.kind import AuctionRules
from gridclear.registry import kind_named, kind_of
from gridclear_schemas.base import Case, Model, Report, json_lines, lines_hash
from gridclear_schemas.errors import InputError, Problem, refuse, suggestion
from gridclear_schemas.fields import read_name
from gridclear_schemas.hosting import AUCTION_QUEUE, SOLVE_QUEUE, Book, Document, LedgerEntry, LedgerReader, Plan
from gridclear_schemas.memory import collector_paused
from gridclear_schemas.validation import row_name


def auction_rules(kind: str) -> AuctionRules:
    if (rules := kind_named(kind).auction) is None:
        raise InputError(Problem(f"{kind} takes no bids; send the case to /v1/studies", column="kind"))
    return rules


def resource_row(kind: str) -> type[Model]:
    return kind_named(kind).case.table_rows()["resources"]


def plan(kind: str) -> Plan:
    return Plan(step_names(kind), SOLVE_QUEUE if kind_named(kind).is_long else AUCTION_QUEUE)


def carried(moment: str, parameters: Document, read: LedgerReader) -> Document:
    """The fields that an auction takes from ledgers when its window opens, or closes."""
    ledger = auction_rules(parameters["kind"]).ledger
    return ledger.carry(parameters, read) if ledger and ledger.read_at == moment else {}


def frozen_case(parameters: Document, carried: Document, tables: Mapping[str, Sequence[Any]]) -> Document:
    rules = auction_rules(parameters["kind"])
    return rules.assemble({**parameters, **{name: list(tables.get(name, ())) for name in _sent(rules)}}, carried)


def ledger_entry(case: str, result: str) -> LedgerEntry | None:
    document = from_json(case)
    kind = kind_of(document)
    if kind.auction and kind.auction.ledger:
        return kind.auction.ledger.entry(parse(document), kind.result.model_validate_json(result))
    return None


def read_report(document: Document) -> Report:
    """A result, or a participant's statement, from its JSON form. A statement has no hash of the sealed case."""
    kind = kind_of(document)
    if kind.auction and "case_hash" not in document:
        statement: type[Report] = get_type_hints(kind.auction.statement)["return"]
        return statement.model_validate(document)
    return kind.result.model_validate(document)


def split_case(case: Document) -> tuple[Document, list[Document], list[str]]:
    """A whole case's parameters, its resources, and the names of the books that it holds."""
    rules = auction_rules(case["kind"])
    parameters = {name: value for name, value in case.items() if name not in _sent(rules)}
    facts = resource_row(case["kind"]).model_fields
    resources: dict[str, Document] = {}
    for table in _sent(rules):
        sent_by_bidder = rules.books[table].model_fields.keys() - {"resource"} if table in rules.books else ()
        for row in case.get(table, ()):
            stated = {name: value for name, value in row.items() if name in facts and name not in sent_by_bidder}
            resources[row["resource"]] = stated | resources.get(row["resource"], {})
    return parameters, list(resources.values()), [table for table in rules.books if case.get(table)]


def check_parameters(
    parameters: Document, resources: Sequence[Document] = (), kind: str | None = None
) -> tuple[Document, Document]:
    """The parameters as they are stored, and the figures to post."""
    kind_of(parameters)
    if kind not in (None, parameters["kind"]):
        raise InputError(Problem(f"must stay {kind}; create another auction", column="kind"))
    rules = auction_rules(parameters["kind"])
    refuse(
        Problem(f"is no parameter; it is sent to the auction's own route, /{name}", column=name)
        for name in _sent(rules)
        if parameters.get(name)
    )
    case = parse(frozen_case(parameters, {}, {"resources": resources}))
    stored = {name: value for name, value in case.to_dict().items() if name not in _sent(rules)}
    return stored, {name: report.to_dict() for name, report in rules.postings(case).items()}


def check_resources(parameters: Document, rows: list[Any], participants: Sequence[str]) -> Book:
    """The operator's table. Every resource needs a registered owner."""
    known = set(participants)

    def unowned(index: int, row: Model) -> Iterator[Problem]:
        owner = getattr(row, "participant", None)
        if owner not in known:
            fault = f"{owner!r} is not registered{suggestion(owner, known)}" if owner else "is missing"
            yield Problem(fault, table="resources", row=index, resource=row_name(dict(row)), column="participant")

    case = _checked(parameters, {}, {}, "resources", rows, [])
    refuse(problem for index, row in enumerate(_table(case, "resources"), 1) for problem in unowned(index, row))
    return _book(case, "resources", [])


@collector_paused()
def check_book(parameters: Document, carried: Document, portfolio: list[Document], table: str, rows: list[Any]) -> Book:
    """A participant's table, checked against its own resources and nothing of anyone else's."""
    rules = auction_rules(parameters["kind"])
    fields, owned = rules.books[table].model_fields, {each["resource"] for each in portfolio}
    facts = resource_row(parameters["kind"]).model_fields
    problems: list[Problem] = []
    for index, row in enumerate(rows, 1):
        name = row.get("resource") if isinstance(row, dict) else row
        if isinstance(name, str) and name not in owned and _trimmed(name) not in owned:
            # The same words for another's resource as for none at all.
            fault = f"is not one of your resources in this auction{suggestion(name, owned) * (len(problems) < 100)}"
            problems.append(Problem(fault, table=table, row=index, resource=row_name(row), column="resource"))
        if isinstance(row, dict) and not row.keys() <= fields.keys():
            for key in sorted(row.keys() - fields.keys()):
                fault = (
                    "is set by the operator alone" if key in facts else f"is not a known field{suggestion(key, fields)}"
                )
                problems.append(Problem(fault, table=table, row=index, resource=row_name(row), column=key[:80]))
    case = _checked(parameters, carried, {"resources": portfolio}, table, rows, problems)
    return _book(case, table, list(rules.review(case, table)))


def _trimmed(name: str) -> str:
    try:
        return read_name(name)
    except ValueError:
        return name


def _checked(
    parameters: Document, carried: Document, tables: Document, table: str, rows: list[Any], problems: list[Problem]
) -> Case:
    """Validate the rows inside a case. Bad rows are set aside and the rest tried again, so that all are listed."""
    for _ in range(2):
        bad = {problem.row for problem in problems}
        kept = [number for number in range(1, len(rows) + 1) if number not in bad]
        try:
            case = parse(frozen_case(parameters, carried, {**tables, table: [rows[number - 1] for number in kept]}))
        except InputError as error:
            found = [replace(p, row=kept[p.row - 1]) if p.table == table and p.row else p for p in error.problems]
            problems = list(dict.fromkeys([*problems, *found]))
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


def _sent(rules: AuctionRules) -> tuple[str, ...]:
    return ("resources", *rules.books)
