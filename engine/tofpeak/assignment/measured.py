"""The peaks as assignment sees them: in order of m/z, with stand-ins for what is not known."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.peak_list import PeakList

# m/Δm of centroids, which have no width: light ones as in SIMS, heavy ones as from a reflector.
ASSUMED_RESOLUTION = ((100.0, 1000.0), (1500.0, 5000.0))
ASSUMED_AREA_ERROR = 0.1
UNKNOWN_AREA_ERROR = 3.0  # relative: masses without intensities fit any isotope pattern
NEIGHBOURS = 15  # peaks over which the usual width and the faintest area are taken


@dataclass(frozen=True, eq=False)
class Measured:
    index: Ints
    """In the peak list."""
    mz: Floats
    sigma: Floats
    calibration_sigma: Floats
    """NaN on a file's own axis."""
    fwhm: Floats
    """That which is usual at the peak's mass."""
    area: Floats
    area_error: Floats
    """Relative."""
    faintest: Floats
    """The least area listed nearby, below which a peak may have been missed."""

    def __len__(self) -> int:
        return len(self.mz)

    def where(self, kept: Bools | Ints) -> "Measured":
        return Measured(*(getattr(self, column.name)[kept] for column in fields(self)))

    def fwhm_at(self, mz: Floats) -> Floats:
        if len(self) == 0:
            return _assumed_fwhm(mz)
        return np.asarray(mz * np.interp(mz, self.mz, self.fwhm / self.mz))

    def nearest(self, mz: Floats) -> Ints:
        return np.asarray(np.searchsorted((self.mz[1:] + self.mz[:-1]) / 2, mz))


def measure(peaks: PeakList) -> Measured:
    index = np.flatnonzero((peaks.mz > 0) & ~(peaks.area <= 0))
    index = index[np.argsort(peaks.mz[index], kind="stable")]
    mz, area = peaks.mz[index], np.nan_to_num(peaks.area[index], nan=1.0)
    fwhm = np.where(peaks.fwhm[index] > 0, peaks.fwhm[index], _assumed_fwhm(mz))
    assumed = np.where(np.isnan(peaks.area[index]), UNKNOWN_AREA_ERROR, ASSUMED_AREA_ERROR)
    error = peaks.area_sigma[index] / area
    return Measured(
        index=index,
        mz=mz,
        sigma=np.nan_to_num(peaks.mz_sigma[index]),
        calibration_sigma=peaks.mz_calibration_sigma[index],
        fwhm=ndimage.median_filter(fwhm / np.sqrt(mz), NEIGHBOURS, mode="nearest") * np.sqrt(mz),
        area=area,
        area_error=np.where(np.isfinite(error), error, assumed),
        faintest=ndimage.minimum_filter1d(area, NEIGHBOURS),
    )


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """For every number in every range: which range it is in, and the number."""
    size = stop - start
    which = np.repeat(np.arange(len(size)), size)
    return which, np.arange(size.sum()) + (start + size - size.cumsum())[which]


def _assumed_fwhm(mz: Floats) -> Floats:
    return np.asarray(mz / np.interp(mz, *ASSUMED_RESOLUTION))
