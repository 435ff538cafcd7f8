"""Pages that show one part of a long list."""

from collections.abc import Sized
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response

from app.dashboard.rendering import link, page
from app.dashboard.visitors import see_other


def list_page(request: Request, template: str, shown: Sized, **values: Any) -> Response:
    """Render a page of a list, or go to its first page if nothing is `shown` here.

    A list can shrink under its reader, as when the last page has just been dealt with.
    An empty page would then suggest that the whole list is empty.
    """
    query = dict(request.query_params)
    cursor = query.pop("cursor", None)
    if shown or not cursor:
        return page(request, template, **values)
    first_page = link(*request.scope["path"].split("/")[1:])
    if query:
        first_page += f"?{urlencode(query)}"
    return see_other(first_page)
