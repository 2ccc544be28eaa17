"""A spectrum's peak lists, and which of them is the current one."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from tofpeak.types.errors import InputError
from tofpeak_store.records import peak_lists
from tofpeak_store.store import Project
from tofpeak_store.tables import QUALITY, PeakListRow, ResultRow, SpectrumRow, peaks


class Standing(NamedTuple):
    peaks: int
    current: bool


def choose_peak_list(session: Session, project: Project, spectrum_id: str, id_: str) -> None:
    """Make it current, as if a job had just made it."""
    spectrum = project.lock(session, SpectrumRow, spectrum_id)
    own = select(ResultRow.report).filter_by(id=id_, kind=peak_lists.KIND, subject_id=spectrum.id)
    if (report := session.scalar(own)) is None:
        raise InputError(
            f"peak_list_id: this spectrum has no peak list {id_!r}. "
            f"GET /v1/spectra/{spectrum.id}/peak-lists shows those that it has."
        )
    spectrum.peak_list_id = id_
    for figure in QUALITY:
        setattr(spectrum, figure, (report.get("quality") or {}).get(figure))
    peak_lists.index_as_current(session, spectrum.id, id_)


def standings(project: Project, ids: Sequence[str]) -> dict[str, Standing]:
    """Of those peak lists that still exist."""
    last = select(func.max(peaks.c.position)).where(peaks.c.peak_list_number == PeakListRow.number)
    is_current = exists().where(SpectrumRow.peak_list_id == PeakListRow.id)
    query = select(PeakListRow.id, func.coalesce(last.scalar_subquery() + 1, 0), is_current)
    with project.store.database.reading() as session:
        rows = session.execute(query.where(PeakListRow.id.in_(ids)))
        return {id_: Standing(count, current) for id_, count, current in rows}
