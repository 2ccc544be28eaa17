"""Calibrate a peak list on known ions."""

from dataclasses import dataclass, replace

import numpy as np

from tofpeak.calibration import named_sets
from tofpeak.calibration.candidates import Candidates, Expectation, expect, find_candidates
from tofpeak.calibration.fitting import LawFit, Points, find_outliers, fit_law
from tofpeak.calibration.flight_times import FlightTimes, flight_times, stated_axis
from tofpeak.calibration.law import mass_per_time, root_mass
from tofpeak.calibration.matching import ABSENT, Matching, match
from tofpeak.calibration.references import Targets, resolve_references
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.calibration import (
    Calibration,
    CalibrationSettings,
    Coefficients,
    Residual,
    StatedAxis,
    Unmatched,
)
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import Flag, PeakList
from tofpeak.types.pick_report import Curve

CHANNEL_TOLERANCE = 0.02  # of the range of peaks: what can be read off a plot of the whole record
ASSUMED_RESOLUTION = 2000  # t/FWHM of centroids, which have no width: mid-range for an analyser
LEAST_ODDS = 10.0  # against chance, for a choice among several peaks to be accepted at all
CLEAR_ODDS = 100.0  # and to be accepted without a warning
SET_ODDS = 300.0  # for a named set; real spectra of other samples reach 75
CLEAR_PROBABILITY = 0.9


@dataclass(frozen=True, eq=False)
class _Calibrant:
    """The peaks that have a flight time. Errors and widths that are unknown have stand-ins."""

    axis: StatedAxis | None
    times: FlightTimes
    has_errors: bool
    channel: Floats
    area: Floats
    flags: Ints


def calibrate(peaks: PeakList, settings: CalibrationSettings) -> Calibration:
    """Find the reference ions among the peaks, and fit the law from flight time to m/z to them.

    Pass the peaks as they were picked, and apply the result with `calibrate_peaks`.

    The references are matched as a pattern, which allows for curvature and for peaks that lie up to
    0.3 FWHM off the law. Bright peaks, and peaks near a given `channel`, are favoured.

    - A reference is `unmatched` if it has no peak within the tolerance, none that agrees with the
      other references, or one that Student's test rejects at 1%.
    - `InputError` is raised if too few references match, or if the odds against a chance match are
      under 10 to 1 (1 to 1 where no reference had a choice of peaks).
    - A warning is given for odds under 100 to 1, for a match with a probability under 0.9, and if
      there is no reference to spare.
    - A named set needs odds of 300 to 1 and three matched ions.
    - A SIMS set needs four ions, two of them below m/z 30 and located to 150 ppm. It is refused if
      the nominal masses are ambiguous, if they show the other polarity, or if the law would put
      other peaks at masses that no ion has, as when metals are taken for hydrocarbons.

    The scatter of the references is widened by Student's factor, so that two sigmas hold 95% of the
    errors: by 6.5 with one reference to spare, 2.2 with two and 1.4 with four. If the residuals of
    a straight law curve, the covariance includes its distance from the quadratic law, with a
    warning.
    """
    size, calibrant = 3 if settings.quadratic else 2, _prepare(peaks)
    targets, axis = resolve_references(settings.references), calibrant.axis
    _require(len(targets.mz), size, "distinct references", "Add references.")
    _require(len(calibrant.channel), size, "peaks", "Check the spectrum and how it was picked.")
    if settings.reference_set:
        axis = named_sets.rough_axis(settings, calibrant.times, calibrant.area, axis)
        references = named_sets.at_resolution(settings.references, axis, calibrant.times)
        targets = resolve_references(references)
    if np.isfinite(targets.channel).any() and settings.tolerance_channels is None:
        tolerance = CHANNEL_TOLERANCE * float(np.ptp(calibrant.channel))
        settings = settings.model_copy(update={"tolerance_channels": tolerance or None})
    expected, candidates = _search(targets, calibrant, axis, settings)
    matching = match(expected, candidates, calibrant.times, bool(settings.reference_set))
    if settings.reference_set:
        _check_set(matching, settings, size)
    _check_matching(matching, targets, candidates, size)
    calibration = _fit(settings, targets, calibrant, expected, candidates, matching)
    if settings.reference_set:
        named_sets.check_kind(calibration, calibrant.times, calibrant.area)
    return calibration


