"""The table of routes. It drives both the dispatch and the OpenAPI document, so the two cannot part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeVar
from urllib.parse import urlencode

from flask import Response, request
from pydantic import BaseModel, Field
from pydantic_core import to_json

from gridclear_schemas.api import Id, Role
from gridclear_schemas.base import Model
from gridclear_store import pages

OPERATOR: tuple[Role, ...] = ("operator",)
PARTICIPANT: tuple[Role, ...] = ("participant",)
STAFF: tuple[Role, ...] = ("operator", "monitor")
ANY_ROLE: tuple[Role, ...] = ("operator", "monitor", "participant")

JSON, CSV = "application/json", "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class NoQuery(Model):
    """Unknown parameters are refused: a misspelled `dry_run` must not store a bid."""


class Page(Model):
    after: Id = 0
    """Start after this id. The `Link` header holds the next page."""
    limit: int = Field(1000, ge=1, le=10_000)


class LongPage(Page):
    before: Id | None = None
    """Stop before this id."""
    newest: bool = False
    """The latest come first."""

    @property
    def bounds(self) -> pages.Page:
        return pages.Page(self.after, self.limit, self.before, self.newest)


class Upload(Model):
    dry_run: bool = False
    """Check, and store nothing."""


class TableUpload(Upload):
    ignore_columns: list[str] = Field(default_factory=list)
    """Columns not to read. Repeat it, or separate them with commas."""
    sheet: str | None = None
    """The sheet of a workbook. By default the one that is named for the table."""


@dataclass(frozen=True)
class Answer:
    """A JSON answer, which can be stored for a retry."""

    body: Any = None
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)

    def response(self) -> Response:
        if self.status == 204:
            return Response(status=204)
        return Response(to_json(self.body), self.status, dict(self.headers), content_type=JSON)

    def tagged(self, etag: str | None) -> "Answer":
        return replace(self, headers={**self.headers, "ETag": f'"{etag}"'}) if etag else self

    def to_json(self) -> str:
        return to_json(self).decode()


@dataclass(frozen=True)
class Later:
    """What is left to do after the commit, with no transaction and no desk held."""

    then: Callable[[], Answer]
    for_retries: Answer | None = None

    @classmethod
    def refusal(cls, error: Exception) -> Self:
        def refuse() -> Answer:
            raise error

        return cls(refuse)


Reply = Answer | Later | Response
Handler = TypeVar("Handler", bound=Callable[..., Reply])


def paged(items: Sequence[Any], page: Page) -> Answer:
    if len(items) < page.limit:
        return Answer(items)
    cursor = "before" if isinstance(page, LongPage) and page.newest else "after"
    following = urlencode({**request.args, cursor: items[-1].id})
    return Answer(items, headers={"Link": f'<{request.path}?{following}>; rel="next"'})


@dataclass(frozen=True)
class Route:
    method: str
    rule: str
    roles: tuple[Role, ...]
    """Empty for a route that needs no token."""
    handler: Callable[..., Reply]
    answers: Any = None
    status: int = 200
    body: type[BaseModel] | Literal["case"] | None = None
    table: str = ""
    """The table that the route takes or gives, as rows."""
    query: type[Model] = NoQuery
    other_media: tuple[str, ...] = ()
    is_bid: bool = False
    """Its handler gets no transaction, and the close waits for it."""
    is_conditional: bool = False
    """Whether it heeds `If-Match`."""
    takes_two: bool = False
    """Whether under separate duties it answers 202 with an approval."""

    @property
    def takes_files(self) -> bool:
        return bool(self.table) and self.method in ("PUT", "POST")


ROUTES: list[Route] = []


def route(method: str, rule: str, roles: tuple[Role, ...], **shape: Any) -> Callable[[Handler], Handler]:
    """Register a handler. It gets a `Call`, then the path's variables. Its docstring is its documentation."""

    def register(handler: Handler) -> Handler:
        ROUTES.append(Route(method, rule, roles, handler, **shape))
        return handler

    return register
