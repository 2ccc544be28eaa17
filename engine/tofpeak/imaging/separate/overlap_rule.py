"""Moore's rule: all of a pixel's overlap goes to the peak that leads there, or nearby."""

import numpy as np
from scipy import sparse

from tofpeak.imaging.separate.segments import Segment, Split
from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Bools, Floats, Ints

_FOOT = 0.005  # a peak reaches as far as it keeps this share of its height: 3.3σ of a Gaussian
_GROWTH = 1.2  # wide neighbourhoods grow by this factor, narrow ones by one pixel


def split_by_overlap_rule(
    counts: Matrix, segment: Segment, shape: tuple[int, int], ion_size: float, margin: float
) -> Split:
    """The intensities of the voxels that hold anything. All layers of a pixel are decided together.

    Moore et al. (2013) treat two peaks. Among more, each channel is contested by the two whose
    normalised shapes are highest there.
    """
    voxels, row = np.unique(counts.indices, return_inverse=True)
    size = shape[0] * shape[1]
    pixel = voxels // (counts.shape[0] // size)
    counts = sparse.csc_array((counts.data, row, counts.indptr), (len(voxels), counts.shape[1]))
    outline = np.where(segment.outline >= _FOOT, segment.outline, 0)
    claims = np.count_nonzero(outline, axis=1)
    scaling = outline / np.where(claims, outline.sum(axis=1), 1)[:, None]
    signal = np.array([np.bincount(pixel, own, size) for own in (counts @ scaling).T], float).T
    sums = counts @ (scaling * (claims == 1)[:, None])
    rivals = np.sort(np.argsort(-outline, axis=1)[:, :2], axis=1)
    for pair in np.unique(rivals[claims > 1], axis=0):
        overlap = counts @ ((claims > 1) & (rivals == pair).all(axis=1)).astype(float)
        rows = np.flatnonzero(overlap)
        first_leads = _leads(signal[:, pair].reshape(*shape, 2), pixel[rows], margin)
        sums[rows, np.where(first_leads, *pair)] += overlap[rows]
    return Split(segment.peaks, voxels, sums, ion_size * np.abs(sums))


def _leads(signal: Floats, pixels: Ints, margin: float) -> Bools:
    """Whether the first of two maps leads, in the smallest square where one leads by `margin`."""
    height, width = signal.shape[:2]
    corner = np.pad(signal.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0), (0, 0)))
    leads, undecided, radius = np.zeros(len(pixels), bool), np.arange(len(pixels)), 0
    while len(undecided):
        y, x = np.divmod(pixels[undecided], width)
        top, bottom = (y - radius).clip(0), (y + radius + 1).clip(None, height)
        left, right = (x - radius).clip(0), (x + radius + 1).clip(None, width)
        a, b = (
            corner[bottom, right] - corner[top, right] - corner[bottom, left] + corner[top, left]
        ).T
        leads[undecided] = a >= b
        if radius >= max(height, width):
            break
        undecided = undecided[np.abs(a - b) <= margin * np.maximum(a, b)]
        radius = max(radius + 1, int(radius * _GROWTH))
    return leads