def _fit(
    settings: CalibrationSettings,
    targets: Targets,
    calibrant: _Calibrant,
    expected: Expectation,
    candidates: list[Candidates],
    matching: Matching,
) -> Calibration:
    size = 3 if settings.quadratic else 2
    used = matching.peak != ABSENT
    times, peak = calibrant.times, matching.peak
    points = Points(expected.root, times.time[peak], times.sigma[peak], expected.width)
    # Judged against a quadratic where there are enough, lest curvature cost the end references.
    used[used] = ~find_outliers(points.where(used), 3 if used.sum() > 5 else size)
    fit, spare = fit_law(points.where(used), size), int(used.sum()) - size
    law = Coefficients(**dict(zip("abc", fit.coefficients.tolist(), strict=True)))
    residuals = _residuals(law, targets, calibrant, matching, used)
    return Calibration(
        settings=settings,
        coefficients=law,
        covariance=fit.covariance.tolist() if calibrant.has_errors or spare else None,
        scatter=_scatter_curve(fit, points.where(used), times),
        stated_axis=calibrant.axis,
        residuals=residuals,
        unmatched=_unmatched(targets, candidates, matching, used),
        rms_ppm=float(np.sqrt(np.mean([each.residual_ppm**2 for each in residuals]))),
        degrees_of_freedom=spare,
        warnings=targets.warnings
        + _match_warnings(settings, matching, residuals, calibrant.flags[peak[used]])
        + _fit_warnings(fit, spare),
    )


def _require(count: int, size: int, what: str, remedy: str) -> None:
    if count < size:
        law = "A quadratic calibration" if size == 3 else "A calibration"
        raise InputError(f"{law} needs at least {size} {what}, and has {count}. {remedy}")


def _prepare(peaks: PeakList) -> _Calibrant:
    axis = stated_axis(peaks)
    times = flight_times(peaks, axis)
    timed = np.isfinite(times.time)
    time, sigma, width = times.time[timed], times.sigma[timed], times.width[timed]
    assumed = np.maximum(np.abs(time - (axis.origin if axis else 0)), 1e-6) / ASSUMED_RESOLUTION
    width = np.where(width > 0, width, assumed)
    # A token error keeps the weights finite; the scatter of the residuals then takes its place.
    filled = FlightTimes(time, np.where(sigma > 0, sigma, 1e-5 * width), width, width * np.nan)
    has_errors = bool((sigma > 0).all())
    area = np.nan_to_num(peaks.area[timed], nan=1.0)
    return _Calibrant(axis, filled, has_errors, peaks.channel[timed], area, peaks.flags[timed])


def _search(
    targets: Targets, calibrant: _Calibrant, axis: StatedAxis | None, settings: CalibrationSettings
) -> tuple[Expectation, list[Candidates]]:
    times = calibrant.times
    bend = np.interp(targets.channel, calibrant.channel, times.time - calibrant.channel)
    hint = targets.channel + bend
    expected = expect(replace(targets, channel=hint), axis, times, settings)
    centres = np.where(expected.hinted, hint, expected.time)
    area = calibrant.area
    if axis and settings.reference_set not in (None, *named_sets.SIMS_SETS):
        area = np.where(named_sets.later_isotopes(axis, times, area), -np.inf, area)
    return expected, [
        find_candidates(times, area, centre, window, width if hinted else None)
        for centre, window, width, hinted in zip(
            centres, expected.window, expected.width, expected.hinted, strict=True
        )
    ]


def _check_set(matching: Matching, settings: CalibrationSettings, size: int) -> None:
    """A set's ions may well be absent from the spectrum, so its match needs higher odds."""
    if (matching.peak != ABSENT).sum() <= size or matching.log_odds < np.log(SET_ODDS):
        named_sets.refuse(settings, "the set's ions fit its peaks little better than chance would")


