"""Each day's probability of falling below the fitted quantile, and its variance if it does (section 2.5)."""

import math

import numpy as np
from scipy import special

from backtests.regression.compiled import compiled
from backtests.regression.compiled.lines import fit_location_scale
from backtests.series import Floats

# The kernel estimate is binned, STEPS bins to a bandwidth, and a kernel reaches REACH bins each way.
STEPS, REACH = 4, 20
_U = np.arange(REACH, -REACH - 1, -1) / STEPS
_CDF, _PDF = special.ndtr(_U), np.exp(-(_U**2) / 2) / np.sqrt(2 * np.pi)
# E[d^k; d > 0] for k = 0, 1, 2, where d is the depth below a cut, of a normal kernel centred u below it.
MASS, DEPTH, SQUARE = _CDF, _U * _CDF + _PDF, (_U**2 + 1) * _CDF + _U * _PDF


@compiled
def _variance_on_grid(z: Floats, origin: float, step: float, nodes: int) -> Floats:
    """The kernel estimate's variance below each cut origin + k·step, in squared bandwidths."""
    bins = np.zeros(nodes + 2 * REACH + 1)
    far0 = far1 = far2 = (
        0.0  # moments, in bins, of all that lies wholly below the present cut
    )
    for i in range(len(z)):
        place = (z[i] - origin) / step + REACH
        if place < 0:
            far0, far1, far2 = far0 + 1, far1 + place, far2 + place * place
        elif place < nodes + 2 * REACH:
            k = int(place)
            bins[k] += k + 1 - place
            bins[k + 1] += place - k
    variance = np.empty(nodes)
    for node in range(nodes):
        cut = node + REACH
        m0, m1 = far0, (cut * far0 - far1) / STEPS
        m2 = far0 + (cut * cut * far0 - 2 * cut * far1 + far2) / STEPS**2
        for k in range(2 * REACH + 1):
            m0 += bins[node + k] * MASS[k]
            m1 += bins[node + k] * DEPTH[k]
            m2 += bins[node + k] * SQUARE[k]
        variance[node] = m2 / m0 - (m1 / m0) ** 2
        far0, far1, far2 = (
            far0 + bins[node],
            far1 + bins[node] * node,
            far2 + bins[node] * node * node,
        )
    return variance


@compiled
def tail_nuisance(s: Floats, y: Floats, a: float, b: float, out: Floats) -> bool:
    """Fills out[0] with F and out[1] with the truncated variance at the line a + b·s. Uses out[2:5]."""
    n = len(s)
    mean_low, mean_high, low, high = fit_location_scale(s, y)
    if not low > 0:
        return False
    share, variance, z, cuts, sigma = out[0], out[1], out[2], out[3], out[4]
    spread = 0.0
    for i in range(n):
        mean = mean_low + (mean_high - mean_low) * s[i]
        sigma[i] = low + (high - low) * s[i]
        z[i], cuts[i] = (y[i] - mean) / sigma[i], (a + b * s[i] - mean) / sigma[i]
        spread += abs(z[i])
    # The cut is monotone in s, so its extremes are those of s.
    first, last = (
        (a - mean_low) / low,
        (a + b - mean_high) / high if high != low or b != 0 else cuts[0],
    )
    lowest, highest = min(first, last), max(first, last)

    under, smallest, largest = 0, z[0], z[0]
    share[:] = 0.0
    for i in range(n):
        smallest, largest = min(smallest, z[i]), max(largest, z[i])
        if z[i] < lowest:
            under += 1
        elif z[i] <= highest + 1e-8:
            point = z[i] - 1e-8  # a point on the line counts as below it
            for day in range(n):
                share[day] += 1.0 if point <= cuts[day] else 0.0

    # Silverman's rule, with the mean absolute deviation as its robust scale because that needs no sort.
    bandwidth = 0.9 * min(1.0, max(0.25, math.sqrt(math.pi / 2) * spread / n)) * n**-0.2
    step = bandwidth / STEPS
    origin = min(
        max(lowest, smallest - 2 * bandwidth), largest
    )  # beyond the data there is nothing to learn
    span = max(min(highest, largest) - origin, 0.0) / step
    grid = _variance_on_grid(z, origin, step, int(span) + 2)
    for i in range(n):
        place = min(max((cuts[i] - origin) / step, 0.0), span)
        k = int(place)
        variance[i] = (grid[k] + (place - k) * (grid[k + 1] - grid[k])) * (
            bandwidth * sigma[i]
        ) ** 2
        share[i] = (share[i] + under) / n
    return True
