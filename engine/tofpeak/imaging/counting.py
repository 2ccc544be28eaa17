"""Whether an image counts ions, and what one of them adds, in whatever unit it was saved."""

from collections.abc import Callable

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.imaging.image import Image

_SAMPLE = 100_000  # entries that suffice for a quartile
_SINGLES = 0.2  # in sparse counts, at least this share of the values are one ion
_PROBED_CHANNELS = 16
_FEWEST_PAIRS = 10
_POISSON = (0.5, 2.0)  # variance over mean, in steps between values, that passes for counting
_MEDIAN_CHI_SQUARE = 0.455


def ion_intensity(image: Image) -> float | None:
    """The report's, or for an image stored without one, the measured."""
    if image.report.ion_intensity or image.variance is not None:
        return image.report.ion_intensity
    return measure_ion_intensity(image)


def ion_size(image: Image) -> float:
    """The intensity that weighs as one independent observation: one ion, if they are counted."""
    if counted := ion_intensity(image):
        return counted
    sample = np.abs(_sample(image))
    if not sample.any():
        return 1.0
    # Smoothed data trail off into values far too small to be an observation.
    return max(float(np.quantile(sample, 0.25, method="lower")), float(sample.mean()) / 10)


def measure_ion_intensity(image: Image) -> float | None:
    """None for analog data. Whole numbers prove nothing, since digitisers write them too.

    Sparse counts pile up at one ion, with a gap before two, even after a dead-time correction.
    Bright counts come in steps, and neighbours differ as Poisson's law says for that step.
    """
    sample = _sample(image)
    if not len(sample) or sample.min() <= 0:
        return None
    ions = sample / sample.min()
    singles, between = ions < 1.2, (ions > 1.3) & (ions < 1.7)
    is_sparse = len(image.pixel) < image.report.pixels * image.report.layers * len(image.channel)
    if is_sparse and singles.mean() > max(_SINGLES, 20 * between.mean()):
        return float(np.median(sample[singles]))
    gaps = np.diff(np.unique(sample), prepend=0)
    step = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    looks = [_between_pixels] if image.report.centroided else [_between_pixels, _between_channels]
    counted = any(_POISSON[0] < _dispersion(image, step, look) < _POISSON[1] for look in looks)
    return step if counted else None


def _sample(image: Image) -> Floats:
    return image.intensity[:: max(len(image.intensity) // _SAMPLE, 1)].astype(float)


def _dispersion(
    image: Image, step: float, look: Callable[[Image, int], tuple[Floats, Floats]]
) -> float:
    """Variance over mean in units of `step`, in the channels that have least structure."""
    bright, found = np.flatnonzero(image.channel_totals >= 0.1 * image.channel_totals.mean()), []
    for channel in bright[:: -(-len(bright) // _PROBED_CHANNELS)]:
        difference, variance = (each / step for each in look(image, channel))
        if (enough := variance > 4.5).sum() >= _FEWEST_PAIRS:
            found.append(np.median(difference[enough] ** 2 / variance[enough]) / _MEDIAN_CHI_SQUARE)
    return float(np.quantile(found, 0.4)) if found else np.inf


def _between_pixels(image: Image, channel: int) -> tuple[Floats, Floats]:
    """Differences, and their variances if they are counts."""
    ions = image.ion_image(slice(channel, channel + 1))
    a, b = np.r_[ions[1:].flat, ions[:, 1:].flat], np.r_[ions[:-1].flat, ions[:, :-1].flat]
    return a - b, a + b


def _between_channels(image: Image, channel: int) -> tuple[Floats, Floats]:
    """The same along a profile, as second differences, in which a peak's slope cancels."""
    a, b, c = (image.ion_image(slice(n, n + 1)).ravel() for n in range(channel, channel + 3))
    return a - 2 * b + c, a + 4 * b + c
