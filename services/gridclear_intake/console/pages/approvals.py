"""Under separate duties, what waits for a second member of staff."""

from flask import Response, request, url_for
from werkzeug import Response as AnyResponse

from gridclear_intake.console import api
from gridclear_intake.console.frame import console, go_to, page
from gridclear_intake.console.listing import Link, in_words, newest_first, records
from gridclear_intake.console.pages.access import invitations_page
from gridclear_intake.console.pages.events import auction_link
from gridclear_reports.layout import words
from gridclear_schemas.api import Approval, Invitation


@console.get("/approvals")
def approvals() -> Response:
    found, older = newest_first(Approval, "/approvals")
    rows = [
        {
            "id": each.id,
            "action": each.action,
            "auction": auction_link(each.auction_id),
            "participant": each.participant,
            "state": each.state,
            "asked_by": each.requested_by,
            "decided_by": each.decided_by,
            "details": _request(each),
        }
        for each in found
        if each.state != "pending"
    ]
    pending = [(each, _terms(each)) for each in api.every(Approval, "/approvals", state="pending")]
    return page("approvals.html", pending=pending, table=records("decided", rows), older=older)


def _request(approval: Approval) -> str:
    return ". ".join(f"{label}: {'; '.join(lines)}" for label, lines in _terms(approval).items())


def _terms(approval: Approval) -> dict[str, list[str]]:
    """All that was asked for, with a line for each change."""
    terms = {}
    for name, value in approval.request.items():
        match name:
            case _ if not value:
                continue
            case "strike":
                terms["Strike"] = [f"{each['resource']} from {words(each['table']).lower()}" for each in value]
            case "resources":
                terms["Facts"] = [
                    f"{each.get('resource')}: {_becomes(*fact)}"
                    for each in value
                    for fact in each.items()
                    if fact[0] != "resource"
                ]
            case "parameters":
                terms["Parameters"] = [_becomes(*each) for each in value.items()]
            case "revision":
                terms["Amends"] = [f"revision {value}"]
            case "run":
                terms["Result"] = [Link(f"Run {value}", url_for(".results", auction_id=approval.auction_id, run=value))]
            case _:
                terms[words(name)] = [in_words(value)]
    return terms


def _becomes(name: str, value: object) -> str:
    return f"{words(name)} is taken away" if value is None else f"{words(name)} becomes {in_words(value)}"


@console.post("/approvals/<id:approval_id>/approve")
def approve(approval_id: int) -> AnyResponse:
    done = Approval(**api.post(f"/approvals/{approval_id}/approve"))
    if isinstance(done.outcome, Invitation):
        return invitations_page([done.outcome], onward=Link("Approvals", url_for(".approvals")))
    return go_to("overview", auction_id=done.auction_id)


@console.post("/approvals/<id:approval_id>/reject")
def reject(approval_id: int) -> AnyResponse:
    api.post(f"/approvals/{approval_id}/reject", {"reason": request.form.get("reason")})
    return go_to("approvals")
