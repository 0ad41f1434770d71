"""An auction's case, put together from many hands and taken apart again."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import get_type_hints

from pydantic_core import to_jsonable_python

from gridclear.engine import step_names
from gridclear.kind import AuctionRules
from gridclear.registry import kind_named, kind_of
from gridclear_schemas.base import Case, Model, Report, models_in
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.hosting import AUCTION_QUEUE, POOLS, SOLVE_QUEUE, Carried, Document, Parameters, Plan, Row


@cache
def auction_rules(kind: str) -> AuctionRules:
    if (rules := kind_named(kind).auction) is None:
        raise InputError(Problem(f"{kind} takes no bids; send the case to /v1/studies", column="kind"))
    return rules


def sent_tables(rules: AuctionRules) -> tuple[str, ...]:
    return ("resources", *rules.books)


@cache
def resource_row(kind: str) -> type[Model]:
    return kind_named(kind).case.table_rows()["resources"]


def plan(kind: str, is_study: bool) -> Plan:
    for_runs, for_studies = POOLS[SOLVE_QUEUE if kind_named(kind).is_long else AUCTION_QUEUE]
    return Plan(step_names(kind), for_studies if is_study else for_runs)


def frozen_case(parameters: Parameters, carried: Carried, tables: Mapping[str, Sequence[Row]]) -> Document:
    """It validates nothing, so that a bid which newer rules refuse cannot keep an auction from closing."""
    rules = auction_rules(parameters["kind"])
    return rules.assemble({**parameters, **{name: list(tables.get(name, ())) for name in sent_tables(rules)}}, carried)


def stated(case: Document) -> Document:
    """The case with its defaults written out, so that it means the same under any release. Its hash stays."""
    return _with_defaults(kind_of(case).case, case)


def _with_defaults(model: type[Model], document: Document) -> Document:
    defaults, inner = _shape(model)
    whole = document | {name: value for name, value in defaults.items() if name not in document}
    for name, row in inner.items():
        if isinstance(value := whole.get(name), dict):
            whole[name] = stated(value) if row is Case else _with_defaults(row, value)
        elif isinstance(value, list):
            whole[name] = [_with_defaults(row, each) if isinstance(each, dict) else each for each in value]
    return whole


@cache
def _shape(model: type[Model]) -> tuple[Document, dict[str, type[Model]]]:
    """A model's defaults as JSON, and its fields that hold models with defaults of their own, or a case of any kind."""
    defaults, inner = {}, {}
    for name, field in model.model_fields.items():
        if not field.is_required() and (default := field.get_default(call_default_factory=True)) is not None:
            if isinstance(default, Model):
                default = default.to_dict()
            defaults[name] = float(default) if isinstance(default, Decimal) else to_jsonable_python(default)
        if len(rows := set(models_in(field.annotation))) == 1 and ((row := rows.pop()) is Case or any(_shape(row))):
            inner[name] = row
    return defaults, inner


def split_case(case: Document) -> tuple[Parameters, list[Row], list[str]]:
    """A whole case's parameters, its resources, and the names of the books that it holds."""
    rules = auction_rules(case["kind"])
    parameters = {name: value for name, value in case.items() if name not in sent_tables(rules)}
    facts = resource_row(case["kind"]).model_fields
    resources: dict[str, Row] = {}
    for table in sent_tables(rules):
        sent_by_bidder = rules.books[table].model_fields.keys() - {"resource"} if table in rules.books else ()
        for row in case.get(table, ()):
            given = {name: value for name, value in row.items() if name in facts and name not in sent_by_bidder}
            resources[row["resource"]] = given | resources.get(row["resource"], {})
    return parameters, list(resources.values()), [table for table in rules.books if case.get(table)]


def read_report(document: Document) -> Report:
    """A result, or a participant's statement, from its JSON form. A statement has no hash of the sealed case."""
    kind = kind_of(document)
    if kind.auction and "case_hash" not in document:
        statement: type[Report] = get_type_hints(kind.auction.statement)["return"]
        return statement.model_validate(document)
    return kind.result.model_validate(document)
