"""Keyset paging: a cursor holds the sort key of the last item given."""

import base64
import json
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import Field
from pydantic_core import to_json
from sqlalchemy import ColumnElement, Select, and_, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from tailwatch.problems import Invalid
from tailwatch.schemas.base import View

Item = TypeVar("Item")
Order = Sequence[InstrumentedAttribute[Any] | ColumnElement[Any]]

# A list of what banks write ends its page early, once the items hold so many bytes for
# each that was asked for. The default of 100 items gives a megabyte.
BYTES_AN_ITEM = 10_000
LEAST_PAGE_BYTES = 1_000_000


class Page(View, Generic[Item]):
    items: list[Item]
    next: str | None = Field(
        description="Pass as `cursor` for the next page; null on the last"
    )


def as_many_as_fit(items: Iterable[Item], limit: int) -> list[Item]:
    """Return the first items, up to the one that fills a page of this `limit`.

    The first is always among them, however large it is, so every item can be read.
    """
    room = max(LEAST_PAGE_BYTES, limit * BYTES_AN_ITEM)
    fitting = []
    for item in items:
        fitting.append(item)
        room -= len(to_json(item))
        if room <= 0:
            break
    return fitting


def encode_cursor(key: Sequence[object]) -> str:
    """Return a sort key as a cursor: JSON, in base64 without its padding."""
    text = json.dumps(list(key), default=date.isoformat)
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def decode_cursor(cursor: str, types: Sequence[type]) -> list[Any]:
    """Return the sort key in a cursor, or raise `Invalid` unless it has these types."""
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        pairs = zip(values, types, strict=True)
        return [_key_part(value, kind) for value, kind in pairs]
    except (ValueError, TypeError, RecursionError):
        raise Invalid(
            "The cursor is not one of ours. Pass the `next` of the previous page "
            "unchanged."
        ) from None


def _key_part(value: Any, kind: type) -> Any:
    """Return a cursor's value as `kind`, or raise if a database could not take it."""
    if kind is date:
        return date.fromisoformat(value)
    if type(value) is not kind:
        raise TypeError("the value has another type")
    if isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError("the number needs more than 64 bits")
    # Encoding also refuses a lone surrogate.
    if b"\0" in str(value).encode():
        raise ValueError("the text holds a null character")
    return value


def _after_cursor(cursor: str, order: Order, newest_first: bool) -> ColumnElement[bool]:
    """Return the SQL condition that a row comes after the cursor's in this order.

    No index serves a key that spans tables, so each page would read the list from its
    start. The bounds on the key's first columns say nothing new, but an index serves
    them.
    """
    types = [column.type.python_type for column in order]
    last_key = decode_cursor(cursor, types)
    is_after = operator.gt
    is_not_before = operator.ge
    if newest_first:
        is_after = operator.lt
        is_not_before = operator.le
    bounds = [
        is_not_before(tuple_(*order[:length]), tuple_(*last_key[:length]))
        for length in range(1, len(order))
    ]
    return and_(is_after(tuple_(*order), tuple_(*last_key)), *bounds)


@dataclass(frozen=True)
class Paging:
    """Which page a caller asks for: its size, and the cursor that it follows."""

    limit: int = 100
    cursor: str | None = None

    def page(
        self,
        session: Session,
        query: Select[*tuple[Any, ...]],
        order: Order,
        view: Callable[..., Item],
        *,
        newest_first: bool = False,
        may_be_large: bool = False,
    ) -> Page[Item]:
        """Return one page of `query`, sorted by the columns `order` of a unique key.

        `view` makes each item, and gets the columns of its row as arguments. If the
        items `may_be_large`, the page holds only `as_many_as_fit`.
        """
        if self.cursor:
            query = query.where(_after_cursor(self.cursor, order, newest_first))
        if newest_first:
            query = query.order_by(*(column.desc() for column in order))
        else:
            query = query.order_by(*order)
        # Each row ends with its sort key. One row more tells whether a page follows.
        rows = session.execute(query.add_columns(*order).limit(self.limit + 1)).all()
        key_start = -len(order)
        views = (view(*row[:key_start]) for row in rows[: self.limit])
        if may_be_large:
            items = as_many_as_fit(views, self.limit)
        else:
            items = list(views)
        next_cursor = None
        if len(rows) > len(items):
            next_cursor = encode_cursor(rows[len(items) - 1][key_start:])
        return Page(items=items, next=next_cursor)

    def part(self, items: Sequence[Item]) -> tuple[Sequence[Item], str | None]:
        """Return one page of a list that is sorted in memory, and the next cursor."""
        start = 0
        if self.cursor:
            (position,) = decode_cursor(self.cursor, [int])
            start = max(0, position)
        stop = start + self.limit
        next_cursor = None
        if stop < len(items):
            next_cursor = encode_cursor([stop])
        return items[start:stop], next_cursor


Limit = Annotated[int, Query(ge=1, le=10_000, description="Most items to return")]
Cursor = Annotated[
    str | None, Query(max_length=4000, description="The `next` of the previous page")
]


async def _paging(limit: Limit = 100, cursor: Cursor = None) -> Paging:
    return Paging(limit, cursor)


Pages = Annotated[Paging, Depends(_paging)]


class Paged(View):
    """The paging parameters, for a route that reads its whole query as one model."""

    limit: Limit = 100
    cursor: Cursor = None

    @property
    def paging(self) -> Paging:
        return Paging(self.limit, self.cursor)
