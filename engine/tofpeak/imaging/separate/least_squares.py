"""Peak areas on a baseline: a weighted linear fit of each pixel, with a baseline of its own.

The estimates are linear in the data, so an absent peak averages 0, and is negative half the time.
"""

import numpy as np
from scipy import sparse

from tofpeak.imaging.separate.pixel_noise import PixelNoise
from tofpeak.imaging.separate.segments import Segment, Split
from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Floats, Ints
from tofpeak.types.pick_report import NoiseModel

_MOST_BINS = 400
_NEIGHBOUR_RANGE = 30.0  # a peak at the window's edge may vary by this many times its mean


def fit_areas(counts: Matrix, voxels: Ints, segment: Segment, noise: NoiseModel | None) -> Split:
    """The areas of the segment's own peaks in each of the `voxels`, with their variances."""
    edges = segment.bin_edges(_MOST_BINS)
    rows = _binned(counts, voxels, edges)
    peaks, background, rest, quiet, variance = (
        np.add.reduceat(each, edges[:-1]) / len(voxels)
        for each in (
            segment.expected,
            segment.background,
            segment.rest,
            *_variances(segment, noise),
        )
    )
    design = np.c_[peaks, _baseline_terms(background)]
    looseness = np.r_[np.where(segment.own, np.inf, _NEIGHBOUR_RANGE), np.inf, np.inf, 1.0]
    solver, own = _solver(design, variance, looseness), np.flatnonzero(segment.own)
    areas = solver[own] * segment.area[own, None] / len(voxels)
    # The rest and the neighbours are taken out at their mean, about which they are free to vary.
    values = rows @ areas.T - areas @ (rest + peaks[:, ~segment.own].sum(axis=1))
    length = noise.correlation_length if noise else 1
    pixel_noise = PixelNoise(rows, peaks, design, solver, length * quiet)
    return Split(segment.peaks[own], voxels, values, pixel_noise.variances(areas))


def _binned(counts: Matrix, voxels: Ints, edges: Ints) -> Matrix:
    row = np.searchsorted(voxels, counts.indices)
    parts = counts.data.astype(float), row, counts.indptr[edges]
    return sparse.csc_array(parts, (len(voxels), len(edges) - 1)).tocsr()


def _variances(segment: Segment, noise: NoiseModel | None) -> tuple[Floats, Floats]:
    """Of the total spectrum's channels, without and with the peaks. With no model, all alike."""
    signal = (segment.expected.sum(axis=1) + segment.rest - segment.background).clip(0)
    quiet, added = 0 * signal, 0 * signal
    if noise is not None:
        curve, added = noise.background_variance, noise.gain * signal
        quiet = curve.at(segment.channel) if curve else noise.variance(segment.background)
    quiet = quiet.clip(1e-4 * ((quiet + added).max() or signal.max() ** 2))
    return quiet, quiet + added


def _baseline_terms(background: Floats) -> Floats:
    """A level, a slope, and what a straight line leaves of the total spectrum's background."""
    line = np.c_[np.ones(len(background)), np.linspace(-1, 1, len(background))]
    return np.column_stack([line, background - line @ np.linalg.lstsq(line, background)[0]])


def _solver(design: Floats, variance: Floats, looseness: Floats) -> Floats:
    """The matrix from bins to coefficients, each under a prior whose σ is its `looseness`."""
    scaled = design / np.sqrt(variance)[:, None]
    length = np.sqrt((scaled**2).sum(axis=0) + looseness**-2.0).clip(1e-300)
    stacked = np.r_[scaled, np.diag(1 / looseness)] / length
    inverse = np.linalg.pinv(stacked, rtol=1e-6)[:, : len(design)]
    return np.asarray(inverse / length[:, None] / np.sqrt(variance))
