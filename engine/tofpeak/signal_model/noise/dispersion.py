"""How much a record varies where it is quiet, relative to an assumed variance."""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.numerics.quantile import weighted_quantile
from tofpeak.types.base import Floats

MOST_SAMPLES = 3000  # gives 3% on a variance, and keeps long records cheap
STRETCH = 48  # independent samples judged together; their mean has a spread of 20%
CLIP, CLIPPED_MEAN, TRIMMED_MEAN = 7.0, 0.985, 0.936  # of a squared unit normal, cut there
QUIET = 1.6  # a stretch louder than this, relative to the estimate, holds signal


def dispersion(running_sum: Floats, running_variance: Floats, step: int, trim: bool) -> float:
    """Observed over assumed variance, in sums of `step` channels; NaN if nothing varies."""
    return quiet_level(third_differences(running_sum, running_variance, step), STRETCH, trim)


@kernel
def quiet_level(squares: Floats, stretch: int, trim: bool) -> float:
    """The scale of squared deviations, from the stretches that unmodelled signal spoils least.

    Outliers are trimmed, which survives many peaks, or else clipped, which respects a long tail.
    """
    stretches = max(len(squares) // stretch, 1)
    size, means = len(squares) // stretches, np.empty(stretches)
    for n in range(stretches):
        means[n] = first_level(squares[n * size : (n + 1) * size])
    level = weighted_quantile(means, np.ones(stretches), 0.2) or means[-1]
    for _ in range(5):
        total, count, least = 0.0, 0, np.inf
        for n in range(stretches):
            mean = robust_mean(squares[n * size : (n + 1) * size], level, trim)
            least = min(least, mean)
            if mean < QUIET * level:
                total, count = total + mean, count + 1
        level = total / count if count else least
    return level if 0 < level < np.inf else np.nan


@lean_kernel
def first_level(squares: Floats) -> float:
    """From the mean eighth root, which outliers barely move; it is 0.887 for a squared normal."""
    roots, whole = lanes.spread(0.0), len(squares) - len(squares) % LANES
    for n in range(0, whole, LANES):
        roots += lanes.root(lanes.root(lanes.root(lanes.load(squares, n))))
    total = lanes.total(roots)
    for square in squares[whole:]:
        total += math.sqrt(math.sqrt(math.sqrt(square)))
    return float((total / (0.887 * max(len(squares), 1))) ** 8)


@lean_kernel
def robust_mean(squares: Floats, level: float, trim: bool) -> float:
    sums, counts = lanes.spread(0.0), lanes.spread(0.0)
    whole = len(squares) - len(squares) % LANES
    for n in range(0, whole, LANES):
        some = lanes.load(squares, n)
        sums += lanes.if_above(some, CLIP * level, 0.0, some)
        counts += lanes.if_above(some, CLIP * level, 0.0, 1.0)
    total, kept = lanes.total(sums), lanes.total(counts)
    for square in squares[whole:]:
        inside = square <= CLIP * level
        total, kept = total + (square if inside else 0.0), kept + inside
    if trim and 2 * kept > len(squares):
        return float(total / (kept * TRIMMED_MEAN))
    total += (len(squares) - kept) * CLIP * level
    return float(total / (max(len(squares), 1) * CLIPPED_MEAN))


@kernel
def third_differences(running_sum: Floats, running_variance: Floats, step: int) -> Floats:
    """(a − 3b + 3c − d)² over its variance, for four sums in a row, in stretches along the record.

    With counts as their own variance the mean is 1 at any rate, however low, because a given total
    falls into the four sums like a multinomial.
    """
    squares, count, span = np.empty(MOST_SAMPLES + STRETCH), 0, 4 * step
    channels = len(running_sum) - 1
    stride = channels // (MOST_SAMPLES // STRETCH)
    start = 0
    while start + span <= channels and count < len(squares):
        variance = running_variance[start + span] - running_variance[start]
        if variance > 0:
            difference = running_sum[start] + running_sum[start + span]
            difference -= 4 * (running_sum[start + step] + running_sum[start + 3 * step])
            difference += 6 * running_sum[start + 2 * step]
            squares[count] = difference * difference / (5 * variance)
            count += 1
        start += span
        if variance > 0 and count % STRETCH == 0:
            start = max(start, count // STRETCH * stride)
    return squares[:count]
