"""Delete a spectrum, and find what was made from it."""

from typing import Literal

from sqlalchemy import ColumnElement, Select, Text, cast, delete, exists, or_, select
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.errors import ConflictError
from tofpeak_store.files.receipts import receipt_id
from tofpeak_store.job_state.jobs import ACTIVE
from tofpeak_store.records.labels import remove_labels
from tofpeak_store.records.superseding import hand_down
from tofpeak_store.store import Project
from tofpeak_store.tables import (
    JobRow,
    PeakListRow,
    ResultRow,
    SpectrumRow,
    UploadRow,
    peak_formulas,
    peak_ions,
    peaks,
    result_inputs,
)

_NAMED_IN_A_REFUSAL = 10


class Dependent(Record):
    """A result made from a spectrum, directly or through others, or a job about to use it."""

    id: str
    kind: str
    """Such as `table`, `model`, `calibration` or `job`."""


class Deletion(Record):
    """What went with a spectrum, and what stays."""

    spectrum_id: str
    peak_list_ids: list[str]
    """Its peak lists, which are gone too."""
    upload: Literal["deleted", "kept"]
    """The file that it came in stays while anything else needs it."""
    dependents: list[Dependent]
    """These stay as they are, and still name the spectrum."""


def find_dependents(project: Project, spectrum_id: str) -> list[Dependent]:
    project.require(SpectrumRow, [spectrum_id])
    with project.store.database.reading() as session:
        return _dependents(session, project, spectrum_id)


def delete_spectrum(project: Project, spectrum_id: str, *, force: bool) -> Deletion:
    """Rows go first, so that a crash leaves at worst a file that nothing names."""
    upload_id = project.get(SpectrumRow, spectrum_id).upload_id
    with project.store.database.writing() as session:
        # Deletions from one archive take turns, so that the last one sees that it is the last.
        session.get(UploadRow, upload_id, with_for_update=True)
        session.execute(select(SpectrumRow.id).filter_by(id=spectrum_id).with_for_update())
        _refuse_if_part_of_an_image(session, spectrum_id)
        dependents = _dependents(session, project, spectrum_id)
        if not force and not _came_with(session, spectrum_id, dependents):
            raise ConflictError(_refusal(dependents))
        hand_down(session, spectrum_id)
        peak_list_ids = _delete_rows(session, spectrum_id)
        unused = _delete_unused_upload(session, project, upload_id)
    for id_ in [spectrum_id, *peak_list_ids, *([upload_id, receipt_id(upload_id)] * unused)]:
        project.store.storage.delete(id_)
    return Deletion(
        spectrum_id=spectrum_id,
        peak_list_ids=peak_list_ids,
        upload="deleted" if unused else "kept",
        dependents=dependents,
    )


def _dependents(session: Session, project: Project, spectrum_id: str) -> list[Dependent]:
    link, own = result_inputs.c, _own_lists(spectrum_id)
    made = select(link.result_id).where(link.input_id == spectrum_id).cte(recursive=True)
    made = made.union(select(link.result_id).join(made, link.input_id == made.c.result_id))
    results = select(ResultRow.id, ResultRow.kind).where(
        ResultRow.id.in_(select(made.c.result_id)), ResultRow.id.not_in(own)
    )
    found = [Dependent(id=id_, kind=kind) for id_, kind in session.execute(results)]
    jobs = select(JobRow.id).where(*_about_to_use(project, spectrum_id))
    found += [Dependent(id=id_, kind="job") for id_ in session.scalars(jobs)]
    return sorted(found, key=lambda dependent: dependent.id)


def _came_with(session: Session, spectrum_id: str, dependents: list[Dependent]) -> bool:
    """Whether there are none but the calibration that the spectrum's own upload made."""
    if [dependent.kind for dependent in dependents] != ["calibration"]:
        return not dependents
    made_by = session.scalar(select(ResultRow.job_id).filter_by(id=dependents[0].id))
    return made_by == session.scalar(select(SpectrumRow.job_id).filter_by(id=spectrum_id))


def _own_lists(spectrum_id: str) -> Select[str]:
    return select(PeakListRow.id).where(PeakListRow.spectrum_id == spectrum_id)


def _about_to_use(project: Project, id_: str) -> list[ColumnElement[bool]]:
    names_it = cast(JobRow.spec, Text).contains(id_, autoescape=True)
    return [JobRow.project_id == project.id, JobRow.status.in_(ACTIVE), names_it]


def _refuse_if_part_of_an_image(session: Session, spectrum_id: str) -> None:
    images = select(ResultRow.id).join(result_inputs).where(ResultRow.kind == "image")
    if image_id := session.scalar(images.where(result_inputs.c.input_id == spectrum_id)):
        raise ConflictError(
            f"This is the total spectrum of {image_id}, which cannot be read without it."
        )


def _refusal(dependents: list[Dependent]) -> str:
    named = ", ".join(dependent.id for dependent in dependents[:_NAMED_IN_A_REFUSAL])
    more = len(dependents) - _NAMED_IN_A_REFUSAL
    return (
        f"These depend on the spectrum: {named}{f' and {more} more' if more > 0 else ''}. "
        "Add ?force=true to delete it all the same; results made from it then stay as they are."
    )


def _delete_rows(session: Session, spectrum_id: str) -> list[str]:
    lists = list(session.scalars(_own_lists(spectrum_id).order_by(PeakListRow.id)))
    numbers = select(PeakListRow.number).where(PeakListRow.spectrum_id == spectrum_id)
    remove_labels(session, spectrum_id)
    for statement in (
        *(
            delete(table).where(table.c.peak_list_number.in_(numbers))
            for table in (peak_formulas, peak_ions, peaks)
        ),
        delete(PeakListRow).where(PeakListRow.spectrum_id == spectrum_id),
        delete(result_inputs).where(result_inputs.c.result_id.in_(lists)),
        delete(ResultRow).where(ResultRow.id.in_(lists)),
        delete(SpectrumRow).where(SpectrumRow.id == spectrum_id),
    ):
        session.execute(statement)
    return lists


def _delete_unused_upload(session: Session, project: Project, upload_id: str) -> bool:
    needed = or_(
        exists().where(SpectrumRow.upload_id == upload_id),
        exists().where(result_inputs.c.input_id == upload_id),
        exists().where(*_about_to_use(project, upload_id)),
    )
    if session.scalar(select(needed)):
        return False
    session.execute(delete(UploadRow).where(UploadRow.id == upload_id))
    return True
