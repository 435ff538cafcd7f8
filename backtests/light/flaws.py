"""Names the ways in which a model is wrong, from the panel's tests that reject it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from backtests.light.null import DRAWS


class Flaw(StrEnum):
    """One way in which a model understates risk.

    An earlier flaw can cause the signs of a later one, but not the other way round.
    """

    TOO_LOW = "too_low"  # the whole forecast is too small
    THIN_TAIL = "thin_tail"  # ordinary days are covered, and the worst are not
    ES_TOO_LOW = "es_too_low"  # the losses beyond VaR are larger than ES says
    SLOW = "slow"  # the model is late to follow the market


# The flaw that each kind of member looks for.
FLAW_OF_KIND = {
    "exceptions": Flaw.TOO_LOW,
    "backed_exceptions": Flaw.TOO_LOW,
    "pit_tail": Flaw.TOO_LOW,
    "pit_extremes": Flaw.THIN_TAIL,
    "loss_size": Flaw.THIN_TAIL,
    "shortfall_size": Flaw.ES_TOO_LOW,
    "shortfall_total": Flaw.ES_TOO_LOW,
    "beyond_es": Flaw.ES_TOO_LOW,
    "exception_runs": Flaw.SLOW,
    "pit_runs": Flaw.SLOW,
}


@dataclass(frozen=True)
class PanelTest:
    """The result of one member of the panel."""

    test: str
    days: int
    weight: float
    statistic: float
    p_value: float  # of this test alone
    flaw: Flaw | None = None  # the one that it looks for

    @property
    def is_beyond_every_draw(self) -> bool:
        """Return whether its p-value is the smallest that the null table can give."""
        return self.p_value < 2 / (1 + DRAWS)


def flaws_of(panel: Sequence[PanelTest], amber_at: float) -> list[Flaw]:
    """Return the flaws behind an amber or red light, the strongest first.

    The strongest test always names one. Another must have a p-value of at most half of
    `amber_at`.
    """
    strongest, *others = sorted(panel, key=_rank)
    tests = [strongest, *(test for test in others if test.p_value <= amber_at / 2)]
    return list(dict.fromkeys(test.flaw for test in tests if test.flaw))


def _rank(test: PanelTest) -> tuple[float, int]:
    """Return a key that sorts the strongest test first.

    The tests that are beyond every draw cannot be told apart, so the flaw that could
    cause the others comes first among them.
    """
    order = [*Flaw, None].index(test.flaw)
    if test.is_beyond_every_draw:
        return 0.0, order
    return test.p_value / test.weight, order
