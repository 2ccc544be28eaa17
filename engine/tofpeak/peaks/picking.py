"""Pick a spectrum's peaks with the method that the settings name."""

from tofpeak.peaks.centroids import keep_centroids
from tofpeak.peaks.joint.picker import pick_joint
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_settings import JointSettings, PickSettings
from tofpeak.types.published_settings import OddsSettings, SnrSettings, WaveletSettings
from tofpeak.types.spectrum import Spectrum


def pick(spectrum: Spectrum, settings: PickSettings | None = None) -> PeakList:
    """Find the peaks of a spectrum, each with its uncertainties. No settings are needed.

    The class of the settings chooses the picker, and the report returns them with the automatic
    choices filled in. A centroided spectrum is kept as a peak list, without uncertainties.

    Where the default picker fits a peak poorly, it multiplies the variances by the peak's reduced
    χ², less the standard deviation of that χ². For counted ions this factor is raised to the power
    0.5 for the apex and 0.7 for the rest, which matches the scatter between the random halves of a
    spectrum.
    """
    settings = settings or JointSettings()
    if spectrum.centroided:
        return keep_centroids(spectrum, settings)
    if isinstance(settings, JointSettings):
        return pick_joint(spectrum, settings)
    # The published pickers are imported on use, as SciPy takes a second to load.
    from tofpeak.peaks.published import odds, snr, units, wavelet

    match settings:
        case OddsSettings():
            return units.in_ions(odds.pick_odds, spectrum, settings)
        case SnrSettings():
            return units.in_ions(snr.pick_snr, spectrum, settings)
        case WaveletSettings():
            return units.in_ions(wavelet.pick_wavelet, spectrum, settings)
