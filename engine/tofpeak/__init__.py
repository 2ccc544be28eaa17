"""Time-of-flight mass spectra and images, reduced to peaks with honest uncertainties.

The names in `__all__` are the public library; every other module may change. They load on first
use, so that code which needs only `tofpeak.types` never imports numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tofpeak.peaks.picking import pick
    from tofpeak.simulation.spectra import Instrument, simulate_spectrum
    from tofpeak.types.errors import InputError
    from tofpeak.types.peak_list import PeakList
    from tofpeak.types.pick_settings import JointSettings
    from tofpeak.types.spectrum import Spectrum

_HOMES = {
    "InputError": "types.errors",
    "Instrument": "simulation.spectra",
    "JointSettings": "types.pick_settings",
    "PeakList": "types.peak_list",
    "Spectrum": "types.spectrum",
    "pick": "peaks.picking",
    "simulate_spectrum": "simulation.spectra",
}
__all__ = [
    "InputError",
    "Instrument",
    "JointSettings",
    "PeakList",
    "Spectrum",
    "pick",
    "simulate_spectrum",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tofpeak' has no attribute {name!r}")
    return getattr(import_module(f"tofpeak.{_HOMES[name]}"), name)
