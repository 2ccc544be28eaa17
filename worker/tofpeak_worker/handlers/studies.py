"""Label and align spectra, and learn from their table."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from tofpeak.alignment.aligning import align
from tofpeak.classification.library.building import build_library
from tofpeak.classification.sample_sheet import MOST_BYTES, read_sample_sheet
from tofpeak.classification.training import train
from tofpeak.classification.verdicts import reach_verdicts, samples_of
from tofpeak.comparison.comparing import compare
from tofpeak.exploration.exploring import explore
from tofpeak.imaging.stages import stage
from tofpeak.types.base import Progress
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.studies.peak_table import PeakTable
from tofpeak.types.studies.sample_sheet import SheetOptions
from tofpeak.types.studies.study_settings import (
    AlignSettings,
    CompareSettings,
    ExploreSettings,
    LibrarySettings,
    TrainSettings,
)
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.naming.results import cohort_name
from tofpeak_store.records.calibrations import load_on_axis
from tofpeak_store.records.metadata import flattened
from tofpeak_store.records.peak_lists import load_peak_list
from tofpeak_store.records.results import add_report, load_result
from tofpeak_store.records.spectra import change_metadata, get_spectra, merged_metadata, metadata_of
from tofpeak_store.records.studies import inputs_of, select_spectra, spectrum_ids_of
from tofpeak_store.specs import studies as specs
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow, UploadRow
from tofpeak_worker.handlers.classifier import Classifier
from tofpeak_worker.handlers.steps import Handlers, Picked, blaming

_LOADING = 0.3  # the share of a job's time that goes to reading its peak lists


def annotate(spec: specs.AnnotateSpec, outputs: Outputs, _: Progress) -> specs.AnnotateResult:
    rows = select_spectra(outputs.project, spec)
    upload = outputs.project.get(UploadRow, spec.upload_id)
    with outputs.project.store.storage.open(upload.id) as file:
        data = file.read(MOST_BYTES + 1)
    # A row may give a spectrum's name as it was read, and its id or else its present name.
    aliases = {row.id: row.id if row.id.encode() in data else row.name for row in rows}
    names = [row.name_as_read for row in rows]
    sheet = read_sample_sheet(data, names, list(aliases.values()), spec.part(SheetOptions))
    changes = {id_: cells for id_, cells in zip(aliases, sheet.metadata, strict=True) if cells}
    named = [row for row in rows if row.id in changes]
    if not (spec.spectrum_ids or spec.filters):
        _refuse_namesakes(
            aliases[row.id] if aliases[row.id].encode() in data else row.name_as_read
            for row in named
        )
    for row in named:
        merged_metadata(row, changes[row.id])
    outputs.add_step(lambda session: change_metadata(session, outputs.project, changes))
    return specs.AnnotateResult(key=sheet.key, metadata=changes, warnings=sheet.warnings)


def align_spectra(spec: specs.AlignSpec, outputs: Outputs, progress: Progress) -> specs.AlignResult:
    """Only the peak lists are held. Raw spectra are read one at a time, to fill gaps."""
    project, rows = outputs.project, select_spectra(outputs.project, spec)
    table = align(
        _peak_lists(project, rows, stage(progress, 0, _LOADING)),
        spec.part(AlignSettings),
        load_spectrum=lambda index: load_on_axis(project, rows[index]),
        names=[row.name for row in rows],
        metadata=[flattened(row.metadata_) for row in rows],
        progress=stage(progress, _LOADING, 1),
    )
    name = cohort_name(project, rows, spec.metadata)
    id_ = add_report(outputs, "table", name, table.report, inputs_of(rows), table.arrays())
    return specs.AlignResult(table_id=id_)


def explore_table(
    spec: specs.ExploreSpec, outputs: Outputs, progress: Progress
) -> specs.ExploreResult:
    source, table, metadata = _labelled_table(outputs.project, spec.table_id)
    made = explore(table, metadata, spec.part(ExploreSettings), progress)
    name = f"Exploration of {source}"
    id_ = add_report(outputs, "exploration", name, made.report, [spec.table_id], made.arrays())
    return specs.ExploreResult(exploration_id=id_)


def compare_classes(
    spec: specs.CompareSpec, outputs: Outputs, progress: Progress
) -> specs.CompareResult:
    source, table, metadata = _labelled_table(outputs.project, spec.table_id)
    made = compare(table, metadata, spec.part(CompareSettings), progress)
    name = f"{spec.label} compared in {source}"
    id_ = add_report(outputs, "comparison", name, made.report, [spec.table_id], made.arrays())
    return specs.CompareResult(comparison_id=id_)


def train_model(spec: specs.TrainSpec, outputs: Outputs, progress: Progress) -> specs.TrainResult:
    source, table, metadata = _labelled_table(outputs.project, spec.table_id)
    model = train(table, metadata, spec.part(TrainSettings), progress)
    name = f"{spec.label} model of {source}"
    id_ = add_report(outputs, "model", name, model.report, [spec.table_id], model.arrays())
    return specs.TrainResult(model_id=id_)


def make_library(
    spec: specs.LibrarySpec, outputs: Outputs, progress: Progress
) -> specs.TrainResult:
    project, rows = outputs.project, select_spectra(outputs.project, spec)
    library = build_library(
        _peak_lists(project, rows, stage(progress, 0, _LOADING)),
        [flattened(row.metadata_) for row in rows],
        spec.part(LibrarySettings),
        load_spectrum=lambda index: load_on_axis(project, rows[index]),
        names=[row.name for row in rows],
        progress=stage(progress, _LOADING, 1),
    )
    name = f"{spec.label} library of {cohort_name(project, rows, spec.metadata)}"
    id_ = add_report(outputs, "model", name, library.report, inputs_of(rows), library.arrays())
    return specs.TrainResult(model_id=id_)


def predict_classes(
    spec: specs.PredictSpec, outputs: Outputs, progress: Progress
) -> specs.PredictResult:
    project, classifier, predictions = outputs.project, Classifier(outputs, spec.model_id), []
    rows = get_spectra(project, spec.spectrum_ids)
    metadata, names = [flattened(row.metadata_) for row in rows], [row.name for row in rows]
    samples = samples_of(metadata, spec.sample, names) if spec.sample else {}
    for done, row in enumerate(rows):
        progress(done / len(spec.spectrum_ids))
        result, peaks = load_peak_list(project, row.peak_list_id)
        with blaming(row.id):
            picked = Picked(row, load_on_axis(project, row, result), peaks, result.id)
            predictions.append(classifier.apply(picked))
    verdicts = [
        specs.SampleVerdict(**dict(each), spectrum_ids=[rows[place].id for place in each.spectra])
        for each in reach_verdicts(samples, predictions)
    ]
    return specs.PredictResult(predictions=predictions, verdicts=verdicts)


def _peak_lists(
    project: Project, rows: Sequence[SpectrumRow], progress: Progress
) -> list[PeakList]:
    peak_lists = []
    for done, row in enumerate(rows):
        progress(done / len(rows))
        peak_lists.append(load_peak_list(project, row.peak_list_id)[1])
    return peak_lists


def _labelled_table(project: Project, id_: str) -> tuple[str, PeakTable, list[dict[str, Any]]]:
    """Its name, itself, and the present metadata of its spectra."""
    result, table = load_result(project, "table", id_, PeakTable)
    return result.name, table, list(map(flattened, metadata_of(project, spectrum_ids_of(result))))


def _refuse_namesakes(names: Iterable[str]) -> None:
    """Names such as A1 come back on every plate, and today's sheet must not relabel old ones."""
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} spectra are named '{name}'. Say which the sheet is about, with the "
                "`job_id` of their upload or a `metadata` filter, or name them by id."
            )


HANDLERS: Handlers = {
    specs.AnnotateSpec: annotate,
    specs.AlignSpec: align_spectra,
    specs.ExploreSpec: explore_table,
    specs.LibrarySpec: make_library,
    specs.CompareSpec: compare_classes,
    specs.TrainSpec: train_model,
    specs.PredictSpec: predict_classes,
}
