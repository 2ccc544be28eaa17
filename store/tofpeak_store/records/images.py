"""Stored images: results whose total spectrum is also kept as an ordinary spectrum."""

from typing import Any

from tofpeak.types.base import Record
from tofpeak.types.imaging.image import Image, ImageReport
from tofpeak.types.imaging.segmentation import Segmentation, SegmentReport
from tofpeak.types.imaging.separation import SeparateReport
from tofpeak.types.imaging.sharpening import SharpenReport
from tofpeak_store.records.results import get_result
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow

KIND, SEGMENTATION = "image", "segmentation"


class StoredImage(ImageReport):
    """What an image is, and how it was made."""

    spectrum_id: str
    """Its total spectrum."""
    source_image_id: str | None = None
    """The image that it was sharpened or separated from."""
    sharpening: SharpenReport | None = None
    """Set if a `sharpen` job made it."""
    separation: SeparateReport | None = None
    """Set if a `separate` job made it."""


class StoredSegmentation(SegmentReport):
    image_id: str
    spectrum_ids: list[str]
    """Each region's spectrum, in the order of `regions`."""


def describe_image(project: Project, id_: str) -> StoredImage:
    return StoredImage.model_validate(get_result(project, KIND, id_).report)


def total_spectrum_of(project: Project, id_: str) -> SpectrumRow:
    return project.get(SpectrumRow, describe_image(project, id_).spectrum_id)


def load_image(project: Project, id_: str, *, mapped: bool = False) -> Image:
    """A `mapped` image is read-only, and only the parts of it that are used are read from disk."""
    report, storage = _report(project, KIND, id_, ImageReport), project.store.storage
    return Image.restore(report, storage.map_arrays(id_) if mapped else storage.load_arrays(id_))


def load_segmentation(project: Project, id_: str) -> Segmentation:
    report = _report(project, SEGMENTATION, id_, SegmentReport)
    return Segmentation.restore(report, project.store.storage.map_arrays(id_))


def _report(project: Project, kind: str, id_: str, shape: type[Record]) -> dict[str, Any]:
    """The engine's part of what is stored."""
    stored = get_result(project, kind, id_).report
    return {name: stored[name] for name in shape.model_fields if name in stored}
