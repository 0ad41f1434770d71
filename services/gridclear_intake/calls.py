"""One request: who calls, with what, and the transaction that answers it."""

import hashlib
import hmac
import json
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Generic, get_origin

from flask import Response, g, request
from pydantic import BaseModel
from typing_extensions import TypeVar
from werkzeug.exceptions import Forbidden, UnsupportedMediaType

from gridclear_intake import bodies
from gridclear_intake.arrival import last_byte
from gridclear_intake.limits import MOST_KEY_LENGTH, desk, room_for, room_to_arrive
from gridclear_intake.routing import CSV, JSON, XLSX, Answer, Later, Reply, Route, TableUpload, Upload
from gridclear_intake.services import Services
from gridclear_intake.sessions import ENVIRON_KEY
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse
from gridclear_schemas.files.tables import Reading, ReadTable
from gridclear_schemas.validation import located, validate
from gridclear_store import access, lifecycle, replays, sessions
from gridclear_store.access import Principal
from gridclear_store.arrivals import Hold
from gridclear_store.auctions import ClockDue
from gridclear_store.database import Transaction
from gridclear_store.errors import Stale, UnknownToken
from gridclear_store.key_file import SigningKey
from gridclear_store.replays import Retry

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")
Q = TypeVar("Q", bound=Model, default=Model, covariant=True)

_READING_SECONDS = 2
_SECRET = "<the secret>"

_TABLE_MEDIA = (
    CSV,
    XLSX,
    "text/tab-separated-values",
    "text/plain",
    "application/octet-stream",
    "application/vnd.ms-excel",
)


@dataclass
class Call(Generic[Q]):
    services: Services
    route: Route
    token: str = field(repr=False)
    who: Principal
    query: Q
    data: bytes = field(repr=False)
    hold: Hold
    key: SigningKey | None
    tx: Transaction = field(init=False)

    def body(self, model: type[M]) -> M:
        return validate(model, self.json() if self.data else {})

    def json(self) -> Any:
        return bodies.json_document(self.data)

    def table(self, name: str, row: type[Model], facts: type[Model] | None = None, periods: int = 0) -> ReadTable:
        """The body as rows, from a JSON array, CSV or XLSX. In a file, the columns of `facts` may stand beside them."""
        assert isinstance(self.query, TableUpload), "a route that takes a table takes its options"
        # A heading may hold a comma itself.
        named = self.query.ignore_columns
        ignored = list(dict.fromkeys([*named, *(part.strip() for each in named for part in each.split(","))]))
        if request.mimetype in _TABLE_MEDIA:
            return bodies.file_table(self.data, name, row, Reading(ignored, self.query.sheet, facts, periods))
        if not request.is_json:
            raise UnsupportedMediaType(f"Send the table as {JSON}, {CSV} or {XLSX}.")
        refuse(Problem("is for CSV and XLSX, but the body is JSON", column=key) for key in _options(self.query))
        return bodies.json_table(self.data, name, row)

    @cached_property
    def retry(self) -> Retry | None:
        key = request.environ.get("HTTP_IDEMPOTENCY_KEY")
        if key is None or _only_reads(self.route, self.query):
            return None
        if not 0 < len(key) <= MOST_KEY_LENGTH or not key.isprintable():
            raise InputError(Problem(f"must be 1 to {MOST_KEY_LENGTH} printable characters", column="Idempotency-Key"))
        line = f"{request.method} {request.path}{_options(self.query) or ''}\n"
        fingerprint = hashlib.sha256(line.encode() + self.data).digest()
        return Retry(self.who.token_id, key, fingerprint)

    @cached_property
    def token_salt(self) -> str:
        return secrets.token_hex(32)

    @cached_property
    def new_token(self) -> str:
        """A token or an invitation to issue. A retry derives it again from the caller's secret: it is never stored."""
        return access.as_token(hmac.digest(self.token.encode(), self.token_salt.encode(), "sha256"))


def _options(query: Model) -> dict[str, object]:
    """Those that change how a file is read."""
    return {name: value for name in ("ignore_columns", "sheet") if (value := getattr(query, name, None))}


@cache
def _empty_query(model: type[Model]) -> Model:
    return validate(model, {})


def _read_query(model: type[Model]) -> Model:
    if not request.query_string:
        return _empty_query(model)
    given = dict(request.args.lists())
    lists = {
        name for name in given.keys() & model.model_fields if get_origin(model.model_fields[name].annotation) is list
    }
    refuse(Problem("stands twice in the query", column=name) for name in given if given[name][1:] and name not in lists)
    return validate(model, {name: values if name in lists else values[0] for name, values in given.items()})


@contextmanager
def rows_of(name: str, table: ReadTable) -> Iterator[None]:
    """Name bad rows by the lines of the upload."""
    try:
        yield
    except InputError as error:
        raise InputError(located(error.problems, {name: table.origin}, None)) from None


