"""Choose the spectra of a study, and find them again from its table."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement

from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.studies.library import Library
from tofpeak.types.studies.model import Model
from tofpeak_store.deletion.record import inputs_of_table
from tofpeak_store.job_state.job_inputs import MAKERS_OF_SPECTRA, MAX_SPECTRA, spectra_given_by
from tofpeak_store.records.metadata import labels
from tofpeak_store.records.results import get_result
from tofpeak_store.records.spectra import get_spectra
from tofpeak_store.search.filters import Filter
from tofpeak_store.specs.studies import SelectingSpec
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow


def select_spectra(project: Project, spec: SelectingSpec) -> Sequence[SpectrumRow]:
    if spec.spectrum_ids:
        return get_spectra(project, spec.spectrum_ids)
    wanted = Filter([{label} for label in labels(spec.metadata or {})])
    conditions = wanted.conditions(project, SpectrumRow)
    if spec.job_id:
        conditions.append(_given_by(project.get(JobRow, spec.job_id)))
    rows, more = project.page(SpectrumRow, *conditions, cursor=None, limit=MAX_SPECTRA)
    if more:
        raise LimitError(
            f"More than {MAX_SPECTRA:,} spectra are chosen. Narrow them by `metadata` or `job_id`."
        )
    if not rows:
        raise InputError(
            "No spectrum of this project is chosen. Try the filter on GET /v1/spectra."
        )
    return rows[::-1]


def _given_by(job: JobRow) -> ColumnElement[bool]:
    if job.kind in MAKERS_OF_SPECTRA:
        return SpectrumRow.job_id == job.id
    return SpectrumRow.id.in_(spectra_given_by(job))


def load_model(project: Project, id_: str) -> tuple[ResultRow, Model | Library]:
    row = get_result(project, "model", id_)
    shape = Library if is_library(row) else Model
    return row, shape.restore(row.report, project.store.storage.load_arrays(id_))


def is_library(model: ResultRow) -> bool:
    """A trained model is about its table."""
    return model.subject_id == model.id


def inputs_of(rows: Sequence[SpectrumRow]) -> list[str]:
    """Of a table or a library: the spectra, and then as many peak lists."""
    return [row.id for row in rows] + [row.peak_list_id for row in rows]


def spectrum_ids_of(table: ResultRow) -> list[str]:
    """One for each row of a table, or each spectrum given to a library."""
    return _spectra_among(table.inputs)


def rows_behind(project: Project, result: ResultRow) -> list[str]:
    """The spectra of the table that a result was made from, even if that has been deleted."""
    return _spectra_among(inputs_of_table(project, result.inputs[0]))


def _spectra_among(inputs: list[str]) -> list[str]:
    return inputs[: len(inputs) // 2]
