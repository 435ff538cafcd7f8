"""Errors that are the caller's to fix. Over HTTP each becomes an RFC 9457 problem document."""

from collections.abc import Sequence
from typing import ClassVar, Self

from pydantic import BaseModel, Field

from tailwatch.remedies import CURL_HINT, Step, Voice


class Fault(BaseModel):
    """One thing wrong with a request."""

    row: int | None = Field(
        None, description="Row of the file, or place in `observations`, counted from 1"
    )
    column: str | None = Field(None, description="The column as the file names it")
    field: str | None = None
    value: str | None = None
    message: str
    remedy: str | None = None
    step: Step | None = Field(None, description="The option that the remedy names")
    portfolio: str | None = Field(None, description="In a file that holds several")
    count: int | None = Field(
        None, description="How often it occurs, where one fault stands for many"
    )
    rows: list[int] | None = Field(None, description="The first of those rows")


class ColumnView(BaseModel):
    """A column of a file that was refused."""

    name: str = Field(description="As `column=` takes it")
    sample: list[str] = Field(description="Its first values")
    field: str | None = Field(None, description="What it was read as")
    given: bool = Field(False, description="The sender said so")
    proposed: str | None = Field(
        None, description="What it probably is, if that is something else"
    )


class ProblemDocument(BaseModel):
    type: str = Field(examples=["urn:tailwatch:problem:invalid"])
    title: str
    status: int
    detail: str
    errors: list[Fault] = []
    columns: list[ColumnView] | None = None

    def worded(self, voice: Voice) -> Self:
        """With its remedies naming flags, keywords or form fields in place of query parameters."""
        detail, errors = self.detail.replace(CURL_HINT, ""), []
        for fault in self.errors:
            if fault.step and fault.remedy:
                remedy = fault.step.reword(fault.remedy, voice)
                detail = detail.replace(fault.remedy, remedy)
                fault = fault.model_copy(update={"remedy": remedy})
            errors.append(fault)
        return self.model_copy(update={"detail": detail, "errors": errors})


class Problem(Exception):
    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal"
    title: ClassVar[str] = "Something went wrong on our side"
    headers: ClassVar[dict[str, str]] = {}

    def __init__(
        self,
        detail: str,
        errors: Sequence[Fault] = (),
        columns: list[ColumnView] | None = None,
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = list(errors)
        self.columns = columns

    def document(self) -> ProblemDocument:
        return ProblemDocument(
            type=f"urn:tailwatch:problem:{self.code}",
            title=self.title,
            status=self.status,
            detail=self.detail,
            errors=self.errors,
            columns=self.columns,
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
    return "".join(
        c if c.isprintable() else c.encode("unicode_escape").decode() for c in text
    )
