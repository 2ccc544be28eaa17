"""Find the time shifts across a surface and take them out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from tofpeak.imaging.counting import ion_size
from tofpeak.imaging.sharpen import references, regions, tiles
from tofpeak.imaging.sharpen.blends import find_blends
from tofpeak.imaging.sharpen.medians import Medians, Probe
from tofpeak.imaging.sharpen.moving import remove_shifts
from tofpeak.imaging.sharpen.widths import measure_width
from tofpeak.imaging.sharpen.windows import bright_windows, to_slice, to_window
from tofpeak.imaging.sparse import flattened, tile_labels
from tofpeak.imaging.stages import stage
from tofpeak.types.base import Floats, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.sharpening import (
    SharpenedPeak,
    Sharpening,
    SharpenReport,
    SharpenSettings,
)

_REGION_IONS = 100  # of the main reference, in a square that serves as a region
_NO_GAIN = "Shifts were found, but removing them widened or split the main peaks."
_SHARP = 1.5  # times the typical width that the correction reaches
_SMEARED = 1.3  # an ion that ends up so much wider did not move with the references
_WIDENED = 3.0  # in σ: a peak that grew by more earns a warning


@dataclass(frozen=True, eq=False)
class _Shifts:
    """Each pixel's shift = offset + slope · time, and how it was found."""

    offset: Floats
    slope: Floats
    references: Sequence[Probe] = ()
    tile_size: int | None = None
    warnings: list[str] = field(default_factory=list)
    blends: Sequence[Probe] = ()
    """Windows that hold two ions, whose width therefore says nothing of the shifts."""

    @property
    def found(self) -> bool:
        return bool(self.offset.any() or self.slope.any())


def sharpen(
    image: Image, settings: SharpenSettings | None = None, progress: Progress = ignore_progress
) -> tuple[Image, Sharpening]:
    """Remove the flight-time shifts that surface height and charging cause.

    Returns the corrected image and the shifts. Ions move by whole channels, and each pixel keeps
    its total. If no shift exceeds the noise, or removing it widens or splits the main peaks, the
    image is returned unchanged.

    Up to 24 bright ions are tried as references. Neighbouring maxima that come from different
    places are taken as one split peak. Where two ions from the same pixels disagree, the one that
    jumps is taken for an unresolved pair, and set aside with a warning. That needs an ion that
    occurs on both sides of the border, with about 8 counts in a sixteenth of the image. References
    named in the settings are used without these checks.

    A tile with fewer than 8 ions keeps the shift of its surroundings.
    """
    settings = settings or SharpenSettings()
    if image.report.centroided:
        raise InputError(
            "the image has one value for each peak or unit mass, so its flight times are gone and "
            "no shift can be seen; upload the events or profiles to sharpen it"
        )
    time = np.array(image.channel) if image.mz is None else np.sqrt(image.mz.clip(0))
    flat = flattened(image)
    probes = _probes(flat, time, settings, stage(progress, 0, 0.2), far=False)
    shifts = _find_shifts(probes, settings, stage(progress, 0.2, 0.45))
    if not shifts.found and not settings.references:
        # Peaks may be split so widely that each part passed for an ion that stays put.
        joined = _probes(flat, time, settings, stage(progress, 0.45, 0.55), far=True)
        if (wide := _find_shifts(joined, settings, stage(progress, 0.55, 0.7))).found:
            probes, shifts = joined, wide
    progress(0.7)
    rng = np.random.default_rng(settings.seed)
    moved = remove_shifts(image, time, shifts.offset, shifts.slope, rng) if shifts.found else image
    result = _describe(moved, probes, shifts, settings)
    if shifts.found and not settings.references and _made_worse(result.report.peaks, shifts):
        none = _Shifts(0 * shifts.offset, 0 * shifts.slope, warnings=[_NO_GAIN])
        moved, result = image, _describe(image, probes, none, settings)
    progress(1.0)
    return moved, result


