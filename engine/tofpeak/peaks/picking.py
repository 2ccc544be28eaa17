"""Pick a spectrum's peaks with the method that the settings name."""

from tofpeak.peaks.centroids import keep_centroids
from tofpeak.peaks.joint.picker import pick_joint
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_settings import JointSettings, PickSettings
from tofpeak.types.spectrum import Spectrum


def pick(spectrum: Spectrum, settings: PickSettings | None = None) -> PeakList:
    """Find the peaks of a spectrum, each with its uncertainties. No settings are needed."""
    settings = settings or JointSettings()
    if spectrum.centroided:
        return keep_centroids(spectrum, settings)
    return pick_joint(spectrum, settings)
