"""Read images, and make new images, spectra, factorizations and segmentations from them."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tofpeak import pick
from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.segment.segmenting import segment
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.imaging.stages import stage
from tofpeak.types.array_result import Arrays
from tofpeak.types.base import Progress, Record
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.factorization import FactorizeSettings
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.segmentation import SegmentSettings
from tofpeak.types.imaging.separation import SeparateSettings
from tofpeak.types.imaging.sharpening import SharpenSettings
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.reading import ReadLimits, ReadOptions
from tofpeak.types.spectrum import Spectrum
from tofpeak_store.ids import new_id
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.naming.names import fitted
from tofpeak_store.naming.phrases import counted
from tofpeak_store.records.images import (
    KIND,
    SEGMENTATION,
    StoredImage,
    StoredSegmentation,
    load_image,
    total_spectrum_of,
)
from tofpeak_store.records.results import add_report, add_result, get_result
from tofpeak_store.records.spectra import add_spectrum, set_latest
from tofpeak_store.specs import images as specs
from tofpeak_store.tables import SpectrumRow, UploadRow
from tofpeak_worker.handlers.steps import Calibrator, Handlers, Picked

_BEFORE_SAVING = 0.85  # the rest of the time goes to picking the total spectrum, and to the disk


def ingest_image(
    spec: specs.IngestImageSpec, outputs: Outputs, progress: Progress
) -> specs.ImageResult:
    uploads = [outputs.project.get(UploadRow, id_) for id_ in spec.upload_ids]
    if len({upload.filename for upload in uploads}) < len(uploads):
        raise InputError("Two parts have one file name. Send each under its own, and one image.")
    limits = ReadLimits(upload_bytes=max(1, *(upload.size for upload in uploads)))
    with ExitStack() as stack:
        storage = outputs.project.store.storage
        files = {each.filename: stack.enter_context(storage.open(each.id)) for each in uploads}
        image = read_image(files, spec.options, stage(progress, 0, _BEFORE_SAVING), limits=limits)
    described = image.report.model_copy(update={"metadata": image.report.metadata | spec.metadata})
    maker = _Maker(outputs, spec.upload_ids, uploads[0], spec.settings)
    name = image.report.name or uploads[0].filename
    return maker.add(name, replace(image, report=described), spec.options or ReadOptions())


def sum_region(spec: specs.RegionSpec, outputs: Outputs, progress: Progress) -> specs.RegionResult:
    image = load_image(outputs.project, spec.image_id, mapped=True)
    region = spec.rectangle or (np.array(spec.mask, bool) if spec.mask else image.present)
    layers = spec.layers_of(image)
    summed = image.region_spectrum(region, layers)
    progress(0.5)
    shape = spec.rectangle.model_dump() if spec.rectangle else "mask" if spec.mask else "field"
    place: dict[str, Any] = {"image_id": spec.image_id, "region": shape}
    if (spec.layer_min, spec.layer_max) != (None, None):
        place |= {"layer_min": layers.start, "layer_max": layers.stop - 1}
    name = f"{_name_of_image(spec, outputs)}, {_region_name(spec, layers)}"
    row = _add_region(spec, outputs, name, _labelled(summed, image, place | spec.metadata))
    return specs.RegionResult(spectrum_id=row.id, peak_list_id=row.peak_list_id)


def segment_image(
    spec: specs.SegmentSpec, outputs: Outputs, progress: Progress
) -> specs.SegmentResult:
    image, id_, ids = load_image(outputs.project, spec.image_id), new_id(SEGMENTATION), list[str]()
    made = segment(image, spec.part(SegmentSettings), stage(progress, 0, _BEFORE_SAVING))
    place = {"image_id": spec.image_id, "region": "segment", "segmentation_id": id_}
    source = _name_of_image(spec, outputs)
    for number in range(count := len(made.report.regions)):
        progress(_BEFORE_SAVING + (1 - _BEFORE_SAVING) * number / count)
        summed = image.region_spectrum(made.mask(number))
        spectrum = _labelled(summed, image, place | {"segment": number})
        ids.append(_add_region(spec, outputs, f"{source}, segment {number}", spectrum).id)
    add_result(
        outputs,
        SEGMENTATION,
        StoredSegmentation(**dict(made.report), image_id=spec.image_id, spectrum_ids=ids),
        name=f"{counted(count, 'segments')} of {source}",
        id_=id_,
        inputs=[spec.image_id, *ids],
        settings=made.report.settings,
        warnings=made.report.warnings,
        arrays=made.arrays(),
    )
    return specs.SegmentResult(segmentation_id=id_, spectrum_ids=ids)


def _add_region(
    spec: specs.RegionSpec | specs.SegmentSpec, outputs: Outputs, name: str, spectrum: Spectrum
) -> SpectrumRow:
    peaks = pick(spectrum, spec.settings)
    upload = total_spectrum_of(outputs.project, spec.image_id).upload
    row = add_spectrum(outputs, upload, spectrum, peaks, fitted(name))
    if calibrator := Calibrator.named_by(spec, outputs):
        calibrated = calibrator.apply(Picked(row, spectrum, peaks, row.peak_list_id))
        set_latest(outputs, row, calibrated.peak_list_id, calibrated.peaks)
    return row


def sharpen_image(
    spec: specs.SharpenSpec, outputs: Outputs, progress: Progress
) -> specs.ImageResult:
    source, settings = load_image(outputs.project, spec.image_id), spec.part(SharpenSettings)
    image, shifts = sharpen(source, settings, stage(progress, 0, _BEFORE_SAVING))
    report = shifts.report
    facts = {"source_image_id": spec.image_id, "sharpening": report}
    maker = _Maker.after(outputs, spec.image_id)
    name = f"{_name_of_image(spec, outputs)}, sharpened"
    return maker.add(name, image, report.settings, report.warnings, facts, shifts.arrays())


def separate_image(
    spec: specs.SeparateSpec, outputs: Outputs, progress: Progress
) -> specs.ImageResult:
    source, settings = load_image(outputs.project, spec.image_id), spec.part(SeparateSettings)
    image, report = separate(source, settings, stage(progress, 0, _BEFORE_SAVING))
    facts = {"source_image_id": spec.image_id, "separation": report}
    maker, name = (
        _Maker.after(outputs, spec.image_id),
        f"{_name_of_image(spec, outputs)}, separated",
    )
    return maker.add(name, image, report.settings, report.warnings, facts)


def factorize_image(
    spec: specs.FactorizeSpec, outputs: Outputs, progress: Progress
) -> specs.FactorizeResult:
    image = load_image(outputs.project, spec.image_id)
    made = factorize(image, spec.part(FactorizeSettings), progress)
    name = f"{counted(len(made.scores), 'components')} of {_name_of_image(spec, outputs)}"
    id_ = add_report(outputs, "factorization", name, made.report, [spec.image_id], made.arrays())
    return specs.FactorizeResult(factorization_id=id_)


@dataclass(frozen=True)
class _Maker:
    """Adds an image together with its picked total spectrum."""

    outputs: Outputs
    sources: list[str]
    upload: UploadRow
    picking: PickSettings | None = None

    @classmethod
    def after(cls, outputs: Outputs, image_id: str) -> Self:
        return cls(outputs, [image_id], total_spectrum_of(outputs.project, image_id).upload)

    def add(
        self,
        name: str,
        image: Image,
        settings: Record,
        warnings: Sequence[str] = (),
        facts: dict[str, Any] | None = None,
        maps: Arrays | None = None,
    ) -> specs.ImageResult:
        id_ = new_id(KIND)
        total = _labelled(image.total_spectrum(), image, {"image_id": id_, "region": "total"})
        row = add_spectrum(
            self.outputs, self.upload, total, pick(total, self.picking), fitted(name)
        )
        add_result(
            self.outputs,
            KIND,
            StoredImage(**dict(image.report), **(facts or {}), spectrum_id=row.id),
            name=name,
            id_=id_,
            inputs=[*self.sources, row.id],
            settings=settings,
            warnings=[*image.report.warnings, *warnings],
            seed=getattr(settings, "seed", None),
            arrays={**image.arrays(), **(maps or {})},
        )
        return specs.ImageResult(image_id=id_, spectrum_id=row.id)


def _name_of_image(spec: specs.ImageSpec, outputs: Outputs) -> str:
    return get_result(outputs.project, KIND, spec.image_id).name


def _region_name(spec: specs.RegionSpec, layers: slice) -> str:
    parts = []
    if box := spec.rectangle:
        parts.append(f"{box.width} × {box.height} pixels at ({box.x}, {box.y})")
    if spec.mask:
        ys, xs = np.nonzero(np.array(spec.mask))
        parts.append(f"{counted(len(xs), 'pixels')} around ({xs.mean():.0f}, {ys.mean():.0f})")
    if (spec.layer_min, spec.layer_max) != (None, None):
        parts.append(f"layers {layers.start} to {layers.stop - 1}")
    return ", ".join(parts)


def _labelled(spectrum: Spectrum, image: Image, place: dict[str, Any]) -> Spectrum:
    """Of the image's metadata only the polarity passes on, lest a study's filter catch these."""
    polarity = {key: value for key, value in image.report.metadata.items() if key == "polarity"}
    return replace(spectrum, metadata=polarity | place)


HANDLERS: Handlers = {
    specs.IngestImageSpec: ingest_image,
    specs.RegionSpec: sum_region,
    specs.SharpenSpec: sharpen_image,
    specs.SeparateSpec: separate_image,
    specs.FactorizeSpec: factorize_image,
    specs.SegmentSpec: segment_image,
}
