"""Alignment: real bacteria beside MALDIquant, Chen's design, and the cost of a large cohort.

Run `python -m benchmarks.alignment`, or name some parts: `bacteria`, `drift`, `scaling`.

A peak is common if 20 of a species' 24 spectra have it. To pass the 5% test of a filled cell that
often, it must stand about 2.6σ high in a single spectrum. Reading the files is not timed.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks import study_data
from benchmarks.study_data import tabulate, timed
from tofpeak.alignment.aligning import align
from tofpeak.peaks.picking import pick
from tofpeak.simulation.spectra import Instrument
from tofpeak.simulation.studies import simulate_classes, simulate_mixtures
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import Origin
from tofpeak.types.studies.study_settings import AlignSettings
from tofpeak.warm_up import warm_up

R_SCRIPT = Path(__file__).with_name("alignment_maldiquant.R")
TURNS = 7  # that tofpeak and its peer take, as a machine's speed drifts
COMMON = 20  # of a species' 24 spectra
BRIGHT = 5000  # ions


def bacteria() -> None:
    if not study_data.BACTERIA.exists():
        print("  skipped: the bacteria are not in ../shared/data")
        return
    spectra, seconds = study_data.bacteria(), defaultdict(list)
    for _ in range(TURNS):
        start = time.process_time()
        lists = [pick(spectrum) for spectrum in spectra]
        picked = time.process_time()
        table = tabulate(spectra, lists)
        seconds["tofpeak, picking and aligning"].append(time.process_time() - start)
        seconds["tofpeak, aligning alone"].append(time.process_time() - picked)
        if shutil.which("Rscript"):
            theirs, spent = _maldiquant(spectra)
            seconds["MALDIquant"].append(spent)
    for who, spans in seconds.items():
        print(f"  {who}: {np.median(spans):.2f} s CPU ({min(spans):.2f} to {max(spans):.2f})")
    print(f"  tofpeak: {np.mean([len(peaks) for peaks in lists]):.0f} peaks a spectrum")
    _print_reproducibility("tofpeak", table.position, spectra)
    only_picked = np.where(table.origin == Origin.PICKED, table.position, np.nan)
    _print_reproducibility("tofpeak, picked cells alone", only_picked, spectra)
    for rate in (0.01, 0.25):
        other = tabulate(spectra, lists, AlignSettings(false_detection_rate=rate))
        _print_reproducibility(f"tofpeak, false detection rate {rate}", other.position, spectra)
    if "MALDIquant" in seconds:
        print(f"  MALDIquant: {np.isfinite(theirs).sum(axis=1).mean():.0f} peaks a spectrum")
        _print_reproducibility("MALDIquant", theirs, spectra)


def _maldiquant(spectra: list[Spectrum]) -> tuple[Floats, float]:
    """Each spectrum's peak positions by bin, and the CPU time without reading, like ours."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "spectra"), Path(folder, "peaks.csv")
        np.concatenate([np.r_[len(s), s.mz, s.intensity] for s in spectra]).tofile(given)
        run = subprocess.run(["Rscript", R_SCRIPT, given, found], check=True, capture_output=True)
        row, master, mz = np.loadtxt(found, delimiter=",").T
    column = np.unique(master, return_inverse=True)[1]
    position = np.full((len(spectra), column.max() + 1), np.nan)
    position[row.astype(int), column] = mz
    return position, float(run.stdout)


def _by_species(rows: NDArray[Any], spectra: list[Spectrum]) -> list[NDArray[Any]]:
    species = np.array([spectrum.metadata["species"] for spectrum in spectra])
    return [rows[species == name] for name in np.unique(species)]


def _print_reproducibility(who: str, position: Floats, spectra: list[Spectrum]) -> None:
    counts, scatters = [], []
    for own in _by_species(position, spectra):
        common = own[:, np.isfinite(own).sum(axis=0) >= COMMON]
        counts.append(common.shape[1])
        scatters.append(round(float(np.median(_relative_scatter(common))) * 1e6))
    print(f"  {who}: {counts} peaks in {COMMON} of 24 spectra, median scatter {scatters} ppm")


def _relative_scatter(position: Floats) -> Floats:
    scatter: Floats = np.nanstd(position, axis=0, ddof=1) / np.nanmean(position, axis=0)
    return scatter


def drift() -> None:
    study = simulate_mixtures()
    lists = [pick(spectrum) for spectrum in study.spectra]
    for settings in (AlignSettings(warp="none", tolerance_ppm=1500), AlignSettings()):
        table = tabulate(study.spectra, lists, settings)
        area = table.value * np.array([[row.divisor] for row in table.report.spectra])
        bright = np.where(area > BRIGHT, table.position, np.nan)
        scatter = _relative_scatter(bright[:, np.isfinite(bright).sum(axis=0) >= 30]) * 1e6
        print(
            f"  warp {settings.warp}: {len(scatter)} peaks of over {BRIGHT} ions scatter by "
            f"{np.median(scatter):.1f} ppm (median; 90% within {np.quantile(scatter, 0.9):.1f})"
        )


def scaling() -> None:
    """A hundred picked spectra stand for all, each copy with its own drift and arrays."""
    instrument = Instrument(channels=40_000)
    study = simulate_classes(tuple("abcde"), spots=10, peaks=400, instrument=instrument)
    picked, rng, cost = (
        [pick(spectrum) for spectrum in study.spectra],
        np.random.default_rng(0),
        defaultdict(list),
    )
    for count in [500] * 5 + [5000] + [500] * 5:
        factors = rng.normal(1, 2e-4, count)
        lists = [_stretched(picked[i % 100], factors[i]) for i in range(count)]

        def load(index: int, factors: Floats = factors) -> Spectrum:
            spectrum = study.spectra[index % 100]
            return replace(spectrum, mz=np.asarray(spectrum.mz) * factors[index])

        start = time.process_time()
        table = align(lists, load_spectrum=load)
        cost[count].append(time.process_time() - start)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    few, many = np.mean(cost[500]), cost[5000][0]
    print(f"  500 spectra: {few:.2f} s CPU, the mean of ten runs; 5,000: {many:.2f} s")
    print(f"  {len(table.master)} peaks; ratio {many / few:.1f}; peak {memory:.2f} GB")


def _stretched(peaks: PeakList, factor: float) -> PeakList:
    """A copy that shares no memory with the original, like a list loaded from storage."""
    arrays = {name: x.copy() for name, x in vars(peaks).items() if isinstance(x, np.ndarray)}
    records = {
        name: type(record).model_validate_json(record.model_dump_json())
        for name, record in (("report", peaks.report), ("background", peaks.background))
        if record
    }
    copied: dict[str, Any] = arrays | records | {"mz": peaks.mz * factor}
    return replace(peaks, **copied)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bacteria, drift, scaling)}
    with timed("compiling, or loading compiled kernels"):
        warm_up()
    for name in sys.argv[1:] or parts:
        print(name)
        parts[name]()
