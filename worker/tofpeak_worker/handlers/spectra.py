"""Pick, calibrate and assign stored spectra."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np

from tofpeak import pick
from tofpeak.calibration.applying import calibrate_spectrum
from tofpeak.types.assignment import AssignSettings
from tofpeak.types.base import Progress
from tofpeak.types.calibration import CalibrationSettings, Transfer
from tofpeak.types.errors import InputError
from tofpeak.types.spectrum import Spectrum
from tofpeak_store.errors import NotFoundError
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.calibrations import (
    calibrated_axis,
    calibration_of,
    lineage,
    load_as_picked,
    load_calibration,
    load_on_axis,
)
from tofpeak_store.records.peak_lists import add_peak_list, as_latest, load_peak_list, make_latest
from tofpeak_store.records.spectra import get_spectra, load_spectrum
from tofpeak_store.specs.spectra import (
    AssignSpec,
    CalibrateResult,
    CalibrateSpec,
    IngestSpec,
    PickResult,
    PickSpec,
)
from tofpeak_store.tables import ResultRow, SpectrumRow
from tofpeak_worker.handlers.ingesting import ingest
from tofpeak_worker.handlers.steps import Calibrator, Handlers, Picked, assigned, blaming


def pick_again(spec: PickSpec, outputs: Outputs, progress: Progress) -> PickResult:
    calibrator = Calibrator.named_by(spec, outputs)

    def renew(row: SpectrumRow) -> Picked:
        spectrum = load_spectrum(outputs.project, row)
        peaks = pick(spectrum, spec.settings)
        picked = Picked(row, spectrum, peaks, add_peak_list(outputs, row, peaks))
        own = spec.calibrate and Calibrator.fitted_to(picked, spec.calibrate, outputs)
        chosen, ions = own or calibrator, spec.assign
        if spec.keep:
            present, listed = load_peak_list(outputs.project, row.peak_list_id)
            chosen = chosen or _calibrator_of(present, spectrum, outputs)
            if ions is None and listed.report.assignment:
                ions = listed.report.assignment.settings
        if chosen:
            picked = chosen.apply(picked)
        return assigned(picked, ions, outputs) if ions else picked

    return PickResult(peak_list_ids=_renew_each(spec.spectrum_ids, renew, outputs, progress))


def _calibrator_of(peak_list: ResultRow, spectrum: Spectrum, outputs: Outputs) -> Calibrator | None:
    """What gave a list its masses. Whether it went by m/z or by channel shows in the axis."""
    id_, axis = calibration_of(peak_list), calibrated_axis(outputs.project, peak_list)
    if id_ is None or axis is None:
        return None
    with suppress(NotFoundError):
        calibration = load_calibration(outputs.project, id_)
        for by in get_args(Transfer):
            with suppress(InputError):
                mz = calibrate_spectrum(spectrum, calibration, by).mz
                if mz is not None and np.allclose(mz, axis, rtol=1e-9, atol=0):
                    return Calibrator(outputs, id_, calibration, by)
    raise InputError(
        f"its calibration {id_} has been deleted, or no longer gives the same masses. "
        "Name another, or pick without `keep`."
    )


def calibrate_on_references(
    spec: CalibrateSpec, outputs: Outputs, progress: Progress
) -> CalibrateResult:
    def as_picked(row: SpectrumRow) -> Picked:
        result, peaks = load_as_picked(outputs.project, row)
        return Picked(row, load_spectrum(outputs.project, row), peaks, result.id)

    calibrant = as_picked(outputs.project.get(SpectrumRow, spec.spectrum_id))
    calibrator = Calibrator.fitted_to(calibrant, spec.part(CalibrationSettings), outputs)

    def renew(row: SpectrumRow) -> Picked:
        by = "auto" if row.id == spec.spectrum_id else spec.calibration_by
        return replace(calibrator, by=by).apply(as_picked(row))

    lists = _renew_each([spec.spectrum_id, *spec.apply_to], renew, outputs, progress)
    return CalibrateResult(calibration_id=calibrator.calibration_id, peak_list_ids=lists)


def assign_ions(spec: AssignSpec, outputs: Outputs, progress: Progress) -> PickResult:
    project, settings = outputs.project, spec.part(AssignSettings)

    def renew(row: SpectrumRow) -> Picked:
        latest, peaks = load_peak_list(project, row.peak_list_id)
        *sources, origin = lineage(latest)
        picked = Picked(row, load_on_axis(project, row, latest), peaks, origin, tuple(sources))
        return assigned(picked, settings, outputs)

    return PickResult(peak_list_ids=_renew_each(spec.spectrum_ids, renew, outputs, progress))


def _renew_each(
    spectrum_ids: Sequence[str],
    renew: Callable[[SpectrumRow], Picked],
    outputs: Outputs,
    progress: Progress,
) -> list[str]:
    """Give each spectrum a new latest peak list, once however often it is named."""
    rows = get_spectra(outputs.project, list(dict.fromkeys(spectrum_ids)))
    latest = {}
    for done, row in enumerate(rows):
        progress(done / len(rows))
        with blaming(row.id):
            renewed = renew(row)
        latest[row.id] = as_latest(renewed.peak_list_id, renewed.peaks)
    make_latest(outputs, latest)
    return [latest[id_]["peak_list_id"] for id_ in spectrum_ids]


HANDLERS: Handlers = {
    IngestSpec: ingest,
    PickSpec: pick_again,
    CalibrateSpec: calibrate_on_references,
    AssignSpec: assign_ions,
}
