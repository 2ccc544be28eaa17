"""Look at an image. Every view is read from a memory map."""

from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from tofpeak.types.array_result import csv_lines, json_numbers
from tofpeak.types.base import Bools
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import DepthProfile, Rectangle
from tofpeak.types.imaging.ion_map import IonMap, comparing_bin
from tofpeak.types.imaging.picture import PixelSize, overlay_limit, render_overlay
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.outgoing.formats import OR_CSV, TableFormat, send_csv, send_json
from tofpeak_api.outgoing.replies import Reply
from tofpeak_api.routers.imaging.maps import (
    SENDS_A_MAP,
    SENDS_AN_IMAGE_MAP,
    MapFormat,
    send_image_map,
    send_picture,
)
from tofpeak_api.routers.imaging.queries import IonName, Normalising, OneIon, Pooling, Viewed
from tofpeak_store.records.images import describe_image, load_image, load_segmentation
from tofpeak_store.specs.base import Id
from tofpeak_store.specs.images import LayerRange
from tofpeak_store.store import Project

router = APIRouter(prefix="/images/{image_id}", tags=["images"])

_MOST_COMPARED = 5000  # peaks, each of whose maps is read


class TotalQuery(Pooling, MapFormat):
    quantity: Literal["value", "sigma"] = "value"
    """`sigma` gives each value's standard deviation, if the image is counted or separated."""


class IonQuery(Normalising, OneIon, TotalQuery):
    pass


class OverlayQuery(Normalising, Pooling, MapFormat):
    red: IonName | None = None
    """An ion, named as for `normalise`. Give at least one colour."""
    green: IonName | None = None
    blue: IonName | None = None


class OverlayLayer(Reply):
    ion: str
    limit: float
    """The value that has the full colour."""
    smooth: float
    values: list[list[float | None]]


class Overlay(Reply):
    """Up to three ions, each on its own scale. As `npy` it is [y, x, colour], NaN if unused."""

    width: int
    height: int
    pixel_size: tuple[float, float] | None
    red: OverlayLayer | None = None
    green: OverlayLayer | None = None
    blue: OverlayLayer | None = None


class DepthQuery(OneIon, TableFormat):
    x: int | None = Field(None, ge=0)
    """With `y`, `width` and `height`: a rectangle to sum over. Left out, the whole field."""
    y: int | None = Field(None, ge=0)
    width: int | None = Field(None, ge=1)
    height: int | None = Field(None, ge=1)
    segmentation_id: Id | None = None
    """With `segment`: one of its regions to sum over."""
    segment: int | None = Field(None, ge=0)


class DepthReply(DepthProfile, Reply):
    """Each list has a value for each layer."""


class SimilarQuery(Normalising, OneIon, LayerRange):
    bin: int | None = Field(None, ge=1, le=4096)
    """Compare squares of so many pixels a side. Left out, as large as the ion's counts need."""
    limit: int = Field(20, ge=1, le=1000)


class SimilarPeak(Reply):
    peak: int
    """Its place in the image's `peaks`."""
    mz: float | None
    channel: float
    correlation: float
    """Pearson's r of the two maps. Noise draws that of a faint peak towards 0."""


class SimilarPeaks(Reply):
    items: list[SimilarPeak]
    """The most alike first, without the ion itself."""
    bin: int


@router.get("/total-ion-image", **SENDS_AN_IMAGE_MAP)
def read_total_ion_image(
    request: Request, project: Readable, image_id: str, query: Annotated[TotalQuery, Query()]
) -> Response:
    """Each pixel's whole intensity."""
    image = load_image(project, image_id, mapped=True)
    shown = IonMap(image, slice(None), query.layers_of(image), None, query.bin, query.smooth)
    return _send(request, query, shown.resolved())


@router.get("/ion-image", **SENDS_AN_IMAGE_MAP)
def read_ion_image(
    request: Request, project: Readable, image_id: str, query: Annotated[IonQuery, Query()]
) -> Response:
    """Each pixel's intensity in a peak or a window. m/z follows the total spectrum's peaks."""
    viewed = Viewed.load(project, image_id)
    return _send(request, query, viewed.map(viewed.window(query), query, query.normalise))


