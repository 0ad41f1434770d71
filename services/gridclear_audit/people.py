"""Participants, tokens, invitations and approvals."""

from datetime import datetime

from gridclear_audit.findings import Audit
from gridclear_schemas.hosting import Document
from gridclear_store import access
from gridclear_store.database import fingerprint
from gridclear_store.records import read_records


def check_access(audit: Audit) -> None:
    registered = {event.data.get("name"): event.data for event in audit.log["participant.registered"]}
    audit.compare("participant", {name: {} for name in audit.participants.values()}, registered)
    revoked = {event.data.get("token_id") for event in audit.log["token.revoked"]}
    logged = {e.data["token_id"]: _token(e.data, e.data["token_id"] in revoked) for e in audit.log["token.issued"]}
    stored = {}
    for row in read_records(audit.tx, "tokens"):
        facts = {name: getattr(row, name) for name in ("role", "name", "expires_at", "read_only", "generation")}
        facts |= {"user": row.user_name, "seal": access.seal(row.hash), "revoked": row.revoked_at is not None}
        facts["participant"] = audit.participants.get(row.participant_id)
        # The upgrade found the sponsors of 0.1.0's tokens, which its events do not name.
        stored[row.id] = facts | ({"sponsor": row.sponsor} if "sponsor" in logged.get(row.id, ()) else {})
    audit.compare("token", stored, logged)


def _token(data: Document, is_revoked: bool) -> Document:
    expires_at = datetime.fromisoformat(data["expires_at"]) if data.get("expires_at") else None
    owner = data["name"] if data["role"] == "participant" else None
    facts = {"expires_at": expires_at, "revoked": is_revoked, "participant": owner}
    return {"read_only": False, "generation": 0} | data | facts


def check_invitations(audit: Audit) -> None:
    used = {e.data["invitation_id"] for name in ("invitation.accepted", "access.recovered") for e in audit.log[name]}
    logged: dict[int, Document] = {
        (number := event.data["invitation_id"]): event.data | {"accepted": number in used, "prolonged": False}
        for event in audit.log["invitation.issued"]
    }
    stored = {
        row.id: {
            "name": audit.participants[row.participant_id],
            "seal": access.seal(row.hash),
            "accepted": row.accepted_at is not None,
            "prolonged": row.id in logged and row.expires_at > datetime.fromisoformat(logged[row.id]["expires_at"]),
        }
        for row in read_records(audit.tx, "invitations")
    }
    audit.compare("invitation", stored, logged)


def check_approvals(audit: Audit) -> None:
    logged = {
        e.data["approval_id"]: e.data | {"auction_id": e.auction_id, "requested_by": e.actor, "state": "pending"}
        for e in audit.log["approval.requested"]
    }
    for state in ("approved", "rejected"):
        for event in audit.log[f"approval.{state}"]:
            logged[event.data["approval_id"]] |= {"state": state, "decided_by": event.actor}
    names = ("action", "auction_id", "participant", "requested_by", "state", "decided_by")
    stored = {
        row.id: {name: getattr(row, name) for name in names} | {"request": fingerprint(row.request)}
        for row in read_records(audit.tx, "approvals")
    }
    audit.compare("approval", stored, logged)
