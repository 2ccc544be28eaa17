"""The time to pick every real set, beside the pipeline of MALDIquant's vignette.

Run `python -m benchmarks.picking_real`. Reading the files is timed for neither.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.picking_peers import fastest
from tests.support.real_data import FIELD_SETS, field_spectra
from tofpeak import PeakList, Spectrum, pick

R_SCRIPT = Path(__file__).with_name("picking_real_maldiquant.R")
ROUNDS = 3  # of three runs each, taken in turn, so that a busy spell does not fall on one side


def pick_all(spectra: list[Spectrum]) -> list[PeakList]:
    return [pick(spectrum) for spectrum in spectra]


def maldiquant_seconds(spectra: list[Spectrum]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "spectra")
        parts = (np.r_[len(each), each.mz, each.intensity.clip(0)] for each in spectra)
        np.concatenate(list(parts)).tofile(file)
        return float(
            subprocess.run(["Rscript", R_SCRIPT, file], check=True, capture_output=True).stdout
        )


def time_both(spectra: list[Spectrum]) -> tuple[float, float]:
    return fastest(partial(pick_all, spectra), 3)[1], maldiquant_seconds(spectra)


def main() -> None:
    print("set          spectra  median peaks  tofpeak CPU s  MALDIquant CPU s")
    totals = np.zeros(2)
    for name in FIELD_SETS:
        spectra = field_spectra(name)
        peaks = np.median([len(each) for each in pick_all(spectra)])
        ours, theirs = np.min([time_both(spectra) for _ in range(ROUNDS)], axis=0)
        totals += ours, theirs
        print(f"{name:12} {len(spectra):7}  {peaks:12.0f}  {ours:13.2f}  {theirs:16.2f}")
    print(f"all: {totals[0]:.2f} s against {totals[1]:.2f} s, {totals[0] / totals[1]:.2f} times")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
