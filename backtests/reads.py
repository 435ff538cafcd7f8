"""What a test read of a series, which decides the caveats that can concern it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from backtests.spectral.kernels import Kernels


@dataclass(frozen=True)
class Reads:
    """The inputs that one test, with its parameters, took to be those of a smooth law.

    A test that allows for coarse inputs itself, as `uniformity` does, names none.
    """

    # The levels at which it counted losses above VaR.
    var_levels: tuple[float, ...] = ()
    # The levels at which it counted PITs.
    pit_levels: tuple[float, ...] = ()
    # The ranges of levels in which it measured how deep the PITs lie.
    pit_windows: tuple[tuple[float, float], ...] = ()
    # The kernels by which it weighted the PITs.
    pit_kernels: "Kernels" = ()
    # Whether it compared the sizes of losses with their forecasts.
    loss_sizes: bool = False


LOSS_SIZES = Reads(loss_sizes=True)
