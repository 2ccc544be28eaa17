"""Pick, calibrate and assign stored spectra."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tofpeak import pick
from tofpeak.types.assignment import AssignSettings
from tofpeak.types.base import Progress
from tofpeak.types.calibration import CalibrationSettings
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.calibrations import lineage, load_as_picked, load_on_axis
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
from tofpeak_store.tables import SpectrumRow
from tofpeak_worker.handlers.ingesting import ingest
from tofpeak_worker.handlers.steps import Calibrator, Handlers, Picked, assigned, blaming


def pick_again(spec: PickSpec, outputs: Outputs, progress: Progress) -> PickResult:
    calibrator = Calibrator.named_by(spec, outputs)

    def renew(row: SpectrumRow) -> Picked:
        spectrum = load_spectrum(outputs.project, row)
        peaks = pick(spectrum, spec.settings)
        picked = Picked(row, spectrum, peaks, add_peak_list(outputs, row, peaks))
        own = spec.calibrate and Calibrator.fitted_to(picked, spec.calibrate, outputs)
        if chosen := own or calibrator:
            picked = chosen.apply(picked)
        return assigned(picked, spec.assign, outputs) if spec.assign else picked

    return PickResult(peak_list_ids=_renew_each(spec.spectrum_ids, renew, outputs, progress))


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
