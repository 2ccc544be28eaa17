"""Compile the default picker's kernels."""

from tofpeak.peaks.joint.picker import pick_joint
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.pick_settings import JointSettings


def warm_up() -> None:
    counts = simulate_spectrum(Instrument(channels=2000), peaks=5).spectrum
    analog = Instrument(channels=8000, gain=5, pedestals=1, last_line_shape="fronting")
    pulses = Instrument(channels=2000, gain=5, background=(0.1, 0.1), offset=0, electronic_noise=0)
    pick_joint(counts, JointSettings(pulses=10**7, fwhm_channels=10))
    for instrument in (analog, pulses):
        pick_joint(simulate_spectrum(instrument, ions=1e5).spectrum, JointSettings())
