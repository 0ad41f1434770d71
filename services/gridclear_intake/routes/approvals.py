"""Under separate duties, what waits for a second member of staff."""

from gridclear_intake import duties
from gridclear_intake.calls import Call
from gridclear_intake.routing import STAFF, Answer, LongPage, paged, route
from gridclear_schemas.api import Approval, ApprovalState, Reasoned
from gridclear_store import approvals

_ONE = "/v1/approvals/<id:approval_id>"


class ApprovalPage(LongPage):
    state: ApprovalState | None = None


@route("GET", "/v1/approvals", STAFF, query=ApprovalPage, answers=list[Approval])
def list_approvals(call: Call[ApprovalPage]) -> Answer:
    """List the amendments, recoveries and publications that were put to a second member of staff."""
    return paged(approvals.list_approvals(call.tx, call.query.bounds, call.query.state), call.query)


@route("POST", f"{_ONE}/approve", STAFF, answers=Approval)
def approve(call: Call, approval_id: int) -> Answer:
    """Carry out what another member of staff asked for. A recovery's invitation comes to you, to pass on."""
    approval = approvals.decide(call.tx, call.who, approval_id, "approved")
    return Answer(approval.model_copy(update={"outcome": duties.perform(call, approval)}))


@route("POST", f"{_ONE}/reject", STAFF, body=Reasoned, answers=Approval)
def reject(call: Call, approval_id: int) -> Answer:
    """Refuse it, or withdraw your own."""
    return Answer(approvals.decide(call.tx, call.who, approval_id, "rejected", call.body(Reasoned).reason))
