"""What a picker learnt about a spectrum on the way to its peaks."""

from operator import ge
from typing import Literal

import numpy as np
from pydantic import Field

from tofpeak.types.base import Floats, Record


class Curve(Record):
    """A quantity along the spectrum: linear between the given channels, constant beyond them."""

    channel: list[float] = Field(min_length=1)
    """Rising channel numbers."""
    value: list[float] = Field(min_length=1)
    """One for each channel."""

    def model_post_init(self, context: object) -> None:
        # A validator would run again for each record that the curve is put in.
        if len(self.channel) != len(self.value) or self.channel != sorted(self.channel):
            raise ValueError("a curve needs rising channels, and one value for each")

    def at(self, channel: Floats) -> Floats:
        return np.interp(channel, self.channel, self.value)


class NoiseModel(Record):
    """The variance of a channel whose mean is μ: `floor` + `gain` · max(μ − `offset`, 0)."""

    kind: Literal["poisson", "analog"]
    """`poisson` for counted ions, `analog` for a digitised current or processed intensities."""
    gain: float = Field(1.0, ge=0)
    """Variance added by each unit of signal: 1 for plain ion counts."""
    offset: float = 0.0
    """The intensity at which the variance reaches its floor."""
    floor: float = Field(0.0, ge=0)
    """Variance with no signal."""
    correlation_length: float = Field(1.0, gt=0)
    """The variance of a long sum of channels, over what it would be if they were independent."""
    background_variance: Curve | None = None
    """A channel's variance without peaks, along the spectrum. Where it is given, the picker uses
    it, plus `gain` times the peaks; `floor` and `offset` are then only a summary."""

    def variance(self, mean: Floats) -> Floats:
        return self.floor + self.gain * np.maximum(mean - self.offset, 0)


class LocalShape(Record):
    """The line shape at one place in the record."""

    channel: float
    """Where in the spectrum it applies."""
    density: list[float] = Field(min_length=3)
    """At the line shape's offsets."""


class LineShape(Record):
    """The profile of a peak with its apex at 0, a FWHM of 1 and unit area."""

    name: str
    """`learnt` from the spectrum, or the name of a formula."""
    offset: list[float] = Field(min_length=3)
    """Time from the apex, in FWHM."""
    density: list[float] = Field(min_length=3)
    """The profile of a typical peak, at each offset."""
    local: list[LocalShape] = []  # noqa: RUF012  pydantic copies defaults
    """Where the shape changes along the record. A peak's density is interpolated between these by
    its channel, and beyond them is that of the nearest."""

    def model_post_init(self, context: object) -> None:
        is_rising = _is_rising(self.offset)
        for density in (self.density, *(local.density for local in self.local)):
            if len(self.offset) != len(density) or not is_rising:
                raise ValueError("a line shape needs rising offsets, and one density for each")
            if min(density) < 0 or max(density) == 0:
                raise ValueError("a line shape's densities must be 0 or more, and not all 0")
        if not _is_rising([local.channel for local in self.local]):
            raise ValueError("local line shapes need rising channels")

    def at(self, offset: Floats) -> Floats:
        return np.interp(offset, self.offset, self.density, left=0, right=0)

    def densities(self, channel: Floats) -> Floats:
        """A row for a peak at each channel, with a column for each offset."""
        if not self.local:
            return np.broadcast_to(self.density, (len(channel), len(self.offset)))
        places, local = [each.channel for each in self.local], [each.density for each in self.local]
        weights = np.array([np.interp(channel, places, own) for own in np.eye(len(places))])
        return np.asarray(weights.T @ local)

    def running_integral(self, density: Floats | None = None) -> tuple[Floats, Floats]:
        """Offsets, close enough to interpolate between, and the area up to each.

        It is that of the typical peak, unless one of the `densities` is given.
        """
        given = np.arange(len(self.offset))
        offset = np.interp(np.arange(0, given[-1] + 0.1, 0.25), given, self.offset)
        fine = np.interp(offset, self.offset, self.density if density is None else density)
        return offset, np.r_[0, np.cumsum(np.diff(offset) * (fine[1:] + fine[:-1]) / 2)]


def _is_rising(values: list[float]) -> bool:
    return not any(map(ge, values, values[1:]))


class Hump(Record):
    """A broad feature under or between the peaks. It is part of the list's background."""

    channel_start: float
    """Where it rises through half of its height."""
    channel_stop: float
    """Where it has fallen to half again."""
    mz_start: float | None
    """`channel_start` in m/z. Null on an uncalibrated axis."""
    mz_stop: float | None
    """`channel_stop` in m/z."""
    height: float
    """Above the baseline."""
    area: float
    """The sum over its channels, above the baseline."""


class Quality(Record):
    """Figures of merit of one peak list, by which spectra can be accepted or rejected."""

    resolution: float | None
    """The median m/Δm at half height of the strong peaks. Null without them, or without m/z."""
    explained_signal: float = Field(ge=0, le=1)
    """The share of the signal above the baseline that the fit reproduces to within the noise."""
    strong_peaks: int = Field(ge=0)
    """How many peaks have an `snr` of 10 or more."""
    poor_fits: int = Field(ge=0)
    """How many peaks are flagged `poor_fit`."""
