"""Images divided into chemical regions."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from tofpeak.types.imaging.picture import render_labels
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.replies import Page, Provenance
from tofpeak_api.routers.imaging.maps import SENDS_AN_IMAGE_MAP, MapFormat, send_image_map
from tofpeak_store.records.images import SEGMENTATION, StoredSegmentation, load_segmentation
from tofpeak_store.records.results import get_result

router = APIRouter(prefix="/segmentations", tags=["images"])


class SegmentationReply(StoredSegmentation, Provenance):
    """Its `inputs` are the image, and then the regions' spectra."""


@router.get("")
def list_segmentations(listing: Listing) -> Page[SegmentationReply]:
    """Segmentations, newest first."""
    return listing.page(SegmentationReply, SEGMENTATION)


@router.get("/{segmentation_id}")
def read_segmentation(project: Readable, segmentation_id: str) -> SegmentationReply:
    """The regions, with their spectra and the peaks that mark them."""
    return reply_of(SegmentationReply, get_result(project, SEGMENTATION, segmentation_id))


@router.get("/{segmentation_id}/labels", **SENDS_AN_IMAGE_MAP)
def read_labels(
    request: Request, project: Readable, segmentation_id: str, query: Annotated[MapFormat, Query()]
) -> Response:
    """Each pixel's region, as its place in `regions`."""
    made = load_segmentation(project, segmentation_id)
    labels = np.where(made.labels < 0, np.nan, made.labels)
    return send_image_map(
        request, query, labels, "segment", made.report.pixel_size, render=render_labels
    )


@router.get("/{segmentation_id}/confidence", **SENDS_AN_IMAGE_MAP)
def read_confidence(
    request: Request, project: Readable, segmentation_id: str, query: Annotated[MapFormat, Query()]
) -> Response:
    """The probability that each pixel belongs to the region that it was given."""
    made = load_segmentation(project, segmentation_id)
    return send_image_map(request, query, made.confidence, "probability", made.report.pixel_size)
