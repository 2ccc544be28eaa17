"""Stored spectra: a row each, and their arrays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak_store.ids import new_id
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records import peak_lists
from tofpeak_store.records.labels import label_peak_list, label_spectrum, remove_labels
from tofpeak_store.records.metadata import checked
from tofpeak_store.sql.rows import insert_row
from tofpeak_store.store import IDS_PER_QUERY, Project
from tofpeak_store.tables import JobRow, SpectrumRow, UploadRow

_STATED = "stated_"


def add_spectrum(
    outputs: Outputs, upload: UploadRow, spectrum: Spectrum, peaks: PeakList, name: str = ""
) -> SpectrumRow:
    """Add a spectrum with its first peak list. Without a `name` it keeps the one that it has."""
    mz = spectrum.mz if len(spectrum) else None
    row = SpectrumRow(
        id=new_id("spectrum"),
        project_id=outputs.project.id,
        job_id=outputs.job_id,
        upload_id=upload.id,
        upload=upload,
        name_as_read=spectrum.name,
        points=len(spectrum),
        mz_min=None if mz is None else float(mz[0]),
        mz_max=None if mz is None else float(mz[-1]),
        centroided=spectrum.centroided,
        metadata_=spectrum.metadata,
        warnings=list(spectrum.warnings),
    )
    row.set_name(name or spectrum.name)
    outputs.inputs.add(upload.id)
    arrays = {"intensity": spectrum.intensity, "channel": spectrum.channel, "mz": spectrum.mz}
    arrays |= {_STATED + measure: values for measure, values in spectrum.stated.items()}
    outputs.add_arrays(row.id, {n: _narrowed(a) for n, a in arrays.items() if a is not None})
    outputs.add_step(lambda session: _insert(session, row))
    set_latest(outputs, row, peak_lists.add_peak_list(outputs, row, peaks), peaks)
    return row


def set_latest(outputs: Outputs, row: SpectrumRow, peak_list_id: str, peaks: PeakList) -> None:
    """For a spectrum that the running job has added. A stored one needs `make_latest`."""
    for name, value in peak_lists.as_latest(peak_list_id, peaks).items():
        setattr(row, name, value)

    def index(session: Session) -> None:
        if row.peak_list_id == peak_list_id:  # or the same job has made a later list
            peak_lists.index_as_current(session, row.id, peak_list_id)

    outputs.add_step(index)


def get_spectra(project: Project, ids: Sequence[str]) -> list[SpectrumRow]:
    """One row for each id, in their order."""
    with project.store.database.reading() as session:
        found = {row.id: row for row in _rows(session, project, ids)}
    return [found.get(id_) or project.get(SpectrumRow, id_) for id_ in ids]


def metadata_of(project: Project, ids: Sequence[str]) -> list[dict[str, Any]]:
    """For each id its spectrum's metadata, or none if that has been deleted."""
    with project.store.database.reading() as session:
        found = {row.id: row.metadata_ for row in _rows(session, project, ids)}
    return [found.get(id_, {}) for id_ in ids]


def names_of(project: Project, ids: Sequence[str]) -> list[str | None]:
    """For each id its spectrum's name, or None if that has been deleted."""
    with project.store.database.reading() as session:
        found = {row.id: row.name for row in _rows(session, project, ids)}
    return [found.get(id_) for id_ in ids]


def count_spectra(project: Project, ids: Sequence[str]) -> int:
    """How many of these still exist."""
    with project.store.database.reading() as session:
        return sum(1 for _ in _rows(session, project, ids))


def spectra_made_by(job: JobRow) -> list[str]:
    """A result names a spectrum only if its job made it."""
    result = job.result or {}
    return result.get("spectrum_ids") or list(filter(None, [result.get("spectrum_id")]))


def load_spectrum(project: Project, row: SpectrumRow) -> Spectrum:
    arrays = project.store.storage.load_arrays(row.id)
    return Spectrum(
        arrays["intensity"],
        arrays["channel"],
        arrays.get("mz"),
        centroided=row.centroided,
        name=row.name,
        metadata=row.metadata_,
        warnings=tuple(row.warnings),
        stated={n.removeprefix(_STATED): a for n, a in arrays.items() if n.startswith(_STATED)},
    )


def merged_metadata(row: SpectrumRow, change: Mapping[str, Any]) -> dict[str, Any]:
    """The spectrum's metadata with these keys set, or removed where the value is None."""
    kept = {key: value for key, value in row.metadata_.items() if key not in change}
    try:
        return checked(kept | {key: value for key, value in change.items() if value is not None})
    except ValueError as error:
        raise InputError(f"The metadata of {row.id} cannot be changed so: {error}.") from None


def change_metadata(
    session: Session, project: Project, changes: Mapping[str, Mapping[str, Any]]
) -> None:
    """Merge a change into the metadata of each spectrum, by its id."""
    for row in locked_rows(session, project, list(changes)):
        row.metadata_ = merged_metadata(row, changes[row.id])
        remove_labels(session, row.id)
        label_spectrum(session, row)
        label_peak_list(session, row.peak_list_id)


def locked_rows(session: Session, project: Project, ids: Sequence[str]) -> Iterator[SpectrumRow]:
    return _rows(session, project, ids, locked=True)


def _rows(
    session: Session, project: Project, ids: Sequence[str], *, locked: bool = False
) -> Iterator[SpectrumRow]:
    """In order of id, so that two transactions that lock the same rows cannot deadlock."""
    ordered, query = sorted(set(ids)), project.select(SpectrumRow).order_by(SpectrumRow.id)
    query = query.with_for_update(of=SpectrumRow, key_share=True) if locked else query
    for start in range(0, len(ordered), IDS_PER_QUERY):
        batch = ordered[start : start + IDS_PER_QUERY]
        yield from session.scalars(query.where(SpectrumRow.id.in_(batch))).all()


def _insert(session: Session, row: SpectrumRow) -> None:
    insert_row(session, row)
    label_spectrum(session, row)


def _narrowed(values: Floats) -> NDArray[Any]:
    """The smallest type that holds the values exactly: counts and channels shrink fourfold."""
    head = values[:64]  # enough to rule a type out for an m/z axis
    with np.errstate(invalid="ignore", over="ignore"):
        for kind in (np.uint16, np.int32, np.float32):
            if (head.astype(kind) == head).all() and (
                (narrow := values.astype(kind)) == values
            ).all():
                return narrow
    return values
