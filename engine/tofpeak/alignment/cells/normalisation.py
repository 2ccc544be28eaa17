"""What each row of areas, or of heights, is divided by."""

import numpy as np

from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.studies.peak_table import MasterList, RowReport
from tofpeak.types.studies.study_settings import AlignSettings

WHOLE = 2.0**36
SHARED_PEAKS, SHARED_BY = 20, 0.75  # so many peaks in such a share of spectra make a median steady


def with_normalisation(settings: AlignSettings, master: MasterList, spectra: int) -> AlignSettings:
    """A sum follows whatever is brightest, often a contaminant; a median needs common peaks."""
    shared = np.count_nonzero(master.count > SHARED_BY * spectra)
    usual = "median_ratio" if shared >= SHARED_PEAKS else "total"
    return settings.model_copy(update={"normalisation": settings.normalisation or usual})


def typical_shares(cells: Floats, measured: Bools) -> Floats:
    """The mean row, with every spectrum first scaled to a total of 1."""
    shares = np.zeros(cells.shape[1])
    for row in np.flatnonzero(measured):
        positive = np.fmax(cells[row], 0)
        # Whole numbers add up exactly, so the order of the rows leaves no trace.
        shares += np.round(WHOLE * positive / max(positive.sum(), 1e-300))
    return shares / WHOLE / max(int(measured.sum()), 1)


def normalise_areas(
    report: RowReport, area: Floats, sigma: Floats, master: MasterList, settings: AlignSettings
) -> RowReport:
    size = normalise(area, sigma, master.typical_share, master, settings)
    if size is None:
        return report.model_copy(update={"status": "no_reference"} if report.is_measured else {})
    return report.model_copy(update={"divisor": size})


def normalise(
    cells: Floats, sigma: Floats, typical: Floats, master: MasterList, settings: AlignSettings
) -> float | None:
    """Divide one row in place, and return the divisor; blank it if it has none.

    An internal standard's own error passes into every other cell.
    """
    size = _divisor(cells, typical, master, settings)
    if size is None:
        cells[:], sigma[:] = np.nan, np.nan
        return None
    if settings.reference_peak is not None:
        standard = _reference_column(master, settings.reference_peak)
        sigma[:] = np.hypot(sigma, cells * sigma[standard] / size)
        sigma[standard] = 0
    cells /= size
    sigma /= size
    return size


def _divisor(
    cells: Floats, typical: Floats, master: MasterList, settings: AlignSettings
) -> float | None:
    """None if the row has nothing positive to be divided by."""
    if settings.normalisation == "none":
        return 1.0
    if settings.reference_peak is not None:
        size = cells[_reference_column(master, settings.reference_peak)]
    elif settings.normalisation == "total":
        size = np.fmax(cells, 0).sum()
    else:
        shared = (cells > 0) & (typical > 0)
        size = _weighted_median(cells[shared] / typical[shared], master.count[shared])
    return float(size) if size > 0 else None


def _reference_column(master: MasterList, position: float) -> int:
    """The strongest master peak within two widths, as the table's calibration may be a bit off."""
    distance = np.abs(master.position - position)
    near = distance <= 2 * master.width
    if not near.any():
        raise InputError(
            f"No master peak lies at the `reference_peak` {position:g}; "
            f"the nearest is at {master.position[distance.argmin()]:.4f}."
        )
    return int(np.argmax(np.where(near, master.typical_share, -1)))


def _weighted_median(ratios: Floats, weights: Ints) -> float:
    """Peaks that few spectra show are mostly noise in the others, so they count for little."""
    if len(ratios) == 0:
        return 0.0
    order = np.argsort(ratios)
    cumulative = np.cumsum(weights[order].astype(float) ** 2)
    return float(ratios[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])
