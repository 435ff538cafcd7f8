"""What a test returns, and the two ways in which it can decline to."""

from dataclasses import dataclass, field
from typing import Any, Literal

from backtests.reads import Reads

# Raise this with any change that moves a number. Stored results and null tables are
# keyed by it.
ENGINE_VERSION = "2"
# For each earlier engine, a version of Tailwatch that computes with it.
EARLIER_ENGINES = {"1": "1.0"}

# The largest p-values that are amber and red.
AMBER_AT = 0.05
RED_AT = 0.001

Light = Literal["green", "amber", "red", "grey"]
Direction = Literal["understated", "conservative"]
Inference = Literal["exact", "monte_carlo", "bootstrap", "asymptotic"]
Status = Literal["ok", "not_applicable", "failed"]


class ParameterError(ValueError):
    """The method is unknown or its parameters are wrong, whatever the data."""


class NotApplicable(Exception):
    """The statistic does not exist for these data. `n` counts the usable days."""

    def __init__(self, reason: str, n: int = 0) -> None:
        super().__init__(reason)
        self.n = n


@dataclass(frozen=True)
class PValue:
    """A finite-sample p-value, how it was obtained, and details for the reader."""

    value: float
    inference: Inference
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """What a method's function returns, which the engine turns into a `Result`.

    `n` is the number of days used. `finite` and `asymptotic` are the two p-values.
    `finite` is None where only the asymptotic one was asked for. `reads` decides
    which warnings the result can get.
    """

    n: int
    statistic: float | None
    finite: PValue | None = None
    asymptotic: float | None = None
    direction: Direction | None = None
    details: dict[str, Any] = field(default_factory=dict)
    light: Light | None = None  # only for methods that define zones of their own
    reads: Reads = field(default_factory=Reads)


@dataclass(frozen=True)
class Result:
    """The result of one test on one sample.

    It holds plain JSON values, and never NaN or infinity.
    """

    method: str
    params: dict[str, Any]
    status: Status
    reason: str | None = None
    n: int = 0
    statistic: float | None = None
    p_value: float | None = None
    inference: Inference | None = None
    p_value_asymptotic: float | None = None
    direction: Direction | None = None
    light: Light = "grey"
    details: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dict. The values are not copied."""
        return dict(vars(self))


def light_of(
    p_value: float, amber_at: float = AMBER_AT, red_at: float = RED_AT
) -> Light:
    """Return the light of a p-value. One equal to a threshold gets the worse light."""
    if p_value <= red_at:
        return "red"
    if p_value <= amber_at:
        return "amber"
    return "green"


def direction_of(excess_risk: float) -> Direction | None:
    """Return the side on which the data fall, given realised minus forecast risk.

    It is None if the two agree. A direction implies no significance.
    """
    if abs(excess_risk) < 1e-12:
        return None
    if excess_risk > 0:
        return "understated"
    return "conservative"
