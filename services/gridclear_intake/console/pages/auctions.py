"""The list of auctions, and each one's overview and moves."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import takewhile
from typing import Any

from flask import Response, g, request, url_for
from werkzeug import Response as AnyResponse

from gridclear.registry import KINDS, kind_named
from gridclear_intake.console import api
from gridclear_intake.console.frame import AUCTION, console, go_to, page
from gridclear_intake.console.listing import Link, latest_of, newest_first, records
from gridclear_intake.console.pages.results import chart_image, pictures
from gridclear_reports.layout import headline_and_rest
from gridclear_schemas.api import Auction, AuctionSummary, Event, Job, Submission
from gridclear_schemas.base import Report, Table

_MOST_CARDS = 12
_NEVER = datetime.max.replace(tzinfo=UTC)


@console.get("/")
def home() -> Response:
    auctions = list(api.every(AuctionSummary, "/auctions", view="summary"))[::-1]
    open_now = sorted((each for each in auctions if each.state == "open"), key=lambda each: each.closes_at or _NEVER)
    rows = [
        {
            "id": each.id,
            "auction": Link(each.name, url_for(".overview", auction_id=each.id)),
            "state": each.state,
            "kind": each.kind,
            "opens": each.opened_at or each.opens_at,
            "closes": each.closed_at or each.closes_at,
        }
        for each in auctions
    ]
    cards = [(each, _own_books(each.id) if g.me.role == "participant" else None) for each in open_now[:_MOST_CARDS]]
    return page("home.html", cards=cards, open_count=len(open_now), table=records("auctions", rows))


@console.get(AUCTION)
def overview(auction_id: int) -> Response:
    auction = api.auction(auction_id)
    resources = api.get(f"/auctions/{auction_id}/resources")
    posted = [
        (*headline_and_rest(report.tables()), pictures(report, ".posted_chart", auction_id=auction_id, name=name))
        for name, report in _posted(auction).items()
    ]
    shared: dict[str, Any] = {"auction": auction, "resources": len(resources), "posted": posted}
    shared["readings"], shared["older"] = _readings(auction)
    shared["cancellation"] = _cancellation(auction)
    shared["amendments"] = api.get(f"/auctions/{auction_id}/amendments")
    if g.me.role == "participant":
        own, shared["older_receipts"] = newest_first(
            Submission, f"/auctions/{auction_id}/submissions", cursor="sent_before"
        )
        return page("overview_own.html", latest=_own_books(auction_id), receipts=_receipts(auction, own), **shared)
    runs = [Job(**each) for each in api.get(f"/auctions/{auction_id}/jobs")]
    senders = _senders(auction, Counter(row["participant"] for row in resources))
    return page("overview_staff.html", runs=runs, senders=senders, earlier_runs=_runs(auction, runs), **shared)


@console.post(f"{AUCTION}/<any(open, close, clear, publish):move>")
def move(auction_id: int, move: str) -> AnyResponse:
    names = {"clear": ("replaces", "reason"), "publish": ("run",)}.get(move, ())
    answer = api.post(f"/auctions/{auction_id}/{move}", {n: request.values[n] for n in names if n in request.values})
    if api.is_pending(answer):
        return go_to("approvals")
    return go_to("correction" if answer.get("affects") else "overview", auction_id=auction_id)


@console.get(f"{AUCTION}/posted/<name>/<id:number>.svg")
def posted_chart(auction_id: int, name: str, number: int) -> Response:
    return chart_image(_posted(api.auction(auction_id)).get(name), number)


def _posted(auction: Auction) -> dict[str, Report]:
    """A posting has the name of the kind that works it out."""
    kinds = {name: name.replace("_", "-") for name in auction.posted}
    return {
        name: kind_named(kind).result.model_validate(auction.posted[name])
        for name, kind in kinds.items()
        if kind in KINDS
    }


def _last_books(auction_id: int) -> Iterator[Submission]:
    return api.every(Submission, f"/auctions/{auction_id}/submissions", latest=True)


def _own_books(auction_id: int) -> dict[str, Submission]:
    return {each.table: each for each in _last_books(auction_id)}


def _cancellation(auction: Auction) -> Event | None:
    events = api.backwards(Event, "/events", auction_id=auction.id) if auction.state == "cancelled" else ()
    return next((event for event in events if event.type == "auction.cancelled"), None)


def _readings(auction: Auction) -> tuple[Table, str | None]:
    """No auction reopens once it was read. So the search ends at the close, and never reaches the submissions."""
    before = request.args.get("before")
    events = api.backwards(Event, "/events", before, auction_id=auction.id) if auction.closed_at else ()
    since_the_close = takewhile(lambda event: event.type != "auction.closed", events)
    found, older = latest_of(event for event in since_the_close if event.type in ("case.read", "result.read"))
    rows = [
        {
            "time": event.at,
            "who": event.actor,
            "user": event.user,
            "read": "the bids" if event.type == "case.read" else "an unpublished result",
        }
        for event in found
    ]
    return records("readings", rows), older


def _receipts(auction: Auction, sent: list[Submission]) -> Table:
    rows = [
        {
            "table": each.table,
            "version": each.version,
            "receipt": Link("Download", _receipt_url(auction, each)) if each.hash else None,
            "sent_by": each.user,
            "received": each.received_at,
            "hash": each.hash,
        }
        for each in sent
    ]
    return records("receipts", rows)


def _receipt_url(auction: Auction, sent: Submission) -> str:
    """`before` spares the search through all the later ones."""
    return url_for(".receipt", auction_id=auction.id, table=sent.table, version=sent.version, before=sent.id + 1)


def _senders(auction: Auction, owned: Counter[str]) -> Table:
    sent: dict[str, dict[str, Submission]] = {name: {} for name in owned}
    for each in _last_books(auction.id):
        sent.setdefault(each.participant, {})[each.table] = each
    rows = [
        {
            "participant": name,
            "status": "submitted" if tables else "nothing sent",
            "resources": owned[name],
            **{table: f"version {tables[table].version}" if table in tables else None for table in auction.tables},
            "last_sent": max((each.received_at for each in tables.values()), default=None),
        }
        for name, tables in sorted(sent.items(), key=lambda item: (bool(item[1]), item[0]))
    ]
    return records("submissions", rows)


def _runs(auction: Auction, runs: list[Job]) -> Table:
    rows = [
        {
            "run": Link(f"Run {job.id}", url_for(".job", job_id=job.id)),
            "state": "published" if job.id in auction.published_runs else job.state,
            "started": job.created_at,
            "revision": job.revision,
            "corrects": job.replaces,
            "reason": job.reason,
        }
        for job in runs[::-1]
    ]
    return records("runs", rows)
