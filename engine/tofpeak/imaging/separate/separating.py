"""Reduce an image to a cube of pixels by peaks."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tofpeak.imaging.limits import check_entries
from tofpeak.imaging.separate.likelihood import split_by_likelihood
from tofpeak.imaging.separate.overlap_rule import split_by_overlap_rule
from tofpeak.imaging.separate.segments import Segment, SpectrumModel
from tofpeak.imaging.sparse import Matrix, columns, derived_image, ion_size
from tofpeak.imaging.stages import stage
from tofpeak.peaks.picking import pick
from tofpeak.types.base import Floats, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.image import Image
from tofpeak.types.peak_list import MEASURES, PeakList
from tofpeak.types.separation import SeparatedPeak, SeparateReport, SeparateSettings

_NEGLIGIBLE = 1e-3  # in ions: smaller shares of a pixel are dropped, to keep the cube sparse


def separate(
    image: Image,
    settings: SeparateSettings | None = None,
    progress: Progress = ignore_progress,
    *,
    peaks: PeakList | None = None,
) -> tuple[Image, SeparateReport]:
    """One channel for each peak of the total spectrum, which is picked unless `peaks` is given."""
    settings = settings or SeparateSettings()
    if image.report.centroided:
        raise InputError(
            "the image already has one value for each peak or unit mass, so there are no peak "
            "shapes to separate; factorize it as it is, or upload the events or profiles"
        )
    progress(0.0)
    peaks = _usable(pick(image.total_spectrum(), settings.pick) if peaks is None else peaks)
    matrix, contested = _split(image, peaks, settings, stage(progress, 0.1, 0.95))
    mz = None if image.mz is None else np.interp(peaks.channel, image.channel, image.mz)
    cube = derived_image(image, matrix, peaks.channel, mz, centroided=True)
    report = SeparateReport(
        settings=settings.model_copy(update={"pick": peaks.report.settings}),
        compression=1 - len(peaks) / len(image.channel),
        sparse_compression=1 - cube.report.entries / max(image.report.entries, 1),
        signal_kept=cube.report.total / (image.report.total or 1),
        peaks=[_describe(cube, peaks, index, contested[index]) for index in range(len(peaks))],
        warnings=peaks.report.warnings,
    )
    progress(1.0)
    return cube, report


def _usable(peaks: PeakList) -> PeakList:
    kept = (peaks.area > 0) & (peaks.fwhm_channels > 0)
    if not kept.any():
        raise InputError(
            "the total spectrum has no peak with a measurable shape, so there is nothing to "
            "reduce the image to; pick more leniently with `pick`, or use m/z windows"
        )
    return replace(peaks, **{name: getattr(peaks, name)[kept] for name in (*MEASURES, "flags")})


def _split(
    image: Image, peaks: PeakList, settings: SeparateSettings, progress: Progress
) -> tuple[Matrix, Floats]:
    size, contested, entries = ion_size(image), np.zeros(len(peaks)), 0
    maps = [sparse.csc_array((image.present.size, 1), dtype=np.float32)] * len(peaks)
    for segment in SpectrumModel(peaks, image.channel).segments():
        progress(image.start[segment.window.start] / max(image.report.entries, 1))
        counts = columns(image, segment.window)
        if not counts.nnz:
            continue
        if settings.method == "likelihood":
            pixels, sums = split_by_likelihood(
                counts, segment, image.shape, size, settings.prior_ions
            )
        else:
            pixels, sums = split_by_overlap_rule(counts, segment, image.shape, settings.margin)
        for peak, values in zip(segment.peaks, sums.T, strict=True):
            kept = np.abs(values) > _NEGLIGIBLE * size
            place = pixels[kept].astype(np.int32), np.array([0, kept.sum()], np.int32)
            maps[peak] = maps[peak] + sparse.csc_array(
                (values[kept].astype(np.float32), *place), maps[0].shape
            )
            entries += int(kept.sum())
        check_entries(entries)
        contested[segment.peaks] += _contested(segment)
    return sparse.hstack(maps, "csc"), contested / peaks.area


def _contested(segment: Segment) -> Floats:
    """How much of each peak would go to the others, if shared by the total spectrum alone."""
    together = segment.expected.sum(axis=1, keepdims=True)
    others = (together - segment.expected) / np.where(together > 0, together, 1)
    return np.asarray((segment.expected * others).sum(axis=0))


def _describe(cube: Image, peaks: PeakList, index: int, contested: float) -> SeparatedPeak:
    sigma = peaks.area_sigma[index]
    return SeparatedPeak(
        channel=cube.channel[index],
        mz=None if cube.mz is None else cube.mz[index],
        fwhm_channels=peaks.fwhm_channels[index],
        intensity=cube.channel_totals[index],
        intensity_sigma=sigma if np.isfinite(sigma) else None,
        contested=contested,
    )
