"""One request: who calls, with what, and the transaction that answers it."""

import hashlib
import hmac
import json
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from flask import Response, g, request
from pydantic import BaseModel
from pydantic_core import to_json
from werkzeug.exceptions import Forbidden, Unauthorized, UnsupportedMediaType

from gridclear_intake import bodies
from gridclear_intake.limits import MOST_KEY_LENGTH, RateLimit, room_for
from gridclear_intake.routing import CSV, JSON, XLSX, Answer, Route
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse
from gridclear_schemas.files.tables import ReadTable
from gridclear_schemas.validation import located, validate
from gridclear_store import access, lifecycle, replays
from gridclear_store.access import Principal
from gridclear_store.auctions import ClockDue
from gridclear_store.broker import Broker
from gridclear_store.database import Database, Transaction

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")

_TABLE_MEDIA = (
    CSV,
    XLSX,
    "text/tab-separated-values",
    "text/plain",
    "application/octet-stream",
    "application/vnd.ms-excel",
)


@dataclass(frozen=True)
class Services:
    database: Database
    broker: Broker
    rate_limit: RateLimit


@dataclass
class Call:
    services: Services
    route: Route
    token: str = field(repr=False)
    who: Principal
    query: Any
    tx: Transaction = field(init=False)
    token_salt: str = field(default_factory=lambda: secrets.token_hex(32))

    def body(self, model: type[M]) -> M:
        return validate(model, self.json() if request.get_data() else {})

    def json(self) -> Any:
        return bodies.json_document(request.get_data())

    def table(self, name: str, row: type[Model]) -> ReadTable:
        """The body as rows, from a JSON array, CSV or XLSX."""
        if request.mimetype in _TABLE_MEDIA:
            return bodies.file_table(request.get_data(), name, row)
        if not request.is_json:
            raise UnsupportedMediaType(f"Send the table as {JSON}, {CSV} or {XLSX}.")
        return bodies.json_table(request.get_data(), name, row)

    @cached_property
    def new_token(self) -> str:
        """A token to issue. A retry derives it again from the caller's own, so that it is never stored."""
        return access.as_token(hmac.digest(self.token.encode(), self.token_salt.encode(), "sha256"))


@contextmanager
def rows_of(name: str, table: ReadTable) -> Iterator[None]:
    """Name bad rows by the lines of the upload."""
    try:
        yield
    except InputError as error:
        raise InputError(located(error.problems, {name: table.origin}, None)) from None


def dispatch(services: Services, route: Route, **path: Any) -> Response:
    """The role is checked before the body is read, and the body is read before any lock is taken."""
    if not route.roles:
        return _as_response(route.handler(services, **path))
    token = _token()
    who = _authenticate(services, token)
    g.actor = who.key
    services.rate_limit.admit(who.key)
    if who.role not in route.roles:
        raise Forbidden(f"This is for the {' or the '.join(route.roles)}, and your token is the {who.role}'s.")
    refuse(Problem("stands twice in the query", column=name) for name, values in request.args.lists() if values[1:])
    call = Call(services, route, token, who, validate(route.query, request.args.to_dict()))

    def answer(tx: Transaction) -> Answer | Response | Callable[[], Answer | Response]:
        call.tx = tx
        key = request.headers.get("Idempotency-Key")
        if key is None or route.method == "GET" or getattr(call.query, "dry_run", False):
            return route.handler(call, **path)
        return _once(call, key, lambda: route.handler(call, **path))

    with room_for(bodies.read_body()):
        answered = transact(services, who.key, answer)
    # A handler that must wait hands back a function, which runs with no transaction held.
    return _as_response(answered() if callable(answered) and not isinstance(answered, Response) else answered)


def transact(services: Services, actor: str, work: Callable[[Transaction], T]) -> T:
    """Commit, then wake workers. The gates are exact whether or not a scheduler runs."""
    while True:
        try:
            with services.database.transaction(actor) as tx:
                done = work(tx)
        except ClockDue:
            services.broker.wake(lifecycle.follow_clock(services.database))
        else:
            services.broker.wake(tx.new_jobs)
            return done


def _as_response(answer: Any) -> Response:
    response: Response = answer.response() if isinstance(answer, Answer) else answer
    return response


def _token() -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise Unauthorized("Send your token as `Authorization: Bearer TOKEN`.")
    return token.strip()


def _authenticate(services: Services, token: str) -> Principal:
    if (who := access.authenticate(services.database, token)) is None:
        raise Unauthorized("The token is unknown or revoked.")
    return who


def _once(call: Call, key: str, handle: Callable[[], Any]) -> Answer:
    if not 0 < len(key) <= MOST_KEY_LENGTH or not key.isprintable():
        raise InputError(Problem(f"must be 1 to {MOST_KEY_LENGTH} printable characters", column="Idempotency-Key"))
    fingerprint = hashlib.sha256(f"{request.method} {request.path}\n".encode() + request.get_data()).digest()
    if first := replays.first_answer(call.tx, call.who.token_id, key, fingerprint):
        stored = json.loads(first)
        if "token_salt" in stored:
            call.token_salt = stored.pop("token_salt")
            stored["body"]["token"] = call.new_token
        return Answer(stored["body"], stored["status"], {**stored["headers"], "Idempotent-Replayed": "true"})
    answer: Answer = handle()
    stored = json.loads(to_json(answer))
    if "new_token" in vars(call):
        stored["body"]["token"], stored["token_salt"] = None, call.token_salt
    replays.remember(call.tx, call.who.token_id, key, fingerprint, json.dumps(stored))
    return answer
