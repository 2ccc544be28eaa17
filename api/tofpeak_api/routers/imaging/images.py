"""Upload images, and look at them. Every view is read from a memory map."""

from dataclasses import replace
from typing import Annotated, Any, Self

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, model_validator

from tofpeak.types.errors import InputError
from tofpeak.types.image import Image
from tofpeak.types.peak_list import PeakList
from tofpeak_api.auth import Readable
from tofpeak_api.formats import SENDS_A_MAP, MapFormat, send_map
from tofpeak_api.listing import Listing, page_of, reply_of
from tofpeak_api.receiving import UploadQuery
from tofpeak_api.replies import Page, Peak, Provenance
from tofpeak_api.request_bodies import IMAGE_BODY
from tofpeak_api.starting import STARTS_A_JOB, Start
from tofpeak_store.records.calibrations import calibrated_axis
from tofpeak_store.records.images import (
    KIND,
    StoredImage,
    describe_image,
    load_image,
    total_spectrum_of,
)
from tofpeak_store.records.peak_lists import load_peak_list
from tofpeak_store.records.results import get_result
from tofpeak_store.specs.images import IngestImageSpec

router = APIRouter(prefix="/images", tags=["images"])

_INTENSITY = "intensity"


class ImageSummary(StoredImage, Provenance):
    """Its `inputs` are its uploads or its source image, and then its total spectrum."""

    settings: dict[str, Any]
    """How it was read, sharpened or separated."""


class ImageReply(ImageSummary):
    peak_list_id: str
    """The latest peak list of the total spectrum."""
    peaks: list[Peak]
    """The peaks of that list."""


class IonQuery(MapFormat):
    peak: int | None = Field(None, ge=0)
    """A place in the image's `peaks`, counted from 0. One FWHM on either side is summed."""
    mz_min: float | None = None
    mz_max: float | None = None
    channel_min: float | None = None
    channel_max: float | None = None

    @model_validator(mode="after")
    def _check_one_window(self) -> Self:
        ways = ({"peak"}, {"mz_min", "mz_max"}, {"channel_min", "channel_max"})
        if {name for way in ways for name in way if getattr(self, name) is not None} not in ways:
            raise ValueError("give peak, or mz_min and mz_max, or channel_min and channel_max")
        return self


@router.post("", **STARTS_A_JOB, openapi_extra=IMAGE_BODY)
async def upload_image(start: Start, query: Annotated[UploadQuery, Query()]) -> Response:
    """Store an image, and start a job that reads it and picks its total spectrum.

    Send one file or archive as the raw body, or an imzML and its .ibd as two parts.
    """
    return await start.ingest(IngestImageSpec, query)


@router.get("")
def list_images(project: Readable, query: Listing) -> Page[ImageSummary]:
    """Images, newest first."""
    return page_of(ImageSummary, project, KIND, query)


@router.get("/{image_id}")
def read_image(project: Readable, image_id: str) -> ImageReply:
    """An image's size and origin, and the peaks of its total spectrum."""
    result, peaks = load_peak_list(project, total_spectrum_of(project, image_id).peak_list_id)
    image = get_result(project, KIND, image_id)
    return reply_of(ImageReply, image, peak_list_id=result.id, peaks=peaks.rows())


@router.get("/{image_id}/total-ion-image", **SENDS_A_MAP)
def read_total_ion_image(
    request: Request, project: Readable, image_id: str, query: Annotated[MapFormat, Query()]
) -> Response:
    """Each pixel's whole intensity."""
    image = load_image(project, image_id, mapped=True)
    return send_map(request, query, image.total_ion_image(), _INTENSITY)


@router.get("/{image_id}/ion-image", **SENDS_A_MAP)
def read_ion_image(
    request: Request, project: Readable, image_id: str, query: Annotated[IonQuery, Query()]
) -> Response:
    """Each pixel's intensity in a peak or a window. m/z follows the total spectrum's peaks."""
    image = load_image(project, image_id, mapped=True)
    result, peaks = load_peak_list(project, total_spectrum_of(project, image_id).peak_list_id)
    if (axis := calibrated_axis(project, result)) is not None:
        image = replace(image, mz=axis)
    return send_map(request, query, image.ion_image(_window(image, peaks, query)), _INTENSITY)


@router.get("/{image_id}/shift-map", **SENDS_A_MAP)
def read_shift_map(
    request: Request, project: Readable, image_id: str, query: Annotated[MapFormat, Query()]
) -> Response:
    """How late each pixel's ions were before sharpening, at `sharpening.shift_channel`."""
    if describe_image(project, image_id).sharpening is None:
        raise InputError("Only an image that a `sharpen` job made has a shift map. Ask for its id.")
    return send_map(request, query, project.store.storage.map_arrays(image_id)["shift"], "channels")


def _window(image: Image, peaks: PeakList, query: IonQuery) -> slice:
    if query.mz_min is not None and query.mz_max is not None:
        return image.mz_window(query.mz_min, query.mz_max)
    if query.channel_min is not None and query.channel_max is not None:
        return image.channel_window(query.channel_min, query.channel_max)
    if query.peak is None or query.peak >= len(peaks):
        raise InputError(f"The image has {len(peaks)} peaks, counted from 0. Choose one of them.")
    return image.peak_window(peaks.channel[query.peak], peaks.fwhm_channels[query.peak])
