"""A page of a long list, found by an index however long the list is."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select


class Page(NamedTuple):
    after: int
    limit: int
    before: int | None = None
    newest: bool = False


def one_page(query: Select[*tuple[Any, ...]], key: ColumnElement[int], page: Page) -> Select[*tuple[Any, ...]]:
    query = query.where(key > page.after) if page.before is None else query.where(key > page.after, key < page.before)
    return query.order_by(key.desc() if page.newest else key).limit(page.limit)
