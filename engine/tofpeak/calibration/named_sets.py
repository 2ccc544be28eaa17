"""What a named set adds to a calibration: where to look, and a check of the spectrum's kind."""

from typing import NoReturn

import numpy as np

from tofpeak.calibration.flight_times import FlightTimes
from tofpeak.calibration.law import mass_per_time, root_mass
from tofpeak.calibration.nominal import (
    find_nominal_axis,
    polarity_shown,
    share_too_heavy,
)
from tofpeak.calibration.references import resolve_references
from tofpeak.types.base import Bools, Floats
from tofpeak.types.calibration import Calibration, CalibrationSettings, Reference, StatedAxis
from tofpeak.types.errors import InputError

SIMS_SETS = {"sims-positive": "positive", "sims-negative": "negative"}
WIDEST_DRIFT = 0.01  # relative: how far a SIMS spectrum's own masses may be off, at the least
LIGHT = 30  # m/z; without references below it, a law that is off by one mass fits nearly as well
FAINT_PPM = 150.0  # the counting error from which such a reference is too faint to rely on
MOST_TOO_HEAVY = 0.15  # the share of peaks; more shows that metals were taken for hydrocarbons
RESOLVED = 0.8  # the FWHM, in m/z, below which a peptide's isotopes are separate peaks
ISOTOPE_STEP = 1.003


def rough_axis(
    settings: CalibrationSettings, peaks: FlightTimes, area: Floats, stated: StatedAxis | None
) -> StatedAxis:
    """An axis close enough for the references to be sought within `tolerance_ppm` of it."""
    name = settings.reference_set
    if name not in SIMS_SETS:
        return stated or refuse(settings, "it has no m/z axis, which only the SIMS sets do without")
    tolerance = max(WIDEST_DRIFT, 1e-6 * settings.tolerance_ppm)
    law = find_nominal_axis(peaks, area, stated, tolerance)
    if law is None:
        refuse(settings, "its peaks show no clear pattern of light nominal masses")
    shown = polarity_shown(np.maximum((peaks.time - law[1]) / law[0], 0) ** 2, area, margin=0)
    if shown is None:
        refuse(settings, "it lacks the light ions that show a polarity")
    if shown != SIMS_SETS[name]:
        raise InputError(f"The spectrum's light ions are {shown}. Use sims-{shown}, not {name}.")
    return StatedAxis(slope=law[0], origin=law[1], straight=True, recalibrated=False)


def at_resolution(
    references: list[Reference], axis: StatedAxis, peaks: FlightTimes
) -> list[Reference]:
    """Each peptide with its average mass wherever the spectrum does not resolve its isotopes."""
    targets = resolve_references(references)
    root = np.sqrt(targets.mz)
    nearest = np.argsort(np.abs(peaks.time - (axis.slope * root + axis.origin)[:, None]))[:, :5]
    fwhm = np.median(peaks.width[nearest], axis=1) * 2 * root / axis.slope
    return [
        each.model_copy(update={"average": True}) if each.formula and width > RESOLVED else each
        for each, width in zip(targets.references, fwhm, strict=True)
    ]


def later_isotopes(axis: StatedAxis, peaks: FlightTimes, area: Floats) -> Bools:
    """Peaks one mass unit above another that is bright enough to be their monoisotopic peak."""
    root = np.maximum((peaks.time - axis.origin) / axis.slope, 0)
    mz, fwhm = root**2, peaks.width * 2 * root / axis.slope
    reach = np.minimum(fwhm / 2, 0.2)
    start, stop = (np.searchsorted(mz, mz - ISOTOPE_STEP + side * reach) for side in (-1, 1))
    total = np.r_[0, np.cumsum(area)]
    # The first isotope peak is about m/1800 times the monoisotopic one; allow twice that.
    return np.asarray((fwhm < RESOLVED) & ((total[stop] - total[start]) * mz / 900 > area))


def check_kind(calibration: Calibration, peaks: FlightTimes, area: Floats) -> None:
    settings, law = calibration.settings, calibration.coefficients
    sims, matched = settings.reference_set in SIMS_SETS, len(calibration.residuals)
    least = 4 if sims else 3
    if matched < least:
        refuse(settings, f"only {matched} of the set's ions were found, and {least} are needed")
    if not sims:
        return
    light = [each.counting_sigma_ppm or 0 for each in calibration.residuals if each.mz < LIGHT]
    if sum(sigma < FAINT_PPM for sigma in light) < 2:
        refuse(settings, f"fewer than two of the set's ions below m/z {LIGHT} stand out")
    root = np.nan_to_num(root_mass(law, peaks.time)).clip(0)
    if share_too_heavy(root**2, peaks.width * mass_per_time(law, root), area) > MOST_TOO_HEAVY:
        refuse(settings, "the best match would put its other peaks at masses that no ion has")


def refuse(settings: CalibrationSettings, cause: str) -> NoReturn:
    raise InputError(
        f"The spectrum does not fit the set {settings.reference_set}: {cause}. "
        "Choose another set, or list ions that it holds as `references`."
    )
