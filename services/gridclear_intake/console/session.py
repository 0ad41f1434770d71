"""Who is signed in, and whether a form came from our own page.

The cookie holds the secret of a session on the server, which is no token and does not open the API.
"""

import hmac
import re
import secrets

from flask import g, request
from werkzeug import Response
from werkzeug.exceptions import Forbidden, Unauthorized

from gridclear_intake import sessions
from gridclear_intake.console import api
from gridclear_schemas.api import Identity

# A browser takes a cookie with this prefix only from this very host, and only if it is secure.
SESSION_COOKIE, VISITOR_COOKIE = "__Host-gridclear", "__Host-gridclear-visitor"


def begin(token: str, onward: Response) -> Response:
    if not re.fullmatch(r"[\w-]{1,200}", token, re.ASCII):
        raise Unauthorized("That is not a token. A token starts with gc_ and has no spaces.")
    return set_cookie(onward, SESSION_COOKIE, sessions.begin(token))


def resume() -> None:
    if not re.fullmatch(r"[\w-]{1,200}", secret := request.cookies.get(SESSION_COOKIE, ""), re.ASCII):
        raise Unauthorized
    g.session = g.form_secret = secret
    g.me = Identity.model_validate(api.get("/me"))


def end(onward: Response) -> Response:
    sessions.end(g.session)
    return set_cookie(onward, SESSION_COOKIE, None)


def greet_visitor() -> str:
    """Before the sign-in there is no session, so that form is bound to a random cookie."""
    secret: str = request.cookies.get(VISITOR_COOKIE) or secrets.token_urlsafe(32)
    g.form_secret = secret
    return secret


def csrf_token() -> str:
    return hmac.digest(g.form_secret.encode(), b"console form", "sha256").hex()


def is_own_form() -> bool:
    return hmac.compare_digest(request.form.get("csrf", "").encode(), csrf_token().encode())


def check_form() -> None:
    if not is_own_form():
        raise Forbidden("This form is out of date, or came from another site. Nothing was changed. Load it again.")


def set_cookie(response: Response, name: str, value: str | None) -> Response:
    """None deletes it. It lasts until the browser closes."""
    response.set_cookie(name, value or "", None if value else 0, secure=True, httponly=True, samesite="Strict")
    return response
