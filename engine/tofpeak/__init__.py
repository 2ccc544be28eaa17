"""Time-of-flight mass spectra and images, reduced to peaks with honest uncertainties.

The names in `__all__` are the public library; every other module may change. They load on first
use, so that code which needs only `tofpeak.types` never imports numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tofpeak.calibration.applying import calibrate_peaks as calibrate_peaks
    from tofpeak.calibration.calibrating import calibrate as calibrate
    from tofpeak.formats.axis import make_spectrum as make_spectrum
    from tofpeak.formats.reading import read_spectra as read_spectra
    from tofpeak.formats.reading import read_spectrum as read_spectrum
    from tofpeak.peaks.picking import pick as pick
    from tofpeak.simulation.spectra import Instrument as Instrument
    from tofpeak.simulation.spectra import simulate_spectrum as simulate_spectrum
    from tofpeak.types.calibration import Calibration as Calibration
    from tofpeak.types.calibration import CalibrationSettings as CalibrationSettings
    from tofpeak.types.errors import InputError as InputError
    from tofpeak.types.peak_list import PeakList as PeakList
    from tofpeak.types.pick_settings import JointSettings as JointSettings
    from tofpeak.types.published_settings import OddsSettings as OddsSettings
    from tofpeak.types.published_settings import SnrSettings as SnrSettings
    from tofpeak.types.published_settings import WaveletSettings as WaveletSettings
    from tofpeak.types.reading import ReadOptions as ReadOptions
    from tofpeak.types.spectrum import Spectrum as Spectrum

_HOMES = {
    "Calibration": "types.calibration",
    "CalibrationSettings": "types.calibration",
    "InputError": "types.errors",
    "Instrument": "simulation.spectra",
    "JointSettings": "types.pick_settings",
    "OddsSettings": "types.published_settings",
    "PeakList": "types.peak_list",
    "ReadOptions": "types.reading",
    "SnrSettings": "types.published_settings",
    "Spectrum": "types.spectrum",
    "WaveletSettings": "types.published_settings",
    "calibrate": "calibration.calibrating",
    "calibrate_peaks": "calibration.applying",
    "make_spectrum": "formats.axis",
    "pick": "peaks.picking",
    "read_spectra": "formats.reading",
    "read_spectrum": "formats.reading",
    "simulate_spectrum": "simulation.spectra",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tofpeak' has no attribute {name!r}")
    return getattr(import_module(f"tofpeak.{_HOMES[name]}"), name)
