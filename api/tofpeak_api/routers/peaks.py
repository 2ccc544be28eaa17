"""Peak lists, as JSON or for other programs."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeAlias

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field
from sqlalchemy import ColumnElement

from tofpeak.types.peak_list import PickReport
from tofpeak.types.pick_report import Quality
from tofpeak_api.exports.common import Centroids
from tofpeak_api.exports.mgf import as_fingerprint, as_mgf
from tofpeak_api.exports.mzml import as_mzml
from tofpeak_api.exports.peak_csv import peak_list_csv
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Lister, Listing, reply_of
from tofpeak_api.outgoing.downloads import attachment, file_stem
from tofpeak_api.outgoing.replies import AssignedPeak, Page, Peak, Provenance, result_fields
from tofpeak_store.records.calibrations import calibration_of
from tofpeak_store.records.history import standings
from tofpeak_store.records.peak_lists import KIND, load_peak_list
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow, SpectrumRow

router = APIRouter(tags=["peaks"])

Format: TypeAlias = Literal["json", "csv", "mzml", "mgf", "pmf"]

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "mzml": "application/xml",
    "mgf": "text/plain",
    "pmf": "text/plain",
}
_ENDINGS = {"mzml": "mzML", "pmf": "pmf.txt"}
_WRITERS: dict[str, Callable[[Centroids], str | bytes]] = {
    "mzml": as_mzml,
    "mgf": as_mgf,
    "pmf": as_fingerprint,
}


class PeakListReply(PickReport, Provenance):
    """Every peak of one spectrum, in order of flight time, and how they were found."""

    spectrum_id: str
    calibration_id: str | None
    """The calibration that gave the m/z. Null where they are the file's own."""
    items: list[AssignedPeak] | list[Peak] = Field(union_mode="left_to_right")
    next: None = None
    """Always null: a peak list comes whole."""


class PeakListSummary(Provenance):
    """A peak list without its peaks."""

    spectrum_id: str
    current: bool
    """Whether it is the one that searches, traces and new jobs use for its spectrum."""
    peaks: int
    """The number of peaks."""
    method: str
    """The picker."""
    calibration_id: str | None
    """The calibration that gave the m/z. Null where they are the file's own."""
    assigned: bool
    """Whether it says which ion each peak is."""
    quality: Quality | None
    warnings: list[str]


async def _format(
    request: Request,
    format: Annotated[
        Format | None, Query(description="`Accept: text/csv` also asks for CSV.")
    ] = None,
) -> Format:
    return format or ("csv" if request.headers.get("accept", "").startswith("text/csv") else "json")


_Format: TypeAlias = Annotated[Format, Depends(_format)]
_TEXT = {"schema": {"type": "string"}}
_SENDS_PEAKS: dict[str, Any] = {
    "response_model": PeakListReply,
    "responses": {200: {"content": {_MEDIA_TYPES[name]: _TEXT for name in ("csv", "mzml", "mgf")}}},
}


@router.get("/peak-lists")
def list_peak_lists(listing: Listing) -> Page[PeakListSummary]:
    """Peak lists without their peaks, current or not, newest first."""
    return _summaries(listing)


@router.get("/spectra/{spectrum_id}/peak-lists")
def list_spectrum_peak_lists(listing: Listing, spectrum_id: str) -> Page[PeakListSummary]:
    """A spectrum's peak lists, newest first. `PATCH` the spectrum to make another one current."""
    listing.project.require(SpectrumRow, [spectrum_id])
    return _summaries(listing, ResultRow.subject_id == spectrum_id)


@router.get("/spectra/{spectrum_id}/peaks", **_SENDS_PEAKS)
def read_latest_peaks(project: Readable, spectrum_id: str, wanted: _Format) -> Response:
    """The spectrum's current peak list: the latest, unless another has been chosen since."""
    spectrum = project.get(SpectrumRow, spectrum_id)
    return _send(project, spectrum.peak_list_id, wanted, f"{spectrum.name}, peaks")


@router.get("/peak-lists/{peak_list_id}", **_SENDS_PEAKS)
def read_peak_list(project: Readable, peak_list_id: str, wanted: _Format) -> Response:
    """One peak list. Only its name can change."""
    return _send(project, peak_list_id, wanted)


def _summaries(listing: Lister, *conditions: ColumnElement[bool]) -> Page[PeakListSummary]:
    rows, cursor = listing.rows(KIND, *conditions)
    standing = standings(listing.project, [row.id for row in rows])
    items = [
        reply_of(
            PeakListSummary,
            row,
            spectrum_id=row.subject_id,
            calibration_id=calibration_of(row),
            **standing[row.id]._asdict(),
        )
        for row in rows
        if row.id in standing
    ]
    return Page(items=items, next=cursor)


def _send(project: Project, peak_list_id: str, wanted: Format, name: str = "") -> Response:
    result, peaks = load_peak_list(project, peak_list_id)
    spectrum_id, headers = result.inputs[0], {"Vary": "Accept"}
    body: str | bytes
    if wanted == "json":
        fields = result_fields(result) | {"spectrum_id": spectrum_id, "items": peaks.rows()}
        fields["calibration_id"] = calibration_of(result)
        body = PeakListReply.model_validate(fields).model_dump_json()
    elif wanted == "csv":
        body = peak_list_csv(peaks)
    else:
        row = project.get(SpectrumRow, spectrum_id)
        origin = (result.id, result.software_version, row.id, row.name, row.metadata_)
        body = _WRITERS[wanted](Centroids(*origin, peaks))
    if wanted != "json":
        ending = _ENDINGS.get(wanted, wanted)
        headers["Content-Disposition"] = attachment(f"{file_stem(name or result.name)}.{ending}")
        headers["X-Content-Type-Options"] = "nosniff"
    return Response(body, 200, headers, _MEDIA_TYPES[wanted])
