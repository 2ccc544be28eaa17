"""Peak lists made directly from the truth, for work on more spectra than is worth simulating."""

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_settings import JointSettings

FWHM_TO_SIGMA = 1 / 2.3548


def simulate_peak_list(
    mz: Floats, ions: Floats, rng: np.random.Generator, resolution: float = 2000.0
) -> PeakList:
    """What an ideal picker would make of Gaussian peaks with `ions` expected in each.

    `resolution` is m/Δm. A peak that receives no ion is not listed.
    """
    counted = rng.poisson(ions).astype(float)
    mz, counted = mz[counted > 0], counted[counted > 0]
    sigma = mz / resolution * FWHM_TO_SIGMA / np.sqrt(counted)
    found = {
        "mz": rng.normal(mz, sigma),
        "mz_sigma": sigma,
        "fwhm": mz / resolution,
        "area": counted,
        "area_sigma": np.sqrt(counted),
    }
    order = np.argsort(found["mz"])
    columns = {name: found.get(name, np.full(len(mz), np.nan))[order] for name in MEASURES}
    report = PickReport(settings=JointSettings())
    return PeakList(**columns, flags=np.zeros(len(mz), np.int64), report=report, background=None)
