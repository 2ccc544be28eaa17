"""Upload images, list them and export them."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from tofpeak_api.exports.imzml import Export, imzml_zip
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.incoming.receiving import UploadQuery
from tofpeak_api.incoming.starting import STARTS_A_JOB, Start
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.openapi.request_bodies import IMAGE_BODY
from tofpeak_api.outgoing.downloads import attachment, file_stem
from tofpeak_api.outgoing.replies import Page, Peak, Provenance
from tofpeak_api.routers.imaging.queries import Viewed
from tofpeak_store.records.images import (
    KIND,
    StoredImage,
    total_spectrum_of,
)
from tofpeak_store.records.peak_lists import load_peak_list
from tofpeak_store.records.results import SOFTWARE_VERSION, get_result
from tofpeak_store.specs.images import IngestImageSpec, LayerRange

router = APIRouter(prefix="/images", tags=["images"])

_ZIP = "application/zip"


class ImageSummary(StoredImage, Provenance):
    """Its `inputs` are its uploads or its source image, and then its total spectrum."""

    name: str
    """At first the file that it came from, and whether it was sharpened or separated."""
    settings: dict[str, Any]
    """How it was read, sharpened or separated."""


class ImageReply(ImageSummary):
    peak_list_id: str
    """The current peak list of the total spectrum."""
    peaks: list[Peak]
    """The peaks of that list."""


class ExportQuery(LayerRange):
    by_layer: bool = False
    """Write each layer with its z, and not their sum."""


@router.post("", **STARTS_A_JOB, openapi_extra=IMAGE_BODY)
async def upload_image(start: Start, query: Annotated[UploadQuery, Query()]) -> Response:
    """Store an image, and start a job that reads it and picks its total spectrum.

    Send one file or archive as the raw body, or an imzML and its .ibd as two parts.
    """
    return await start.ingest(IngestImageSpec, query)


@router.get("")
def list_images(listing: Listing) -> Page[ImageSummary]:
    """Images, newest first."""
    return listing.page(ImageSummary, KIND)


@router.get("/{image_id}")
def read_image(project: Readable, image_id: str) -> ImageReply:
    """An image's size and origin, and the peaks of its total spectrum."""
    result, peaks = load_peak_list(project, total_spectrum_of(project, image_id).peak_list_id)
    image = get_result(project, KIND, image_id)
    return reply_of(ImageReply, image, peak_list_id=result.id, peaks=peaks.rows())


@router.get(
    "/{image_id}/imzml",
    response_class=StreamingResponse,
    responses={200: {"content": {_ZIP: {"schema": {"type": "string", "format": "binary"}}}}},
)
def export_imzml(
    project: Readable, image_id: str, query: Annotated[ExportQuery, Query()]
) -> Response:
    """A separated image, or any image of peaks, as a zip of an imzML and its .ibd."""
    image = Viewed.load(project, image_id).image
    export = Export(image_id, SOFTWARE_VERSION, image, query.layers_of(image), query.by_layer)
    stem = file_stem(get_result(project, KIND, image_id).name)
    headers = {"Content-Disposition": attachment(f"{stem}.imzML.zip")}
    return StreamingResponse(imzml_zip(export), 200, headers, _ZIP)