def require_match(etag: str, what: str, *, exists: bool = True) -> None:
    """A proxy that compresses an answer marks its tag as weak, so weak tags count."""
    if "HTTP_IF_MATCH" in request.environ and not (
        exists if request.if_match.star_tag else request.if_match.contains_weak(etag)
    ):
        raise Stale(f'{what} has changed since you read it, and is now "{etag}". Read it again. Nothing was stored.')


def dispatch(services: Services, route: Route, **path: int | str) -> Response:
    """The role is checked before the body is read, and the body is read before any lock is taken."""
    if not route.roles:
        # Each route apart, so that a flood on one does not silence /readyz.
        services.strangers.admit((request.remote_addr, route.rule))
        return _as_response(route.handler(services, **path))
    with services.arrivals.holding(last_byte()) as hold:
        token, who = _caller(services, route)
        g.actor = who.key
        services.rate_limit.admit(who.key)
        if who.role not in route.roles:
            raise Forbidden(f"This is for the {' or the '.join(route.roles)}, and your token is the {who.role}'s.")
        query = _read_query(route.query)
        only_reads = _only_reads(route, query)
        if who.read_only and not (only_reads or path == {"token_id": who.token_id}):
            raise Forbidden("Your token is read-only.")
        key = None if only_reads else services.signer.current()

        # The close waits for a body that is here and only unread, but not for one that is still on its way.
        hold.release(after_seconds=_READING_SECONDS if route.is_bid else 0)
        with room_to_arrive(request.content_length, "HTTP_TRANSFER_ENCODING" in request.environ):
            call = Call(services, route, token, who, query, bodies.read_body(), hold, key)
            if route.is_bid:
                hold.renew(last_byte())
                return _as_response(route.handler(call, **path))
            with room_for(call.data):
                reply = transact(services, who, lambda tx: _once(tx, call, path))
    return _as_response(reply)


def transact(services: Services, who: Principal, work: Callable[[Transaction], T]) -> T:
    """Commit, then wake workers."""

    def attempt() -> T:
        with desk, services.database.transaction(who.key) as tx:
            tx.user = who.user
            done = work(tx)
        services.broker.wake(tx.new_jobs)
        return done

    return clock_followed(services, attempt)


def clock_followed(services: Services, attempt: Callable[[], T]) -> T:
    """The gates are exact whether or not a scheduler runs."""
    pause = 0.0
    while True:
        try:
            return attempt()
        except ClockDue:
            time.sleep(pause)
            pause = min(1.2 * pause + 0.02, 0.5)
            with desk:
                services.broker.wake(lifecycle.follow_clock(services.database))


def _as_response(reply: Reply) -> Response:
    reply = reply.then() if isinstance(reply, Later) else reply
    return reply.response() if isinstance(reply, Answer) else reply


def _caller(services: Services, route: Route) -> tuple[str, Principal]:
    """The secret that came, and whose it is."""
    try:
        if session := request.environ.get(ENVIRON_KEY):
            return session, sessions.holder(services.database, session, services.session_limits)
        scheme, _, token = request.environ.get("HTTP_AUTHORIZATION", "").partition(" ")
        if scheme.lower() != "bearer" or not (token := token.strip()):
            raise UnknownToken("Send your token as `Authorization: Bearer TOKEN`.")
        return token, access.identify(services.database, token, for_a_bid=route.is_bid)
    except UnknownToken:
        services.strangers.admit(request.remote_addr)
        raise


def _only_reads(route: Route, query: Model) -> bool:
    return route.method == "GET" or (isinstance(query, Upload) and query.dry_run)


def first_answer(tx: Transaction, call: Call[Q]) -> Answer | None:
    if not (call.retry and (first := replays.first_answer(tx, call.retry))):
        return None
    stored = json.loads(first)
    if "token_salt" in stored:
        call.token_salt = stored.pop("token_salt")
        stored = json.loads(first.replace(_SECRET, call.new_token.removeprefix("gc_")))
        if "token" in stored["body"]:  # Release 0.1.0 left it null.
            stored["body"]["token"] = call.new_token
    return Answer(stored["body"], stored["status"], {**stored["headers"], "Idempotent-Replayed": "true"})


def _once(tx: Transaction, call: Call[Q], path: Mapping[str, int | str]) -> Reply:
    if first := first_answer(tx, call):
        return first
    call.tx = tx
    reply = call.route.handler(call, **path)
    if call.retry and isinstance(answer := reply.for_retries if isinstance(reply, Later) else reply, Answer):
        stored = json.loads(answer.to_json())
        if "new_token" in vars(call):
            stored = json.loads(answer.to_json().replace(call.new_token.removeprefix("gc_"), _SECRET))
            stored["token_salt"] = call.token_salt
        replays.remember(tx, call.retry, json.dumps(stored))
    return reply
