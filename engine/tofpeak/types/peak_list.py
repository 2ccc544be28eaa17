"""The peaks of one spectrum: the result of every picker."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import IntFlag
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np

from tofpeak.types.assignment import AssignReport, PeakIon
from tofpeak.types.base import Floats, Ints, Record
from tofpeak.types.display.frames import peak_frame
from tofpeak.types.display.plots import Trace, plot_fit
from tofpeak.types.display.text import describe_peaks
from tofpeak.types.pick_report import Curve, Hump, LineShape, NoiseModel, Quality
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

STRONG = 10.0  # the `snr` from which a peak counts towards a list's quality


class Flag(IntFlag):
    """Reasons to look twice at a peak. The bits are stored: add new ones, never renumber."""

    OVERLAP = 1
    POOR_FIT = 2
    CLIPPED = 4
    EDGE = 8


def flag_names(bits: int) -> list[str]:
    return [str(flag.name).lower() for flag in Flag(bits)]


class PickReport(Record):
    """How a peak list was made. A model that the method does not have is null."""

    settings: PickSettings
    """The settings used, with automatic choices filled in."""
    centroided: bool = False
    """Whether the input was already a list of peaks, and was kept as it came."""
    noise: NoiseModel | None = None
    """The variance of a channel, as a function of its intensity."""
    line_shape: LineShape | None = None
    """The profile that was fitted to each peak."""
    width: Curve | None = None
    """The typical FWHM along the record, in channels."""
    humps: list[Hump] = []  # noqa: RUF012  pydantic copies defaults
    """Pedestals and humps, in order of flight time."""
    quality: Quality | None = None
    """Null for the published pickers, for centroided input, and for lists made by version 0.1.0."""
    warnings: list[str] = []  # noqa: RUF012
    """What to know before trusting the result."""
    assignment: AssignReport | None = None
    """Null unless the peaks were assigned to ions."""


@dataclass(frozen=True, eq=False)
class PeakList:
    """One array entry per peak, in order of flight time. NaN stands for what cannot be known.

    Each `*_sigma` is one standard deviation, in the unit of its quantity.
    """

    mz: Floats
    """The apex. NaN on an uncalibrated axis."""
    mz_sigma: Floats
    """From noise alone."""
    mz_calibration_sigma: Floats
    """What a calibration adds. It is not included in `mz_sigma`."""
    channel: Floats
    """The apex, in the file's own channel numbering where it has one."""
    channel_sigma: Floats
    area: Floats
    """The sum over the spectrum's points above `background`."""
    area_sigma: Floats
    height: Floats
    """The intensity above `background` at the apex."""
    height_sigma: Floats
    fwhm: Floats
    """The full width at half maximum, in m/z."""
    fwhm_sigma: Floats
    fwhm_channels: Floats
    """The same width, in the units of `channel`."""
    fwhm_channels_sigma: Floats
    snr: Floats
    """The signal-to-noise ratio."""
    log_odds: Floats
    """The natural logarithm of the odds that the peak is real."""
    flags: Ints
    """A sum of bits: 1 `overlap`, 2 `poor_fit`, 4 `clipped` and 8 `edge`."""
    report: PickReport
    """The settings, noise model, line shape and warnings."""
    background: Curve | None = None
    """The intensity without peaks."""
    ions: tuple[PeakIon, ...] | None = None
    """One for each peak, once `assign` has run."""

    def __len__(self) -> int:
        return len(self.channel)

    def __repr__(self) -> str:
        return describe_peaks(self.rows(), self.report.warnings)

    def to_pandas(self) -> "DataFrame":
        """A row for each peak, with `flags` by name and any assignment in further columns."""
        return peak_frame(self.rows(), MEASURES)

    def plot(
        self,
        spectrum: Spectrum,
        *,
        span: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the spectrum that was picked, with its fit, background and peaks, by matplotlib.

        `span` is a range of the peaks' m/z, or of channels if they have none. Left out, the view
        ends after the last peak that has 1% of the tallest one's height.
        """
        mz = self._mz_along(spectrum)
        axis, position = ("channel", spectrum.channel) if mz is None else ("mz", mz)
        trace = Trace(axis, position, spectrum.intensity, *self.fitted(spectrum))
        return plot_fit(trace, self.rows(), spectrum.name, spectrum.centroided, span, ax)

    def _mz_along(self, spectrum: Spectrum) -> Floats | None:
        """The spectrum's axis, stretched to meet the peaks in case they were calibrated since."""
        known = np.isfinite(self.mz)
        along = spectrum.channel if spectrum.mz is None else np.sqrt(spectrum.mz.clip(0))
        places, roots = (
            np.interp(self.channel[known], spectrum.channel, along),
            self.mz[known] ** 0.5,
        )
        if len(np.unique(places)) < 2:
            return spectrum.mz
        line = np.polynomial.Polynomial.fit(places, roots, 1)
        root = line(along) + np.interp(along, places, roots - line(places))
        return np.asarray(root.clip(0) ** 2)

    def rows(self) -> list[dict[str, Any]]:
        """The peaks as JSON data: None for NaN, flags by name, and any `ions`."""
        table = np.array([getattr(self, name) for name in MEASURES]).T
        cells = np.where(np.isfinite(table), table, None).tolist()  # type: ignore[call-overload]
        rows = [
            dict(zip(MEASURES, row, strict=True), flags=flag_names(bits))
            for row, bits in zip(cells, self.flags.tolist(), strict=True)
        ]
        if self.ions is None:
            return rows
        return [row | ion.model_dump() for row, ion in zip(rows, self.ions, strict=True)]

    def fitted(self, spectrum: Spectrum) -> tuple[Floats, Floats]:
        """The fit (peaks plus background) and the background, at each point of the spectrum."""
        channel, shape = spectrum.channel, self.report.line_shape
        background = self.background.at(channel) if self.background else np.zeros(len(channel))
        fit = background.copy()
        if shape is None or not len(self):
            return fit, background
        starts = np.searchsorted(channel, self.channel + shape.offset[0] * self.fwhm_channels)
        stops = np.searchsorted(channel, self.channel + shape.offset[-1] * self.fwhm_channels)
        (offset, integral), densities = shape.running_integral(), shape.densities(self.channel)
        inner = 0.5 * (channel[1:] + channel[:-1])
        edges = np.r_[2 * channel[0] - inner[0], inner, 2 * channel[-1] - inner[-1]]
        for peak, (start, stop) in enumerate(
            zip(np.maximum(starts - 1, 0), stops + 1, strict=True)
        ):
            if shape.local:
                integral = shape.running_integral(densities[peak])[1]
            distance = (edges[start : stop + 1] - self.channel[peak]) / self.fwhm_channels[peak]
            fit[start:stop] += self.area[peak] * np.diff(np.interp(distance, offset, integral))
        return fit, background


def rate_quality(columns: Mapping[str, Any], explained_signal: float) -> Quality:
    """From the arrays of a peak list, by name."""
    peaks = zip(*(columns[name].tolist() for name in ("mz", "fwhm", "snr")), strict=True)
    strong = [(mz, fwhm) for mz, fwhm, snr in peaks if snr >= STRONG]
    resolutions, poor_fit = [mz / fwhm for mz, fwhm in strong if fwhm > 0], int(Flag.POOR_FIT)
    return Quality(
        resolution=median(resolutions) if resolutions else None,
        explained_signal=explained_signal,
        strong_peaks=len(strong),
        poor_fits=sum(1 for flags in columns["flags"].tolist() if flags & poor_fit),
    )


MEASURES = tuple(column.name for column in fields(PeakList) if column.type == Floats)
"""The names of a peak list's numeric columns."""
