"""Stretches of the total spectrum that each hold one bright ion, however it is smeared."""

import numpy as np
from scipy import ndimage, signal

from tofpeak.imaging.sparse import columns, tile_labels
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.sharpening import Window

_MOST_IONS = 24
_FEWEST_COUNTS = 50  # in a summit's FWHM; fewer say nothing about separate parts of the surface
_SCALES = (1, 3, 9, 27, 81)  # smoothing widths tried, in channels
_FOOT = 0.03  # a peak ends where it has fallen to this share of its height above the background
_SPLIT_REACH = 8.0  # in FWHM: how far apart the parts of one split peak are looked for
_FAR_REACH, _FAR_MZ = 60.0, 0.8  # the same in a second search, short of the next unit mass
_SPLIT_HEIGHT = 0.05  # a part is at least this share of the main summit's height
_SPLIT_LIKENESS = 0.5  # parts come from different places: their maps' cosine is below this
_MAP_SIDE = 16  # tiles along the longer side of those maps


def to_slice(image: Image, window: Window) -> slice:
    find = image.channel_window if image.mz is None else image.mz_window
    found = find(window.low, window.high)
    if found.stop - found.start < 3 or not image.channel_totals[found].sum() > 0:
        raise InputError(
            f"the reference window {window.low:g} to {window.high:g} holds no ions, or fewer than "
            "3 channels; give one that covers a whole peak"
        )
    return found


def to_window(image: Image, span: slice) -> Window:
    axis = image.channel if image.mz is None else image.mz
    return Window(low=axis[span.start], high=axis[span.stop - 1])


def bright_windows(image: Image, ion_size: float, *, far: bool = False) -> list[slice]:
    """Disjoint windows around the brightest ions, the brightest first.

    Summits close together that come from different places are taken for parts of one peak.
    With `far`, so are distant ones.
    """
    counts = image.channel_totals / ion_size
    smooth, summits, widths, heights = _summits(counts)
    taken, windows = np.zeros(len(counts), bool), list[slice]()
    spans = [_span(smooth, *summit) for summit in zip(summits, widths, heights, strict=True)]
    for main, span in enumerate(spans):
        if taken[summits[main]]:
            continue
        near = (
            np.abs(summits - summits[main]) < (_FAR_REACH if far else _SPLIT_REACH) * widths[main]
        )
        if far and image.mz is not None:
            near &= np.abs(image.mz[summits] - image.mz[summits[main]]) < _FAR_MZ
        parts = [
            spans[part]
            for part in np.flatnonzero(near & (heights > _SPLIT_HEIGHT * heights[main]))
            if not taken[summits[part]] and _likeness(image, span, spans[part]) < _SPLIT_LIKENESS
        ]
        first, stop = min(s.start for s in (span, *parts)), max(s.stop for s in (span, *parts))
        windows.append(_free_part(taken, slice(first, stop), summits[main]))
        taken[windows[-1]] = True
        if len(windows) == _MOST_IONS:
            break
    return [window for window in windows if window.stop - window.start >= 3]


def _summits(counts: Floats) -> tuple[Floats, Ints, Floats, Floats]:
    """The smoothed counts, and the place, FWHM and prominence of summits, the largest first."""
    for scale in _SCALES:
        smooth = ndimage.gaussian_filter1d(counts, scale)
        top, found = signal.find_peaks(smooth, prominence=0, width=0, wlen=2000 * scale)
        height, width = found["prominences"], found["widths"]
        noise = np.sqrt(np.abs(smooth[top]) / (2 * np.sqrt(np.pi) * scale))
        # An analog detector shows its own noise between the peaks.
        hiss = np.median(np.abs(smooth - ndimage.gaussian_filter1d(smooth, 4 * scale)))
        area = np.where(height > np.maximum(6 * noise, 20 * hiss), height * width, 0)
        order = np.argsort(-area, kind="stable")[
            : min((area > _FEWEST_COUNTS).sum(), 4 * _MOST_IONS)
        ]
        # Smoothing is enough once it is not far narrower than the narrowest main peaks.
        if len(order) and np.quantile(width[order[:8]], 0.25) < 20 * scale:
            break
    return smooth, top[order], width[order], height[order]


def _span(smooth: Floats, summit: int, width: float, height: float) -> slice:
    """Down to the peak's foot on each side, or to the valley before another peak."""
    reach, foot = int(2 * _SPLIT_REACH * width) + 2, smooth[summit] - (1 - _FOOT) * height
    ends = []
    for side in (
        smooth[max(summit - reach, 0) : summit + 1][::-1],
        smooth[summit : summit + reach],
    ):
        low = np.flatnonzero(side <= foot)
        ends.append(int(low[0] if len(low) else side.argmin()) + int(width / 4))
    return slice(max(summit - ends[0], 0), min(summit + ends[1] + 1, len(smooth)))


def _likeness(image: Image, first: slice, second: slice) -> float:
    if first == second:
        return 1.0
    labels = tile_labels(image.shape, -(-max(image.shape) // _MAP_SIDE))[0]
    a, b = (np.bincount(labels, columns(image, span).sum(axis=1)) for span in (first, second))
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1))


def _free_part(taken: Bools, span: slice, summit: int) -> slice:
    blocked = span.start + np.flatnonzero(taken[span])
    first = blocked[blocked < summit].max(initial=span.start - 1) + 1
    return slice(int(first), int(blocked[blocked > summit].min(initial=span.stop)))
