"""What a closed period was judged under, and running it again under today's terms."""

from typing import Annotated

from pydantic import ConfigDict, Field

from tailwatch.schemas.base import Prose, View
from tailwatch.schemas.previews import PortfolioEffect, Previewable, Previewed
from tailwatch.schemas.verdicts import Verdict


class Terms(View):
    """The settings under which a period is judged. A closed period keeps its own."""

    model_config = ConfigDict(frozen=True)

    policy_version: int
    rulebook: str
    calendar: str | None
    level: str
    currency: str
    challenger_of: str | None = None
    rules_version: int = Field(
        2, description="The version of Tailwatch's reading of the rulebooks"
    )


class NewRerun(Previewable):
    """A request to judge closed periods again, under today's terms."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"reason": "The calendar was wrong", "dry_run": True}]
        }
    )

    periods: list[Annotated[str, Field(max_length=30)]] | None = Field(
        None,
        min_length=1,
        max_length=500,
        description="By default, every closed one whose terms are not today's",
    )
    reason: Prose


class RerunPeriod(View):
    """One period's terms and verdict, before and after it is judged again."""

    period: str
    terms_before: Terms
    terms_after: Terms
    before: Verdict | None
    after: Verdict | None = Field(description="Null if the period then holds no day")
    run: str | None = Field(description="Null in a dry run")

    @property
    def change(self) -> str:
        """Return how the terms differ, such as "calendar none → ECB"."""
        differences = []
        for name, old in self.terms_before:
            new = getattr(self.terms_after, name)
            if old != new:
                label = name.replace("_", " ")
                differences.append(f"{label} {old or 'none'} → {new or 'none'}")
        return ", ".join(differences)


class Rerun(Previewed):
    """The answer to a rerun, or to its dry run."""

    periods: list[RerunPeriod]
    effects: list[PortfolioEffect] | None = Field(None, description="Only in a dry run")
