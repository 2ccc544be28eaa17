"""The published pickers take counts as they are, so counts that were scaled are restored first."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from tofpeak.peaks.published.noise import ion_size
from tofpeak.peaks.published.results import is_featureless
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.published_settings import SnrSettings
from tofpeak.types.spectrum import Spectrum

Settings = TypeVar("Settings", bound=PickSettings)


def in_ions(
    pick: Callable[[Spectrum, Settings], PeakList], spectrum: Spectrum, settings: Settings
) -> PeakList:
    size = None if is_featureless(spectrum) else ion_size(spectrum.intensity)
    if size is None or size == 1:
        return pick(spectrum, settings)
    counts = replace(spectrum, intensity=(spectrum.intensity / size).round())
    return _scaled(pick(counts, _scaled_settings(settings, 1 / size)), size)


def _scaled_settings(settings: Settings, factor: float) -> Settings:
    if isinstance(settings, SnrSettings) and settings.noise_level:
        return settings.model_copy(update={"noise_level": settings.noise_level * factor})
    return settings


def _scaled(peaks: PeakList, factor: float) -> PeakList:
    report, background = peaks.report, peaks.background
    if background:
        background = Curve(channel=background.channel, value=[factor * y for y in background.value])
    noise = report.noise and _scaled_noise(report.noise, factor)
    settings = _scaled_settings(report.settings, factor)
    return replace(
        peaks,
        area=peaks.area * factor,
        area_sigma=peaks.area_sigma * factor,
        height=peaks.height * factor,
        height_sigma=peaks.height_sigma * factor,
        background=background,
        report=report.model_copy(update={"noise": noise, "settings": settings}),
    )


def _scaled_noise(noise: NoiseModel, factor: float) -> NoiseModel:
    linear = {"gain": noise.gain * factor, "offset": noise.offset * factor}
    return noise.model_copy(update=linear | {"floor": noise.floor * factor**2})
