"""Compile the default picker's kernels."""

from tofpeak.peaks.joint.picker import pick_joint
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.pick_settings import JointSettings


def warm_up() -> None:
    counts = simulate_spectrum(Instrument(channels=2000), peaks=5).spectrum
    found = pick_joint(counts, JointSettings(pulses=10**7))
    pick_joint(counts, JointSettings(noise="poisson", line_shape="gaussian"))
    pick_joint(counts, JointSettings(line_shape=found.report.line_shape))
