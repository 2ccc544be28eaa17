"""Stored spectra: a row each, and their arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, exists, insert
from sqlalchemy.orm import Session

from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak_store import peak_lists
from tofpeak_store.ids import new_id
from tofpeak_store.metadata import labels
from tofpeak_store.outputs import Outputs
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow, spectrum_labels


def add_spectrum(
    outputs: Outputs, upload_id: str, spectrum: Spectrum, peaks: PeakList
) -> SpectrumRow:
    """Add a spectrum with its first peak list."""
    mz = spectrum.mz if len(spectrum) else None
    row = SpectrumRow(
        id=new_id("spectrum"),
        project_id=outputs.project.id,
        job_id=outputs.job_id,
        upload_id=upload_id,
        name=spectrum.name,
        points=len(spectrum),
        mz_min=None if mz is None else float(mz[0]),
        mz_max=None if mz is None else float(mz[-1]),
        centroided=spectrum.centroided,
        metadata_=spectrum.metadata,
        warnings=list(spectrum.warnings),
    )
    arrays = {"intensity": spectrum.intensity, "channel": spectrum.channel, "mz": spectrum.mz}
    outputs.add_arrays(row.id, {n: _narrowed(a) for n, a in arrays.items() if a is not None})
    outputs.add_step(lambda session: _insert(session, row))
    row.peak_list_id = peak_lists.add_peak_list(outputs, row, peaks)
    return row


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
    )


def having_metadata(project: Project, wanted: dict[str, Any]) -> list[ColumnElement[bool]]:
    """Conditions on `SpectrumRow` that hold when it has every one of the wanted values."""
    index = spectrum_labels.c
    same_spectrum = (index.project_id == project.id, index.spectrum_id == SpectrumRow.id)
    return [exists().where(*same_spectrum, index.label == label) for label in labels(wanted)]


def _insert(session: Session, row: SpectrumRow) -> None:
    session.add(row)
    session.flush()
    owner = {"project_id": row.project_id, "spectrum_id": row.id}
    if entries := [owner | {"label": label} for label in labels(row.metadata_)]:
        session.execute(insert(spectrum_labels), entries)


def _narrowed(values: Floats) -> NDArray[Any]:
    """The smallest type that holds the values exactly: counts and channels shrink fourfold."""
    for kind in (np.uint16, np.int32, np.float32):
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = values.astype(kind)
        if np.array_equal(narrow, values):
            return narrow
    return values
