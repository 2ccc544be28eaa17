"""Keep the indexes by which metadata find a spectrum, its current peak list, and an image."""

from sqlalchemy import Integer, Text, bindparam, delete, insert, select
from sqlalchemy.orm import Session

from tofpeak_store.records.metadata import labels
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.rows import insert_missing
from tofpeak_store.sql.statements import Statement, each_of
from tofpeak_store.tables import (
    PeakListRow,
    ResultRow,
    SpectrumRow,
    image_labels,
    peak_list_labels,
    spectrum_labels,
)

_OF_LISTS = select(spectrum_labels.c.project_id, spectrum_labels.c.label, PeakListRow.number).join(
    PeakListRow, PeakListRow.spectrum_id == spectrum_labels.c.spectrum_id
)
_LABEL_LIST = Statement(
    lambda dialect: insert_missing(
        dialect, peak_list_labels, _OF_LISTS.where(PeakListRow.id == bindparam("id"))
    )
)
_LABEL_SPECTRUM = Statement(
    insert(spectrum_labels).from_select(
        spectrum_labels.c.keys(),
        select(
            bindparam("project_id", type_=Integer),
            each_of("labels").c.value,
            bindparam("id", type_=Text),
        ),
    )
)


def label_spectrum(session: Session, row: SpectrumRow) -> None:
    given = list(labels(row.metadata_))
    run(session, _LABEL_SPECTRUM, project_id=row.project_id, id=row.id, labels=given)


def label_peak_list(session: Session, peak_list_id: str) -> None:
    """With its spectrum's labels. The spectrum's row must be new or locked, or they may change."""
    run(session, _LABEL_LIST, id=peak_list_id)


def label_image(session: Session, row: ResultRow) -> None:
    owner = {"project_id": row.project_id, "image_id": row.id}
    if given := labels(row.report["metadata"]):
        session.execute(insert(image_labels), [owner | {"label": label} for label in given])


def remove_labels(session: Session, spectrum_id: str) -> None:
    """From the spectrum and all its peak lists."""
    ours = spectrum_labels.c.spectrum_id == spectrum_id
    # Column by column, since SQLite would use the index only for the first of a tuple.
    index, own = peak_list_labels.c, spectrum_labels.c
    session.execute(
        delete(peak_list_labels).where(
            index.project_id.in_(select(own.project_id).where(ours)),
            index.label.in_(select(own.label).where(ours)),
            index.peak_list_number.in_(
                select(PeakListRow.number).filter_by(spectrum_id=spectrum_id)
            ),
        )
    )
    session.execute(delete(spectrum_labels).where(ours))
