"""ETags, so that a poll for something unchanged gets an empty 304."""

import hashlib
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "It still has the ETag in If-None-Match"}
}


def matches(if_none_match: str, etag: str) -> bool:
    """Return whether an If-None-Match header lists this ETag.

    A weak tag counts, since a proxy that compresses may have marked ours as weak.
    """
    tags = [tag.strip().removeprefix("W/") for tag in if_none_match.split(",")]
    return etag in tags or "*" in tags


def cache_headers(etag: str) -> dict[str, str]:
    """Return the headers that let a client keep an answer, but ask before each use."""
    return {"ETag": etag, "Cache-Control": "private, no-cache"}


def conditional(request: Request, view: BaseModel, etag: str | None = None) -> Response:
    """Return the view as JSON, or an empty 304 if the client has it already.

    The ETag is a hash of the body, unless one is given.
    """
    body = view.model_dump_json().encode()
    etag = etag or f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    if matches(request.headers.get("if-none-match", ""), etag):
        return Response(status_code=304, headers=cache_headers(etag))
    return Response(body, headers=cache_headers(etag), media_type="application/json")
