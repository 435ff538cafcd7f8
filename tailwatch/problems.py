"""Errors that are the caller's to fix. Over HTTP each becomes an RFC 9457 problem document."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import BaseModel, Field


class Fault(BaseModel):
    """One thing wrong with a request."""

    row: int | None = Field(None, description="Row of the file, or place in `observations`, counted from 1")
    column: str | None = Field(None, description="The column as the file names it")
    field: str | None = None
    value: str | None = None
    message: str
    remedy: str | None = None


class ProblemDocument(BaseModel):
    type: str = Field(examples=["urn:tailwatch:problem:invalid"])
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


class Problem(Exception):
    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal"
    title: ClassVar[str] = "Something went wrong on our side"
    headers: ClassVar[dict[str, str]] = {}

    def __init__(self, detail: str, errors: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = list(errors)

    def document(self) -> ProblemDocument:
        return ProblemDocument(
            type=f"urn:tailwatch:problem:{self.code}",
            title=self.title,
            status=self.status,
            detail=self.detail,
            errors=self.errors,
        )


class Unauthenticated(Problem):
    status, code, title = 401, "unauthenticated", "A valid key is needed"
    headers: ClassVar[dict[str, str]] = {"WWW-Authenticate": "Bearer"}


class Forbidden(Problem):
    status, code, title = 403, "forbidden", "This key may not do that"


class NotFound(Problem):
    status, code, title = 404, "not-found", "Not found"


class Conflict(Problem):
    status, code, title = 409, "conflict", "The request conflicts with what is stored"


class TooLarge(Problem):
    status, code, title = 413, "too-large", "The request is too large"


class Invalid(Problem):
    status, code, title = 422, "invalid", "The request is not valid"


class TooMany(Problem):
    status, code, title = 429, "too-many", "Too many requests"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "1"}


class Unavailable(Problem):
    status, code, title = 503, "unavailable", "The service is unavailable"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "2"}


def shown(value: object, limit: int = 60) -> str:
    """A user's value, short and printable, for quoting in a message."""
    text = str(value)
    text = text if len(text) <= limit else text[: limit - 1] + "…"
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
