"""The API, called in this process with the visitor's session. A refusal comes as the route's own exception."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any, TypeVar

from flask import Response, current_app, g, request
from pydantic import BaseModel
from pydantic_core import to_json
from werkzeug.test import EnvironBuilder

from gridclear_intake.routing import JSON
from gridclear_intake.sessions import ENVIRON_KEY
from gridclear_schemas.api import Auction

M = TypeVar("M", bound=BaseModel)

_PAGE, _BACKWARD_PAGE = 10_000, 200


def call(
    method: str, path: str, body: object = None, *, media: str = JSON, if_match: str | None = None, **query: object
) -> Response:
    """A body that is not bytes goes as JSON."""
    data = body if isinstance(body, bytes) else b"" if body is None else to_json(body)
    headers = {}
    if if_match:
        headers["If-Match"] = f'"{if_match}"'
    if method != "GET" and (once := request.form.get("once")):
        # A form that is sent twice gets its first answer again.
        headers["Idempotency-Key"] = sha256(f"{once} {path} ".encode() + data).hexdigest()
    arguments = {name: str(value) for name, value in query.items() if value is not None}
    inner = EnvironBuilder(
        f"/v1{path}", method=method, query_string=arguments, headers=headers.items(), data=data, content_type=media
    )
    caller = {ENVIRON_KEY: g.get("session"), "REMOTE_ADDR": request.remote_addr}
    with current_app.request_context(inner.get_environ() | caller):
        return current_app.make_response(current_app.dispatch_request())


def get(path: str, **query: Any) -> Any:
    return call("GET", path, **query).get_json()


def post(path: str, body: object = None) -> Any:
    return call("POST", path, body).get_json()


def every(model: type[M], path: str, **query: Any) -> Iterator[M]:
    """A list, through all its pages."""
    after = 0
    while True:
        items = get(path, after=after, limit=_PAGE, **query)
        yield from map(model.model_validate, items)
        if len(items) < _PAGE:
            return
        after = items[-1]["id"]


def is_pending(answer: Any) -> bool:
    """Whether it was put to a second member of staff, and not yet done."""
    return bool(answer.get("state") == "pending")


def admit_staff() -> None:
    """Have the API refuse a participant, before a page does any work for it."""
    get("/participants", limit=1)


def auction(auction_id: int) -> Auction:
    return Auction.model_validate(get(f"/auctions/{auction_id}"))


def backwards(model: type[M], path: str, before: object = None, **query: Any) -> Iterator[M]:
    """A long list, newest first. A page is read only when it is reached."""
    while True:
        items = get(path, newest=True, limit=_BACKWARD_PAGE, before=before, **query)
        yield from map(model.model_validate, items)
        if len(items) < _BACKWARD_PAGE:
            return
        before = items[-1]["id"]
