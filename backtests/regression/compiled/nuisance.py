"""Two daily quantities that the ES regression's covariance needs.

They are the probability F of falling below the fitted quantile, and the variance of
the return if it does: section 2.5 of Bayer and Dimitriadis (2019). Both assume that
returns, once standardised, have one distribution on all days. A *cut* is a day's fitted
quantile, standardised in the same way.
"""

import math

import numpy as np
from scipy import special

from backtests.regression.compiled import compiled
from backtests.regression.compiled.lines import fit_location_scale
from backtests.series import Floats

# The kernel estimate is binned, with STEPS bins to a bandwidth.
STEPS = 4
# A kernel reaches this many bins each way.
REACH = 20

_U = np.arange(REACH, -REACH - 1, -1) / STEPS
_CDF = special.ndtr(_U)
_PDF = np.exp(-(_U**2) / 2) / np.sqrt(2 * np.pi)
# E[d^k; d > 0] for k = 0, 1 and 2. Here d is the depth below a cut, under a normal
# kernel that is centred u bandwidths below that cut.
MASS = _CDF
DEPTH = _U * _CDF + _PDF
SQUARE = (_U**2 + 1) * _CDF + _U * _PDF

# A point this close to its cut lies on the line, and counts as below it.
_ON_CUT = 1e-8


@compiled
def _variance_on_grid(z: Floats, origin: float, step: float, nodes: int) -> Floats:
    """Return the variance of z's kernel estimate below each cut origin + k·step.

    k runs from 0 to `nodes` − 1, and the unit is a squared bandwidth.
    """
    bins = np.zeros(nodes + 2 * REACH + 1)
    # The moments, in bins, of the kernels that lie wholly below the present cut.
    far0 = far1 = far2 = 0.0
    for i in range(len(z)):
        place = (z[i] - origin) / step + REACH
        if place < 0:
            far0 += 1
            far1 += place
            far2 += place * place
        elif place < nodes + 2 * REACH:
            k = int(place)
            bins[k] += k + 1 - place
            bins[k + 1] += place - k
    variance = np.empty(nodes)
    for node in range(nodes):
        cut = node + REACH
        # The moments of the depth below the cut: first the far kernels, then the near.
        m0 = far0
        m1 = (cut * far0 - far1) / STEPS
        m2 = far0 + (cut * cut * far0 - 2 * cut * far1 + far2) / STEPS**2
        for k in range(2 * REACH + 1):
            m0 += bins[node + k] * MASS[k]
            m1 += bins[node + k] * DEPTH[k]
            m2 += bins[node + k] * SQUARE[k]
        variance[node] = m2 / m0 - (m1 / m0) ** 2
        far0 += bins[node]
        far1 += bins[node] * node
        far2 += bins[node] * node * node
    return variance


@compiled
def _fill_shares_below(
    z: Floats, cuts: Floats, lowest: float, highest: float, share: Floats
) -> None:
    """Fill `share` with the share of all z that lie at or below each day's cut.

    Only the few z between the `lowest` and `highest` cut are compared with every cut.
    """
    n = len(z)
    below_all = 0
    share[:] = 0.0
    for i in range(n):
        if z[i] < lowest:
            below_all += 1
        elif z[i] <= highest + _ON_CUT:
            point = z[i] - _ON_CUT
            for day in range(n):
                share[day] += point <= cuts[day]
    for i in range(n):
        share[i] = (share[i] + below_all) / n


@compiled
def _fill_tail_variances(
    z: Floats,
    cuts: Floats,
    sigma: Floats,
    lowest: float,
    highest: float,
    bandwidth: float,
    variance: Floats,
) -> None:
    """Fill `variance` with the variance of each day's return if it is below its cut.

    The values are interpolated on a grid from the `lowest` cut to the `highest`, and
    scaled back by the day's standard deviation `sigma`.
    """
    smallest = largest = z[0]
    for i in range(len(z)):
        smallest = min(smallest, z[i])
        largest = max(largest, z[i])
    step = bandwidth / STEPS
    # The grid stays near the data, since beyond them there is nothing to learn.
    origin = min(max(lowest, smallest - 2 * bandwidth), largest)
    span = max(min(highest, largest) - origin, 0.0) / step
    grid = _variance_on_grid(z, origin, step, int(span) + 2)
    for i in range(len(z)):
        place = min(max((cuts[i] - origin) / step, 0.0), span)
        k = int(place)
        interpolated = grid[k] + (place - k) * (grid[k + 1] - grid[k])
        variance[i] = interpolated * (bandwidth * sigma[i]) ** 2


@compiled
def tail_nuisance(s: Floats, y: Floats, a: float, b: float, out: Floats) -> bool:
    """Fill in each day's chance that y is below a + b·s, and its variance there.

    They go in out[0] and out[1], whose rows 2 to 4 serve as scratch. `s` must be scaled
    to [0, 1]. Return whether `out` was filled, which needs a fit of the mean and
    deviation of y.
    """
    n = len(s)
    mean_low, mean_high, low, high = fit_location_scale(s, y)
    if not low > 0:
        return False
    z = out[2]
    cuts = out[3]
    sigma = out[4]
    spread = 0.0
    for i in range(n):
        mean = mean_low + (mean_high - mean_low) * s[i]
        sigma[i] = low + (high - low) * s[i]
        z[i] = (y[i] - mean) / sigma[i]
        cuts[i] = (a + b * s[i] - mean) / sigma[i]
        spread += abs(z[i])

    # The cut is monotone in s, so its extremes are at s = 0 and s = 1.
    first = (a - mean_low) / low
    if high != low or b != 0:
        last = (a + b - mean_high) / high
    else:
        last = cuts[0]
    lowest = min(first, last)
    highest = max(first, last)
    _fill_shares_below(z, cuts, lowest, highest, out[0])

    # This is Silverman's rule. Its robust scale is the mean absolute deviation, because
    # that needs no sort.
    bandwidth = 0.9 * min(1.0, max(0.25, math.sqrt(math.pi / 2) * spread / n)) * n**-0.2
    _fill_tail_variances(z, cuts, sigma, lowest, highest, bandwidth, out[1])
    return True
