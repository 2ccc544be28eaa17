"""The channels that a multivariate method works on."""

import numpy as np

from tofpeak.types.base import Ints
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image

MAX_PEAKS = 2000  # the matrix of second moments is dense, and its eigenvalues cost peaks³


def brightest_peaks(image: Image, warnings: list[str]) -> Ints:
    """Those that hold anything, in order; of too many, the brightest, with a warning."""
    filled = np.flatnonzero(np.diff(image.start))
    if not (image.channel_totals > 0).any():
        raise InputError("the image holds no ions, so there is nothing to work on")
    if len(filled) <= MAX_PEAKS:
        return filled
    brightest = np.sort(filled[np.argsort(-image.channel_totals[filled])[:MAX_PEAKS]])
    share = image.channel_totals[brightest].sum() / image.report.total
    warnings.append(
        f"Only the {MAX_PEAKS} brightest of {len(filled)} peaks, {share:.1%} of all, were used."
    )
    return brightest
