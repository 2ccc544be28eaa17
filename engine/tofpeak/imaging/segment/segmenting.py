"""Divide an image into chemical regions."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tofpeak.imaging.counting import ion_intensity
from tofpeak.imaging.factorize.scaling import magnitudes, with_values
from tofpeak.imaging.peak_columns import brightest_peaks
from tofpeak.imaging.segment.markers import find_markers
from tofpeak.imaging.segment.pixels import (
    Noise,
    binned,
    describe_pixels,
    find_filters,
    measure_noise,
)
from tofpeak.imaging.segment.potts import Fit, place_regions
from tofpeak.imaging.segment.search import MOST_FOUND, find_regions
from tofpeak.imaging.segment.voids import find_voids
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sparse import Matrix, columns, sparse_rows, tile_labels
from tofpeak.imaging.stages import stage
from tofpeak.types.base import Bools, Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.segmentation import Region, Segmentation, SegmentReport, SegmentSettings

# The regions are looked for on tiles if the image is larger than this, or its pixels are fainter.
_SEARCH_PIXELS, _SEARCH_VALUES, _SEARCH_IONS = 160_000, 4_000_000, 4.0
_FEWEST_TILES = 256
_UNSURE = 0.7  # a region whose mean confidence is lower earns a warning


def segment(
    image: Image, settings: SegmentSettings | None = None, progress: Progress = ignore_progress
) -> Segmentation:
    """Divide an image into regions, by each pixel's spectrum and by its neighbours.

    A profile is separated first, with a warning. Up to 500 ions per pixel, a pixel's spectrum is
    modelled as a multinomial draw from its region's. Brighter or analog data follow Student's t on
    up to 12 principal axes, with each region's own covariance.

    Regions are split one at a time, while the pseudolikelihood gains more than the BIC's penalty
    and the entropy of the labels. Markers are ranked by Welch's t. Features of 2 or 3 pixels that
    differ mainly in brightness may show only with `normalise` off.
    """
    settings, warnings, source = settings or SegmentSettings(), list[str](), image
    progress(0.0)
    if not image.report.centroided:
        image = separate(image, progress=stage(progress, 0, 0.3))[0]
        warnings.append(f"The profile was first separated into {len(image.channel)} peaks.")
    peaks = brightest_peaks(image, warnings)
    if (settings.segments or 1) > image.report.pixels:
        raise InputError(f"the image has only {image.report.pixels} pixels; ask for fewer segments")
    if len(peaks) == 1 and settings.normalise:
        settings = settings.model_copy(update={"normalise": False})
        warnings.append("One peak has no composition, so regions were told apart by intensity.")
    table = sparse_rows(columns(image, slice(None))[:, peaks])
    noise, fit = _fit(
        table, image.present, ion_intensity(image), settings, stage(progress, 0.3, 0.95)
    )
    labels, confidence = _label(fit, image.present)
    total = magnitudes(table).sum(axis=1) if settings.normalise else np.ones(table.shape[0])
    mz = None if image.mz is None else image.mz[peaks]
    markers = find_markers(table, total, labels.ravel(), image.channel[peaks], mz)
    regions = [
        Region(
            pixels=int((own := labels == label).sum()),
            intensity=source.pixel_totals[own].sum(),
            confidence=confidence[own].mean(),
            markers=marking,
        )
        for label, marking in enumerate(markers)
    ]
    report = SegmentReport(
        settings=settings.model_copy(update={"segments": len(regions)}),
        pixel_size=source.report.pixel_size,
        noise="poisson" if noise.counted else "analog",
        smoothness=fit.coupling if len(regions) > 1 else 0,
        regions=regions,
        warnings=warnings + _doubts(regions, settings.segments),
    )
    progress(1.0)
    return Segmentation(report, labels.astype(np.int8), confidence)


def _fit(
    table: Matrix, present: Bools, ion: float | None, settings: SegmentSettings, progress: Progress
) -> tuple[Noise, Fit]:
    """Regions are looked for on tiles, if need be, and then drawn on the pixels."""
    noise = measure_noise(table, present, ion)
    table = with_values(table, table.data / noise.gain[table.indices])
    side, voids = _search_side(table, present, counted=noise.counted), None
    if not settings.normalise:
        table = _with_reference(table, present)
    elif settings.voids and settings.segments != 1:
        voids = find_voids(table.sum(axis=1).clip(0), present)
    tiles, measured = binned(table, present, side)
    filters, labels = find_filters(tiles, noise), tile_labels(present.shape, side)[0]
    on_tiles = (
        None if voids is None else np.array([np.bincount(labels, own) for own in voids], float)
    )
    pixels = describe_pixels(tiles, measured, filters, noise, on_tiles)
    model, fit = find_regions(pixels, settings.segments, stage(progress, 0.1, 0.8))
    if side == 1:
        return noise, fit
    model = replace(model, pixels=describe_pixels(table, present, filters, noise, voids))
    belief = fit.belief.reshape(len(fit.belief), -1)[:, labels] * present.ravel()
    start = replace(fit, belief=belief.reshape(-1, *present.shape))
    likelihood = model.log_likelihood(belief)[0]
    return noise, place_regions(likelihood, start, present, stage(progress, 0.8, 1))


def _with_reference(table: Matrix, present: Bools) -> Matrix:
    """A further peak of the same height everywhere, against which brightness is composition."""
    level = np.abs(table.data).sum() / present.sum()
    return sparse_rows(sparse.hstack([table, sparse.csr_array(level * present.reshape(-1, 1))]))


def _search_side(table: Matrix, present: Bools, *, counted: bool) -> int:
    pixels = present.sum()
    crowding = pixels / _SEARCH_PIXELS
    if counted:
        crowding = max(crowding, _SEARCH_IONS * pixels / table.data.sum())
        if table.nnz > _SEARCH_VALUES:
            crowding = max(crowding, pixels * table.shape[1] / _SEARCH_VALUES)
    return int(np.ceil(np.sqrt(min(crowding, max(pixels // _FEWEST_TILES, 1)))))


def _label(fit: Fit, present: Bools) -> tuple[Ints, Floats]:
    """Regions are numbered by size. One that wins no pixel is left out."""
    best = fit.belief.argmax(axis=0)
    order = np.argsort(-np.bincount(best[present], minlength=len(fit.belief)), kind="stable")
    confidence = np.where(present, fit.belief.max(axis=0), np.nan).astype(float)
    return np.where(present, np.argsort(order)[best], -1), confidence


def _doubts(regions: list[Region], wanted: int | None) -> list[str]:
    doubts = []
    if wanted and len(regions) < wanted:
        doubts.append(
            f"The pixels fall into only {len(regions)} of the {wanted} segments asked for."
        )
    if not wanted and len(regions) == MOST_FOUND:
        doubts.append(
            f"The search ended at {MOST_FOUND} segments. The composition may change gradually, "
            "which `factorize` describes better; or set `segments`."
        )
    if unsure := [str(n) for n, region in enumerate(regions) if region.confidence < _UNSURE]:
        doubts.append(f"These segments are hard to tell from others: {', '.join(unsure)}.")
    return doubts