def _probes(
    image: Image, time: Floats, settings: SharpenSettings, progress: Progress, *, far: bool
) -> list[Probe]:
    """The references asked for, then the other bright ions."""
    size, probes = ion_size(image), list[Probe]()
    given = [to_slice(image, window) for window in settings.references or []]
    windows = given + [
        window
        for window in bright_windows(image, size, far=far)
        if all(window.stop <= other.start or other.stop <= window.start for other in given)
    ]
    if not windows:
        raise InputError(
            "the total spectrum has no peak with enough ions to measure shifts on; acquire for "
            "longer, or name one in `references`"
        )
    for window in windows:
        progress(len(probes) / len(windows))
        probes.append(Probe(image, window, time, size))
    return probes


def _find_shifts(probes: list[Probe], settings: SharpenSettings, progress: Progress) -> _Shifts:
    surveyed, together = references.survey(probes)
    if settings.references:
        given = range(len(settings.references))
        moving = any(references.moves(surveyed[ion]) for ion in given)
        return _follow(probes, surveyed, list(given) if moving else [], settings, progress)
    knows_zero = probes[0].image.mz is not None and settings.method == "tiles"
    blended = find_blends(probes, together, knows_time_zero=knows_zero)
    trusted, doubted = references.trusted(surveyed, together, blended)
    shifts, blends = (
        _follow(probes, surveyed, trusted, settings, progress),
        list(compress(probes, blended)),
    )
    warnings = [_unconfirmed(probes[ion]) for ion in doubted[:1] if not trusted] + _blended(blends)
    return replace(shifts, blends=blends, warnings=warnings + shifts.warnings)


def _follow(
    probes: list[Probe],
    surveyed: list[Medians],
    trusted: list[int],
    settings: SharpenSettings,
    progress: Progress,
) -> _Shifts:
    none, warnings = np.zeros(len(probes[0].ions)), list[str]()
    if all(np.isinf(probe.scatter) for probe in probes):
        warnings.append("The image has too few pixels or ions to tell shifts from noise.")
    if not trusted:
        return _Shifts(none, none, warnings=warnings)
    if settings.method == "regions":
        return _by_regions([probes[ion] for ion in trusted], settings, warnings)
    zeros = references.zero_points([surveyed[ion] for ion in trusted])
    chosen = trusted if settings.references else references.fewest_needed(surveyed, trusted)
    used, zeros = [probes[ion] for ion in chosen], zeros[[trusted.index(ion) for ion in chosen]]
    delay, side = tiles.map_delays(used, zeros, settings.tile_size, progress)
    # Only differences between pixels can be known. The mean delay is left, as is the calibration.
    delay -= np.average(delay, weights=np.abs(probes[0].image.pixel_totals))
    return _Shifts(none, (delay / (1 + delay)).ravel(), used, settings.tile_size or side, warnings)


