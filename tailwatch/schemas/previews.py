"""The preview of a decision: what it would change, and what would follow."""

from typing import Annotated

from pydantic import Field

from tailwatch.schemas.base import Body, View
from tailwatch.schemas.capital import Capital
from tailwatch.schemas.in_force import InForce
from tailwatch.wording import capital as capital_words

PreviewToken = Annotated[str, Field(max_length=200)]

DRY_RUN = (
    "Only show what it would change, and give a `preview` token. With "
    "`Accept: application/x-ndjson`, lines of progress come before the answer"
)
PREVIEW = (
    "The token of a dry run. The answer is 409, and nothing changes, unless the "
    "decision does exactly what that dry run showed"
)


class Previewable(Body):
    """The fields with which any decision is previewed, and then confirmed."""

    dry_run: bool = Field(False, strict=True, description=DRY_RUN)
    preview: PreviewToken | None = Field(None, description=PREVIEW)


class PeriodOutcome(View):
    """The lights and the figures of one period's verdict."""

    light: str
    regulatory_light: str
    statistical_light: str
    exceptions: int | None
    multiplier: float | None
    eligibility: str | None = Field(description="Only for a desk that must qualify")
    capital: float | None = Field(
        None, description="At bank level, the requirement at this multiplier"
    )


class PeriodEffect(View):
    """One period whose verdict a decision changes."""

    period: str
    before: PeriodOutcome | None = Field(description="Null if it had no verdict")
    after: PeriodOutcome | None = Field(description="Null if it loses its verdict")


class PortfolioEffect(View):
    """All that a decision changes for one portfolio."""

    bank: str
    portfolio: str
    level: str = "desk"
    periods: list[PeriodEffect] = Field(
        [], description="Every period that changes, `latest` first and then the newest"
    )
    in_force_before: InForce | None = None
    in_force_after: InForce | None = None
    capital_before: Capital | None = Field(
        None,
        description="At bank level, the requirement today: the latest capital figures, "
        "at the multiplier in force",
    )
    capital_after: Capital | None = None
    units: str | None = Field(None, description="Those of every amount of capital")

    @property
    def capital_change(self) -> str:
        """Return by how much today's requirement moves, in words, or "" if it stays."""
        return capital_words.change(self.capital_before, self.capital_after)

    @property
    def changes_anything(self) -> bool:
        """Return whether a period or the multiplier in force changes."""
        return bool(self.periods) or self.in_force_before != self.in_force_after


class Previewed(View):
    """What the answer to every dry run holds, beside its effects."""

    dry_run: bool
    preview: str | None = Field(
        None, description="In a dry run, the token to send with the real request"
    )
    changes: list[str] = Field(
        [], description="What the decision does, in sentences. Empty if it does nothing"
    )


class Preview(Previewed):
    """The answer to a dry run of a decision."""

    effects: list[PortfolioEffect] = Field(
        description="Each portfolio that changes, those at bank level first"
    )
