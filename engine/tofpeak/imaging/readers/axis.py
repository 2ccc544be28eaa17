"""One spectral axis for all pixels, from the positions at which a file has values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tofpeak.formats.axis import make_spectrum
from tofpeak.imaging.limits import MAX_CHANNELS, check_channels
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits, ReadOptions
from tofpeak.types.spectrum import Spectrum

_ALWAYS_EXACT = 1000  # so few distinct positions are kept as they are, shared by pixels or not
_SHARED = 1.5  # values per distinct position, below which each pixel has positions of its own
_BIN = 2.5e-6  # of √(m/z) at its median, so 5 ppm: well inside any time-of-flight peak
_EVIDENT_STEP = 100  # distinct channels needed to believe that they were binned
_EVEN_STEPS = 0.7  # the share of a profile's steps, at least, that are within a tenth of the next
_SMOOTH = 0.8  # the correlation of neighbouring rows, from which they trace a curve on any axis
_TAKEN_FOR_PEAKS = (
    "The channels do not trace a profile, so each was taken for a peak or a unit mass. If they "
    "are a profile, set `centroided` to false."
)


@dataclass(frozen=True, eq=False)
class Axis:
    """Rising candidate positions, m/z or channels, and the one that a value belongs to."""

    positions: Floats
    is_mz: bool
    exact: bool = True
    listed: bool = False
    """Whether the file gives the positions as one list for all pixels."""
    borders: Floats | None = None
    """Between the positions, if not midway."""

    def index(self, position: NDArray[Any]) -> NDArray[np.int32]:
        if self.borders is not None:
            return np.searchsorted(self.borders, position).astype(np.int32)
        if self.positions[-1] - self.positions[0] == len(self.positions) - 1 and (
            position.dtype.kind in "iu"
        ):
            return np.asarray(position - int(self.positions[0]), np.int32)
        return nearest(self.positions, position)


def nearest(axis: Floats, position: NDArray[Any]) -> NDArray[np.int32]:
    return np.searchsorted((axis[1:] + axis[:-1]) / 2, position).astype(np.int32)


def shared_axis(blocks: Sequence[NDArray[Any]], *, is_mz: bool, spacing: float | None) -> Axis:
    """The file's own positions if pixels share them, and otherwise bins.

    `spacing` is the step in √(m/z) of the pixels' own profiles, if they are profiles.
    """
    low, high = min(block.min() for block in blocks), max(block.max() for block in blocks)
    if not np.isfinite([low, high]).all() or (is_mz and low < 0):
        raise InputError("an m/z or channel is negative, NaN or infinite; mend the file")
    if not is_mz and all(block.dtype.kind in "iu" for block in blocks):
        return Axis(_whole_channels(blocks, int(low), int(high)), is_mz)
    values = sum(map(len, blocks))
    distinct = _distinct(blocks, min(max(values / _SHARED, _ALWAYS_EXACT), MAX_CHANNELS))
    if distinct is not None:
        return Axis(distinct, is_mz)
    first, last, middle = (np.sqrt(x) if is_mz else x for x in (low, high, np.median(blocks[0])))
    step = max(spacing or _BIN * abs(middle), 1.001 * (last - first) / (MAX_CHANNELS - 1))
    grid = float(first) + float(step) * np.arange(np.ceil((last - first) / step) + 1)
    return Axis(grid**2 if is_mz else grid, is_mz, exact=False)


def total_spectrum(
    axis: Axis, totals: Floats, declared: bool | None, options: ReadOptions, limits: ReadLimits
) -> Spectrum:
    """The totals as a spectrum, which restores empty channels and tells peaks from a profile.

    Writers call their data centroided by default, so only the word "profile" is believed.
    """
    centroided = options.centroided
    if centroided is None and (declared is False or not axis.exact):
        centroided = False
    named: dict[str, Any] = {"mz" if axis.is_mz else "channel": axis.positions}
    make = partial(make_spectrum, totals, **named, calibration=options.calibration, limits=limits)
    spectrum = make(centroided=centroided)
    check_channels(len(spectrum))
    may_be_table = centroided is None and axis.is_mz and (declared or axis.listed)
    if may_be_table and len(spectrum) == len(totals) and _is_peak_table(axis.positions, totals):
        spectrum = make(centroided=True)
    if spectrum.centroided and centroided is None:
        return replace(spectrum, warnings=() if declared else (_TAKEN_FOR_PEAKS,))
    if not axis.exact:
        binned = f"Pixels do not share their positions, so they were put in {len(spectrum):,} bins."
        return replace(spectrum, warnings=(*spectrum.warnings, binned))
    return spectrum


def _is_peak_table(mz: Floats, totals: Floats) -> bool:
    """Aligned peaks can be as dense as a profile, but are unevenly spaced and trace no curve."""
    steps, excess = np.diff(mz), totals.astype(float) - np.median(totals)
    if len(steps) < 2 or np.mean(np.abs(np.diff(steps)) < 0.1 * steps[1:]) >= _EVEN_STEPS:
        return False
    return bool(excess[1:] @ excess[:-1] < _SMOOTH * (excess @ excess))


def _whole_channels(blocks: Sequence[NDArray[Any]], low: int, high: int) -> Floats:
    seen = np.unique(blocks[0][:100_000]).astype(np.int64)
    step = int(np.gcd.reduce(seen - low)) if len(seen) >= _EVIDENT_STEP else 1
    if step > 1 and any(((block - low) % step).any() for block in blocks):
        step = 1
    check_channels((high - low) // step + 1)
    return np.arange(low, high + 1, step, dtype=np.float64)


def _distinct(blocks: Iterable[NDArray[Any]], most: float) -> Floats | None:
    distinct = np.empty(0)
    for block in blocks:
        distinct = np.union1d(distinct, block)
        if len(distinct) > most:
            return None
    return distinct
