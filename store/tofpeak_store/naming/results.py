"""Default names for results, which tell apart those that were made from the same things."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from tofpeak.types.peak_list import PickReport
from tofpeak_store.naming.names import MAX_LENGTH, fitted
from tofpeak_store.naming.phrases import as_filter, counted, spanned
from tofpeak_store.search.label_filters import OF_ONE_SPECTRUM
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow

_NAMES = select(ResultRow.name).filter_by(
    project_id=bindparam("project_id"), kind=bindparam("kind")
)
_OF_SUBJECT = Statement(_NAMES.where(ResultRow.subject_id == bindparam("subject_id")))
_ROOM_FOR_A_NUMBER = 10


def numbered(session: Session, row: ResultRow, name: str) -> str:
    """With (2), (3) and so on if the name is taken: for the same spectrum, or in the project."""
    name = fitted(name, MAX_LENGTH - _ROOM_FOR_A_NUMBER)
    of_kind = {"project_id": row.project_id, "kind": row.kind}
    if row.kind in OF_ONE_SPECTRUM:
        found = run(session, _OF_SUBJECT, **of_kind, subject_id=row.subject_id)
        taken = {each["name"] for each in found}
    else:
        alike = ResultRow.name.startswith(name, autoescape=True)
        taken = set(session.scalars(_NAMES.where(alike), of_kind))
    candidates = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)


def peak_list_name(spectrum: SpectrumRow, report: PickReport, *, is_calibrated: bool) -> str:
    steps = ["calibrated"] * is_calibrated + ["assigned"] * (report.assignment is not None)
    method = report.settings.method
    picked = "picked" if method == "joint" else f"picked by {method}"
    return f"{spectrum.name}, {' and '.join(steps) or picked}"


def cohort_name(
    project: Project, rows: Sequence[SpectrumRow], chosen_by: dict[str, Any] | None
) -> str:
    """Their number, the metadata that they were chosen by or share, and their file or names."""
    name, upload = counted(len(rows), "spectra"), rows[0].upload
    is_one_file = all(row.upload_id == upload.id for row in rows)
    if is_one_file:
        name += f" of {upload.name}"
    if about := chosen_by or _shared(project, rows):
        return f"{name} with {as_filter(about)}"
    return name if is_one_file else f"{name}, {spanned(rows[0].name, rows[-1].name)}"


def _shared(project: Project, rows: Sequence[SpectrumRow]) -> dict[str, Any]:
    """Of what the caller said in uploading. What files say, such as their format, tells little."""
    with project.store.database.reading() as session:
        spec = session.scalar(select(JobRow.spec).filter_by(id=rows[0].job_id)) or {}
    said = spec.get("metadata") or {}
    return {k: v for k, v in said.items() if all(row.metadata_.get(k) == v for row in rows)}
