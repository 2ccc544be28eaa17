"""Read uploaded spectra, pick them, and calibrate, assign and classify them if asked to."""

from dataclasses import replace

from tofpeak import pick
from tofpeak.formats.reading import iter_spectra
from tofpeak.types.base import Progress
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import Failure, ReadLimits, Skip
from tofpeak.types.spectrum import Spectrum
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.spectra import add_spectrum, set_latest
from tofpeak_store.records.superseding import supersede
from tofpeak_store.specs.spectra import IngestResult, IngestSpec
from tofpeak_store.tables import SpectrumRow, UploadRow
from tofpeak_worker.handlers.classifier import Classifier
from tofpeak_worker.handlers.steps import Calibrator, Picked, assigned


def ingest(spec: IngestSpec, outputs: Outputs, progress: Progress) -> IngestResult:
    """A part that is at fault is reported and the rest go on, unless no spectrum is left."""
    uploads = [outputs.project.get(UploadRow, id_) for id_ in spec.upload_ids]
    total = max(1, sum(upload.size for upload in uploads))
    work = _Ingest(spec, outputs, lambda bytes_read: progress(bytes_read / total))
    for upload in uploads:
        work.read(upload)
    if not work.result.spectrum_ids:
        raise InputError(work.refusals[0])
    if spec.supersedes:
        supersede(outputs, spec.supersedes, work.rows)
    return work.result


class _Ingest:
    """Holds one spectrum at a time, however many an archive has."""

    def __init__(self, spec: IngestSpec, outputs: Outputs, report_bytes: Progress) -> None:
        self.result = IngestResult(spectrum_ids=[], peak_list_ids=[], failures=[], skipped=[])
        self.refusals: list[str] = []
        self.rows: list[SpectrumRow] = []
        self._spec, self._outputs, self._report_bytes = spec, outputs, report_bytes
        self._calibrator = Calibrator.named_by(spec, outputs)
        self._classifier = Classifier(outputs, spec.model_id) if spec.model_id else None
        self._bytes_before = 0

    def read(self, upload: UploadRow) -> None:
        store, reported = self._outputs.project.store, len(self.result.failures)
        limits = ReadLimits(upload_bytes=max(1, upload.size))  # the API has judged the size
        try:
            with store.storage.open(upload.id) as file:
                name, options = upload.filename, self._spec.options
                for outcome in iter_spectra(file, name=name, options=options, limits=limits):
                    self._take(upload, outcome)
                    self._report_bytes(self._bytes_before + file.tell())
        except LimitError:
            raise
        except InputError as error:
            self.refusals.append(str(error))
            if len(self.result.failures) == reported:
                self.result.failures.append(Failure(name=upload.filename, reason=str(error)))
        self._bytes_before += upload.size

    def _take(self, upload: UploadRow, outcome: Spectrum | Failure | Skip) -> None:
        if isinstance(outcome, Skip):
            self.result.skipped.append(outcome)
        elif isinstance(outcome, Failure):
            self.result.failures.append(outcome)
        else:
            self._pick(upload, replace(outcome, metadata=outcome.metadata | self._spec.metadata))

    def _pick(self, upload: UploadRow, spectrum: Spectrum) -> None:
        try:
            peaks = pick(spectrum, self._spec.settings)
        except InputError as error:
            self.refusals.append(f"{spectrum.name}: {error}")
            self.result.failures.append(Failure(name=spectrum.name, reason=str(error)))
            return
        row = add_spectrum(self._outputs, upload, spectrum, peaks)
        self._interpret(Picked(row, spectrum, peaks, row.peak_list_id))
        self.rows.append(row)
        self.result.spectrum_ids.append(row.id)
        self.result.peak_list_ids.append(row.peak_list_id)

    def _interpret(self, picked: Picked) -> None:
        """A spectrum that a step does not fit is kept all the same, as the step before left it."""
        spec, outputs, step = self._spec, self._outputs, "calibrated"
        try:
            own = spec.calibrate and Calibrator.fitted_to(picked, spec.calibrate, outputs)
            if calibrator := own or self._calibrator:
                picked = calibrator.apply(picked)
                set_latest(outputs, picked.row, picked.peak_list_id, picked.peaks)
            step = "assigned"
            if spec.assign:
                picked = assigned(picked, spec.assign, outputs)
                set_latest(outputs, picked.row, picked.peak_list_id, picked.peaks)
            step = "classified"
            if self._classifier:
                self.result.predictions.append(self._classifier.apply(picked))
        except InputError as error:
            reason = f"Kept as {picked.row.id}, but not {step}: {error}"
            self.result.failures.append(Failure(name=picked.row.name, reason=reason))
