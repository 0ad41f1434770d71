"""Signing in and out, participants and tokens."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from typing import Any

from flask import Response, g, redirect, request, url_for
from werkzeug import Response as AnyResponse
from werkzeug.exceptions import Forbidden, Unauthorized

from gridclear_intake import bodies
from gridclear_intake.console import api, session
from gridclear_intake.console.frame import console, go_to, page
from gridclear_intake.console.listing import Link, records
from gridclear_schemas.api import Credentials, Participant, TokenInfo
from gridclear_schemas.errors import InputError
from gridclear_schemas.files.writers import to_csv
from gridclear_store.errors import UnknownToken

_NO_COOKIE = (
    "Your browser sent no cookie. The console's cookies are secure, so it needs HTTPS, "
    "or 127.0.0.1 in a browser that trusts that address."
)


@console.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> AnyResponse:
    visitor, refusal = session.greet_visitor(), None
    if request.method == "POST":
        request.max_content_length = 10_000
        bodies.read_body()
        try:
            if session.VISITOR_COOKIE not in request.cookies:
                raise Forbidden(_NO_COOKIE)
            session.check_form()
            session.identify(request.form.get("token", "").strip())
        except (Unauthorized, UnknownToken, Forbidden) as error:
            refusal = error
        else:
            wanted = request.args.get("next", "")
            is_ours = re.fullmatch(r"/console/[\w/-]*(\?[!-~]*)?", wanted, re.ASCII)
            onward = redirect(wanted, 303) if is_ours else go_to("home")
            return session.set_cookie(onward, session.TOKEN_COOKIE, g.token)
    return session.set_cookie(page("sign_in.html", refusal), session.VISITOR_COOKIE, visitor)


@console.post("/sign-out")
def sign_out() -> AnyResponse:
    return session.set_cookie(go_to("sign_in"), session.TOKEN_COOKIE, None)


def register(names: Iterable[str]) -> tuple[list[Credentials], Exception | None]:
    """The tokens that were issued, which must be shown even if a refusal then ended it, and that refusal."""
    issued = []
    try:
        for name in names:
            issued.append(Credentials(**api.post("/participants", {"name": name})))
    except Exception as error:
        return issued, error
    return issued, None


def issued_page(issued: Sequence[Credentials], refusal: Exception | None = None, **more: Any) -> Response:
    """Tokens are shown once. The file to download is in the page, because the server cannot make it again."""
    table = records("tokens", [{"name": each.name, "token": each.token, "role": each.role} for each in issued])
    return page("issued.html", refusal, 201, table=table, file=b64encode(to_csv(table)).decode(), **more)


@console.route("/participants", methods=["GET", "POST"])
def participants() -> Response:
    names = dict.fromkeys(filter(None, map(str.strip, request.form.get("names", "").splitlines())))
    issued, refusal = register(names)
    if issued:
        return issued_page(issued, refusal, onward=Link("Participants", url_for(".participants")))
    if request.method == "POST" and not names:
        refusal = InputError("Type at least one name.")
    rows = [{"name": each.name, "registered": each.created_at} for each in api.every(Participant, "/participants")]
    return page("participants.html", refusal, table=records("participants", rows))


@console.route("/tokens", methods=["GET", "POST"])
def tokens() -> Response:
    if request.method == "POST":
        wanted = {name: request.form.get(name, "").strip() or None for name in ("role", "name")}
        return issued_page([Credentials(**api.post("/tokens", wanted))], onward=Link("Tokens", url_for(".tokens")))
    rows = [
        {
            "id": each.id,
            "role": each.role,
            "name": each.name,
            "issued": each.created_at,
            "state": "revoked" if each.revoked_at else "in use here" if each.id == g.me.token_id else "valid",
            "action": None if each.revoked_at else Link("Revoke", url_for(".revoke", token_id=each.id), posts=True),
        }
        for each in api.every(TokenInfo, "/tokens")
    ]
    return page("tokens.html", table=records("tokens", rows[::-1]))


@console.post("/tokens/<id:token_id>/revoke")
def revoke(token_id: int) -> AnyResponse:
    api.call("DELETE", f"/tokens/{token_id}")
    return go_to("tokens")
