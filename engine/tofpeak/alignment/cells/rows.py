"""One spectrum's row of the table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tofpeak.alignment.binning import Bins
from tofpeak.alignment.cells.gaps import fill_gaps
from tofpeak.alignment.cells.heights import HeightGrid
from tofpeak.alignment.cells.points import in_points, time_at
from tofpeak.alignment.master import bins_of
from tofpeak.alignment.scale import Scale, smooth_scale
from tofpeak.alignment.times import TimedPeaks, listed_heights, position_slope, to_position
from tofpeak.alignment.warping.warps import Warper
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import Axis, MasterList, Origin, RowReport, Warp
from tofpeak.types.studies.study_settings import AlignSettings

MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class Row:
    """One entry for each master peak. Without a profile, the heights are those of the list."""

    report: RowReport
    area: Floats
    sigma: Floats
    origin: NDArray[np.uint8]
    position: Floats
    height: Floats
    height_sigma: Floats
    has_profile: bool


@dataclass(frozen=True, eq=False)
class Columns:
    """A master list in the form that rows are measured against."""

    bins: Bins
    fwhm: Floats
    trend: Scale  # of the FWHM
    grid: HeightGrid
    axis: Axis
    warper: Warper
    critical: float  # Currie's level: the sigmas by which a filled area must exceed 0 to be found

    @classmethod
    def of(
        cls, master: MasterList, axis: Axis, warper: Warper, settings: AlignSettings
    ) -> "Columns":
        bins = bins_of(master, axis)
        fwhm = master.fwhm / position_slope(bins.time, axis)
        fwhm = np.where(np.isfinite(fwhm), fwhm, bins.width)
        critical = -float(special.ndtri(settings.false_detection_rate))
        trend = smooth_scale(bins.time, fwhm)
        return cls(bins, fwhm, trend, HeightGrid.around(bins.time, trend), axis, warper, critical)

    def measure(
        self,
        name: str,
        peaks: PeakList,
        timed: TimedPeaks,
        warp: Floats | None,
        spectrum: Spectrum | None,
    ) -> Row:
        """A row before normalisation. Without a warp the spectrum is measured as it lies."""
        area, sigma, position, height, height_sigma = np.full((5, len(self.bins)), np.nan)
        origin = np.full(len(self.bins), Origin.UNMEASURED, np.uint8)
        if len(timed) == 0:
            return Row(
                empty_report(name), area, sigma, origin, position, height, height_sigma, False
            )
        used = np.zeros(3) if warp is None else warp
        time = self.warper.apply(used, timed.time)
        column = self.bins.columns(time)
        own = np.flatnonzero(column >= 0)
        picked, gap = column[own], np.ones(len(self.bins), bool)
        area[picked], sigma[picked] = timed.area[own], timed.area_sigma[own]
        position[picked] = to_position(time[own], self.axis)
        origin[picked], gap[picked] = Origin.PICKED, False
        report = self._report(name, timed, warp, time, column)
        profile = None if spectrum is None or spectrum.centroided or len(spectrum) < 2 else spectrum
        if profile is None:
            # Anything from nothing to the list's weakest peak would have gone unreported.
            area[gap], sigma[gap], origin[gap] = 0, timed.area.min() / np.sqrt(3), Origin.ABSENT
            height[gap], height[picked] = 0, listed_heights(peaks)[timed.index[own]]
        else:
            broadening = report.relative_width or 1.0
            filled, *cells = self._fill(profile, peaks, timed.index[own], gap, used, broadening)
            area[filled], sigma[filled], position[filled] = cells
            origin[filled] = Origin.FILLED
            edges = self.warper.invert(used, self.grid.edges)
            height, height_sigma = self.grid.read(profile, peaks, self.axis, edges)
        return Row(report, area, sigma, origin, position, height, height_sigma, profile is not None)

    def _report(
        self, name: str, timed: TimedPeaks, warp: Floats | None, time: Floats, column: Ints
    ) -> RowReport:
        own = np.flatnonzero(column >= 0)
        misplaced = np.abs(time[own] / np.maximum(self.bins.time[column[own]], 1e-9) - 1)
        return RowReport(
            name=name,
            status="unaligned" if warp is None else "aligned",
            warp=self.warper.record(np.zeros(3) if warp is None else warp),
            matched=len(own),
            unmatched_share=timed.area[column < 0].sum() / timed.area.sum(),
            residual_ppm=2e6 * MAD_TO_SIGMA * _median(misplaced, 0.0) if len(own) else None,
            peaks=len(timed),
            relative_width=_median(timed.width[own] / self.fwhm[column[own]], 0.0) or None,
            divisor=1.0,
        )

    def _fill(
        self,
        spectrum: Spectrum,
        peaks: PeakList,
        in_table: Ints,
        is_gap: Bools,
        warp: Floats,
        broadening: float,
    ) -> tuple[Ints, Floats, Floats, Floats]:
        """The gaps within the record, their areas and sigmas, and the positions of those found."""
        gap = is_gap.nonzero()[0]
        time = self.warper.invert(warp, np.concatenate([self.bins.time[gap], self.trend.time]))
        fwhm = broadening * np.concatenate([self.fwhm[gap], self.trend.width])
        centre, width = in_points(spectrum, self.axis, time, fwhm)
        inside = ((centre >= 0) & (centre <= len(spectrum) - 1))[: len(gap)].nonzero()[0]
        if len(inside) == 0:
            return inside, np.empty(0), np.empty(0), np.empty(0)
        trend, gap = (centre[len(gap) :], width[len(gap) :]), gap[inside]
        gaps = centre[inside], width[inside]
        area, sigma, apex = fill_gaps(spectrum, peaks, in_table, gaps, trend, self.critical)
        time = self.warper.apply(warp, time_at(spectrum, self.axis, apex))
        time[np.abs(time - self.bins.time[gap]) > self.bins.width[gap] / 2] = np.nan
        return gap, area, sigma, to_position(time, self.axis)


def _median(values: Floats, default: float) -> float:
    """Of the finite ones. NumPy's own takes longer than the rest of a short row."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2] + known[~(len(known) // 2)]) / 2 if len(known) else default


def empty_report(name: str) -> RowReport:
    return RowReport(
        name=name,
        status="empty",
        warp=Warp(),
        matched=0,
        unmatched_share=0.0,
        residual_ppm=None,
        peaks=0,
        divisor=1.0,
    )
