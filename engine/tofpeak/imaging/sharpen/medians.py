"""Where an ion's peak lies in each part of the surface, and how well that is known."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tofpeak.imaging.sparse import columns, read_only, tile_labels
from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats, Ints
from tofpeak.types.imaging.image import Image

_FEWEST_IONS = 8  # aligning n ions on their own median narrows even a flat sample, by 1/(4n)
_NOISE_IONS = 12  # a median's scatter is measured on tiles with about this many
_FEWEST_TRIPLES = 8  # rows of three tiles needed for that
_FROM_QUARTILES = 1.1  # a median of n scatters by 0.93 IQR / √n; few ions understate the IQR
_DENSE = 0.9  # the share of cells that hold a value, above which the detector is analog
_TIE = 1e-3  # in ions: counts that differ by less are equal, but for rounding
_MAD = 0.6745  # the median absolute value of a unit Gaussian


@dataclass(frozen=True, eq=False)
class Medians:
    """For each tile, how late its median is as a share of flight time, and 1 / its variance."""

    delay: Floats
    information: Floats


@dataclass(eq=False)
class Probe:
    """One ion's window, in which the time shifts are measured."""

    image: Image
    window: slice
    time: Floats
    ion_size: float
    """The intensity of one ion; for an analog detector, at least the noise of the window's sum."""
    baseline: float = field(init=False, default=0.0)
    """What an analog detector reads in each pixel and channel beside the peak."""
    ions: Floats = field(init=False)
    """How many lie in each pixel, above that baseline."""
    centre: float = field(init=False)
    """The flight time of their median."""
    scatter: float = field(init=False)
    """The relative deviation of a median of n ions, times √n; infinite if it cannot be told."""

    def __post_init__(self) -> None:
        matrix = columns(self.image, self.window)
        if matrix.nnz > _DENSE * matrix.shape[1] * self.image.report.pixels:
            # A baseline would drag every median to the window's middle.
            quietest = matrix[:, [int(self.image.channel_totals[self.window].argmin())]]
            readings = quietest.toarray()[self.image.present.ravel()].astype(float)
            self.baseline = float(readings.mean())
            self.ion_size = max(self.ion_size, readings.std() * np.sqrt(matrix.shape[1]))
        above = matrix.data.astype(float) - self.baseline
        self.ions = np.bincount(matrix.indices, above, matrix.shape[0]) / self.ion_size
        self.ions = self.ions.round(3)  # whole ions stay whole in any unit
        self.centre = float(self._quantiles(np.zeros(len(self.ions), np.int32), 1)[0][0])
        self.scatter = self._measure_scatter()

    def side_for(self, ions: float) -> int:
        """The smallest tile, as a power of 2, in which the typical ion has so many companions."""
        side = 1
        while side < max(self.image.shape):
            counts = np.bincount(tile_labels(self.image.shape, side)[0], self.ions)
            if counts @ (counts - 1) >= ions * counts.sum():
                break
            side *= 2
        return side

    def medians(self, labels: NDArray[np.int32], tiles: int) -> Medians:
        times, ions = self._quantiles(labels, tiles)
        enough = ions >= _FEWEST_IONS
        return Medians(enough * (times / self.centre - 1), enough * ions / self.scatter**2)

    def spreads(self, labels: NDArray[np.int32], tiles: int) -> Floats:
        """The distance between each tile's quartiles, as a share of flight time."""
        early, late = (self._quantiles(labels, tiles, share)[0] for share in (0.25, 0.75))
        return (late - early) / (self.centre or 1)

    def _quantiles(
        self, labels: NDArray[np.int32], tiles: int, share: float = 0.5
    ) -> tuple[Floats, Floats]:
        """For each tile, the time by which that share of its ions has come, and their number."""
        ions, places = np.bincount(labels, self.ions, tiles).astype(float), np.zeros(tiles)
        start = np.array(self.image.start[self.window.start : self.window.stop + 1])
        entries = read_only(self.image.pixel), read_only(self.image.intensity), self.baseline
        _find_quantiles(
            start, *entries, self.ion_size, labels, ions * share, np.zeros(tiles), places
        )
        time = self.time[self.window]
        return np.interp(places, np.arange(len(time)), time), ions

    def _measure_scatter(self) -> float:
        """From second differences between tiles, in which smooth true shifts cancel.

        That holds for any line shape and any detector, but takes roughness for noise. Where ions
        are counted, the spread within tiles sets an upper limit.
        """
        labels, grid = tile_labels(self.image.shape, self.side_for(_NOISE_IONS))
        times, ions = (a.reshape(grid) for a in self._quantiles(labels, grid[0] * grid[1]))
        variance = np.where(ions >= _FEWEST_IONS, 1 / ions.clip(1), np.nan)
        bends = np.concatenate([_bends(times, variance), _bends(times.T, variance.T)])
        if len(bends) < _FEWEST_TRIPLES or not self.centre > 0:
            return np.inf
        scatter, time = np.median(np.abs(bends)) / _MAD, self.time[self.window]
        if self.ion_size == self.image.report.ion_intensity:
            spread = np.median(self.spreads(labels, times.size)[ions.ravel() >= _FEWEST_IONS])
            scatter = min(scatter, _FROM_QUARTILES * spread * self.centre)
        rounding = (time[-1] - time[0]) / (len(time) - 1) / np.sqrt(12)
        return float(max(scatter, rounding) / self.centre)


def _bends(times: Floats, variance: Floats) -> Floats:
    bend = times[:-2] - 2 * times[1:-1] + times[2:]
    scaled = bend / np.sqrt(variance[:-2] + 4 * variance[1:-1] + variance[2:])
    return np.asarray(scaled[np.isfinite(scaled)])


@kernel
def _find_quantiles(
    start: Ints,
    pixel: NDArray[np.int32],
    intensity: NDArray[np.float32],
    baseline: float,
    ion_size: float,
    labels: NDArray[np.int32],
    remaining: Floats,
    here: Floats,
    places: Floats,
) -> None:
    """The channel, interpolated, by which each tile has received its `remaining` ions."""
    for channel in range(len(start) - 1):
        for entry in range(start[channel], start[channel + 1]):
            here[labels[pixel[entry]]] += (intensity[entry] - baseline) / ion_size
        for entry in range(start[channel], start[channel + 1]):
            tile = labels[pixel[entry]]
            if here[tile] != 0:
                # An even count has two middle ions: each gives half of the median.
                if _TIE < remaining[tile] <= here[tile] + _TIE:
                    share = 0.5 if remaining[tile] > here[tile] - _TIE else 1.0
                    places[tile] = share * (channel - 0.5 + remaining[tile] / here[tile])
                elif abs(remaining[tile]) <= _TIE:
                    places[tile] += 0.5 * (channel - 0.5)
                remaining[tile] -= here[tile]
                here[tile] = 0.0
