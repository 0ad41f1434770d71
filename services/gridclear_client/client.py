"""The API's routes as methods."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import takewhile
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Literal, Self, TypedDict, Unpack
from urllib.parse import quote

from pydantic_core import to_json

from gridclear_client.transport import AwaitsApproval, JobFailed, Transport
from gridclear_schemas.api import (
    Amendment,
    Approval,
    ApprovalState,
    Auction,
    AuctionSummary,
    Correction,
    Credentials,
    Event,
    Identity,
    Invitation,
    Job,
    JobState,
    Participant,
    Published,
    Receipt,
    SignedPublication,
    Submission,
    TokenInfo,
)
from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.text import read_bytes
from gridclear_schemas.frames import as_rows, to_frame, with_rows
from gridclear_schemas.inclusion import Inclusion, prove_inclusion
from gridclear_schemas.nyiso.enrollments import Enrolled, EnrollmentTotals, FloorCheck
from gridclear_schemas.signatures import BadSignature, KeySet, verified

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Any
"""A list of rows, a pandas frame, or the path of a JSON, CSV or XLSX file."""
Document = dict[str, Any]


class FileOptions(TypedDict, total=False):
    """How a CSV or XLSX file is read."""

    ignore_columns: Sequence[str]
    sheet: str | None


class Client:
    """One token's access to one service. By default from `GRIDCLEAR_URL` and `GRIDCLEAR_TOKEN`.

    While the service is away, each request is tried again for up to `retry_seconds`.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, retry_seconds: float = 30) -> None:
        token = (token or os.environ.get("GRIDCLEAR_TOKEN", "")).strip()
        if not token or not token.isascii():
            raise InputError(Problem("must be set to your token", column="GRIDCLEAR_TOKEN"))
        self._transport = Transport(url, token, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._transport.http.close()

    def me(self) -> Identity:
        return Identity(**self._get("/v1/me"))

    def register(self, name: str) -> Credentials:
        """Register a participant, and get its first token. With `invite` you would never see that."""
        return Credentials(**self._post("/v1/participants", {"name": name}))

    def participants(self) -> list[Participant]:
        return [Participant(**each) for each in self._transport.pages("/v1/participants")]

    def invite(self, name: str) -> Invitation:
        """Register a participant without seeing its token. It gives the invitation to `accept_invitation`."""
        return Invitation(**self._post("/v1/participants", {"name": name, "invite": True}))

    def recover(self, name: str, reason: str) -> Invitation:
        """Invite a participant that is locked out. When it accepts, its other tokens are revoked."""
        return Invitation(**self._duty(f"/v1/participants/{quote(name, safe='')}/invitations", {"reason": reason}))

    def issue_token(
        self,
        role: Literal["operator", "monitor"] | None = None,
        name: str | None = None,
        *,
        user: str | None = None,
        expires_at: datetime | str | None = None,
        read_only: bool = False,
    ) -> Credentials:
        """With no role, another token of your own company or role."""
        terms = {"user": user, "expires_at": expires_at, "read_only": read_only}
        return Credentials(**self._post("/v1/tokens", {"role": role, "name": name, **terms}))

    def tokens(self) -> list[TokenInfo]:
        """Your tokens. The operator gets everyone's."""
        return [TokenInfo(**each) for each in self._transport.pages("/v1/tokens")]

    def revoke_token(self, token_id: int) -> None:
        self._transport.send("DELETE", f"/v1/tokens/{token_id}")

    def create_auction(
        self,
        name: str,
        parameters: Mapping[str, Any],
        *,
        opens_at: datetime | str | None = None,
        closes_at: datetime | str | None = None,
        clear_on_close: bool = False,
    ) -> Auction:
        window = {"opens_at": opens_at, "closes_at": closes_at, "clear_on_close": clear_on_close}
        return Auction(**self._post("/v1/auctions", {"name": name, "parameters": with_rows(parameters), **window}))

    def auctions(self) -> list[Auction]:
        return [Auction(**each) for each in self._transport.pages("/v1/auctions")]

    def auction_summaries(self) -> list[AuctionSummary]:
        """The auctions without their parameters, which may each hold a network."""
        return [AuctionSummary(**each) for each in self._transport.pages("/v1/auctions", view="summary")]

    def auction(self, auction_id: int) -> Auction:
        return Auction(**self._get(f"/v1/auctions/{auction_id}"))

    def set_parameters(self, auction_id: int, parameters: Mapping[str, Any], *, if_match: str | None = None) -> Auction:
        """Replace a draft's parameters."""
        return Auction(**self._put(f"/v1/auctions/{auction_id}/parameters", with_rows(parameters), if_match))

    def set_resources(
        self,
        auction_id: int,
        rows: Rows,
        *,
        dry_run: bool = False,
        if_match: str | None = None,
        **options: Unpack[FileOptions],
    ) -> Receipt:
        return self.submit(auction_id, rows, table="resources", dry_run=dry_run, if_match=if_match, **options)

    def change_auction(
        self, auction_id: int, reason: str, *, if_match: str | None = None, **changes: datetime | str | None
    ) -> Auction:
        """Give a new `name`, `opens_at` or `closes_at`, before the close. None takes a time away."""
        body = to_json({"reason": reason, **changes})
        return Auction(
            **self._transport.send("PATCH", f"/v1/auctions/{auction_id}", content=body, if_match=if_match).json()
        )

    def open(self, auction_id: int) -> Auction:
        return Auction(**self._post(f"/v1/auctions/{auction_id}/open"))

    def close(self, auction_id: int) -> Auction:
        return Auction(**self._post(f"/v1/auctions/{auction_id}/close"))

    def reopen(self, auction_id: int, reason: str, *, closes_at: datetime | str | None = None) -> Auction:
        """Open a closed window again, while its bids are still sealed. The books stay."""
        return Auction(**self._post(f"/v1/auctions/{auction_id}/reopen", {"reason": reason, "closes_at": closes_at}))

    def cancel_auction(self, auction_id: int, reason: str) -> Auction:
        return Auction(**self._post(f"/v1/auctions/{auction_id}/cancel", {"reason": reason}))

    def amend(
        self,
        auction_id: int,
        reason: str,
        *,
        strike: Iterable[tuple[str, str] | Mapping[str, str]] = (),
        resources: Rows = (),
        parameters: Mapping[str, Any] | None = None,
    ) -> Amendment:
        """Make a new revision of a closed auction's case.

        `strike` holds pairs of a table and a resource. `resources` and `parameters` hold only what changes.
        """
        body = {
            "reason": reason,
            "strike": [
                each if isinstance(each, Mapping) else {"table": each[0], "resource": each[1]} for each in strike
            ],
            "resources": as_rows(resources),
            "parameters": with_rows(parameters or {}),
        }
        return Amendment(**self._duty(f"/v1/auctions/{auction_id}/amendments", body))

    def amendments(self, auction_id: int) -> list[Amendment]:
        """A participant gets what touches its own resources or the public parameters."""
        return [Amendment(**each) for each in self._transport.pages(f"/v1/auctions/{auction_id}/amendments")]

    def publish(self, auction_id: int, *, run: int | None = None) -> Published:
        """Name the run that you reviewed, and no other can be published in its place."""
        return Published(**self._duty(f"/v1/auctions/{auction_id}/publish", {"run": run}))

    def submit(
        self,
        auction_id: int,
        rows: Rows,
        *,
        table: str = "offers",
        resource: str | None = None,
        dry_run: bool = False,
        if_match: str | None = None,
        **options: Unpack[FileOptions],
    ) -> Receipt:
        """Replace your whole book, or the rows of one resource. `if_match` takes the `etag` of your last receipt."""
        return Receipt(**self._upload("PUT", _book_path(auction_id, table, resource), rows, dry_run, options, if_match))

    def withdraw(
        self, auction_id: int, resource: str, *, table: str = "offers", if_match: str | None = None
    ) -> Receipt:
        return Receipt(
            **self._transport.send("DELETE", _book_path(auction_id, table, resource), if_match=if_match).json()
        )

    def book(self, auction_id: int, table: str = "offers") -> list[Document]:
        """Your offers, elections or resources."""
        return list(self._transport.pages(_book_path(auction_id, table, None)))

    def tagged_book(self, auction_id: int, table: str = "offers") -> tuple[list[Document], str]:
        """The same with its tag. Give that as `if_match` when you send it back, and no colleague's change is lost."""
        answer = self._transport.send("GET", _book_path(auction_id, table, None))
        return answer.json(), answer.headers["ETag"].removeprefix("W/").strip('"')

    def book_frame(self, auction_id: int, table: str = "offers") -> "DataFrame":
        """The same as a pandas frame, which `submit` takes back."""
        return to_frame(self.book(auction_id, table))

    def submissions(self, auction_id: int, *, latest: bool = False) -> list[Submission]:
        """With `latest`, only the last version of each book."""
        found = self._transport.pages(f"/v1/auctions/{auction_id}/submissions", latest=latest or None)
        return [Submission(**each) for each in found]

    def clear(self, auction_id: int, *, replaces: int | None = None, reason: str | None = None) -> Job:
        """Start clearing. A correction names the job that it replaces, and why."""
        return Job(**self._post(f"/v1/auctions/{auction_id}/clear", {"replaces": replaces, "reason": reason}))

    def runs(self, auction_id: int) -> list[Job]:
        return [Job(**each) for each in self._transport.pages(f"/v1/auctions/{auction_id}/jobs")]

    def study(self, case: Case | Mapping[str, Any]) -> Job:
        """Run any case, or a sweep over one, on the workers."""
        document = case.to_dict() if isinstance(case, Case) else with_rows(case)
        if isinstance(inner := document.get("case"), Case):
            document["case"] = inner.to_dict()
        return Job(**self._post("/v1/studies", document))

    def post_forecast(self, forecast: Mapping[str, Any]) -> None:
        """Post what enrollments are tested against: the parameters of an `scr-floor` case."""
        self._put("/v1/enrollments/forecast", with_rows(forecast))

    def forecast(self) -> Document:
        return self._get("/v1/enrollments/forecast")

    def enroll(self, rows: Rows, **options: Unpack[FileOptions]) -> FloorCheck:
        """Enroll one SCR or a table of them, and start their floor check."""
        return FloorCheck(**self._upload("POST", "/v1/enrollments", rows, False, options))

    def check_enrollments(self, rows: Rows, **options: Unpack[FileOptions]) -> Document:
        """The result that their floor check would have. Nothing is stored."""
        return self._upload("POST", "/v1/enrollments", rows, True, options)

    def enrollments(self, resource: str | None = None) -> list[Enrolled]:
        return [Enrolled(**each) for each in self._transport.pages("/v1/enrollments", resource=resource)]

    def request_data(self, resource: str, requested: str, due_at: datetime | str) -> Job:
        """Ask a resource's aggregator for more data. It answers by enrolling again with a `response`."""
        body = {"resource": resource, "requested": requested, "due_at": due_at}
        return Job(**self._post("/v1/enrollments/requests", body))

    def transfer(self, resource: str, participant: str) -> Enrolled:
        """Move an enrolled resource to another aggregator."""
        return Enrolled(**self._post("/v1/enrollments/transfers", {"resource": resource, "participant": participant}))

    def enrollment_totals(self) -> EnrollmentTotals:
        return EnrollmentTotals(**self._get("/v1/enrollments/totals"))

    def jobs(
        self, *, state: JobState | None = None, of: Literal["auctions", "studies"] | None = None, mine: bool = False
    ) -> list[Job]:
        """For staff: everyone's jobs."""
        return [Job(**each) for each in self._transport.pages("/v1/jobs", state=state, of=of, mine=mine)]

    def job(self, job_id: int) -> Job:
        return Job(**self._get(f"/v1/jobs/{job_id}"))

    def cancel(self, job_id: int) -> Job:
        """Cancel your job, or as the operator any."""
        return Job(**self._post(f"/v1/jobs/{job_id}/cancel"))

    def wait(
        self, job: Job | int, *, timeout: float | None = None, on_progress: Callable[[Job], object] | None = None
    ) -> Job:
        """Wait until the job has succeeded. Raises `JobFailed`, or `TimeoutError` after `timeout` seconds."""
        job_id, began = job if isinstance(job, int) else job.id, time.monotonic()
        while True:
            asked = time.monotonic()
            current = Job(**self._get(f"/v1/jobs/{job_id}", wait=0.5 if on_progress or timeout is not None else 20))
            if on_progress:
                on_progress(current)
            if current.state == "succeeded":
                return current
            if current.finished_at:
                raise JobFailed(current)
            if timeout is not None and time.monotonic() - began > timeout:
                raise TimeoutError(f"Job {job_id} is still {current.state} after {timeout:g} seconds.")
            # A busy service answers at once.
            time.sleep(max(0, 0.25 - (time.monotonic() - asked)))

    def results(self, auction_id: int, *, run: int | None = None) -> Document:
        """The result. A participant gets the prices and its own awards."""
        return self._get(f"/v1/auctions/{auction_id}/results", run=run)

    def job_result(self, job_id: int) -> Document:
        return self._get(f"/v1/jobs/{job_id}/result")

    def result_frames(self, auction_id: int, *, run: int | None = None) -> dict[str, "DataFrame"]:
        """The result's tables as pandas frames, by name."""
        return _frames(self.results(auction_id, run=run))

    def job_frames(self, job: Job | int) -> dict[str, "DataFrame"]:
        """The tables of a study or a floor check as pandas frames, by name."""
        return _frames(self.job_result(job if isinstance(job, int) else job.id))

    def changes(self, auction_id: int, *, run: int | None = None) -> Correction:
        """What a correction changes against the run that it replaces."""
        return Correction(**self._get(f"/v1/auctions/{auction_id}/changes", run=run))

    def case(self, auction_id: int, *, revision: int | None = None) -> Document:
        """The case, by default its latest revision. Once it has been read, the auction cannot be reopened."""
        return self._get(f"/v1/auctions/{auction_id}/case", revision=revision)

    def events(self, *, after: int = 0, auction_id: int | None = None) -> Iterator[Event]:
        return (Event(**each) for each in self._transport.pages("/v1/events", after=after, auction_id=auction_id))

    def readings(self, auction_id: int) -> list[Event]:
        """Who on the staff has read the bids or an unpublished result, and when."""
        newest = self._transport.pages("/v1/events", auction_id=auction_id, newest=True, limit=100)
        # No reading comes before the last book, and the books may be very many.
        since = takewhile(lambda each: each["type"] != "submission.received", newest)
        return [Event(**each) for each in since if each["type"] in ("case.read", "result.read")][::-1]

    def approvals(self, state: ApprovalState | None = None) -> list[Approval]:
        return [Approval(**each) for each in self._transport.pages("/v1/approvals", state=state)]

    def approve(self, approval_id: int) -> Approval:
        """Carry out what another member of staff asked for. What it gave is the `outcome`."""
        return Approval(**self._post(f"/v1/approvals/{approval_id}/approve"))

    def reject(self, approval_id: int, reason: str) -> Approval:
        return Approval(**self._post(f"/v1/approvals/{approval_id}/reject", {"reason": reason}))

    def public_keys(self) -> KeySet:
        return KeySet(**self._get("/.well-known/jwks.json"))

    def publications(self, auction_id: int) -> list[SignedPublication]:
        return [SignedPublication(**each) for each in self._transport.pages(f"/v1/auctions/{auction_id}/publications")]

    def prove(self, receipt: Receipt) -> Inclusion:
        """Check by the signatures that a receipt's book was in the case last published. Raises `InputError` if not."""
        published, keys = self.publications(receipt.auction_id), self.public_keys()
        if not published:
            raise BadSignature(f"auction {receipt.auction_id} has published nothing yet")
        if not (receipt.signature and published[-1].signature):
            raise BadSignature(f"the {'publication' if receipt.signature else 'receipt'} has no signature")
        signed = verified(receipt.signature, keys)
        if any(signed.get(name) != getattr(receipt, name) for name in ("table", "version", "hash")):
            raise BadSignature("the receipt says other things than its signature does")
        return prove_inclusion(receipt.signature, published[-1].signature, keys)

    def _duty(self, path: str, body: object) -> Document:
        answer = self._transport.send("POST", path, content=to_json(body))
        document: Document = answer.json()
        if answer.status_code == 202:
            raise AwaitsApproval(Approval(**document))
        return document

    def _get(self, path: str, **params: Any) -> Document:
        document: Document = self._transport.send("GET", path, params=params).json()
        return document

    def _post(self, path: str, body: object = None) -> Document:
        document: Document = self._transport.send("POST", path, content=to_json(body or {})).json()
        return document

    def _put(self, path: str, body: object, if_match: str | None = None) -> Document:
        document: Document = self._transport.send("PUT", path, content=to_json(body), if_match=if_match).json()
        return document

    def _upload(
        self, method: str, path: str, rows: Rows, dry_run: bool, options: FileOptions, if_match: str | None = None
    ) -> Document:
        if isinstance(rows, str | os.PathLike):
            content = read_bytes(Path(rows))
            media = "application/json" if Path(rows).suffix.lower() == ".json" else "application/octet-stream"
        else:
            content, media = to_json(as_rows(rows)), "application/json"
        document: Document = self._transport.send(
            method, path, media, if_match, content=content, params={"dry_run": dry_run or None, **options}
        ).json()
        return document


def accept_invitation(invitation: str, url: str | None = None, *, user: str | None = None) -> Credentials:
    """Exchange an invitation for a token. It works once, so it is not tried again."""
    transport = Transport(url, None, retry_seconds=0)
    with transport.http:
        body = to_json({"invitation": invitation, "user": user})
        return Credentials(**transport.send("POST", "/v1/invitations/accept", content=body).json())


def _frames(result: Document) -> dict[str, "DataFrame"]:
    from gridclear.hosting import read_report

    return read_report(result).frames()


def _book_path(auction_id: int, table: str, resource: str | None) -> str:
    return f"/v1/auctions/{auction_id}/{table}" + ("" if resource is None else f"/{quote(resource, safe='')}")
