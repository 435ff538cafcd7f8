"""What a closed period was judged under, and running it again under today's terms."""

from typing import Annotated

from pydantic import ConfigDict, Field

from tailwatch.schemas.base import Body, Prose, View
from tailwatch.schemas.verdicts import Verdict


class Terms(View):
    model_config = ConfigDict(frozen=True)

    policy_version: int
    rulebook: str
    calendar: str | None
    level: str
    currency: str
    rules_version: int = Field(2, description="Of our reading of the rulebooks")


class NewRerun(Body):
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
    dry_run: bool = Field(False, strict=True, description="Only show what would change")


class RerunPeriod(View):
    period: str
    terms_before: Terms
    terms_after: Terms
    before: Verdict | None
    after: Verdict | None = Field(description="Null if the period then holds no day")
    run: str | None = Field(description="Null in a dry run")

    @property
    def change(self) -> str:
        """Such as "calendar none → ECB"."""
        pairs = zip(self.terms_before, self.terms_after, strict=True)
        return ", ".join(
            f"{name.replace('_', ' ')} {old or 'none'} → {new or 'none'}"
            for (name, old), (_, new) in pairs
            if old != new
        )


class Rerun(View):
    dry_run: bool
    periods: list[RerunPeriod]
