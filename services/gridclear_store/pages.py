"""A page of a long list, found by an index however long the list is."""

from typing import Any, NamedTuple

from sqlalchemy import ARRAY, ColumnElement, Select, any_, literal


class Page(NamedTuple):
    after: int
    limit: int
    before: int | None = None
    newest: bool = False


def one_page(
    query: Select[*tuple[Any, ...]],
    key: ColumnElement[int],
    page: Page,
    within: tuple[ColumnElement[Any], object] | None = None,
) -> Select[*tuple[Any, ...]]:
    """`within` is a column and its value, where an index has that column before the key."""
    query = query.where(key > page.after) if page.before is None else query.where(key > page.after, key < page.before)
    order = [key]
    if within:
        # Given a plain equality and a common value, Postgres would walk the key's own index, past all other rows.
        column, value = within
        query, order = query.where(column == any_(literal([value], ARRAY(column.type)))), [column, key]
    return query.order_by(*(each.desc() if page.newest else each for each in order)).limit(page.limit)
