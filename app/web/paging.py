"""Keyset paging: a cursor holds the sort key of the last item given."""

import base64
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import Field
from sqlalchemy import ColumnElement, Select, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from tailwatch.problems import Invalid
from tailwatch.schemas.base import View

Item = TypeVar("Item")


class Page(View, Generic[Item]):
    items: list[Item]
    next: str | None = Field(
        description="Pass as `cursor` for the next page; null on the last"
    )


def encode_cursor(key: Sequence[object]) -> str:
    return (
        base64.urlsafe_b64encode(json.dumps(list(key), default=date.isoformat).encode())
        .decode()
        .rstrip("=")
    )


def decode_cursor(cursor: str, types: Sequence[type]) -> list[Any]:
    try:
        key = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        key = [
            date.fromisoformat(v) if kind is date else v
            for v, kind in zip(key, types, strict=True)
        ]
        fits = [type(value) for value in key] == list(types) and all(
            abs(value) < 2**63
            if isinstance(value, int)
            else b"\0" not in str(value).encode()
            for value in key
        )
    except (ValueError, TypeError, RecursionError):
        fits = False
    if not fits:
        raise Invalid(
            "The cursor is not one of ours. Pass the `next` of the previous page unchanged."
        )
    return list(key)


@dataclass(frozen=True)
class Paging:
    limit: int = 100
    cursor: str | None = None

    def page(
        self,
        session: Session,
        query: Select[*tuple[Any, ...]],
        order: Sequence[InstrumentedAttribute[Any] | ColumnElement[Any]],
        view: Callable[..., Item],
        *,
        newest_first: bool = False,
    ) -> Page[Item]:
        """One page of `query` in the `order` of a unique key. `view` gets the columns of each row."""
        if self.cursor:
            key = tuple_(
                *decode_cursor(
                    self.cursor, [column.type.python_type for column in order]
                )
            )
            query = query.where(
                tuple_(*order) < key if newest_first else tuple_(*order) > key
            )
        query = query.order_by(
            *(column.desc() if newest_first else column for column in order)
        )
        rows = session.execute(query.add_columns(*order).limit(self.limit + 1)).all()
        return Page(
            items=[view(*row[: -len(order)]) for row in rows[: self.limit]],
            next=encode_cursor(rows[self.limit - 1][-len(order) :])
            if len(rows) > self.limit
            else None,
        )

    def part(self, items: Sequence[Item]) -> tuple[Sequence[Item], str | None]:
        """One page of a list that is sorted in memory, and the cursor of the next."""
        start = max(0, decode_cursor(self.cursor, [int])[0]) if self.cursor else 0
        stop = start + self.limit
        return items[start:stop], encode_cursor([stop]) if stop < len(items) else None


Limit = Annotated[int, Query(ge=1, le=10_000, description="Most items to return")]
Cursor = Annotated[
    str | None, Query(max_length=4000, description="The `next` of the previous page")
]


async def _paging(limit: Limit = 100, cursor: Cursor = None) -> Paging:
    return Paging(limit, cursor)


Pages = Annotated[Paging, Depends(_paging)]


class Paged(View):
    """For a route that reads its whole query as one model."""

    limit: Limit = 100
    cursor: Cursor = None

    @property
    def paging(self) -> Paging:
        return Paging(self.limit, self.cursor)
