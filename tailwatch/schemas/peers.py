"""Where one portfolio stands among all banks' portfolios, in the same period."""

from pydantic import Field

from tailwatch.schemas.base import View
from tailwatch.wording import peers as peer_words


class PeerGroup(View):
    """Some portfolios of one level, and where one of them stands among them."""

    business_line: str | None = Field(description="Null for the group of them all")
    portfolios: int = Field(description="Those with a verdict, including this one")
    banks: int
    without_verdict: int = Field(description="Those that are left out for lack of one")
    lights: dict[str, int]
    median_exceptions: float | None
    median_size: float | None
    more_exceptions: int | None = Field(
        description="How many have more exceptions. Null if this one has no count"
    )
    larger_size: int | None = Field(
        description="How many needed a larger factor. Null if this one has none"
    )

    @property
    def summary(self) -> str:
        """Return the group's lights, and this portfolio's place, in words."""
        return peer_words.summary(self)


class Peers(View):
    """A portfolio among all those of its level, and among its business line."""

    period: str
    level: str
    all: PeerGroup
    business_line: PeerGroup | None = Field(description="Null if it has none")
