"""The real studies that several benchmarks share."""

import csv
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from tofpeak.alignment.aligning import align
from tofpeak.formats.axis import make_spectrum
from tofpeak.formats.reading import read_spectra
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import PeakTable
from tofpeak.types.studies.study_settings import AlignSettings

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
BACTERIA, ALLOYS = DATA / "maldi-bacteria.tar.gz", DATA / "sims-alloys.tar.gz"
FIELD = DATA / "field"


def bacteria() -> list[Spectrum]:
    """Named species/spot/replicate."""
    spectra = read_spectra(BACTERIA).spectra
    folders = [spectrum.name[spectrum.name.index("species") :].split("/") for spectrum in spectra]
    return [
        replace(spectrum, metadata={"species": parts[0], "spot": "/".join(parts[:2])})
        for spectrum, parts in zip(spectra, folders, strict=True)
    ]


def alloys() -> list[Spectrum]:
    """Named polarity_alloy_primary-ion_replicate."""
    return [
        replace(
            spectrum,
            metadata=dict(zip(("alloy", "ion"), spectrum.name.split("_")[-3:-1], strict=True)),
        )
        for spectrum in read_spectra(ALLOYS).spectra
    ]


def field(name: str) -> list[Spectrum]:
    """One of the sets from other laboratories, with its labels as metadata."""
    stored = np.load(FIELD / f"{name}.npz")
    intensities = np.split(stored["intensity"].astype(float), stored["offsets"][1:-1])
    with (FIELD / f"{name}.csv").open() as sheet:
        return [
            replace(make_spectrum(y, mz=stored[f"mz{axis}"], name=row["name"]), metadata=row)
            for y, axis, row in zip(intensities, stored["axis"], csv.DictReader(sheet), strict=True)
        ]


def tabulate(
    spectra: list[Spectrum], lists: list[PeakList], settings: AlignSettings | None = None
) -> PeakTable:
    return align(lists, settings, load_spectrum=spectra.__getitem__)


@contextmanager
def timed(what: str) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    print(f"  {what}: {time.perf_counter() - wall:.2f} s ({time.process_time() - cpu:.2f} s CPU)")
