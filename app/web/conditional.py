"""ETags. They spare a poll the answer that it has, and stop a blind overwrite."""

import hashlib
from typing import Annotated, Any, TypeVar

from fastapi import Header, Request, Response
from pydantic import BaseModel

from tailwatch.problems import Changed

Answer = TypeVar("Answer")

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "It still has the ETag in If-None-Match"}
}
IfMatch = Annotated[
    str | None,
    Header(description="The ETag that you read. If it is stale, the answer is 412"),
]


def matches(header: str, etag: str) -> bool:
    """Return whether an If-Match or If-None-Match header lists this ETag.

    A weak tag counts, since a proxy that compresses may have marked ours as weak.
    """
    tags = [tag.strip().removeprefix("W/") for tag in header.split(",")]
    return etag in tags or "*" in tags


def etag_of(body: bytes) -> str:
    """Return an ETag that is a hash of the body."""
    return f'"{hashlib.sha256(body).hexdigest()[:32]}"'


def cache_headers(etag: str) -> dict[str, str]:
    """Return the headers that let a client keep an answer, but ask before each use."""
    return {"ETag": etag, "Cache-Control": "private, no-cache"}


def conditional(request: Request, view: BaseModel, etag: str | None = None) -> Response:
    """Return the view as JSON, or an empty 304 if the client has it already.

    The ETag is a hash of the body, unless one is given.
    """
    body = view.model_dump_json().encode()
    etag = etag or etag_of(body)
    if matches(request.headers.get("if-none-match", ""), etag):
        return Response(status_code=304, headers=cache_headers(etag))
    return Response(body, headers=cache_headers(etag), media_type="application/json")


def check_unchanged(if_match: str | None, etag: str | None, what: str) -> None:
    """Raise `Changed` if the caller's If-Match is not the current ETag.

    `etag` is None for a thing that does not exist. `what` begins the error's sentence.
    """
    if if_match is None or (etag and matches(if_match, etag)):
        return
    raise Changed(
        f"{what} has changed since you read it, so nothing was saved. "
        "Read it again, and make your change anew."
    )


def tagged(response: Response, view: Answer) -> Answer:
    """Return the view, after giving the response its ETag if it has one.

    The tag covers only the settings, so that a day's submission spoils nobody's edit.
    It cannot tell a cache that the whole answer is unchanged, so none may keep it.
    """
    etag = getattr(view, "etag", None)
    if etag:
        response.headers.update({"ETag": etag, "Cache-Control": "no-store"})
    return view
