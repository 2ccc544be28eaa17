"""The tolerance within which two flight times count as one peak, along the spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tofpeak.alignment.times import TimedPeaks
from tofpeak.types.base import Floats

MOST_KNOTS, PEAKS_A_KNOT = 16, 4
WIDEST_GUESS_PPM = 2000.0  # half the FWHM of the broadest linear instruments


@dataclass(frozen=True, eq=False)
class Scale:
    """A width at each of some rising times. Peaks match within half a width."""

    time: Floats
    width: Floats

    def at(self, time: Floats) -> Floats:
        return np.interp(time, self.time, self.width)

    def in_widths(self, time: Floats) -> Floats:
        """A coordinate in which every width is 1."""
        grid = np.linspace(time.min(), time.max(), 2048)
        widths: Floats = np.interp(time, grid, np.cumsum((grid[1] - grid[0]) / self.at(grid)))
        return widths


def measured_scale(spectra: Sequence[TimedPeaks]) -> Scale | None:
    """The median leeway along the record; None if no list has widths."""
    time = np.concatenate([peaks.time[peaks.landmarks] for peaks in spectra])
    width = np.concatenate([peaks.leeway[peaks.landmarks] for peaks in spectra])
    known = np.isfinite(width)
    return smooth_scale(time[known], width[known], len(spectra)) if known.any() else None


def smooth_scale(time: Floats, width: Floats, spectra: int = 1) -> Scale:
    """The medians of some stretches of the peaks of so many spectra."""
    knots = int(np.clip(len(time) / spectra / PEAKS_A_KNOT, 1, MOST_KNOTS))
    parts = np.array_split(np.argsort(time, kind="stable"), knots)
    return Scale(*(np.array([np.median(x[part]) for part in parts]) for x in (time, width)))


def ppm_scale(spectra: Sequence[TimedPeaks], tolerance_ppm: float) -> Scale:
    """A tolerance in m/z is half as many ppm in time, so a whole width is as many."""
    first, last = min(p.time[0] for p in spectra), max(p.time[-1] for p in spectra)
    ends = np.maximum([first, last], 1e-3 * max(last, 1))
    return Scale(ends, ends * tolerance_ppm * 1e-6)


def guess_tolerance_ppm(spectra: Sequence[TimedPeaks]) -> float:
    """For lists without widths: a third of the spacing below which peaks are seldom resolved."""
    spacing = np.concatenate([np.diff(p.time) / np.maximum(p.time[1:], 1e-9) for p in spectra])
    if not (spacing > 0).any():
        return WIDEST_GUESS_PPM
    return float(min(2e6 * np.quantile(spacing[spacing > 0], 0.05) / 3, WIDEST_GUESS_PPM))
