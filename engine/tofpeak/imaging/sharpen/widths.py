"""A peak's width in the total spectrum, with no line shape assumed."""

import numpy as np
from scipy import ndimage, signal

from tofpeak.signal_model.axes import on_axis
from tofpeak.types.base import Floats
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.sharpening import PeakWidth

_SMOOTHING = 0.08  # in FWHM: steadies the half height, and widens a Gaussian by under 2%
_REDRAWS = 24
_SUMMIT = 0.2  # a summit of its own rises by this share of the height, and by 5σ of the noise


def measure_width(image: Image, window: slice, ion_size: float, seed: int) -> PeakWidth:
    counts = image.channel_totals[window].clip(0) / ion_size
    left, right = _crossings(ndimage.gaussian_filter1d(counts, 1))
    sigma = max(_SMOOTHING * (right - left), 0.3)
    smooth = ndimage.gaussian_filter1d(counts, sigma)
    left, right = _crossings(smooth)
    redrawn = np.random.default_rng(seed).poisson(counts, (_REDRAWS, len(counts))).astype(float)
    spread = np.std([np.ptp(_crossings(a)) for a in ndimage.gaussian_filter1d(redrawn, sigma)])
    noise = np.sqrt(smooth.max() / max(2 * np.sqrt(np.pi) * sigma, 1))
    summits = signal.find_peaks(smooth, prominence=max(_SUMMIT * smooth.max(), 5 * noise))[0]
    middle = np.array([window.start + (left + right) / 2])
    (channel,), (step,) = on_axis(image.channel, middle)
    (mz,), (mz_step,) = on_axis(image.mz, middle)
    return PeakWidth(
        channel=channel,
        mz=None if image.mz is None else mz,
        fwhm_channels=(right - left) * step,
        fwhm_channels_sigma=spread * step,
        fwhm=None if image.mz is None else (right - left) * mz_step,
        maxima=max(len(summits), 1),
    )


def _crossings(counts: Floats) -> tuple[float, float]:
    """The outermost places where the counts pass half-way from their lowest to their highest."""
    half = (counts.max() + counts.min()) / 2
    padded = np.r_[counts.min() - 1, counts, counts.min() - 1]
    first, last = np.flatnonzero(padded >= half)[[0, -1]]
    left = first - (padded[first] - half) / (padded[first] - padded[first - 1])
    right = last + (padded[last] - half) / (padded[last] - padded[last + 1])
    return float(left - 1), float(right - 1)
