"""Signing in and out, invitations and tokens."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

from flask import Response, g, redirect, request, url_for
from pydantic_core import to_jsonable_python
from werkzeug import Response as AnyResponse
from werkzeug.exceptions import Forbidden, HTTPException

from gridclear_intake import bodies
from gridclear_intake.console import api, session
from gridclear_intake.console.frame import console, go_to, page
from gridclear_intake.console.listing import Link, records
from gridclear_intake.console.uploads import local_time
from gridclear_schemas.api import Credentials, Invitation, Participant, TokenInfo
from gridclear_schemas.errors import InputError
from gridclear_schemas.files.writers import to_csv
from gridclear_store.errors import Conflict, NotFound, UnknownToken

_NO_COOKIE = (
    "Your browser sent no cookie. The console's cookies are secure, so it needs HTTPS, "
    "or 127.0.0.1 in a browser that trusts that address."
)


def _visitors_form(template: str, act: Callable[[], AnyResponse]) -> AnyResponse:
    """A form for one who is not signed in."""
    visitor, refusal = session.greet_visitor(), None
    if request.method == "POST":
        request.max_content_length = 10_000
        bodies.read_body()
        try:
            if session.VISITOR_COOKIE not in request.cookies:
                raise Forbidden(_NO_COOKIE)
            session.check_form()
            return act()
        except (HTTPException, UnknownToken, NotFound, Conflict, InputError) as error:
            refusal = error
    return session.set_cookie(page(template, refusal), session.VISITOR_COOKIE, visitor)


@console.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> AnyResponse:
    wanted = request.args.get("next", "")
    is_ours = re.fullmatch(r"/console/[\w/-]*(\?[!-~]*)?", wanted, re.ASCII)
    onward = redirect(wanted, 303) if is_ours else go_to("home")
    return _visitors_form("sign_in.html", lambda: session.begin(request.form.get("token", "").strip(), onward))


@console.route("/join", methods=["GET", "POST"])
def join() -> AnyResponse:
    def accept() -> AnyResponse:
        issued = Credentials(**api.post("/invitations/accept", _filled("invitation", "user")))
        return session.begin(issued.token, _token_page(issued, Link("Go to the auctions", url_for(".home"))))

    return _visitors_form("join.html", accept)


@console.post("/sign-out")
def sign_out() -> AnyResponse:
    return session.end(go_to("sign_in"))


def _filled(*names: str) -> dict[str, str]:
    return {name: text for name in names if (text := request.form.get(name, "").strip())}


def invite(names: Iterable[str]) -> tuple[list[Invitation], Exception | None]:
    """The invitations that were made, which must be shown even if a refusal then ended it, and that refusal."""
    made = []
    try:
        for name in names:
            made.append(Invitation(**api.post("/participants", {"name": name, "invite": True})))
    except Exception as error:
        return made, error
    return made, None


def invitations_page(made: Sequence[Invitation], refusal: Exception | None = None, **more: Any) -> Response:
    rows = [{"name": each.name, "invitation": each.invitation, "expires": each.expires_at} for each in made]
    return _secrets_page("invitation", rows, refusal, **more)


def _token_page(issued: Credentials, onward: Link) -> Response:
    return _secrets_page("token", [issued.model_dump(include={"name", "user", "role", "token"})], None, onward=onward)


def _secrets_page(what: str, rows: list[dict[str, Any]], refusal: Exception | None, **more: Any) -> Response:
    """They are shown once. The file to download is in the page, because the server cannot make it again."""
    table = records(f"{what}s", to_jsonable_python(rows))
    file = b64encode(to_csv(table)).decode()
    return page("issued.html", refusal, 201, what=what, issued=rows, table=table, file=file, **more)


@console.route("/participants", methods=["GET", "POST"])
def participants() -> Response:
    names = dict.fromkeys(filter(None, map(str.strip, request.form.get("names", "").splitlines())))
    made, refusal = invite(names)
    if made:
        return invitations_page(made, refusal, onward=Link("Participants", url_for(".participants")))
    if request.method == "POST" and not names:
        refusal = InputError("Type at least one name.")
    rows = [{"name": each.name, "registered": each.created_at} for each in api.every(Participant, "/participants")]
    return page("participants.html", refusal, table=records("participants", rows))


@console.post("/participants/recovery")
def recovery() -> AnyResponse:
    name = quote(request.form.get("participant", ""), safe="")
    answer = api.post(f"/participants/{name}/invitations", _filled("reason"))
    if api.is_pending(answer):
        return go_to("approvals")
    return invitations_page([Invitation(**answer)], onward=Link("Participants", url_for(".participants")))


@console.route("/tokens", methods=["GET", "POST"])
def tokens() -> Response:
    if request.method == "POST":
        terms = {"expires_at": local_time("expires_at"), "read_only": "read_only" in request.form}
        issued = Credentials(**api.post("/tokens", _filled("role", "name", "user") | terms))
        return _token_page(issued, Link("Tokens", url_for(".tokens")))
    rows = [
        {
            "id": each.id,
            "role": each.role,
            "name": each.name,
            "user": each.user,
            "may": "only read" if each.read_only else None,
            "issued": each.created_at,
            "expires": each.expires_at,
            "state": _state(each),
            "action": None if each.revoked_at else Link("Revoke", url_for(".revoke", token_id=each.id), posts=True),
        }
        for each in api.every(TokenInfo, "/tokens")
    ]
    return page("tokens.html", table=records("tokens", rows[::-1]))


def _state(token: TokenInfo) -> str:
    if token.revoked_at or (token.expires_at and token.expires_at <= datetime.now(UTC)):
        return "revoked" if token.revoked_at else "expired"
    return "in use here" if token.id == g.me.token_id else "valid"


@console.post("/tokens/<id:token_id>/revoke")
def revoke(token_id: int) -> AnyResponse:
    api.call("DELETE", f"/tokens/{token_id}")
    return go_to("tokens")
