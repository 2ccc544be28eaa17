"""Immutable results of any kind: a JSON report, arrays, and where they came from."""

from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version

from sqlalchemy import insert
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.ids import new_id
from tofpeak_store.outputs import Outputs
from tofpeak_store.storage import Arrays
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow, result_inputs

try:
    SOFTWARE_VERSION = version("tofpeak")
except PackageNotFoundError:
    SOFTWARE_VERSION = "0+uninstalled"


def add_result(
    outputs: Outputs,
    kind: str,
    report: Record,
    *,
    inputs: Sequence[str],
    settings: Record,
    warnings: Sequence[str],
    seed: int | None = None,
    arrays: Arrays | None = None,
) -> str:
    """Add a result and return its id, under which storage has the arrays.

    `inputs` are ids of uploads, spectra or results. `settings` has automatic choices filled in.
    """
    row = ResultRow(
        id=new_id(kind),
        project_id=outputs.project.id,
        kind=kind,
        job_id=outputs.job_id,
        inputs=list(inputs),
        settings=settings.model_dump(mode="json"),
        seed=seed,
        software_version=SOFTWARE_VERSION,
        warnings=list(dict.fromkeys(warnings)),
        report=report.model_dump(mode="json"),
    )
    if arrays:
        outputs.add_arrays(row.id, arrays)
    outputs.add_step(lambda session: _insert(session, row))
    return row.id


def get_result(project: Project, kind: str, id_: str) -> ResultRow:
    return project.get(ResultRow, id_, ResultRow.kind == kind, noun=kind.replace("_", " "))


def _insert(session: Session, row: ResultRow) -> None:
    session.add(row)
    session.flush()
    if links := [{"input_id": id_, "result_id": row.id} for id_ in set(row.inputs)]:
        session.execute(insert(result_inputs), links)
