"""How much a record varies where it is quiet, relative to an assumed variance."""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.robust import first_level, robust_mean, weighted_quantile
from tofpeak.types.base import Floats

MOST_SAMPLES = 3000  # gives 3% on a variance, and keeps long records cheap
STRETCH = 48  # independent samples judged together; their mean has a spread of 20%
QUIET = 1.6  # a stretch louder than this, relative to the estimate, holds signal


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
