"""A bank's capital requirement for market risk, and the figures that it rests on."""

from pydantic import Field

from tailwatch.schemas.base import View
from tailwatch.wording import capital as capital_words


class CapitalFigure(View):
    """One daily capital figure, over the last 60 business days."""

    last: float
    mean: float


class CapitalFigures(View):
    """The capital figures that were sent on enough of the last 60 business days."""

    units: str | None
    by_field: dict[str, CapitalFigure]


class Capital(View):
    """The requirement at one multiplier, and the part that its add-on causes."""

    requirement: float
    add_on_cost: float = Field(
        description="The requirement, less what it would be at `base_multiplier`"
    )
    multiplier: float
    base_multiplier: float
    units: str | None = Field(description="Such as EUR millions. Null if not known")
    source: str = Field(description="The legal source of the formula")
    left_out: list[str] = Field(description="The charges that are not included")

    @property
    def summary(self) -> str:
        """Return the requirement and the add-on's cost in words."""
        return capital_words.summary(self)

    @property
    def caveat(self) -> str:
        """Return a sentence that names the charges which are left out."""
        return capital_words.caveat(self)
