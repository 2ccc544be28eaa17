"""From the number of false peaks that a caller accepts to the evidence that each peak needs."""

import math

from tofpeak.numerics.jit import lean_kernel
from tofpeak.signal_model.width.law import WidthLaw, resolution_elements

# By Rice's formula, noise lifts a matched filter's log likelihood ratio over T at a rate of about
# 0.27·exp(−T) in each FWHM. A width that is free to stray adds a little.
CROSSINGS_PER_FWHM = 0.3
CROSSINGS_BESIDE_A_PEAK = 2.0  # its shoulders, where what the fit leaves over changes faster
WIDTHS_TRIED = 6.0  # independent scales that the survey searches when no peak shows the width
ABUNDANT = 20  # peaks, from which they outnumber the summits of noise
LEAST_RATIO = 2.0


@lean_kernel
def usual_false_peaks(peaks: int) -> float:
    """A blank should stay blank, but where peaks abound a faint bump is likely one more."""
    return 0.2 + peaks / 50


@lean_kernel
def needed_ratios(
    false_peaks: float, law: WidthLaw, peaks: int, knows_width: bool
) -> tuple[float, float, float]:
    """The log likelihood ratios needed in the open, beside a peak, and on a likely summit.

    The first two get half the risk each. The more peaks there are, the likelier a summit is one.
    """
    in_the_open = CROSSINGS_PER_FWHM * resolution_elements(law)
    in_the_open *= 1 if knows_width else WIDTHS_TRIED
    alone = math.log(2 * in_the_open / false_peaks)
    beside = math.log(2 * CROSSINGS_BESIDE_A_PEAK * (peaks + 1) / false_peaks)
    on_summit = alone - math.log1p((peaks / ABUNDANT) ** 2)
    return (
        max(alone, LEAST_RATIO),
        max(min(beside, alone), LEAST_RATIO),
        max(on_summit, LEAST_RATIO),
    )


@lean_kernel
def log_odds(ratio: float) -> float:
    """The log odds of a peak within one FWHM against none, by Laplace's approximation.

    The prior is even in position and in ln area over 10 e-folds. With z² = 2·ratio the errors are
    area/z and 0.6 FWHM/z, so Occam's factor is 2π·0.6 / (10·z²).
    """
    return ratio + math.log(2 * math.pi * 0.6 / (20 * max(ratio, 1.0)))
