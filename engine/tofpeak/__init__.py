"""Time-of-flight mass spectra and images, reduced to peaks with honest uncertainties.

The names in `__all__` are the public library; every other module may change. They load on first
use, so that code which needs only `tofpeak.types` never imports numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tofpeak.alignment.aligning import align as align
    from tofpeak.assignment.assigning import assign as assign
    from tofpeak.calibration.applying import calibrate_peaks as calibrate_peaks
    from tofpeak.calibration.calibrating import calibrate as calibrate
    from tofpeak.classification.library.building import build_library as build_library
    from tofpeak.classification.prediction import predict as predict
    from tofpeak.classification.training import train as train
    from tofpeak.comparison.comparing import compare as compare
    from tofpeak.exploration.exploring import explore as explore
    from tofpeak.formats.axis import make_spectrum as make_spectrum
    from tofpeak.formats.reading import iter_spectra as iter_spectra
    from tofpeak.formats.reading import read_spectra as read_spectra
    from tofpeak.formats.reading import read_spectrum as read_spectrum
    from tofpeak.imaging.factorize.factorizing import factorize as factorize
    from tofpeak.imaging.readers.reading import read_image as read_image
    from tofpeak.imaging.segment.segmenting import segment as segment
    from tofpeak.imaging.separate.separating import separate as separate
    from tofpeak.imaging.sharpen.sharpening import sharpen as sharpen
    from tofpeak.peaks.picking import pick as pick
    from tofpeak.simulation.spectra import Instrument as Instrument
    from tofpeak.simulation.spectra import simulate_spectrum as simulate_spectrum
    from tofpeak.simulation.studies import simulate_classes as simulate_classes
    from tofpeak.types.assignment import AssignSettings as AssignSettings
    from tofpeak.types.calibration import CalibrationSettings as CalibrationSettings
    from tofpeak.types.errors import InputError as InputError
    from tofpeak.types.imaging.factorization import FactorizeSettings as FactorizeSettings
    from tofpeak.types.imaging.segmentation import SegmentSettings as SegmentSettings
    from tofpeak.types.imaging.separation import SeparateSettings as SeparateSettings
    from tofpeak.types.imaging.sharpening import SharpenSettings as SharpenSettings
    from tofpeak.types.peak_list import PeakList as PeakList
    from tofpeak.types.pick_settings import JointSettings as JointSettings
    from tofpeak.types.published_settings import OddsSettings as OddsSettings
    from tofpeak.types.published_settings import SnrSettings as SnrSettings
    from tofpeak.types.published_settings import WaveletSettings as WaveletSettings
    from tofpeak.types.reading import ReadLimits as ReadLimits
    from tofpeak.types.reading import ReadOptions as ReadOptions
    from tofpeak.types.spectrum import Spectrum as Spectrum
    from tofpeak.types.studies.study_settings import AlignSettings as AlignSettings
    from tofpeak.types.studies.study_settings import CompareSettings as CompareSettings
    from tofpeak.types.studies.study_settings import ExploreSettings as ExploreSettings
    from tofpeak.types.studies.study_settings import LibrarySettings as LibrarySettings
    from tofpeak.types.studies.study_settings import TrainSettings as TrainSettings

_HOMES = {
    "AlignSettings": "types.studies.study_settings",
    "AssignSettings": "types.assignment",
    "CalibrationSettings": "types.calibration",
    "CompareSettings": "types.studies.study_settings",
    "ExploreSettings": "types.studies.study_settings",
    "FactorizeSettings": "types.imaging.factorization",
    "InputError": "types.errors",
    "Instrument": "simulation.spectra",
    "JointSettings": "types.pick_settings",
    "LibrarySettings": "types.studies.study_settings",
    "OddsSettings": "types.published_settings",
    "PeakList": "types.peak_list",
    "ReadOptions": "types.reading",
    "ReadLimits": "types.reading",
    "SegmentSettings": "types.imaging.segmentation",
    "SeparateSettings": "types.imaging.separation",
    "SharpenSettings": "types.imaging.sharpening",
    "SnrSettings": "types.published_settings",
    "Spectrum": "types.spectrum",
    "TrainSettings": "types.studies.study_settings",
    "WaveletSettings": "types.published_settings",
    "align": "alignment.aligning",
    "assign": "assignment.assigning",
    "build_library": "classification.library.building",
    "calibrate": "calibration.calibrating",
    "calibrate_peaks": "calibration.applying",
    "compare": "comparison.comparing",
    "explore": "exploration.exploring",
    "factorize": "imaging.factorize.factorizing",
    "iter_spectra": "formats.reading",
    "make_spectrum": "formats.axis",
    "pick": "peaks.picking",
    "predict": "classification.prediction",
    "read_image": "imaging.readers.reading",
    "read_spectra": "formats.reading",
    "read_spectrum": "formats.reading",
    "segment": "imaging.segment.segmenting",
    "separate": "imaging.separate.separating",
    "sharpen": "imaging.sharpen.sharpening",
    "simulate_classes": "simulation.studies",
    "simulate_spectrum": "simulation.spectra",
    "train": "classification.training",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tofpeak' has no attribute {name!r}")
    return getattr(import_module(f"tofpeak.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
