"""Peak lists made directly from the truth, for work on more spectra than is worth simulating."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_settings import JointSettings

FWHM_TO_SIGMA = 1 / 2.3548
LINEAR_MALDI = 700.0  # m/Δm


class Organism(NamedTuple):
    """The proteins of one kind of sample, and the ions that each gives on average."""

    mz: Floats
    ions: Floats


def simulate_organism(
    rng: np.random.Generator, peaks: int = 100, like: Organism | None = None, shared: float = 0.0
) -> Organism:
    """A relative of `like` keeps the share `shared` of its proteins."""
    mz, ions = (
        np.exp(rng.uniform(np.log(2000), np.log(20_000), peaks)),
        rng.lognormal(6, 1.2, peaks),
    )
    if like is None:
        return Organism(mz, ions)
    kept = rng.random(peaks) < shared
    return Organism(np.where(kept, like.mz, mz), np.where(kept, like.ions, ions))


def simulate_culture(
    amounts: Sequence[tuple[Organism, float]], rng: np.random.Generator, drift_ppm: float = 300.0
) -> PeakList:
    """A linear MALDI list of organisms in some amounts, as untidy as real ones.

    Heights vary by half, a peak in ten is lost, a sixth are noise, and the weakest are not listed.
    Peaks within half a FWHM merge. `drift_ppm` is the standard deviation of the calibration.
    """
    mz = np.concatenate([organism.mz for organism, _ in amounts])
    ions = np.concatenate([organism.ions * amount for organism, amount in amounts])
    ions = ions * rng.lognormal(0, 0.4, len(ions)) * (rng.random(len(ions)) > 0.1)
    limit, noise = 0.01 * ions.max(), simulate_organism(rng, len(amounts[0][0].mz) // 6).mz
    mz, ions = np.append(mz, noise), np.append(ions, limit * rng.uniform(1, 3, len(noise)))
    mz, ions = np.sort(mz), ions[np.argsort(mz)] + 1e-9
    cluster = np.cumsum(np.diff(np.log(mz), prepend=0) > 0.5 / LINEAR_MALDI) - 1
    total = np.bincount(cluster, ions)
    mz = np.bincount(cluster, ions * mz) / total
    scale, start = rng.normal(0, [1e-6 * drift_ppm, 0.5e-6 * drift_ppm])
    mz *= 1 + scale + start * (np.sqrt(6000 / mz) - 1) + rng.normal(0, 0.06 / LINEAR_MALDI, len(mz))
    return simulate_peak_list(mz[total > limit], total[total > limit], rng, LINEAR_MALDI)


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
