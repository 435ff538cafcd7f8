"""ETags, so that a poll for something unchanged gets an empty 304."""

import hashlib
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "It still has the ETag in If-None-Match"}
}


def matches(if_none_match: str, etag: str) -> bool:
    """A proxy that compresses may have marked the tag as weak."""
    return any(
        tag.strip().removeprefix("W/") in (etag, "*")
        for tag in if_none_match.split(",")
    )


def cache_headers(etag: str) -> dict[str, str]:
    return {"ETag": etag, "Cache-Control": "private, no-cache"}


def conditional(request: Request, view: BaseModel, etag: str | None = None) -> Response:
    body = view.model_dump_json().encode()
    etag = etag or f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    if matches(request.headers.get("if-none-match", ""), etag):
        return Response(status_code=304, headers=cache_headers(etag))
    return Response(body, headers=cache_headers(etag), media_type="application/json")
