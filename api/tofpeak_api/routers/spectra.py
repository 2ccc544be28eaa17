"""Upload, list and read spectra."""

from datetime import datetime
from typing import Annotated, Any, Self

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import ConfigDict, TypeAdapter, model_validator
from starlette.concurrency import run_in_threadpool

from tofpeak.types.base import Record
from tofpeak.types.calibration import Transfer
from tofpeak.types.errors import InputError
from tofpeak.types.pick_report import Quality
from tofpeak_api.incoming.auth import Readable, Writable
from tofpeak_api.incoming.bodies import json_body
from tofpeak_api.incoming.receiving import UploadQuery
from tofpeak_api.incoming.starting import STARTS_A_JOB, Start
from tofpeak_api.lists.collections import SPECTRA
from tofpeak_api.lists.filtering import SpectrumQuery
from tofpeak_api.openapi.request_bodies import SPECTRA_BODY, json_request
from tofpeak_api.outgoing.downloads import SENDS_A_FILE, send_file
from tofpeak_api.outgoing.replies import Page, Reply, Upload
from tofpeak_api.outgoing.traces import Trace, TraceQuery, make_trace
from tofpeak_store.naming.names import Name
from tofpeak_store.naming.renaming import rename
from tofpeak_store.records.calibrations import load_on_axis
from tofpeak_store.records.history import choose_peak_list
from tofpeak_store.records.metadata import Metadata
from tofpeak_store.records.peak_lists import load_peak_list
from tofpeak_store.records.spectra import change_metadata
from tofpeak_store.specs.base import Id
from tofpeak_store.specs.spectra import IngestSpec
from tofpeak_store.store import Project
from tofpeak_store.tables import QUALITY, SpectrumRow

router = APIRouter(prefix="/spectra", tags=["spectra"])


class SpectrumReply(Reply):
    id: str
    name: str
    """At first the file's name, or the place in the file or archive."""
    created_at: datetime
    metadata: dict[str, Any]
    """What the file says, and over it what the caller said."""
    points: int
    mz_min: float | None
    """Null on an uncalibrated axis."""
    mz_max: float | None
    centroided: bool
    """Whether the file held a list of peaks rather than a profile."""
    warnings: list[str]
    """From reading the file, and one more if the spectrum is superseded."""
    peak_list_id: str
    """The current peak list: the latest, unless another has been chosen since."""
    quality: Quality | None
    """Of the current peak list. Null if that has none."""
    job_id: str
    upload: Upload
    superseded_by: str | None
    """The later spectrum that has taken its place in lists, filters and searches."""
    supersedes: list[str]
    """The spectra whose place it took when it was stored."""

    @classmethod
    def of(cls, row: SpectrumRow) -> Self:
        """SQLAlchemy keeps the name `metadata` for itself."""
        figures = {name: getattr(row, name) for name in QUALITY}
        notices = [f"Superseded by {row.superseded_by}."] if row.superseded_by else []
        made = {
            "metadata": row.metadata_,
            "quality": None if row.poor_fits is None else figures,
            "warnings": [*row.warnings, *notices],
            "supersedes": row.supersedes or [],
        }
        plain = {name: getattr(row, name) for name in cls.model_fields if name not in made}
        return cls.model_validate(plain | made)


class SpectraUploadQuery(UploadQuery):
    preset: str | None = None
    """A stored preset, for what the upload leaves out. By default the key's; empty for none."""
    calibration_id: str | None = None
    """A calibration to apply to every spectrum."""
    calibration_by: Transfer | None = None
    """What the spectra share with the calibrant, as in a `pick` job."""
    calibrate: str | None = None
    """Calibrate every spectrum on its own peaks: a set such as `sims-positive`, or JSON."""
    assign: str | None = None
    """Say which ion each peak is: `true`, `false`, or the settings of an `assign` job as JSON."""
    model_id: str | None = None
    """A model to classify every spectrum with. The job's result then has `predictions`."""
    supersedes: str | None = None
    """A spectrum, or the job of an earlier upload, whose place this upload's spectra take."""


