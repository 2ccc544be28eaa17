"""A job's default name says what it does to what."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from tofpeak_store.ids import kind_of
from tofpeak_store.naming.names import fitted
from tofpeak_store.naming.phrases import as_filter, counted, spanned
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow, UploadRow

_ACTIONS = {
    "ingest": "Read {files}",
    "ingest_image": "Read the image {files}",
    "annotate": "Label spectra from {files}",
    "pick": "Pick {spectra}",
    "calibrate": "Calibrate on {spectrum_id}",
    "assign": "Assign ions in {spectra}",
    "align": "Align {spectra}",
    "library": "Build a {label} library of {spectra}",
    "explore": "Explore {table_id}",
    "compare": "Compare {label} in {table_id}",
    "train": "Train for {label} on {table_id}",
    "predict": "Classify {spectra} by {model_id}",
    "region": "Sum a region of {image_id}",
    "sharpen": "Sharpen {image_id}",
    "separate": "Separate {image_id}",
    "factorize": "Factorize {image_id}",
    "segment": "Segment {image_id}",
}
_QUOTED = re.compile("“[^“”]*”")
_TABLES: dict[str, Any] = {table.noun: table for table in (JobRow, SpectrumRow, UploadRow)}


def name_submission(session: Session, job: JobRow, uploads: Sequence[UploadRow]) -> None:
    """Name a job that is about to be saved, and the files that came with it."""
    for upload in uploads:
        upload.job_id = job.id
        upload.set_name(fitted(upload.filename))
    action = _ACTIONS.get(job.kind, job.kind)
    job.set_name(job.spec.get("name") or fitted(action.format_map(_Inputs(session, job, uploads))))


class _Inputs:
    """Words for what a spec names, looked up only if they are asked for."""

    def __init__(self, session: Session, job: JobRow, uploads: Sequence[UploadRow]) -> None:
        self._session, self._project_id = session, job.project_id
        self._spec: Mapping[str, Any] = job.spec
        self._known = {upload.id: upload.name for upload in uploads}

    def __getitem__(self, field: str) -> str:
        spec = self._spec
        if field == "files":
            return self._some(spec.get("upload_ids") or [spec["upload_id"]], "files")
        if field == "spectra":
            ids = spec.get("spectrum_ids")
            return self._some(ids, "spectra") if ids else self._filtered()
        return self._name(spec[field]) if field.endswith("_id") else str(spec[field])

    def _some(self, ids: Sequence[str], plural: str) -> str:
        if len(ids) == 1:
            return self._name(ids[0])
        are_counted = JobRow.noun not in map(kind_of, ids)
        ends = spanned(self._name(ids[0]), self._name(ids[-1]))
        return f"{counted(len(ids), plural)}, {ends}" if are_counted else f"{plural} from {ends}"

    def _filtered(self) -> str:
        job_id, metadata = self._spec.get("job_id"), self._spec.get("metadata")
        chosen = self._name(job_id) if job_id else "spectra" if metadata else "all spectra"
        return f"{chosen} with {as_filter(metadata)}" if metadata else chosen

    def _name(self, id_: str) -> str:
        if id_ in self._known:
            return self._known[id_]
        table = _TABLES.get(kind_of(id_), ResultRow)
        named = select(table.name).filter_by(id=id_, project_id=self._project_id)
        name = self._session.scalar(named) or id_
        if table is not JobRow:
            return name
        first_of_chain = _QUOTED.search(name)
        return f"a result from {first_of_chain[0]}" if first_of_chain else f"the result of “{name}”"
