"""Isotope clusters of simulated peptides and of `collagen`, beside MALDIquant's monoisotopicPeaks.

Run `python -m benchmarks.assignment_clusters [FIGURE.png]`. Both get the same peaks, so that only
the grouping is compared. The figure shows the brightest peaks on which they differ.
"""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
from molmass import Formula
from threadpoolctl import threadpool_limits

from benchmarks.picking_peers import fastest
from tests.support.real_data import field_spectra
from tofpeak import Instrument, PeakList, Spectrum, pick, simulate_spectrum
from tofpeak.assignment.assigning import assign
from tofpeak.types.base import Floats, Ints

R_SCRIPT = Path(__file__).with_name("assignment_maldiquant.R")
STRONG = 10  # snr


def ours(peaks: PeakList) -> tuple[Ints, float]:
    result, seconds = fastest(partial(assign, peaks), 3)
    return np.flatnonzero([ion.charge and ion.isotope_of is None for ion in result.ions]), seconds


def maldiquant(peaks: PeakList) -> tuple[Ints, float]:
    with tempfile.NamedTemporaryFile() as file:
        np.r_[peaks.mz, peaks.height].tofile(file.name)
        printed = subprocess.run(["Rscript", R_SCRIPT, file.name], check=True, capture_output=True)
    seconds, *mz = map(float, printed.stdout.split())
    return np.searchsorted(peaks.mz, np.array(mz) - 1e-7), seconds


def peptides(seed: int, residues: tuple[int, int], overlaid: bool) -> tuple[Floats, PeakList]:
    """The true first m/z of 60 random peptides, perhaps each with a partner 1 to 3 heavier."""
    rng, first, lines = np.random.default_rng(seed), [], []
    for length in rng.integers(*residues, 60):
        sequence = "".join(rng.choice(list("AACDEEFGGHIKLLMNPQRSSTVVWY"), length))
        pattern = (Formula(f"peptide({sequence})") + Formula("H+")).spectrum(min_intensity=1e-3)
        ions = 10 ** rng.uniform(3.5, 5)
        partner = [(rng.choice([0.984, 2.016, 2.995]), rng.uniform(0.3, 1.5))] * overlaid
        for shift, share in [(0, 1), *partner]:
            first.append(min(line.mz for line in pattern.values()) + shift)
            lines += [(line.mz + shift, ions * share * line.fraction) for line in pattern.values()]
    mz, area = np.array(lines).T
    instrument = Instrument(
        channels=250_000, mz_range=(mz.min() - 50, mz.max() + 50), fwhm_channels=(9, 14), gain=10
    )
    return np.array(first), pick(simulate_spectrum(instrument, peaks=mz, ions=area).spectrum)


def simulated() -> None:
    print("peptides               tofpeak: found  right   MALDIquant: found  right")
    for residues, overlaid in (((7, 25), False), ((25, 45), False), ((7, 25), True)):
        true, peaks = peptides(0, residues, overlaid)
        cells = []
        for method in (ours, maldiquant):
            near = np.abs(peaks.mz[method(peaks)[0], None] - true) < 0.06
            cells += [near.any(axis=0).mean(), near.any(axis=1).mean()]
        label = f"{true.min():.0f}-{true.max():.0f}{', in pairs' * overlaid}"
        print(f"{label:22}", "{:14.0%} {:6.0%} {:19.0%} {:6.0%}".format(*cells))


def recurring(lists: list[PeakList], firsts: list[Ints]) -> float:
    """Of the strong first peaks, the share that a replicate with that peak also calls first."""
    agreed = []
    for one, other in permutations(range(len(lists)), 2):
        chosen = firsts[one][lists[one].snr[firsts[one]] >= STRONG]
        distance = np.abs(lists[one].mz[chosen, None] - lists[other].mz)
        agreed += np.isin(distance.argmin(axis=1), firsts[other])[
            distance.min(axis=1) < 0.2
        ].tolist()
    return float(np.mean(agreed))


def collagen(figure: str | None) -> None:
    spectra = field_spectra("collagen")
    lists = [pick(spectrum) for spectrum in spectra]
    results = [(ours(peaks), maldiquant(peaks)) for peaks in lists]
    print("\ncollagen  peaks  first peaks (strong): both  tofpeak only  MALDIquant only   CPU s")
    for peaks, ((mine, seconds), (theirs, their_seconds)) in zip(lists, results, strict=True):
        sets = np.intersect1d(mine, theirs), np.setdiff1d(mine, theirs), np.setdiff1d(theirs, mine)
        cells = [f"{len(each)} ({np.sum(peaks.snr[each] >= STRONG)})" for each in sets]
        times = f"{seconds:.2f} against {their_seconds:.2f}"
        print(f"{len(peaks):15} {cells[0]:>27} {cells[1]:>13} {cells[2]:>16}   {times}")
    shares = [recurring(lists, [pair[method][0] for pair in results]) for method in (0, 1)]
    print("recurring in replicates: tofpeak {:.0%}, MALDIquant {:.0%}".format(*shares))
    if figure:
        draw_differences(spectra[0], lists[0], results[0][0][0], results[0][1][0], figure)


def draw_differences(
    spectrum: Spectrum, peaks: PeakList, mine: Ints, theirs: Ints, path: str
) -> None:
    import matplotlib.pyplot as plt

    figure, rows = plt.subplots(4, 5, figsize=(18, 11), layout="constrained")
    only = (np.setdiff1d(mine, theirs), np.setdiff1d(theirs, mine))
    for panels, chosen in zip(rows.reshape(2, -1), only, strict=True):
        for panel, peak in zip(panels, chosen[np.argsort(-peaks.snr[chosen])], strict=False):
            shown = np.abs(spectrum.mz - peaks.mz[peak] - 1) < 5
            panel.plot(spectrum.mz[shown], spectrum.intensity[shown], "k", linewidth=0.6)
            panel.set(xlim=spectrum.mz[shown][[0, -1]], title=f"{peaks.mz[peak]:.2f}")
            top = spectrum.intensity[shown].max()
            panel.plot(peaks.mz[mine], np.full(len(mine), 1.1 * top), "v", label="tofpeak")
            panel.plot(peaks.mz[theirs], np.full(len(theirs), 1.2 * top), "o", label="MALDIquant")
    rows[0, 0].legend()
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    with threadpool_limits(1):
        simulated()
        collagen(sys.argv[1] if sys.argv[1:] else None)