class SpectrumChange(Record):
    """Give at least one. What is left out stays as it is."""

    name: Name | None = None
    """Any text without control characters. It need not be unique."""
    metadata: Metadata | None = None
    """Each key is set, or removed if its value is null. Keys that are not named stay."""
    peak_list_id: Id | None = None
    """One of the spectrum's peak lists, to be the current one until a job makes another."""

    # Release 0.1.0 described this body as open to more fields.
    model_config = ConfigDict(json_schema_extra=lambda schema: schema.pop("additionalProperties"))

    @model_validator(mode="after")
    def _check_something(self) -> Self:
        if all(value is None for _, value in self):
            raise ValueError("give `name`, `metadata` or `peak_list_id`")
        return self


_CHANGE = TypeAdapter(SpectrumChange)
_CHANGE_BODY = json_request(SpectrumChange, {"metadata": {"sample_id": "S-0042"}})


@router.post("", **STARTS_A_JOB, openapi_extra=SPECTRA_BODY)
async def upload_spectra(start: Start, query: Annotated[SpectraUploadQuery, Query()]) -> Response:
    """Store a file, and start a job that reads and picks every spectrum in it.

    Send it as the raw body, as multipart, or as JSON arrays. It is on disk before the answer.
    """
    usual = start.request.state.key.preset if query.preset is None else None
    return await start.ingest(IngestSpec, query, usual)


@router.get("")
def list_spectra(
    request: Request, project: Readable, query: Annotated[SpectrumQuery, Query()]
) -> Page[SpectrumReply]:
    """Spectra, newest first."""
    rows, cursor = SPECTRA.page(request, project, query)
    return Page[SpectrumReply](items=[SpectrumReply.of(row) for row in rows], next=cursor)


@router.get("/{spectrum_id}")
def read_spectrum(project: Readable, spectrum_id: str) -> SpectrumReply:
    """A spectrum's metadata and origin."""
    return SpectrumReply.of(project.get(SpectrumRow, spectrum_id))


@router.patch("/{spectrum_id}", openapi_extra=_CHANGE_BODY)
async def change_spectrum(request: Request, project: Writable, spectrum_id: str) -> SpectrumReply:
    """Rename it, attach metadata, or choose its current peak list. Results stay as they are."""
    await run_in_threadpool(project.get, SpectrumRow, spectrum_id)
    change = await json_body(request, _CHANGE)
    return await run_in_threadpool(_change, project, spectrum_id, change)


@router.get("/{spectrum_id}/file", **SENDS_A_FILE)
def download_original(project: Readable, spectrum_id: str) -> StreamingResponse:
    """The file or archive that the spectrum came in, byte for byte. 410 once it is deleted."""
    return send_file(project, project.get(SpectrumRow, spectrum_id).upload)


@router.get("/{spectrum_id}/trace")
def read_trace(project: Readable, spectrum_id: str, query: Annotated[TraceQuery, Query()]) -> Trace:
    """The spectrum with its fit and background, within a window of m/z or channels.

    A window with more than `points` points keeps the lowest and highest of each bin.
    """
    row = project.get(SpectrumRow, spectrum_id)
    result, peaks = load_peak_list(project, query.peak_list_id or row.peak_list_id)
    if row.id != result.inputs[0]:
        raise InputError("That peak list belongs to another spectrum. Leave peak_list_id out.")
    spectrum = load_on_axis(project, row, result)
    return make_trace(spectrum, peaks, query, spectrum_id=row.id, peak_list_id=result.id)


def _change(project: Project, spectrum_id: str, change: SpectrumChange) -> SpectrumReply:
    with project.store.database.writing() as session:
        if change.name is not None:
            rename(session, project, SpectrumRow, spectrum_id, change.name)
        if change.peak_list_id is not None:
            choose_peak_list(session, project, spectrum_id, change.peak_list_id)
        if change.metadata is not None:
            change_metadata(session, project, {spectrum_id: change.metadata})
    return read_spectrum(project, spectrum_id)
