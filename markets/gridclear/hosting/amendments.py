"""Amendments after the close. One may take a bid out and mend a fact, but never writes a bid or changes an owner."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from gridclear.engine import parse
from gridclear.hosting.books import trimmed
from gridclear.hosting.cases import auction_rules, frozen_case, resource_row, sent_tables, stated
from gridclear_schemas.api import Change, NewAmendment
from gridclear_schemas.errors import InputError, Problem, refuse, shown, suggestion
from gridclear_schemas.hosting import CaseInputs, Row
from gridclear_schemas.validation import repeats, row_name

_WITHHELD = "The reason is withheld, since it names another participant or its resource."


def amended(inputs: CaseInputs, change: Change) -> CaseInputs:
    """The next revision's inputs. It refuses what no amendment may do, whatever the market's rules."""
    refuse([*_strike_problems(inputs, change), *_fact_problems(inputs, change), *_parameter_problems(inputs, change)])
    struck = {(each.table, each.resource) for each in change.strike}
    tables = {
        name: [row for row in rows if (name, row["resource"]) not in struck] for name, rows in inputs.tables.items()
    }
    mended = {_named(row): row | {"resource": _named(row)} for row in change.resources}
    tables["resources"] = [
        {name: value for name, value in (row | mended.get(row["resource"], {})).items() if value is not None}
        for row in tables.get("resources", ())
    ]
    return CaseInputs(inputs.parameters | change.parameters, inputs.carried, tables)


def _named(row: Row) -> str:
    return trimmed(row_name({"resource": row.get("resource")}) or "")


def _strike_problems(inputs: CaseInputs, change: Change) -> Iterator[Problem]:
    books = auction_rules(inputs.parameters["kind"]).books
    bidding = {table: {row["resource"] for row in inputs.tables.get(table, ())} for table in books}
    for number, each in enumerate(change.strike, 1):
        if each.table not in books:
            fault = f"{each.table!r} is not a table of bids{suggestion(each.table, books)}"
            yield Problem(fault, table="strike", row=number, resource=each.resource, column="table")
        elif each.resource not in bidding[each.table]:
            fault = f"has no row in {each.table}{suggestion(each.resource, bidding[each.table])}"
            yield Problem(fault, table="strike", row=number, resource=each.resource, column="resource")


def _fact_problems(inputs: CaseInputs, change: Change) -> Iterator[Problem]:
    owners, facts = _owners(inputs.tables), resource_row(inputs.parameters["kind"]).model_fields
    yield from repeats("resources", map(_named, change.resources), "resource")
    for number, row in enumerate(change.resources, 1):
        faults = {
            key[:80]: f"is no fact of a resource, and an amendment writes no bid{suggestion(key, facts)}"
            for key in row
            if key not in facts
        }
        if (name := _named(row)) not in owners:
            faults["resource"] = f"is not in the auction, and an amendment adds no resource{suggestion(name, owners)}"
        elif row.get("participant", owners[name]) != owners[name]:
            faults["participant"] = f"must stay {owners[name]}: an amendment changes no owner"
        for column, fault in faults.items():
            yield Problem(fault, table="resources", row=number, resource=name, column=column)


def _parameter_problems(inputs: CaseInputs, change: Change) -> Iterator[Problem]:
    kind = inputs.parameters["kind"]
    if (other := change.parameters.get("kind", kind)) != kind:
        yield Problem(f"must stay {kind}, but is {shown(other)}", column="kind")
    for name in sent_tables(auction_rules(kind)):
        if name in change.parameters:
            yield Problem("is no parameter; use `strike`, or the amendment's own `resources`", column=name)


def read_amendment(inputs: CaseInputs, amendment: NewAmendment) -> NewAmendment:
    """With its values as a case holds them, such as a period's full years. Only sound ones may meet the ledger."""
    parameters, _, tables = amended(inputs, amendment)
    before = CaseInputs(inputs.parameters, {}, {"resources": inputs.tables.get("resources", ())})
    after = CaseInputs(parameters, {}, {"resources": tables["resources"]})
    try:
        case = parse(frozen_case(*after)).to_dict()
    except InputError:
        _refuse_new_faults(before, after)
        return amendment
    read = stated(case)
    rows = {row["resource"]: row for row in read["resources"]}
    return NewAmendment(
        reason=amendment.reason,
        strike=amendment.strike,
        resources=tuple({name: rows[_named(row)].get(name) for name in row} for row in amendment.resources),
        parameters={name: case.get(name, read.get(name)) for name in amendment.parameters},
    )


def check_amendment(before: CaseInputs, after: CaseInputs) -> None:
    _refuse_new_faults(before, after)
    refuse(added_supply(before, after))


def _refuse_new_faults(before: CaseInputs, after: CaseInputs) -> None:
    """Those that the case had may stay, to be mended one by one."""
    if faults := _faults(after):
        known = set(_faults(before))
        refuse(each for each in faults if each not in known)


def _faults(inputs: CaseInputs) -> list[Problem]:
    """Told by resource, since a strike renumbers the rows."""
    try:
        parse(frozen_case(*inputs))
    except InputError as error:
        return [replace(each, row=None) if each.resource else each for each in error.problems]
    return []


def added_supply(before: CaseInputs, after: CaseInputs) -> list[Problem]:
    rules = auction_rules(before.parameters["kind"])
    return list(rules.added_supply(stated(frozen_case(*before)), stated(frozen_case(*after))))


def concerning(
    amendment: NewAmendment, kind: str, resources: Sequence[Row], participant: str | None
) -> NewAmendment | None:
    """What a participant may know of an amendment, or with none what everyone may. None if that is nothing."""
    owners, private = _owners({"resources": resources}), auction_rules(kind).private
    strike = tuple(each for each in amendment.strike if owners[each.resource] == participant)
    facts = tuple(row for row in amendment.resources if owners[_named(row)] == participant)
    parameters = {name: value for name, value in amendment.parameters.items() if name not in private}
    if not (strike or facts or parameters):
        return None
    touched = [*(each.resource for each in amendment.strike), *map(_named, amendment.resources)]
    others = {name for each in touched if owners[each] != participant for name in (each, owners[each])}
    reason = _WITHHELD if _mentions(amendment.reason, others) else amendment.reason
    return NewAmendment(reason=reason, strike=strike, resources=facts, parameters=parameters)


def _mentions(reason: str, names: Collection[str]) -> bool:
    # A reason's runs of spaces were made single.
    return any(re.search(rf"(?<!\w){re.escape(' '.join(name.split()))}(?!\w)", reason, re.I) for name in names)


def _owners(tables: Mapping[str, Sequence[Row]]) -> dict[str, str]:
    return {row["resource"]: row["participant"] for row in tables.get("resources", ())}