@router.get("/overlay", response_model=Overlay, responses=SENDS_A_MAP["responses"])
def read_overlay(
    request: Request, project: Readable, image_id: str, query: Annotated[OverlayQuery, Query()]
) -> Response:
    """Three ions as red, green and blue."""
    viewed, names = Viewed.load(project, image_id), [query.red, query.green, query.blue]
    maps = {
        band: viewed.map(viewed.named_window(name), query, query.normalise)
        for band, name in enumerate(names)
        if name is not None
    }
    if not maps:
        raise InputError("Give `red`, `green` or `blue`, such as `peak:3` or `mz:22.9-23.1`.")
    drawn = {band: shown.values() for band, shown in maps.items()}
    size, (height, width) = _pixel_size(maps[min(maps)]), drawn[min(maps)].shape
    bands = np.stack([drawn.get(band, np.full((height, width), np.nan)) for band in range(3)], 2)

    def describe() -> Overlay:
        layers = {
            ("red", "green", "blue")[band]: OverlayLayer(
                ion=names[band],
                limit=overlay_limit(values),
                smooth=maps[band].smooth,
                values=json_numbers(values),
            )
            for band, values in drawn.items()
        }
        return Overlay(width=width, height=height, pixel_size=size, **layers)

    def draw() -> bytes:
        return render_overlay(bands, names, scale=query.scale, pixel_size=size)

    return send_picture(request, query, bands, draw, describe)


@router.get("/depth-profile", response_model=DepthReply, responses=OR_CSV)
def read_depth_profile(
    request: Request, project: Readable, image_id: str, query: Annotated[DepthQuery, Query()]
) -> Response:
    """A peak's or a window's intensity in each layer, over the whole field or a region."""
    viewed = Viewed.load(project, image_id)
    profile = viewed.image.depth_profile(viewed.window(query), _region(project, query))
    if not query.wants_csv(request):
        return send_json(DepthReply(**dict(profile)))
    columns = {name: values or [None] * len(profile.z) for name, values in profile}
    rows = zip(range(len(profile.z)), *columns.values(), strict=True)
    return send_csv(csv_lines([["layer", *columns], *rows]), f"{image_id}-depth-profile")


@router.get("/similar-peaks")
def list_similar_peaks(
    project: Readable, image_id: str, query: Annotated[SimilarQuery, Query()]
) -> SimilarPeaks:
    """The peaks whose images most resemble that of a peak or a window. The 5,000 largest count."""
    viewed = Viewed.load(project, image_id)
    image, peaks, own = viewed.image, viewed.peaks, viewed.window(query)
    side = query.bin or comparing_bin(image, own, query.layers_of(image))
    pooling = Pooling(layer_min=query.layer_min, layer_max=query.layer_max, bin=side)
    is_own = np.isin(np.searchsorted(image.channel, peaks.channel), np.arange(own.start, own.stop))
    if query.peak is not None:
        is_own = np.arange(len(peaks)) == query.peak
    others = [int(n) for n in np.argsort(-peaks.area)[:_MOST_COMPARED] if not is_own[n]]
    found = viewed.map(own, pooling, query.normalise).correlations(
        [*map(viewed.peak_window, others)]
    )
    mz = json_numbers(peaks.mz)
    items = [
        SimilarPeak(peak=n, mz=mz[n], channel=peaks.channel[n], correlation=r)
        for n, r in zip(others, found, strict=True)
        if np.isfinite(r)
    ]
    return SimilarPeaks(
        items=sorted(items, key=lambda item: -item.correlation)[: query.limit], bin=side
    )


@router.get("/shift-map", **SENDS_AN_IMAGE_MAP)
def read_shift_map(
    request: Request, project: Readable, image_id: str, query: Annotated[MapFormat, Query()]
) -> Response:
    """How late each pixel's ions were before sharpening, at `sharpening.shift_channel`."""
    if (image := describe_image(project, image_id)).sharpening is None:
        raise InputError("Only an image that a `sharpen` job made has a shift map. Ask for its id.")
    shift = project.store.storage.map_arrays(image_id)["shift"]
    return send_image_map(request, query, shift, "channels", image.pixel_size)


def _send(request: Request, query: TotalQuery, shown: IonMap) -> Response:
    values = shown.values() if query.quantity == "value" else shown.sigmas()
    unit = "intensity" if shown.normalise is None else "ratio"
    return send_image_map(
        request, query, values, unit, _pixel_size(shown), smooth=float(shown.smooth)
    )


def _pixel_size(shown: IonMap) -> PixelSize:
    size = shown.image.report.pixel_size
    return size and (size[0] * shown.bin, size[1] * shown.bin)


def _region(project: Project, query: DepthQuery) -> Rectangle | Bools | None:
    match (query.x, query.y, query.width, query.height), query.segmentation_id, query.segment:
        case (None, None, None, None), None, None:
            return None
        case (int(x), int(y), int(width), int(height)), None, None:
            return Rectangle(x=x, y=y, width=width, height=height)
        case (None, None, None, None), str(id_), int(segment):
            return load_segmentation(project, id_).mask(segment)
    raise InputError("For a region, give x, y, width and height, or segmentation_id and segment.")