def _by_regions(used: list[Probe], settings: SharpenSettings, warnings: list[str]) -> _Shifts:
    shape, side = used[0].image.shape, None
    if settings.regions:
        labels = regions.rectangle_labels(settings.regions, shape)
    else:
        side = settings.tile_size or min(used[0].side_for(_REGION_IONS), -(-max(shape) // 2))
        labels = tile_labels(shape, side)[0]
    return _Shifts(*regions.fit_lines(used, labels), used, side, warnings)


def _unconfirmed(probe: Probe) -> str:
    window = to_window(probe.image, probe.window)
    return (
        f"The peak from {window.low:.6g} to {window.high:.6g} lies at different times in different "
        "places, but no other ion moves with it, so it may be two ions. If it is one, name that "
        "window in `references`."
    )


def _blended(blends: list[Probe]) -> list[str]:
    windows = [to_window(probe.image, probe.window) for probe in blends]
    listed = ", ".join(f"{window.low:.6g} to {window.high:.6g}" for window in windows)
    warning = (
        f"These peaks move where other ions do not, so each may be two ions, and was not used: "
        f"{listed}. If one is a single ion, name it in `references`."
    )
    return [warning] * bool(blends)


def _describe(
    moved: Image, probes: list[Probe], shifts: _Shifts, settings: SharpenSettings
) -> Sharpening:
    main, image = (shifts.references or probes)[0], probes[0].image
    channel, later = np.interp([main.centre, main.centre * (1 + 1e-5)], main.time, image.channel)
    pace = (later - channel) / (main.centre * 1e-5 or 1)
    shift = ((shifts.offset + shifts.slope * main.centre) * pace).reshape(image.shape)
    peaks = [_compare(probe, moved, shifts, settings.seed) for probe in probes]
    chosen = [to_window(image, probe.window) for probe in shifts.references]
    resolved = {"references": settings.references or chosen or None, "tile_size": shifts.tile_size}
    report = SharpenReport(
        settings=settings.model_copy(update=resolved),
        corrected=shifts.found,
        shift_channel=channel,
        shift_rms=np.sqrt(np.average(shift**2, weights=np.abs(image.pixel_totals))),
        peaks=sorted(peaks, key=lambda peak: peak.window.low),
        warnings=shifts.warnings + _doubts(shifts, peaks),
    )
    maps = (np.where(image.present, a, np.nan) for a in (shift, shifts.slope.reshape(image.shape)))
    return Sharpening(report, *maps)


def _compare(probe: Probe, moved: Image, shifts: _Shifts, seed: int) -> SharpenedPeak:
    """Afterwards the window is widened to wherever the peak's ions went, on average."""
    window, time = probe.window, probe.time
    back = probe.ions @ (shifts.offset + shifts.slope * probe.centre) / (probe.ions.sum() or 1)
    drift = int(np.searchsorted(time, probe.centre - back) - np.searchsorted(time, probe.centre))
    followed = slice(max(window.start + min(drift, 0), 0), window.stop + max(drift, 0))
    before = measure_width(probe.image, window, probe.ion_size, seed)
    after = measure_width(moved, followed, probe.ion_size, seed)
    return SharpenedPeak(
        window=to_window(probe.image, window),
        intensity=probe.image.channel_totals[window].sum(),
        reference=probe in shifts.references,
        before=before,
        after=after,
        narrowing=before.fwhm_channels / after.fwhm_channels,
    )


def _made_worse(peaks: list[SharpenedPeak], shifts: _Shifts) -> bool:
    """A true shift narrows the ions on the whole, and splits none that was sharp.

    A peak that was smeared may turn out to be two ions.
    """
    blends = [to_window(probe.image, probe.window) for probe in shifts.blends]
    single = [peak for peak in peaks if peak.window not in blends]
    sharp = _SHARP * np.median([peak.after.fwhm_channels for peak in single])
    for before, after in ((peak.before, peak.after) for peak in filter(_widened, single)):
        # Rounding the shifts to whole channels may add one to any width.
        is_smeared = after.fwhm_channels > _SMEARED * before.fwhm_channels + 1
        if before.fwhm_channels < sharp and (is_smeared or after.maxima > before.maxima):
            return True
    return bool(sum(abs(peak.intensity) * np.log(peak.narrowing) for peak in single) < 0)


def _widened(peak: SharpenedPeak) -> bool:
    noise = np.hypot(peak.before.fwhm_channels_sigma, peak.after.fwhm_channels_sigma)
    return bool(peak.after.fwhm_channels - 1.05 * peak.before.fwhm_channels > _WIDENED * noise)


def _doubts(shifts: _Shifts, peaks: list[SharpenedPeak]) -> list[str]:
    if not shifts.found:
        return ["No time shift was established, so the image is unchanged."]
    wider = ", ".join(f"{p.before.mz or p.before.channel:.6g}" for p in peaks if _widened(p))
    return [f"These peaks do not follow the references, and widened: {wider}."] * bool(wider)
