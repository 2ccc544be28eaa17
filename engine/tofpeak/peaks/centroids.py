"""A spectrum that an instrument has already reduced to peaks."""

import numpy as np

from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.spectrum import Spectrum

NOTICE = "The data are already centroided, so they were kept as a peak list and not picked."

_NAMES = {"area": "areas", "height": "heights", "fwhm": "widths", "snr": "S/N"}


def keep_centroids(spectrum: Spectrum, settings: PickSettings) -> PeakList:
    """The peaks with what their file states. The intensity stands in for area and height."""
    known = {"channel": spectrum.channel, "area": spectrum.intensity, "height": spectrum.intensity}
    known |= spectrum.stated
    if spectrum.mz is not None:
        known["mz"] = spectrum.mz
    elif "fwhm" in known:
        known["fwhm_channels"] = known.pop("fwhm")
    present = (known["area"] != 0) | (known["height"] != 0)
    unknown = np.full(len(spectrum), np.nan)
    return PeakList(
        **{name: known.get(name, unknown)[present] for name in MEASURES},
        flags=np.zeros(present.sum(), np.int64),
        report=PickReport(settings=settings, centroided=True, warnings=[_notice(spectrum)]),
        background=None,
    )


def _notice(spectrum: Spectrum) -> str:
    stated = [name for name, values in spectrum.stated.items() if np.isfinite(values).any()]
    given = [plural for name, plural in _NAMES.items() if name in stated]
    sentences = [NOTICE]
    if not {"area", "height"} <= spectrum.stated.keys():
        sentences.append("Each intensity stands as both area and height.")
    if len(given) > 1:
        sentences.append(f"The {', '.join(given[:-1])} and {given[-1]} are the file's.")
    unknown = "Uncertainties" if "fwhm" in spectrum.stated else "Widths and uncertainties"
    return " ".join([*sentences, f"{unknown} cannot be known."])
