"""Peak lists, and peaks across spectra."""

import csv
import io
from typing import Annotated, Any, Literal, TypeAlias

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field

from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport, flag_names
from tofpeak_api.auth import Readable
from tofpeak_api.downloads import attachment
from tofpeak_api.replies import Page, PageQuery, Provenance, Reply, result_fields
from tofpeak_store.peak_lists import load_peak_list, search_peaks
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow

router = APIRouter(tags=["peaks"])

Format: TypeAlias = Literal["json", "csv"]


class Peak(Reply):
    """Each `*_sigma` is one standard deviation. Null stands for what cannot be known."""

    mz: float | None
    """The apex, in m/z. Null on an uncalibrated axis."""
    mz_sigma: float | None
    """From noise alone, in m/z."""
    mz_calibration_sigma: float | None
    """What a calibration adds, in m/z. It is not part of `mz_sigma`."""
    channel: float | None
    """The apex, in the file's own numbering where it has one."""
    channel_sigma: float | None
    area: float | None
    """The sum of the intensities above background, over channels."""
    area_sigma: float | None
    height: float | None
    """The intensity above background at the apex."""
    height_sigma: float | None
    fwhm: float | None
    """The full width at half maximum, in m/z."""
    fwhm_sigma: float | None
    fwhm_channels: float | None
    """The same width, in the units of `channel`."""
    fwhm_channels_sigma: float | None
    snr: float | None
    """The ratio of signal to noise."""
    log_odds: float | None
    """The natural logarithm of the odds that the peak is real."""
    flags: list[str]
    """Reasons to look twice, such as `overlap`, `poor_fit`, `clipped` and `edge`."""


class PeakListReply(PickReport, Provenance):
    """Every peak of one spectrum, in order of flight time, and how they were found."""

    spectrum_id: str
    items: list[Peak]
    next: None = None
    """Always null: a peak list comes whole."""


class FoundPeak(Peak):
    spectrum_id: str
    peak_list_id: str


class PeakQuery(PageQuery):
    mz: float = Field(gt=0, le=1e9)
    ppm: float = Field(100, gt=0, le=1e6)
    """The tolerance on either side, in parts per million."""


async def _format(
    request: Request,
    format: Annotated[Format | None, Query(description="Or send `Accept: text/csv`.")] = None,
) -> Format:
    return format or ("csv" if request.headers.get("accept", "").startswith("text/csv") else "json")


_Format: TypeAlias = Annotated[Format, Depends(_format)]
_SENDS_PEAKS: dict[str, Any] = {
    "response_model": PeakListReply,
    "responses": {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
}


@router.get("/spectra/{spectrum_id}/peaks", **_SENDS_PEAKS)
def read_latest_peaks(project: Readable, spectrum_id: str, wanted: _Format) -> Response:
    """The spectrum's latest peak list."""
    return _send(project, project.get(SpectrumRow, spectrum_id).peak_list_id, wanted)


@router.get("/peak-lists/{peak_list_id}", **_SENDS_PEAKS)
def read_peak_list(project: Readable, peak_list_id: str, wanted: _Format) -> Response:
    """One peak list. It never changes."""
    return _send(project, peak_list_id, wanted)


@router.get("/peaks")
def find_peaks(project: Readable, query: Annotated[PeakQuery, Query()]) -> Page[FoundPeak]:
    """Peaks near an m/z in the latest peak lists of all spectra, in order of m/z."""
    reach = query.mz * query.ppm * 1e-6
    after = _parse_cursor(query.cursor) if query.cursor else None
    rows = search_peaks(project, query.mz - reach, query.mz + reach, after, query.limit + 1)
    shown = rows[: query.limit]
    items = [FoundPeak.model_validate({**row, "flags": flag_names(row["flags"])}) for row in shown]
    if len(rows) <= query.limit:
        return Page[FoundPeak](items=items, next=None)
    cursor = "{mz!r}_{peak_list_number}_{position}".format_map(shown[-1])
    return Page[FoundPeak](items=items, next=cursor)


def _parse_cursor(cursor: str) -> tuple[float, int, int]:
    try:
        mz, number, position = cursor.split("_")
        if 0 <= int(number) < 2**63 and 0 <= int(position) < 2**31:
            return float(mz), int(number), int(position)
    except ValueError:
        pass
    raise InputError("cursor: give the `next` of the page before, unchanged.")


def _send(project: Project, peak_list_id: str, wanted: Format) -> Response:
    result, peaks = load_peak_list(project, peak_list_id)
    headers = {"Vary": "Accept"}
    if wanted == "csv":
        headers["Content-Disposition"] = attachment(f"{result.id}.csv")
        return Response(_as_csv(peaks), 200, headers, "text/csv")
    fields = result_fields(result) | {"spectrum_id": result.inputs[0], "items": peaks.rows()}
    body = PeakListReply.model_validate(fields).model_dump_json()
    return Response(body, 200, headers, "application/json")


def _as_csv(peaks: PeakList) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*MEASURES, "flags"])
    writer.writeheader()
    writer.writerows(row | {"flags": " ".join(row["flags"])} for row in peaks.rows())
    return text.getvalue()
