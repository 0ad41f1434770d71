"""Requests that are safe to send again."""

import os
import time
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import httpx
from pydantic import ValidationError

from gridclear_schemas.api import Approval, Job, ProblemDetails

_WORTH_A_RETRY = (429, 502, 503, 504)
_LONGEST_PAUSE_SECONDS = 2


class ApiError(Exception):
    """The service refused. `problems` lists each bad row."""

    def __init__(self, details: ProblemDetails) -> None:
        super().__init__(details.detail)
        self.status, self.problems = details.status, tuple(details.errors)


class Unreachable(Exception):
    """The service gave no answer in time. A change that was being sent may or may not have been stored."""


class JobFailed(Exception):
    """A job that was waited for failed, or was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.error or f"Job {job.id} was {job.state}.")
        self.job = job


class AwaitsApproval(Exception):
    """Duties are separate, so nothing has happened yet: a second member of staff must approve it."""

    def __init__(self, approval: Approval) -> None:
        super().__init__(f"The {approval.action} waits for a second member of staff, as approval {approval.id}.")
        self.approval = approval


class Transport:
    def __init__(self, url: str | None, token: str | None, retry_seconds: float) -> None:
        url = url or os.environ.get("GRIDCLEAR_URL") or "http://127.0.0.1:8000"
        is_local = urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
        # A proxy from the environment cannot reach this machine's loopback, and plain HTTP needs no certificates.
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(120, connect=5),
            trust_env=not is_local,
            verify=not url.startswith("http://"),
        )
        self._retry_seconds = retry_seconds

    def send(
        self, method: str, path: str, media: str = "application/json", if_match: str | None = None, **request: Any
    ) -> httpx.Response:
        """Every try of one change carries the same key, so the change happens once."""
        headers = {} if method == "GET" else {"Idempotency-Key": str(uuid.uuid4()), "Content-Type": media}
        if if_match is not None:
            headers["If-Match"] = if_match if if_match == "*" or if_match.endswith('"') else f'"{if_match}"'
        if "params" in request:
            request["params"] = {name: value for name, value in request["params"].items() if value is not None}
        deadline, pause = time.monotonic() + self._retry_seconds, 0.1
        while True:
            asked = 0
            try:
                response = self.http.request(method, path, headers=headers, **request)
            except httpx.TransportError as error:
                if time.monotonic() >= deadline or isinstance(error, httpx.UnsupportedProtocol):
                    raise Unreachable(f"No answer from {self.http.base_url}: {error}") from error
            else:
                if response.is_success:
                    return response
                if response.status_code not in _WORTH_A_RETRY or time.monotonic() >= deadline:
                    raise ApiError(_details(response))
                asked = int(told) if (told := response.headers.get("Retry-After", "")).isdecimal() else 0
            time.sleep(max(pause, min(asked, deadline - time.monotonic())))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def pages(self, path: str, **params: Any) -> Iterator[Any]:
        response = self.send("GET", path, params=params)
        yield from response.json()
        while following := response.links.get("next"):
            response = self.send("GET", path, params=dict(httpx.URL(following["url"]).params))
            yield from response.json()


def _details(response: httpx.Response) -> ProblemDetails:
    try:
        return ProblemDetails.model_validate_json(response.content)
    except ValidationError:
        told = f"{response.url} answered {response.status_code} {response.reason_phrase}."
        return ProblemDetails(title=response.reason_phrase, status=response.status_code, detail=told)