def _check_matching(
    matching: Matching, targets: Targets, candidates: list[Candidates], size: int
) -> None:
    remedy = (
        "Check that these ions are in the spectrum, give approximate channels, or widen "
        "`tolerance_ppm` or `tolerance_channels`."
    )
    absent = [str(targets.references[i]) for i in np.flatnonzero(matching.peak == ABSENT)]
    missing = f"Not found: {', '.join(absent)}. {remedy}"
    _require(len(targets.mz) - len(absent), size, "matched references", missing)
    least = LEAST_ODDS if any(len(each.peak) > 1 for each in candidates) else 1
    # Two references fit any two peaks, so the match cannot be tested; they get a warning.
    if len(targets.mz) > 2 and matching.log_odds < np.log(least):
        raise InputError(f"The references fit the peaks no better than chance would. {remedy}")


def _residuals(
    law: Coefficients, targets: Targets, calibrant: _Calibrant, matching: Matching, used: Bools
) -> list[Residual]:
    peak, true = matching.peak[used], targets.mz[used]
    root = root_mass(law, calibrant.times.time[peak])
    if law.a <= 0 or not (root > 0).all():
        raise InputError("The matched references give a law that does not rise; check them.")
    sigma_ppm = 1e6 * calibrant.times.sigma[peak] * mass_per_time(law, root) / true
    return [
        Residual(
            reference=targets.references[i],
            mz=true[row],
            channel=calibrant.channel[peak[row]],
            calibrated_mz=root[row] ** 2,
            residual_ppm=1e6 * (root[row] ** 2 / true[row] - 1),
            counting_sigma_ppm=sigma_ppm[row] if calibrant.has_errors else None,
            probability=matching.probability[i],
        )
        for row, i in enumerate(np.flatnonzero(used))
    ]


def _unmatched(
    targets: Targets, candidates: list[Candidates], matching: Matching, used: Bools
) -> list[Unmatched]:
    def reason(i: int) -> str:
        if len(candidates[i].peak) == 0:
            return "There is no peak within the tolerance."
        if matching.peak[i] == ABSENT:
            return "No peak within the tolerance agrees with the other references."
        return "Its peak lies too far from the law that the other references follow."

    return [
        Unmatched(reference=targets.references[i], mz=targets.mz[i], reason=reason(int(i)))
        for i in np.flatnonzero(~used)
    ]


def _scatter_curve(fit: LawFit, points: Points, times: FlightTimes) -> Curve:
    """The scatter follows the FWHM: the references', and beyond them that of the end peaks."""
    order = np.argsort(points.time)
    knots = np.r_[times.time.min(), points.time[order], times.time.max()]
    widths = np.r_[np.median(times.width[:5]), points.width[order], np.median(times.width[-5:])]
    distinct = np.r_[knots[0] < knots[1], np.ones(len(order), bool), knots[-1] > knots[-2]]
    return Curve(channel=knots[distinct].tolist(), value=(fit.scatter * widths[distinct]).tolist())


def _match_warnings(
    settings: CalibrationSettings, matching: Matching, residuals: list[Residual], flags: Ints
) -> list[str]:
    warnings = []
    if matching.log_odds < np.log(CLEAR_ODDS):
        warnings.append(
            f"The odds against a chance match are only {np.exp(matching.log_odds):.2g} to 1. "
            "Add references to be sure of it."
        )
    if len(residuals) < len(matching.peak) and not settings.reference_set:
        warnings.append(f"Only {len(residuals)} of {len(matching.peak)} references were matched.")
    for each, bits in zip(residuals, flags, strict=True):
        if each.probability < CLEAR_PROBABILITY:
            warnings.append(
                f"The match of {each.reference} has a probability of only {each.probability:.2f}; "
                "the calibration's uncertainty assumes that it is right."
            )
        if bits & (Flag.CLIPPED | Flag.EDGE):
            warnings.append(f"The peak of {each.reference} is clipped or cut off by the record.")
    return warnings


def _fit_warnings(fit: LawFit, spare: int) -> list[str]:
    warnings = []
    if spare == 0:
        warnings.append(
            "With no reference to spare the law cannot be checked, and its uncertainty holds "
            "counting errors only. Add references."
        )
    if fit.curvature_ignored:
        warnings.append(
            "The residuals curve, which the uncertainty allows for. Set `quadratic` to fit them."
        )
    return warnings
