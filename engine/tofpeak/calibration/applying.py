"""Put a calibration's m/z on a peak list, or on a spectrum."""

from dataclasses import replace

import numpy as np

from tofpeak.calibration.flight_times import flight_times, is_recalibrated, stated_time
from tofpeak.calibration.law import mass_per_time, root_mass, terms
from tofpeak.types.array_result import json_numbers
from tofpeak.types.base import Floats
from tofpeak.types.calibration import Calibration, StatedAxis, Transfer
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList, PickReport, rate_quality
from tofpeak.types.pick_report import Hump
from tofpeak.types.spectrum import Spectrum

FOREIGN_SHIFT = 0.02  # relative; no drift moves masses so far, but another numbering does


def calibrate_peaks(peaks: PeakList, calibration: Calibration, by: Transfer = "auto") -> PeakList:
    """Return the peaks with new m/z values and widths, and with `mz_calibration_sigma` filled in.

    `mz_sigma` remains the counting error alone. Humps follow the same law, assignments are dropped,
    and a peak before time zero has no m/z.

    `by` says what the spectrum shares with the calibrant: the `mz` axis that it came with, or its
    `channel` numbers. `auto` takes `mz` if both have an m/z axis. It takes `channel` otherwise, and
    for peaks that were calibrated already, so that nothing is corrected twice. It then refuses to
    move the masses by more than 2%, which would show that the channels are numbered differently.

    If the calibrant's axis has higher-order terms, as Bruker's has, the calibration keeps them and
    can only go by `mz`.
    """
    if len(peaks) == 0 and not peaks.report.humps:
        return peaks
    has_mz = np.isfinite(peaks.mz).any() or any(hump.mz_stop for hump in peaks.report.humps)
    mz = peaks.mz if has_mz else None
    axis = _choose_axis(calibration, mz, is_recalibrated(peaks), by)
    times = flight_times(peaks, axis)
    root = _root_mass(calibration, times.time, mz if axis is None and by == "auto" else None)
    root[root <= 0] = np.nan
    step = mass_per_time(calibration.coefficients, root)
    calibrated = replace(
        peaks,
        mz=root**2,
        mz_sigma=times.sigma * step,
        mz_calibration_sigma=_time_sigma(calibration, times.time, root) * step,
        fwhm=times.width * step,
        fwhm_sigma=times.width_sigma * step,
    )
    humps = [_on_new_axis(hump, calibration, axis) for hump in peaks.report.humps]
    return replace(calibrated, report=_restated(calibrated, humps), ions=None)


def _on_new_axis(hump: Hump, calibration: Calibration, axis: StatedAxis | None) -> Hump:
    time = np.array([hump.channel_start, hump.channel_stop])
    if axis is not None and hump.mz_start is not None:
        time = stated_time(axis, np.array([hump.mz_start, hump.mz_stop]))
    ends = json_numbers(np.maximum(root_mass(calibration.coefficients, time), 0) ** 2)
    return hump.model_copy(update={"mz_start": ends[0], "mz_stop": ends[1]})


def _restated(peaks: PeakList, humps: list[Hump]) -> PickReport:
    """Assignments rest on the former masses, and go. Warnings stay as they were written."""
    report = peaks.report
    quality = report.quality and rate_quality(vars(peaks), report.quality.explained_signal)
    return report.model_copy(update={"humps": humps, "quality": quality, "assignment": None})


def calibrate_spectrum(
    spectrum: Spectrum, calibration: Calibration, by: Transfer = "auto"
) -> Spectrum:
    """The spectrum with a new m/z axis, which is 0 for any channels before time zero."""
    axis = _choose_axis(calibration, spectrum.mz, False, by)
    if axis is not None and spectrum.mz is not None:
        root = _root_mass(calibration, stated_time(axis, spectrum.mz), None)
    else:
        root = _root_mass(calibration, spectrum.channel, spectrum.mz if by == "auto" else None)
    return replace(spectrum, mz=np.maximum(root, 0) ** 2)


def _choose_axis(
    calibration: Calibration, mz: Floats | None, recalibrated: bool, by: Transfer
) -> StatedAxis | None:
    """The axis through which m/z gives flight time, or None to go by channel."""
    axis = calibration.stated_axis
    if by == "mz" and (axis is None or mz is None):
        raise InputError("Going by m/z needs an m/z axis on both the calibrant and the spectrum.")
    if axis is None:
        return None
    # By m/z, masses that were corrected already would be corrected twice.
    if by == "mz" or (by == "auto" and mz is not None and recalibrated == axis.recalibrated):
        return axis
    if not axis.straight:
        raise InputError(
            "The calibrant's channels are not even steps of flight time, so this calibration can "
            "only go by m/z. Make it from, and apply it to, peaks with their instrument's own m/z."
        )
    return None


def _root_mass(calibration: Calibration, time: Floats, former_mz: Floats | None) -> Floats:
    """√m at each time. Masses far from `former_mz` betray channels numbered in another way."""
    law = calibration.coefficients
    root = root_mass(law, time)
    root[time < law.b] = 0
    if (np.isnan(root) & np.isfinite(time)).any():
        raise InputError(
            "The quadratic law turns back within this spectrum. Calibrate without `quadratic`, "
            "or on references that span the mass range."
        )
    if former_mz is not None and (known := former_mz > 0).any():
        shift = float(np.median(np.abs(root[known] ** 2 / former_mz[known] - 1)))
        if shift > FOREIGN_SHIFT:
            raise InputError(
                f"Going by channel would move this spectrum's masses by {shift:.0%}, so its "
                "channels seem to be numbered otherwise than the calibrant's. Calibrate it on its "
                'own references, or insist on going by "channel".'
            )
    return root


def _time_sigma(calibration: Calibration, time: Floats, root: Floats) -> Floats:
    """The law's own error, and how far a true peak strays from the law."""
    if calibration.covariance is None:
        return np.full(len(time), np.nan)
    row = terms(root)
    variance = np.einsum("ij,jk,ik->i", row, np.array(calibration.covariance), row)
    return np.asarray(np.sqrt(np.maximum(variance, 0) + calibration.scatter.at(time) ** 2))
