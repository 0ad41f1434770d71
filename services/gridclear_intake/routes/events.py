"""The event log."""

import time
from collections.abc import Iterator
from contextlib import suppress

from flask import Response, request

from gridclear_intake.calls import Call, transact
from gridclear_intake.limits import may_wait, pause
from gridclear_intake.news import Streamed, streamed
from gridclear_intake.routing import ANY_ROLE, JSON, Answer, LongPage, Page, paged, route
from gridclear_schemas.api import Event, Id
from gridclear_schemas.errors import InputError
from gridclear_schemas.validation import validate
from gridclear_store import pages
from gridclear_store.errors import Unavailable
from gridclear_store.events import audiences, read_events

STREAM = "text/event-stream"
_STREAM_SECONDS = 30
_POLL_SECONDS = 0.5


class EventPage(LongPage):
    auction_id: Id | None = None
    """Only the events of this auction."""


@route("GET", "/v1/events", ANY_ROLE, query=EventPage, answers=list[Event], other_media=(STREAM,))
def list_events(call: Call[EventPage]) -> Answer | Response:
    """Read the event log from a cursor. A participant gets public events and its own.

    With `Accept: text/event-stream` they come as server-sent events. The stream ends after 30 seconds, and
    the client resumes with `Last-Event-ID`.
    """
    query = call.query
    if request.accept_mimetypes.best_match([JSON, STREAM]) != STREAM:
        return paged(read_events(call.tx, query.bounds, audiences(call.who), query.auction_id), query)
    if query.newest or query.before is not None:
        raise InputError("A stream runs forward and has no end, so it takes neither `newest` nor `before`.")
    after = validate(Page, {"after": request.headers.get("Last-Event-ID", query.after)}).after
    return Response(_stream(call, after), content_type=STREAM, headers={"X-Accel-Buffering": "no"})


def _stream(call: Call[EventPage], after: int) -> Iterator[str]:
    with may_wait(_STREAM_SECONDS) as deadline, suppress(Unavailable):
        yield "retry: 1000\n\n"
        while True:
            events, after = _next_events(call, after)
            # A comment when there is nothing to tell: only a write finds that the client has left.
            yield "".join(each.text for each in events) or ":\n\n"
            if time.monotonic() >= deadline:
                return
            if len(events) < call.query.limit:
                pause(_POLL_SECONDS, deadline)


def _next_events(call: Call[EventPage], after: int) -> tuple[list[Streamed], int]:
    """The caller's next events, and the id up to which it has then seen all."""
    latest, seen, query = call.services.news.latest_events(), audiences(call.who), call.query
    head = max(after, latest[-1].id if latest else 0)
    if latest and after + 1 >= latest[0].id:
        # Ids have no gaps, so they tell the place in the list.
        new = latest[after + 1 - latest[0].id :]
        return [e for e in new if (not seen or e.audience in seen) and query.auction_id in (None, e.auction_id)], head
    page = pages.Page(after, query.limit, before=head + 1)
    older = transact(call.services, call.who, lambda tx: read_events(tx, page, seen, query.auction_id))
    return list(map(streamed, older)), older[-1].id if len(older) == query.limit else head
