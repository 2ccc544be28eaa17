"""Immutable results of any kind: a JSON report, arrays, and where they came from."""

from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Text, bindparam, insert, select
from sqlalchemy.orm import Session

from tofpeak.types.array_result import ArrayResult, Arrays
from tofpeak.types.base import Record
from tofpeak_store.ids import kind_of, new_id
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.naming.names import fitted
from tofpeak_store.naming.results import numbered
from tofpeak_store.records.labels import label_image
from tofpeak_store.search.label_filters import OF_ONE_SPECTRUM
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.rows import insert_row
from tofpeak_store.sql.statements import Statement, each_of
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow, UploadRow, result_inputs

Loaded = TypeVar("Loaded", bound=ArrayResult)

SUMMARIES = {
    "peak_list": ("quality",),
    "table": ("axis", "polarity", "peaks"),
    "exploration": ("explained_variance",),
    "model": ("method", "classes", "cross_validation", "permutation"),
}
"""The fields of a report that are copied to its `summary`. A change needs a migration."""

_LINK = Statement(
    insert(result_inputs).from_select(
        ["input_id", "result_id"], select(each_of("inputs").c.value, bindparam("id", type_=Text))
    )
)

try:
    SOFTWARE_VERSION = version("tofpeak")
except PackageNotFoundError:
    SOFTWARE_VERSION = "0+uninstalled"


def add_result(
    outputs: Outputs,
    kind: str,
    report: Record,
    *,
    name: str,
    inputs: Sequence[str],
    settings: Record,
    warnings: Sequence[str],
    seed: int | None = None,
    arrays: Arrays | None = None,
    id_: str | None = None,
) -> str:
    """Add a result and return its id, under which storage has the arrays.

    `inputs` are ids of uploads, spectra or results. `settings` has automatic choices filled in.
    A `name` that is taken gets a number, unless it is an uploaded file's.
    """
    id_ = id_ or new_id(kind)
    row = ResultRow(
        id=id_,
        project_id=outputs.project.id,
        kind=kind,
        job_id=outputs.job_id,
        inputs=list(inputs),
        subject_id=_subject(kind, inputs) or id_,
        settings=settings.model_dump(mode="json"),
        seed=seed,
        software_version=SOFTWARE_VERSION,
        warnings=list(dict.fromkeys(warnings)),
        report=report.model_dump(mode="json"),
    )
    outputs.inputs.update(inputs)
    row.summary = _summary(kind, row.report)
    if arrays:
        outputs.add_arrays(row.id, arrays)
    outputs.add_step(lambda session: _insert(session, row, name))
    return row.id


def add_report(
    outputs: Outputs,
    kind: str,
    name: str,
    report: Any,
    inputs: Sequence[str],
    arrays: Arrays | None = None,
) -> str:
    """Add a result whose report is a record that holds its own `settings` and `warnings`."""
    return add_result(
        outputs,
        kind,
        report,
        name=name,
        inputs=inputs,
        settings=report.settings,
        warnings=report.warnings,
        seed=getattr(report.settings, "seed", None),
        arrays=arrays,
    )


def get_result(project: Project, kind: str, id_: str) -> ResultRow:
    return project.get(ResultRow, id_, ResultRow.kind == kind, noun=kind.replace("_", " "))


def require_result(project: Project, kind: str, id_: str | None) -> None:
    """Raise NotFoundError if an id is given, and names no result of this kind."""
    if id_:
        project.require(ResultRow, [id_], ResultRow.kind == kind, noun=kind)


def load_result(
    project: Project, kind: str, id_: str, shape: type[Loaded], *, mapped: bool = False
) -> tuple[ResultRow, Loaded]:
    """A result as the engine made it. Kernels are not compiled for `mapped`, read-only, arrays."""
    row, storage = get_result(project, kind, id_), project.store.storage
    arrays = storage.map_arrays(id_) if mapped else storage.load_arrays(id_)
    return row, shape.restore(row.report, arrays)


def made_from(input_id: str) -> ColumnElement[bool]:
    """A condition on `ResultRow`: that it names this id among its inputs."""
    links = result_inputs.c
    return ResultRow.id.in_(select(links.result_id).where(links.input_id == input_id))


def _summary(kind: str, report: dict[str, Any]) -> dict[str, Any] | None:
    if kind not in SUMMARIES:
        return None
    summary = {name: report.get(name) for name in SUMMARIES[kind]}
    if kind == "peak_list":
        summary["method"] = report["settings"]["method"]
        summary["assigned"] = report["assignment"] is not None
    return summary


def _subject(kind: str, inputs: Sequence[str]) -> str | None:
    about = ["spectrum"] if kind in OF_ONE_SPECTRUM else ["table", "image"] * (kind != "image")
    return next((id_ for id_ in inputs if kind_of(id_) in about), None)


def _insert(session: Session, row: ResultRow, name: str) -> None:
    is_a_file = UploadRow.noun in map(kind_of, row.inputs)
    row.set_name(fitted(name) if is_a_file else numbered(session, row, name))
    insert_row(session, row)
    run(session, _LINK, id=row.id, inputs=sorted(set(row.inputs)))
    if row.kind == "image":
        label_image(session, row)
