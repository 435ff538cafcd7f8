"""What to expect of a portfolio next."""

import datetime as dt

from pydantic import Field

from tailwatch.schemas.base import View
from tailwatch.wording import outlook as outlook_words


class LeavingException(View):
    """A counted exception at 99%, and when it stops counting."""

    date: dt.date
    leaves_on: dt.date = Field(description="The first day whose window lacks it")


class OutlookView(View):
    """The exceptions to expect, and where they would leave the count."""

    expected: float = Field(
        description="Exceptions at 99% in the next 20 business days. 0.2 is usual"
    )
    quarter: str = Field(description="The quarter of the next business day")
    days_left: int = Field(description="Business days from the last one to its end")
    exceptions_staying: int = Field(
        description="The count at the quarter's end, if no exception is added"
    )
    chance_of_amber: float = Field(
        description="That the count is amber, and not red, at the quarter's end"
    )
    chance_of_red: float
    leaving: list[LeavingException] = Field(description="Oldest first")

    @property
    def summary(self) -> str:
        """Return what to expect in the next 20 days and at the quarter's end."""
        return outlook_words.summary(self)
