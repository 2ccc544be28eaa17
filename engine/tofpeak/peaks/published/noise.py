"""How noisy a record is."""

import numpy as np
from scipy import stats

from tofpeak.types.base import Floats, Ints
from tofpeak.types.pick_report import NoiseModel

BLOCK = 16  # points over which one mean and one variance are taken
BLOCK_MEDIAN = 0.92  # median over mean of a block's variance, which has about 8 degrees of freedom
LONGEST_LAG = 5  # points; an amplifier's memory has faded by then, and few peaks have curved
ENOUGH_BLOCKS = 100
FINEST = 1e-6  # share of the intensity range below which a record counts as noiseless
COUNTED = NoiseModel(kind="poisson")


def stationary_noise(signal: Floats, lag: int) -> float:
    """Si's estimate: the central slope of the distribution of differences `lag` points apart."""
    values, counts = np.unique(signal[lag:] - signal[:-lag], return_counts=True)
    below = (np.cumsum(counts) - counts / 2) / counts.sum()  # halving ties allows whole numbers
    share = np.linspace(0.25, 0.75, 21)
    slope = np.polyfit(stats.norm.ppf(share), np.interp(share, below, values), 1)[0]
    return float(max(slope / np.sqrt(2), FINEST * np.ptp(signal)))


def measure_noise(signal: Floats) -> NoiseModel:
    return COUNTED if ion_size(signal) == 1 else measure_analog_noise(signal)


def ion_size(signal: Floats) -> float | None:
    """The intensity of one ion, if the record holds counts, scaled or not."""
    levels = np.unique(signal)
    if len(levels) < 2 or levels[0] < 0:
        return None
    size = float(levels[-1] / np.round(levels[-1] / np.diff(levels).min()))
    is_whole = np.abs(levels / size - np.round(levels / size)).max() < 0.01
    return size if is_whole and _are_counts((signal / size).round()) else None


def _are_counts(signal: Floats) -> bool:
    """Analog detectors write whole numbers too, but not uncorrelated ones that vary as the mean."""
    mean, bends, quiet = _blocks(signal)
    if len(quiet) == 0 or any(mean[part].sum() == 0 for part in _halves(quiet)):
        return False
    ratios = [bends[:, part].mean(axis=1) / 6 / mean[part].mean() for part in _halves(quiet)]
    slack = 1.2 + 1.5 / np.sqrt(len(quiet))  # the second term is sampling error
    return bool((np.abs(np.log(np.array(ratios)[:, :2] + 1e-9)) < np.log(slack)).all())


def _halves(blocks: Ints) -> list[Ints]:
    return np.array_split(blocks, min(len(blocks), 2))


def measure_analog_noise(signal: Floats) -> NoiseModel:
    """Variance against level, from second differences, which a smooth signal barely enters."""
    mean, bends, quiet = _blocks(signal)
    least = float(FINEST * np.ptp(signal)) ** 2
    if len(quiet) == 0:
        return NoiseModel(kind="analog", gain=0, floor=least)
    pooled = bends[:, quiet].mean(axis=1)
    variance = bends[0] * max(pooled[-1] / pooled[0], 1) / 6 / BLOCK_MEDIAN
    lowest = quiet[: max(len(quiet) // 2, 8)]
    offset, floor = float(np.median(mean[lowest])), max(float(np.median(variance[lowest])), least)
    raised = mean > offset + 3 * np.sqrt(floor)
    gain = np.median((variance[raised] - floor) / (mean[raised] - offset)) if raised.any() else 0
    return NoiseModel(
        kind="analog",
        gain=max(float(gain), 0),
        offset=offset,
        floor=floor,
        correlation_length=_correlation_length(pooled),
    )


def _blocks(signal: Floats) -> tuple[Floats, Floats, Ints]:
    """Each block's mean, its mean squared second difference by lag in rows, and the quiet ones."""
    reach = min(LONGEST_LAG, len(signal) // 4)
    size = min(BLOCK, len(signal) - 2 * reach)
    stop = reach + (len(signal) - 2 * reach) // size * size

    def shifted(lag: int) -> Floats:
        return signal[reach + lag : stop + lag].reshape(-1, size)

    centre, lags = shifted(0), range(1, reach + 1)
    bends = np.array([((shifted(-k) - 2 * centre + shifted(k)) ** 2).mean(axis=1) for k in lags])
    mean = centre.mean(axis=1)
    return mean, bends, _quiet_blocks(mean, bends, (centre != 0).mean(axis=1))


def _quiet_blocks(mean: Floats, bends: Floats, filled: Floats) -> Ints:
    """The lower half of the blocks that vary at all, lowest first, less any that hold a peak.

    They are judged by their neighbours, as their own means would favour those that fell short.
    Lone ones among zeros look like counts from any detector, so fuller blocks are preferred.
    """
    live = bends[0] > 0
    filled = np.pad(filled, 1, mode="edge")
    full = live & (np.minimum(filled[:-2], filled[2:]) >= 0.5)
    usable = np.flatnonzero(full if full.sum() >= ENOUGH_BLOCKS else live)
    if len(usable) == 0:
        return usable
    level = np.convolve(np.pad(mean, 1, mode="edge"), [0.5, 0, 0.5], "valid")
    lower = usable[np.argsort(level[usable], kind="stable")][: len(usable) // 2 + 1]
    return np.extract(bends[-1, lower] <= 4 * np.median(bends[-1, lower]), lower)


def _correlation_length(bends: Floats) -> float:
    """1 + 2 Σ ρₖ. The bend at lag k is σ²(6 − 8ρₖ + 2ρ₂ₖ), and ρ is taken as 0 at the longest."""
    rho = np.zeros(2 * len(bends))
    for lag in range(len(bends) - 1, 0, -1):
        rho[lag] = (6 + 2 * rho[2 * lag] - 6 * bends[lag - 1] / max(bends[-1], bends[0])) / 8
    return max(float(1 + 2 * rho.sum()), 1.0)


def usable_variance(noise: NoiseModel, mean: Floats) -> Floats:
    """Never 0: a point where no ion is expected counts as expecting a twentieth of one."""
    return np.maximum(noise.variance(mean), noise.floor or 0.05)
