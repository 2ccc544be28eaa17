"""Jobs on images."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from tofpeak.types.base import Record
from tofpeak.types.imaging.factorization import FactorizeSettings
from tofpeak.types.imaging.image import Image, Rectangle
from tofpeak.types.imaging.segmentation import SegmentSettings
from tofpeak.types.imaging.separation import SeparateSettings
from tofpeak.types.imaging.sharpening import SharpenSettings
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.reading import ReadOptions
from tofpeak_store.records.metadata import Metadata
from tofpeak_store.specs.base import InputId, Results, Spec, UploadIds
from tofpeak_store.specs.spectra import PickingSpec
from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow

QUEUE = "images"


class IngestImageSpec(Spec):
    """Read one image from uploaded files. `POST /v1/images` starts one of these."""

    queue = QUEUE

    kind: Literal["ingest_image"] = "ingest_image"
    upload_ids: UploadIds
    metadata: Metadata = Field(default_factory=dict)
    """Given to the image, over what the file itself says."""
    settings: PickSettings | None = None
    """How to pick the total spectrum. Left out, everything is found from the data."""
    options: ReadOptions | None = None
    """How to read a file that leaves its unit or calibration open."""

    def check_uploads(self, project: Project) -> None:
        project.require(UploadRow, self.upload_ids)


class ImageResult(Record):
    image_id: str
    """The new image."""
    spectrum_id: str
    """Its total spectrum."""


class ImageSpec(Spec):
    queue = QUEUE

    image_id: InputId


class LayerRange(Record):
    layer_min: int | None = Field(None, ge=0)
    """The first layer to take, counted from 0. Left out, the image's first."""
    layer_max: int | None = Field(None, ge=0)
    """The last layer to take. Left out, the image's last."""

    def layers_of(self, image: Image) -> slice:
        return image.layer_window(self.layer_min, self.layer_max)


class RegionSpec(LayerRange, ImageSpec, PickingSpec):
    """Sum a part of an image into an ordinary spectrum, and pick it.

    A range of layers may stand alone, for the whole field.
    """

    kind: Literal["region"] = "region"
    rectangle: Rectangle | None = None
    mask: list[list[bool]] | None = Field(None, min_length=1)
    """The image's rows from the top, with true or 1 for each pixel to take."""
    metadata: Metadata = Field(default_factory=dict)
    """Given to the spectrum."""

    @model_validator(mode="after")
    def _check_region(self) -> Self:
        has_layers = self.layer_min is not None or self.layer_max is not None
        if (self.rectangle and self.mask) or not (self.rectangle or self.mask or has_layers):
            raise ValueError("give either `rectangle` or `mask`, and not both; or only layers")
        if self.mask and len({len(row) for row in self.mask}) > 1:
            raise ValueError("the rows of `mask` differ in length; give each a value a pixel")
        return self


class RegionResult(Record):
    spectrum_id: str
    peak_list_id: str


class SharpenSpec(SharpenSettings, ImageSpec):
    """Remove the time shifts across an image's surface. It makes a new image."""

    kind: Literal["sharpen"] = "sharpen"


class SeparateSpec(SeparateSettings, ImageSpec):
    """Reduce an image to one value for each pixel and peak. It makes a new image."""

    kind: Literal["separate"] = "separate"


class FactorizeSpec(FactorizeSettings, ImageSpec):
    """Resolve an image into component spectra and their maps."""

    kind: Literal["factorize"] = "factorize"


class FactorizeResult(Record):
    factorization_id: str


class SegmentSpec(SegmentSettings, ImageSpec, PickingSpec):
    """Divide an image into chemical regions, and pick each one's spectrum."""

    kind: Literal["segment"] = "segment"


class SegmentResult(Record):
    segmentation_id: str
    spectrum_ids: list[str]
    """Each region's spectrum."""


Specs: TypeAlias = (
    IngestImageSpec | RegionSpec | SharpenSpec | SeparateSpec | FactorizeSpec | SegmentSpec
)
RESULTS: Results = {
    IngestImageSpec: ImageResult,
    RegionSpec: RegionResult,
    SharpenSpec: ImageResult,
    SeparateSpec: ImageResult,
    FactorizeSpec: FactorizeResult,
    SegmentSpec: SegmentResult,
}
