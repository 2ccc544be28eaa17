"""A spectrum that an instrument has already reduced to peaks."""

import numpy as np

from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.spectrum import Spectrum

NOTICE = (
    "The data are already centroided, so they were kept as a peak list and not picked. Each "
    "intensity stands as both area and height; widths and uncertainties cannot be known."
)


def keep_centroids(spectrum: Spectrum, settings: PickSettings) -> PeakList:
    present = spectrum.intensity != 0
    columns = {name: np.full(present.sum(), np.nan) for name in MEASURES}
    columns["channel"] = spectrum.channel[present]
    columns["area"] = spectrum.intensity[present]
    columns["height"] = spectrum.intensity[present]
    if spectrum.mz is not None:
        columns["mz"] = spectrum.mz[present]
    report = PickReport(settings=settings, centroided=True, warnings=[NOTICE])
    return PeakList(
        **columns, flags=np.zeros(present.sum(), np.int64), report=report, background=None
    )
