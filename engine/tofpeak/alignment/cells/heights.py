"""Heights read from the raw record in one way for all spectra, whatever each one's fit decided.

A fit shares ions between peak, pedestal and background, and does so differently in replicates.
Here the warped record is resampled to a grid that is even in the cohort's FWHM, smoothed by a
Gaussian of that FWHM (the matched filter), and read above a SNIP baseline with a falling window
(Ryan et al. 1988; Morháč 2009).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tofpeak.alignment.cells.points import axis_values, places_on
from tofpeak.alignment.scale import Scale
from tofpeak.alignment.times import to_position
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import Axis

CELLS = 4  # of the grid to a FWHM
SMOOTHING = CELLS / 2.3548  # cells: the Gaussian's standard deviation
CLIPPING = 8 * CELLS  # SNIP's widest half window, which passes under a cluster of peaks
MARGIN = 3 * CLIPPING  # cells kept on each side of a master peak; empty stretches are left out
FEWEST_POINTS = 1.5  # to a peak; in a coarser record a point is already an area


@dataclass(frozen=True, eq=False)
class HeightGrid:
    """The start and stop time of each cell, and each master peak's place among the cells."""

    edges: Floats
    places: Floats

    @classmethod
    def around(cls, time: Floats, fwhm: Scale) -> "HeightGrid":
        margin = (MARGIN + 2) / CELLS * fwhm.width.max()
        knots = np.linspace(time[0] - margin, time[-1] + margin, 2048)
        knot_cells = CELLS * fwhm.in_widths(knots)
        centres = np.interp(time, knots, knot_cells)
        cells = np.unique(centres.round()[:, None] + np.arange(-MARGIN, MARGIN + 1))
        edges = np.interp(np.concatenate([cells - 0.5, cells + 0.5]), knot_cells, knots)
        return cls(edges, np.interp(centres, cells, np.arange(len(cells))))

    def read(
        self, spectrum: Spectrum, peaks: PeakList, axis: Axis, edges: Floats
    ) -> tuple[Floats, Floats]:
        """Heights and their noise; NaN beyond the record. `edges` are in the spectrum's time."""
        positions = to_position(edges.clip(0) if axis == "mz" else edges, axis)
        start, stop = places_on(axis_values(spectrum, axis), positions).reshape(2, -1)
        smooth = ndimage.gaussian_filter1d(_means(spectrum.intensity, start, stop), SMOOTHING)
        centre, points, level, baseline = (
            np.interp(self.places, np.arange(len(smooth)), each)
            for each in ((start + stop) / 2, stop - start, smooth, snip(smooth))
        )
        channel = np.interp(centre, np.arange(len(spectrum)), spectrum.channel, np.nan, np.nan)
        height = np.where(np.isfinite(channel), level - baseline, np.nan)
        return height, _noise(peaks, channel, level, height, points)


def is_finely_sampled(peak_lists: Sequence[PeakList]) -> bool:
    coarse = np.concatenate([peaks.area < FEWEST_POINTS * peaks.height for peaks in peak_lists])
    return bool(coarse.mean() < 0.5)


def snip(values: Floats) -> Floats:
    """Lower each value to the mean of its two neighbours at ever shorter distances."""
    baseline = values.copy()
    for reach in range(CLIPPING, 0, -1):
        inner = baseline[reach:-reach]
        np.minimum(inner, (baseline[2 * reach :] + baseline[: -2 * reach]) / 2, out=inner)
    return baseline


def _means(intensity: Floats, start: Floats, stop: Floats) -> Floats:
    """The mean between fractional points. The record's end values carry on beyond it."""
    last, sums = len(intensity) - 1, np.concatenate([[0], np.cumsum(intensity)])
    start = (start + 0.5).clip(0, last + 0.99)
    ends = np.array([start, (stop + 0.5).clip(start + 0.01, last + 1)])
    point = np.minimum(ends.astype(np.int64), last)
    before, after = sums[point] + (ends - point) * intensity[point]
    means: Floats = (after - before) / (ends[1] - ends[0])
    return means


def _noise(
    peaks: PeakList, channel: Floats, level: Floats, height: Floats, points: Floats
) -> Floats:
    """The Gaussian averages 2√π σ points, of which one in each correlation length is new."""
    noise = peaks.report.noise
    if noise is None:
        return np.full(len(height), np.nan)
    variance = noise.variance(level)
    if noise.background_variance:
        variance = noise.background_variance.at(channel) + noise.gain * height
    independent = 2 * np.sqrt(np.pi) * SMOOTHING * points / noise.correlation_length
    sigma: Floats = np.sqrt(variance.clip(0) / np.maximum(independent, 1)) + 0 * height
    return sigma
