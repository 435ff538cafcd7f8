"""Errors that are the caller's to fix.

Over HTTP, each becomes a problem document as in RFC 9457.
"""

from collections.abc import Sequence
from typing import ClassVar, Self

from pydantic import BaseModel, Field

from tailwatch.proposals import Proposal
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
    """The body of every error response, as in RFC 9457."""

    type: str = Field(examples=["urn:tailwatch:problem:invalid"])
    title: str
    status: int
    detail: str
    errors: list[Fault] = []
    columns: list[ColumnView] | None = None
    proposal: Proposal | None = Field(
        None, description="A way to read a refused file, which has been tried on it"
    )

    def worded(self, voice: Voice) -> Self:
        """Return a copy whose remedies name options as that voice does.

        The API names query parameters. Others name flags, keywords or form fields.
        """
        detail = self.detail.replace(CURL_HINT, "")
        if self.proposal:
            detail = self.proposal.reword(detail, voice)
        errors = []
        for fault in self.errors:
            if self.proposal and fault.remedy:
                remedy = self.proposal.reword(fault.remedy, voice)
                fault = fault.model_copy(update={"remedy": remedy})
            if fault.step and fault.remedy:
                remedy = fault.step.reword(fault.remedy, voice)
                detail = detail.replace(fault.remedy, remedy)
                fault = fault.model_copy(update={"remedy": remedy})
            errors.append(fault)
        return self.model_copy(update={"detail": detail, "errors": errors})


class Problem(Exception):
    """An error to report to the caller. Each subclass has its own HTTP status.

    `detail` says what went wrong. `errors` lists the single faults, and `columns`
    describes the columns of a refused file, and `proposal` is a way to read it.
    """

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal"
    title: ClassVar[str] = "Something went wrong on our side"
    headers: ClassVar[dict[str, str]] = {}

    def __init__(
        self,
        detail: str,
        errors: Sequence[Fault] = (),
        columns: list[ColumnView] | None = None,
        proposal: Proposal | None = None,
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = list(errors)
        self.columns = columns
        self.proposal = proposal

    def document(self) -> ProblemDocument:
        """Return the problem as the body of a response."""
        return ProblemDocument(
            type=f"urn:tailwatch:problem:{self.code}",
            title=self.title,
            status=self.status,
            detail=self.detail,
            errors=self.errors,
            columns=self.columns,
            proposal=self.proposal,
        )


class Unauthenticated(Problem):
    """The request has no key, or one that is not valid."""

    status = 401
    code = "unauthenticated"
    title = "A valid key is needed"
    headers: ClassVar[dict[str, str]] = {"WWW-Authenticate": "Bearer"}


class Forbidden(Problem):
    """The caller is known, but may not do this."""

    status = 403
    code = "forbidden"
    title = "This key may not do that"


class NotFound(Problem):
    """The thing does not exist, or the caller may not see it."""

    status = 404
    code = "not-found"
    title = "Not found"


class Conflict(Problem):
    """The request is well formed, but what is stored rules it out."""

    status = 409
    code = "conflict"
    title = "The request conflicts with what is stored"


class Changed(Problem):
    """What the request would overwrite has changed since the caller read it."""

    status = 412
    code = "changed"
    title = "It has changed since you read it"


class TooLarge(Problem):
    """The request is past a limit on its size or on the work that it calls for."""

    status = 413
    code = "too-large"
    title = "The request is too large"


class Invalid(Problem):
    """The request or its file has faults."""

    status = 422
    code = "invalid"
    title = "The request is not valid"


class TooMany(Problem):
    """The caller has sent too many requests, and should try again later."""

    status = 429
    code = "too-many"
    title = "Too many requests"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "1"}


class Unavailable(Problem):
    """The service, or something that it depends on, cannot answer now."""

    status = 503
    code = "unavailable"
    title = "The service is unavailable"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "2"}


def shown(value: object, limit: int = 60) -> str:
    """Return a user's value as short, printable text, to quote in a message."""
    text = str(value)
    if len(text) > limit:
        text = text[: limit - 1] + "…"
    if text.isprintable():
        return text
    return "".join(map(_printable, text))


def _printable(character: str) -> str:
    """Return a character as it is, or as an escape if it cannot be printed."""
    if character.isprintable():
        return character
    return character.encode("unicode_escape").decode()
