"""Find anything by metadata. Spectra, jobs and images have labels, and the rest borrow theirs.

A rare label gives the rows to look at. A common one is checked row by row, up to a page. SQLite
cannot make that choice itself, since it keeps no statistics. And neither database knows that the
rows of an old batch lie together, far from the newest.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any

from sqlalchemy import (
    Column,
    ColumnElement,
    Select,
    SQLColumnExpression,
    exists,
    func,
    or_,
    select,
    union_all,
)
from sqlalchemy.orm import aliased

from tofpeak_store.ids import with_kind
from tofpeak_store.sql.statements import finds_any
from tofpeak_store.store import Project
from tofpeak_store.tables import (
    JobRow,
    ResultRow,
    SpectrumRow,
    UploadRow,
    image_labels,
    job_labels,
    result_inputs,
    spectrum_labels,
)

OF_ONE_SPECTRUM = ("peak_list", "calibration", "prediction")

_OF_AN_IMAGE = ("image", "factorization", "segmentation")
_FEW = 2000  # rows that can be fetched one by one in a few milliseconds


def having_label(project: Project, kind: str, choice: Collection[str]) -> ColumnElement[bool]:
    """That a thing of this kind has at least one of these labels."""
    spectra = _Labelled(project, spectrum_labels.c.spectrum_id, choice)
    jobs = _Labelled(project, job_labels.c.job_id, choice)
    if kind == SpectrumRow.noun:
        return spectra.include(SpectrumRow.id)
    if kind == JobRow.noun:
        return jobs.include(JobRow.id)
    if kind == UploadRow.noun:
        return _of_uploads(project, spectra, jobs)
    if kind in OF_ONE_SPECTRUM:
        return spectra.include(ResultRow.subject_id)
    if kind in _OF_AN_IMAGE:
        images = _Labelled(project, image_labels.c.image_id, choice)
        return ResultRow.subject_id.in_(images.ids) | _among_inputs(spectra)
    return _among_inputs(spectra)


class _Labelled:
    """The ids that have one of these labels."""

    def __init__(self, project: Project, owner: Column[Any], choice: Collection[str]) -> None:
        self._project, self._owner, index = project, owner, owner.table.c
        self.ids = select(owner).where(index.project_id == project.id, index.label.in_(choice))

    @cached_property
    def are_few(self) -> bool:
        counting = select(func.count()).select_from(self.ids.limit(_FEW).subquery())
        with self._project.store.database.reading() as session:
            return session.scalars(counting).one() < _FEW

    @cached_property
    def ends(self) -> tuple[str, str]:
        """The first and the last."""
        ends = (self.ids.with_only_columns(end(self._owner)) for end in (func.min, func.max))
        first, last = _values(self._project, *ends)
        return first, last

    def include(self, id_: SQLColumnExpression[Any]) -> ColumnElement[bool]:
        if self.are_few:
            return id_.in_(self.ids)
        return self.ids.where(self._owner == id_).exists() & id_.between(*self.ends)

    def has(self, id_: Any) -> ColumnElement[bool]:
        return finds_any(self.ids.where(self._owner == id_).correlate_except(self._owner.table))


def _among_inputs(spectra: _Labelled) -> ColumnElement[bool]:
    """That the table, library or image which a result is about has one of these spectra."""
    link = result_inputs.c
    if spectra.are_few:
        return ResultRow.subject_id.in_(
            select(link.result_id).where(spectra.include(link.input_id))
        )
    inputs = select(link.input_id).where(link.result_id == ResultRow.subject_id)
    return finds_any(inputs.where(link.input_id.between(*spectra.ends), spectra.has(link.input_id)))


def _of_uploads(project: Project, spectra: _Labelled, jobs: _Labelled) -> ColumnElement[bool]:
    """A file of spectra has their labels. Any other has those that were sent with it."""
    if spectra.are_few and jobs.are_few:
        other = aliased(UploadRow)
        return UploadRow.id.in_(
            union_all(
                select(SpectrumRow.upload_id).where(spectra.include(SpectrumRow.id)),
                select(other.id).where(jobs.include(other.job_id), ~_gave_spectra(other)),
            )
        )
    earliest = _values(
        project,
        select(func.min(SpectrumRow.upload_id)).where(SpectrumRow.id.between(*spectra.ends)),
        select(func.min(UploadRow.id)).where(
            UploadRow.project_id == project.id, UploadRow.job_id.between(*jobs.ends)
        ),
    )
    # A file is older than its job and its spectra.
    last = max(with_kind(each.ends[1], UploadRow.noun) for each in (spectra, jobs))
    own = select(SpectrumRow.id).where(SpectrumRow.upload_id == UploadRow.id)
    return UploadRow.id.between(min(filter(None, earliest), default=""), last) & or_(
        finds_any(own.where(spectra.has(SpectrumRow.id))),
        jobs.has(UploadRow.job_id) & ~_gave_spectra(UploadRow),
    )


def _gave_spectra(upload: Any) -> ColumnElement[bool]:
    """Those of an image do not count, since they lack its metadata."""
    by_reading = exists().where(JobRow.id == SpectrumRow.job_id, JobRow.kind == "ingest")
    return finds_any(select(SpectrumRow.id).where(SpectrumRow.upload_id == upload.id, by_reading))


def _values(project: Project, *queries: Select[Any]) -> list[str]:
    with project.store.database.reading() as session:
        found = session.execute(select(*(query.scalar_subquery() for query in queries))).one()
    return [value or "" for value in found]
