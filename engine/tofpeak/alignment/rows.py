"""One spectrum's row of the table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tofpeak.alignment.binning import Bins
from tofpeak.alignment.gaps import Gaps, fill_gaps
from tofpeak.alignment.master import bins_of
from tofpeak.alignment.times import TimedPeaks, position_slope, to_position
from tofpeak.alignment.warps import Warper
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.peak_table import Axis, MasterList, Origin, RowReport, Warp
from tofpeak.types.spectrum import Spectrum

MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class Row:
    """Areas before normalisation, with a report whose divisor is still 1."""

    report: RowReport
    area: Floats
    sigma: Floats
    origin: NDArray[np.uint8]
    position: Floats


@dataclass(frozen=True, eq=False)
class Columns:
    """A master list in the form that rows are measured against."""

    bins: Bins
    fwhm: Floats
    axis: Axis
    warper: Warper

    @classmethod
    def of(cls, master: MasterList, axis: Axis, warper: Warper) -> "Columns":
        bins = bins_of(master, axis)
        fwhm = master.fwhm / position_slope(bins.time, axis)
        return cls(bins, np.where(np.isfinite(fwhm), fwhm, bins.width), axis, warper)

    def measure(
        self,
        name: str,
        peaks: PeakList,
        timed: TimedPeaks,
        warp: Floats | None,
        spectrum: Spectrum | None,
    ) -> Row:
        """Without a warp the spectrum is measured as it lies, and reported as unaligned."""
        area, sigma, position = np.full((3, len(self.bins)), np.nan)
        origin = np.full(len(self.bins), Origin.UNMEASURED, np.uint8)
        if len(timed) == 0:
            return Row(_empty_report(name), area, sigma, origin, position)
        used = np.zeros(3) if warp is None else warp
        time = self.warper.apply(used, timed.time)
        column = self.bins.columns(time)
        own = np.flatnonzero(column >= 0)
        picked, gap = column[own], np.ones(len(self.bins), bool)
        area[picked], sigma[picked] = timed.area[own], timed.area_sigma[own]
        position[picked] = to_position(time[own], self.axis)
        origin[picked], gap[picked] = Origin.PICKED, False
        if spectrum is None or spectrum.centroided or len(spectrum) < 2:
            # Anything from nothing to the list's weakest peak would have gone unreported.
            area[gap], sigma[gap], origin[gap] = 0, timed.area.min() / np.sqrt(3), Origin.ABSENT
        else:
            width = self.fwhm[gap] * _median(timed.width[own] / self.fwhm[picked], 1.0)
            gaps = Gaps(self.warper.invert(used, self.bins.time[gap]), width)
            area[gap], sigma[gap] = fill_gaps(spectrum, peaks, timed.index[own], gaps, self.axis)
            origin[gap & np.isfinite(area)] = Origin.FILLED
        misplaced = np.abs(time[own] / np.maximum(self.bins.time[picked], 1e-9) - 1)
        report = RowReport(
            name=name,
            status="unaligned" if warp is None else "aligned",
            warp=self.warper.record(used),
            matched=len(own),
            unmatched_share=timed.area[column < 0].sum() / timed.area.sum(),
            residual_ppm=2e6 * MAD_TO_SIGMA * _median(misplaced, 0.0) if len(own) else None,
            divisor=1.0,
        )
        return Row(report, area, sigma, origin, position)


def _median(values: Floats, default: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else default


def _empty_report(name: str) -> RowReport:
    return RowReport(
        name=name,
        status="empty",
        warp=Warp(),
        matched=0,
        unmatched_share=0.0,
        residual_ppm=None,
        divisor=1.0,
    )
