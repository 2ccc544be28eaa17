"""Pick and calibrate stored spectra."""

from collections.abc import Callable, Sequence

from tofpeak import pick
from tofpeak.calibration.calibrating import calibrate
from tofpeak.types.base import Progress
from tofpeak.types.calibration import CalibrationSettings
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.calibrations import load_as_picked
from tofpeak_store.records.peak_lists import add_peak_list, as_latest, make_latest
from tofpeak_store.records.results import add_report
from tofpeak_store.records.spectra import get_spectra, load_spectrum
from tofpeak_store.specs.spectra import (
    CalibrateResult,
    CalibrateSpec,
    IngestSpec,
    PickResult,
    PickSpec,
)
from tofpeak_store.tables import SpectrumRow
from tofpeak_worker.handlers.ingesting import ingest
from tofpeak_worker.handlers.steps import Calibrator, Handlers, Picked, blaming


def pick_again(spec: PickSpec, outputs: Outputs, progress: Progress) -> PickResult:
    calibrator = Calibrator.named_by(spec, outputs)

    def renew(row: SpectrumRow) -> Picked:
        spectrum = load_spectrum(outputs.project, row)
        peaks = pick(spectrum, spec.settings)
        picked = Picked(row, spectrum, peaks, add_peak_list(outputs, row, peaks))
        return calibrator.apply(picked) if calibrator else picked

    return PickResult(peak_list_ids=_renew_each(spec.spectrum_ids, renew, outputs, progress))


def calibrate_on_references(
    spec: CalibrateSpec, outputs: Outputs, progress: Progress
) -> CalibrateResult:
    def as_picked(row: SpectrumRow) -> Picked:
        result, peaks = load_as_picked(outputs.project, row)
        return Picked(row, load_spectrum(outputs.project, row), peaks, result.id)

    calibrant = as_picked(outputs.project.get(SpectrumRow, spec.spectrum_id))
    calibration = calibrate(calibrant.peaks, spec.part(CalibrationSettings))
    inputs = [spec.spectrum_id, calibrant.peak_list_id]
    id_ = add_report(outputs, "calibration", calibration, inputs)

    def renew(row: SpectrumRow) -> Picked:
        by = "auto" if row.id == spec.spectrum_id else spec.calibration_by
        return Calibrator(outputs, id_, calibration, by).apply(as_picked(row))

    lists = _renew_each([spec.spectrum_id, *spec.apply_to], renew, outputs, progress)
    return CalibrateResult(calibration_id=id_, peak_list_ids=lists)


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
}
