"""Compile the default picker's kernels."""

from tofpeak.peaks.joint.picker import pick_joint
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.pick_settings import JointSettings


def warm_up() -> None:
    counts = simulate_spectrum(Instrument(channels=2000), peaks=5).spectrum
    analog = simulate_spectrum(Instrument(channels=2000, gain=5), peaks=5).spectrum
    pick_joint(counts, JointSettings(pulses=10**7, fwhm_channels=10))
    pick_joint(analog, JointSettings())
