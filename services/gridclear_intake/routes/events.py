"""The event log."""

import time
from collections.abc import Iterator
from contextlib import suppress

from flask import Response, request

from gridclear_intake.calls import Call
from gridclear_intake.limits import may_wait
from gridclear_intake.routing import ANY_ROLE, JSON, Answer, Page, paged, route
from gridclear_schemas.api import Event, Id
from gridclear_schemas.validation import validate
from gridclear_store.errors import Unavailable
from gridclear_store.events import read_events

STREAM = "text/event-stream"
_STREAM_SECONDS = 30
_POLL_SECONDS = 0.5


class EventPage(Page):
    auction_id: Id | None = None
    """Only the events of this auction."""


@route("GET", "/v1/events", ANY_ROLE, query=EventPage, answers=list[Event], other_media=(STREAM,))
def list_events(call: Call) -> Answer | Response:
    """Read the event log from a cursor. A participant gets public events and its own.

    With `Accept: text/event-stream` they come as server-sent events. The stream ends after 30 seconds, and
    the client resumes with `Last-Event-ID`.
    """
    query = call.query
    if request.accept_mimetypes.best_match([JSON, STREAM]) != STREAM:
        return paged(read_events(call.tx, call.who, query.after, query.limit, query.auction_id), query)
    after = validate(Page, {"after": request.headers.get("Last-Event-ID", query.after)}).after
    return Response(_stream(call, after), content_type=STREAM)


def _stream(call: Call, after: int) -> Iterator[str]:
    with may_wait(_STREAM_SECONDS) as deadline, suppress(Unavailable):
        yield "retry: 1000\n\n"
        while True:
            with call.services.database.transaction() as tx:
                events = read_events(tx, call.who, after, call.query.limit, call.query.auction_id)
            # A comment when there is nothing to tell: only a write finds that the client has left.
            yield "".join(f"id: {each.id}\ndata: {each.model_dump_json()}\n\n" for each in events) or ":\n\n"
            if time.monotonic() >= deadline:
                return
            if events:
                after = events[-1].id
            else:
                time.sleep(_POLL_SECONDS)
