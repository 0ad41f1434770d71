"""Under separate duties, what the operator has asked for, until a second member of staff decides it."""

from typing import Literal

from sqlalchemy import insert, select, update

from gridclear_schemas.api import Approval, ApprovalState, Duty
from gridclear_store.access import Principal
from gridclear_store.database import Transaction, fingerprint
from gridclear_store.errors import Conflict, NotAllowed, NotFound
from gridclear_store.pages import Page, one_page
from gridclear_store.tables import approvals


def _sponsor(who: Principal) -> str:
    if who.sponsor is None:
        raise NotAllowed("Nothing says who is behind this token. Get one from `gridclear token`, on the server.")
    return who.sponsor


def ask(tx: Transaction, who: Principal, duty: Duty) -> Approval:
    values = dict(duty) | {"requested_by": who.key, "sponsor": _sponsor(who), "state": "pending"}
    row = tx.connection.execute(insert(approvals).values(values).returning(approvals)).one()
    told = {"approval_id": row.id, "action": duty.action, "request": fingerprint(row.request)}
    tx.record("approval.requested", duty.auction_id, participant=duty.participant, **told)
    return Approval(**row._asdict())


def decide(
    tx: Transaction, who: Principal, approval_id: int, state: Literal["approved", "rejected"], reason: str | None = None
) -> Approval:
    """Anyone on the staff may reject, and so the operator may withdraw its own."""
    if (row := tx.connection.execute(select(approvals).filter_by(id=approval_id).with_for_update()).first()) is None:
        raise NotFound(f"There is no approval {approval_id}.")
    if row.state != "pending":
        raise Conflict(f"Approval {approval_id} was {row.state} already, by {row.decided_by}.")
    if state == "approved" and _sponsor(who) == row.sponsor:
        raise NotAllowed("It takes a second member of staff: not the one who asked, nor any token that it issued.")
    decided = {"state": state, "decided_by": who.key}
    tx.connection.execute(update(approvals).filter_by(id=approval_id).values(decided))
    tx.record(f"approval.{state}", row.auction_id, approval_id=approval_id, reason=reason)
    return Approval(**row._asdict() | decided)


def list_approvals(tx: Transaction, page: Page, state: ApprovalState | None) -> list[Approval]:
    query = select(approvals).filter_by(state=state) if state else select(approvals)
    return [Approval(**row._asdict()) for row in tx.connection.execute(one_page(query, approvals.c.id, page))]
