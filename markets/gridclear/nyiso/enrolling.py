"""What a server asks about enrollments: who may send what, and who may see what."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Protocol

from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse
from gridclear_schemas.hosting import Document
from gridclear_schemas.nyiso.enrollments import DataRequest, EnrollmentTotals
from gridclear_schemas.nyiso.floor import Enrollment, FloorCase, Terms
from gridclear_schemas.resources import in_row
from gridclear_schemas.validation import validate

_TABLE = "enrollments"
_SET_BY_THE_SERVICE = Enrollment.model_fields.keys() - Terms.model_fields.keys()
_FINAL = ("exempt", "not-exempt", "not-tested")


class Held(Protocol):
    """An enrollment as it is stored."""

    @property
    def participant(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def terms(self) -> Document: ...
    @property
    def determination(self) -> Document | None: ...


class _Upload(Model):
    enrollments: tuple[Terms, ...]


def check_forecast(document: Any) -> Document:
    """The parameters of a floor check, as they are stored."""
    if not isinstance(document, dict):
        raise InputError("a forecast must be a JSON object")
    if document.get(_TABLE):
        raise InputError(Problem("are sent by aggregators, to /v1/enrollments", column=_TABLE))
    stored = validate(FloorCase, {"kind": "scr-floor", **document, _TABLE: []}).to_dict()
    return {name: value for name, value in stored.items() if name not in ("kind", _TABLE)}


def read_terms(rows: list[Any]) -> Sequence[Terms]:
    if not rows:
        raise InputError(Problem("has no rows", table=_TABLE))
    try:
        return validate(_Upload, {_TABLE: rows}).enrollments
    except InputError as error:
        told = "is set by the service; leave it out"
        problems = (replace(p, message=told) if p.column in _SET_BY_THE_SERVICE else p for p in error.problems)
        raise InputError(problems) from None


def floor_check(
    forecast: Document, sent: Sequence[Terms], held: Mapping[str, Held], sender: str, now: datetime
) -> Document:
    """The case that tests an aggregator's rows. An open request for data stays with its resource."""
    refuse(_taken(sent, held, sender))
    stamp = {"participant": sender, "enrolled_on": now.astimezone(UTC).date(), "received_at": now}
    rows = []
    for terms in sent:
        earlier = held[terms.resource].terms if terms.resource in held else {}
        rows.append(dict(terms) | stamp | {name: earlier.get(name) for name in ("requested", "due_at")})
    return _case(forecast, rows)


def _taken(sent: Sequence[Terms], held: Mapping[str, Held], sender: str) -> Iterator[Problem]:
    for number, terms in enumerate(sent, 1):
        if (earlier := held.get(terms.resource)) is None:
            continue
        if earlier.participant != sender:
            fault = "is not yours to enroll; choose another name, or ask the operator to transfer the resource"
        elif earlier.status in _FINAL:
            fault = f"was found {earlier.status}, which stands unless the operator asks for more data"
        else:
            continue
        yield from in_row(_TABLE, number, terms.resource, [("resource", fault)])


def reopened(forecast: Document, held: Held, asked: DataRequest, now: datetime) -> Document:
    """The case that finds a resource ineligible until its aggregator responds."""
    if asked.due_at <= now:
        raise InputError(Problem("must lie in the future", column="due_at"))
    request = {"requested": asked.requested, "due_at": asked.due_at, "response": None, "received_at": None}
    return _case(forecast, [held.terms | request])


def _case(forecast: Document, rows: list[Document]) -> Document:
    return validate(FloorCase, {"kind": "scr-floor", **forecast, _TABLE: rows}).to_dict()


def as_seen_by_holder(held: Held) -> tuple[Document, Document | None]:
    """The terms and the determination. After a transfer, they show the floor but not the contract behind it."""
    if held.terms["participant"] == held.participant:
        return held.terms, held.determination
    facts = ("resource", "zone", "ptid", "mw", "enrolled_on", "requested", "due_at")
    terms = {name: held.terms[name] for name in facts if name in held.terms}
    if (found := held.determination) is None:
        return terms, None
    shown = ["status", "zone", "mw", "price_forecast", "months", "monthly_floors"]
    shown += ["offer_floor"] if held.status == "not-exempt" else []
    reason = f"It was found {held.status} on the terms of an earlier aggregator."
    return terms, {name: found[name] for name in shown if name in found} | {"reason": reason}


def totals(enrolled: Sequence[Held]) -> EnrollmentTotals:
    bound = [each.terms for each in enrolled if each.status == "not-exempt"]
    by_zone: dict[str, Decimal] = defaultdict(Decimal)
    for terms in bound:
        by_zone[terms["zone"]] += Decimal(str(terms.get("mw", 0)))
    return EnrollmentTotals(
        not_exempt_mw=float(sum(by_zone.values())),
        not_exempt_mw_by_zone={zone: float(mw) for zone, mw in sorted(by_zone.items())},
        not_exempt_without_mw=sum("mw" not in terms for terms in bound),
        resources=Counter(each.status for each in enrolled),
    )
