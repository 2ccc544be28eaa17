"""The three published pickers and the default one, all without settings.

Run `python -m benchmarks.published_pickers`. Each figure is the mean and the range of five seeds.

Each ion of the real spectrum of wood is given at random to one of two spectra. Those are exact
replicates, so they test the error bars without a known truth. The simulated spectra have 80 peaks
with an exponential tail, which is the line shape of none of the published pickers.
"""

from dataclasses import replace

import numpy as np

from benchmarks.study_data import DATA
from tofpeak import (
    Instrument,
    JointSettings,
    OddsSettings,
    SnrSettings,
    Spectrum,
    WaveletSettings,
    pick,
    read_spectrum,
    simulate_spectrum,
)
from tofpeak.simulation.scoring import f1_score, findable
from tofpeak.types.pick_settings import PickSettings

WOOD = DATA / "sims-wood.tsv"
SEEDS = range(5)
INSTRUMENTS = {"counts": Instrument(), "analog": Instrument(gain=12, background=(250, 8))}


def halves(wood: Spectrum, settings: PickSettings, seed: int) -> dict[str, float]:
    dealt = np.random.default_rng(seed).binomial(wood.intensity.astype(int), 0.5)
    one, other = (
        pick(replace(wood, intensity=half), settings) for half in (dealt, wood.intensity - dealt)
    )
    nearest = np.abs(one.mz[:, None] - other.mz).argmin(axis=1)
    paired = np.abs(one.mz - other.mz[nearest]) < one.fwhm / 2
    figures = {"peaks in both halves": paired.sum(), "% of those listed": 100 * paired.mean()}
    for name in ("mz", "area"):
        sigma = np.hypot(getattr(one, f"{name}_sigma"), getattr(other, f"{name}_sigma")[nearest])
        within = np.abs(getattr(one, name) - getattr(other, name)[nearest]) < 1.96 * sigma
        figures[f"% of {name} differences within the 95% interval"] = 100 * within[paired].mean()
    return figures


def simulated(settings: PickSettings, seed: int) -> dict[str, float]:
    figures = {}
    for name, instrument in INSTRUMENTS.items():
        truth = simulate_spectrum(instrument, peaks=80, seed=seed)
        listed = pick(truth.spectrum, settings).channel
        figures[f"F1, {name}"] = f1_score(listed, truth, findable(instrument, truth))
    return figures


def main() -> None:
    wood = read_spectrum(WOOD) if WOOD.exists() else None
    if wood is None:
        print("skipped the wood, which is not in ../shared/data")
    for settings in (JointSettings(), OddsSettings(), SnrSettings(), WaveletSettings()):
        runs = [
            ({} if wood is None else halves(wood, settings, seed)) | simulated(settings, seed)
            for seed in SEEDS
        ]
        print(settings.method)
        for name in runs[0]:
            values = [run[name] for run in runs]
            print(f"  {name}: {np.mean(values):.2f} ({min(values):.2f} to {max(values):.2f})")


if __name__ == "__main__":
    main()
