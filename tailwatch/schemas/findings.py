"""A finding on the data, as receipts and verdicts carry it."""

import datetime as dt

from pydantic import Field

from tailwatch.schemas.base import View

DATES_SHOWN = 10


class Finding(View):
    """Something about the data that asks for a look. It may have an innocent cause."""

    code: str = Field(examples=["frozen_var"])
    portfolio: str | None = None
    message: str
    days: int = Field(0, description="How many days it concerns")
    dates: list[dt.date] = Field([], description=f"The first {DATES_SHOWN} of them")
    could_hide_exceptions: bool = Field(
        False, description="If the doubt is right, the light may be too kind"
    )
