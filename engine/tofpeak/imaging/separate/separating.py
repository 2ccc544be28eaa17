"""Reduce an image to a cube of pixels by peaks."""

from dataclasses import replace

import numpy as np

from tofpeak.imaging.counting import ion_intensity, ion_size
from tofpeak.imaging.separate.cube import Cube
from tofpeak.imaging.separate.least_squares import fit_areas
from tofpeak.imaging.separate.likelihood import split_by_likelihood
from tofpeak.imaging.separate.overlap_rule import split_by_overlap_rule
from tofpeak.imaging.separate.segments import Segment, SpectrumModel, Split
from tofpeak.imaging.sparse import Matrix, derived_image, voxel_columns
from tofpeak.peaks.picking import pick
from tofpeak.types.base import Floats, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.separation import SeparatedPeak, SeparateReport, SeparateSettings
from tofpeak.types.peak_list import MEASURES, PeakList

_NEGLIGIBLE = 1e-3  # in ions: smaller shares of a pixel are dropped, to keep the cube sparse
# From so many background ions within a FWHM of an apex, in one voxel, a baseline is fitted. Sharing
# ions out instead would credit some of them to every peak, present or not.
_BASELINE_IONS = 0.5
_ON_BASELINE = 0.25  # the share of the spectrum's stretches that decides for the whole image
_NOISIER = 2.0  # times counting noise: such a total spectrum is not of counts
_DENSE = 0.9  # where more of the voxels hold something, ions cannot be told from noise


def separate(
    image: Image,
    settings: SeparateSettings | None = None,
    progress: Progress = ignore_progress,
    *,
    peaks: PeakList | None = None,
) -> tuple[Image, SeparateReport]:
    """Reduce an image to one value for each pixel and peak, dividing overlapping peaks.

    The total spectrum is picked, unless `peaks` is given. If it holds nothing but one close pair,
    that may pass for one skewed peak; setting the picker's `line_shape` to `gaussian` prevents
    this.

    `likelihood` treats each pixel as a Poisson mixture of the line shapes and the background. Its
    prior is the mixture in a neighbourhood of at least 50 ions, and each peak's sum is held to its
    area in the total spectrum. With layers, each peak's depth profile helps too. Values are
    expected numbers of ions, and so not whole. For analog data their variances include the picker's
    gain, which is good to a factor of 2.

    Where pixels have over half a background ion within one FWHM of a typical apex, `likelihood`
    instead fits each pixel, out to 5.5 FWHM beyond the peaks, and reports `baseline_fitted`. The
    baseline has a level, a slope and the curvature of the total spectrum's background. The noise is
    then measured on the residuals.

    `overlap_rule` keeps the background in its values.
    """
    settings = settings or SeparateSettings()
    if image.report.centroided:
        raise InputError(
            "the image already has one value for each peak or unit mass, so there are no peak "
            "shapes to separate; factorize it as it is, or upload the events or profiles"
        )
    progress(0.0)
    peaks = _usable(pick(image.total_spectrum(), settings.pick) if peaks is None else peaks)
    model, cube = SpectrumModel(peaks, image.channel), Cube(image, len(peaks))
    fitted = settings.method == "likelihood" and _has_baseline(image, model)
    size, contested = ion_size(image), np.zeros(len(peaks))
    ion, gain = _detector(image, peaks)
    for segment in model.segments():
        progress(0.1 + 0.8 * image.start[segment.window.start] / max(len(image.pixel), 1))
        contested[segment.peaks] += _contested(segment) / segment.area
        if fitted:
            cube.add(_fit(image, model.with_flanks(segment), peaks), 0)
        elif (counts := voxel_columns(image, segment.window)).nnz:
            split = _share(counts, segment, image.shape, size, settings)
            cube.add(
                split._replace(variances=split.variances * (gain or size) / size),
                _NEGLIGIBLE * size,
            )
    mz = None if image.mz is None else np.interp(peaks.channel, image.channel, image.mz)
    matrix, variance = cube.finish()
    counted = None if fitted else ion
    reduced = derived_image(
        image, matrix, peaks.channel, mz, centroided=True, variance=variance, ion_intensity=counted
    )
    report = SeparateReport(
        settings=settings.model_copy(update={"pick": peaks.report.settings}),
        compression=1 - len(peaks) / len(image.channel),
        sparse_compression=1 - reduced.report.entries / max(image.report.entries, 1),
        signal_kept=reduced.report.total / (image.report.total or 1),
        peaks=[_describe(reduced, peaks, n, contested[n]) for n in range(len(peaks))],
        baseline_fitted=fitted,
        noise=peaks.report.noise,
        warnings=peaks.report.warnings,
    )
    progress(1.0)
    return reduced, report


def _usable(peaks: PeakList) -> PeakList:
    kept = (peaks.area > 0) & (peaks.fwhm_channels > 0)
    if not kept.any():
        raise InputError(
            "the total spectrum has no peak with a measurable shape, so there is nothing to "
            "reduce the image to; pick more leniently with `pick`, or use m/z windows"
        )
    return replace(peaks, **{name: getattr(peaks, name)[kept] for name in (*MEASURES, "flags")})


def _detector(image: Image, peaks: PeakList) -> tuple[float | None, float]:
    """One ion's intensity if they are counted, and the variance that a unit of area brings.

    The tails of analog pulses can pile up at 1 as single ions do, but the picker sees their noise.
    """
    noise, ion = peaks.report.noise, ion_intensity(image)
    gain = noise.gain * noise.correlation_length if noise else 0.0
    return (ion, ion) if ion and gain < _NOISIER * ion else (None, gain)


def _share(
    counts: Matrix,
    segment: Segment,
    shape: tuple[int, int],
    size: float,
    settings: SeparateSettings,
) -> Split:
    if settings.method == "likelihood":
        return split_by_likelihood(counts, segment, shape, size, settings.prior_ions)
    return split_by_overlap_rule(counts, segment, shape, size, settings.margin)


def _fit(image: Image, segment: Segment, peaks: PeakList) -> Split:
    measured = image.present if image.measured is None else image.measured
    by_layer = np.broadcast_to(measured, (image.report.layers, *image.shape))
    voxels = np.flatnonzero(np.moveaxis(by_layer, 0, -1))
    return fit_areas(voxel_columns(image, segment.window), voxels, segment, peaks.report.noise)


def _has_baseline(image: Image, model: SpectrumModel) -> bool:
    """Judged by the share of voxels that hold anything beside the peaks, which has no unit."""
    layers = image.report.layers if image.measured is None else image.measured.sum(axis=0)
    voxels, found = max(np.sum(layers * (image.pixel_totals != 0)), 1), []
    for segment in map(model.with_flanks, model.segments()):
        signal, rest = segment.expected.sum(axis=1), segment.rest.clip(0)
        beside = signal <= np.quantile(signal, 0.25)
        entries = np.diff(image.start[segment.window.start : segment.window.stop + 1])
        filled = entries[beside].mean() / voxels
        share = rest[beside].sum() / (rest + signal)[beside].sum().clip(1e-300)
        found.append(
            filled > _DENSE or -np.log1p(-filled) * share * 2 * segment.fwhm > _BASELINE_IONS
        )
    return bool(np.mean(found) >= _ON_BASELINE)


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
