"""Tables of aligned spectra."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from tofpeak.types.assignment import Assignment
from tofpeak.types.base import Record
from tofpeak.types.studies.peak_table import Axis, CellQuantity, PeakTable, RowReport
from tofpeak.types.studies.study_settings import AlignSettings
from tofpeak_api.exports.label_columns import leading_cells
from tofpeak_api.exports.mztab import as_mztab
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.downloads import file_stem
from tofpeak_api.outgoing.formats import OR_CSV_OR_MZTAB, send_csv, send_json, send_mztab, wants_csv
from tofpeak_api.outgoing.replies import Page, Provenance, Reply
from tofpeak_store.records.results import load_result
from tofpeak_store.records.spectra import metadata_of
from tofpeak_store.records.studies import spectrum_ids_of
from tofpeak_store.store import Project

router = APIRouter(prefix="/tables", tags=["studies"])


class TableSummary(Provenance):
    """Its `inputs` are the spectra, row by row, and then their peak lists."""

    settings: AlignSettings
    axis: Axis
    """The unit of every position: m/z, or channels if the spectra are uncalibrated."""
    polarity: str | None
    peaks: int
    """The number of master peaks."""
    warnings: list[str]


class MasterPeak(Reply):
    """One column of a table. Either the `mz` fields or the `channel` fields are set."""

    mz: float | None = None
    mz_sigma: float | None = None
    """One standard deviation within the table, in m/z."""
    mz_drift_sigma: float | None = None
    """What the spectra's drift adds on an absolute scale, in m/z."""
    channel: float | None = None
    channel_sigma: float | None = None
    channel_drift_sigma: float | None = None
    fwhm: float | None
    """The mean width, in the unit of the table's `axis`."""
    count: int
    """The number of spectra in which it was picked."""
    found: int
    """The number in which it was picked, or filled with a significant area."""
    assignments: list[Assignment] = []  # noqa: RUF012  pydantic copies defaults
    """Best first, with the mean probability in the assigned peak lists that have the peak."""


class TableRow(RowReport):
    """One spectrum. Each list has an entry for each master peak."""

    spectrum_id: str
    metadata: dict[str, Any]
    """The spectrum's metadata as they are now; empty if it has been deleted."""
    value: list[float | None]
    """The area divided by `divisor`. Null beyond the spectrum's record."""
    sigma: list[float | None]
    """One standard deviation of the value."""
    origin: list[str]
    """`picked`, `filled`, `absent`, `unmeasured`, `picked_corrected` or `filled_corrected`."""
    position: list[float | None]
    """Where the peak lies after the warp, in the unit of the table's `axis`. Null unless it was
    picked, or filled with a significant area."""
    height: list[float | None]
    """Of the smoothed record above its baseline, read alike in every row and normalised on its
    own. Null unless all spectra of the table are finely sampled profiles."""
    height_sigma: list[float | None]
    """One standard deviation of the height's noise."""


class TableReply(TableSummary):
    master: list[MasterPeak]
    rows: int
    """The number of spectra, on all pages."""
    items: list[TableRow]
    next: str | None
    """Pass this as `cursor` to get the next rows. Null on the last page."""


class TableQuery(Record):
    format: Literal["json", "csv", "mztab"] | None = None
    """`Accept: text/csv` also asks for CSV."""
    cursor: str = Field("0", pattern=r"^[0-9]{1,9}$")
    """For JSON: the `next` of the page before."""
    limit: int = Field(1000, ge=1, le=1000)
    """For JSON: the most rows. CSV has all of them."""
    quantity: CellQuantity = "value"
    """For CSV: what the cells hold."""
    formulas: bool = False
    """For CSV: whether a column's heading has its formula after its m/z, where one is likely."""
    labels: list[str] = Field([], max_length=100, examples=[["species", "batch"]])
    """For CSV: metadata keys whose present values follow `spectrum_id`, a column for each. Repeat
    it, or part keys with commas."""


@router.get("")
def list_tables(listing: Listing) -> Page[TableSummary]:
    """Tables without their cells, newest first."""
    return listing.page(TableSummary, "table")


@router.get("/{table_id}", response_model=TableReply, responses=OR_CSV_OR_MZTAB)
def read_table(
    request: Request, project: Readable, table_id: str, query: Annotated[TableQuery, Query()]
) -> Response:
    """The master peaks, and for each spectrum its warp and a value and sigma at each peak."""
    result, table = load_result(project, "table", table_id, PeakTable, mapped=True)
    ids = spectrum_ids_of(result)
    if wants_csv(request, query.format):
        csv = table.csv(query.quantity, formulas=query.formulas)
        metadata = metadata_of(project, ids) if query.labels else [{}] * len(ids)
        lines = map("{},{}".format, leading_cells(ids, metadata, query.labels), csv)
        return send_csv(lines, f"{file_stem(result.name)}-{query.quantity}")
    if query.format == "mztab":
        mztab = as_mztab(table, table_id, result.software_version, ids)
        return send_mztab(mztab, file_stem(result.name))
    start = int(query.cursor)
    stop = start + query.limit
    cells = {
        "master": table.columns(),
        "rows": len(ids),
        "items": _rows(project, table, ids[start:stop], start),
        "next": str(stop) if stop < len(ids) else None,
    }
    return send_json(reply_of(TableReply, result, **cells))


def _rows(project: Project, table: PeakTable, ids: list[str], start: int) -> list[dict[str, Any]]:
    parts = zip(table.rows(start, start + len(ids)), ids, metadata_of(project, ids), strict=True)
    more: tuple[CellQuantity, ...] = ("position", "height", "height_sigma")
    return [
        row
        | {"spectrum_id": id_, "metadata": metadata}
        | {quantity: table.cells(at, quantity) for quantity in more}
        for at, (row, id_, metadata) in enumerate(parts, start)
    ]
