"""A table must show that it is a spectrum."""

import numpy as np
import pytest

from tests.engine.formats.files import INTENSITY, MZ, assert_clean, text, workbook, zipped
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

ROW = np.arange(len(MZ))
NOISE = np.random.default_rng(0).normal(20, 1, len(MZ)).round(3)
SPUTTERED = text(
    ROW + 1,
    2.5 * ROW,
    INTENSITY,
    header="#Data Point #\tSputter Time (s)\tIntensity",
    separator="\t",
)


def records(header, row, count=30):
    rows = (row.format(n=n, mass=900 + 37.3 * n, value=INTENSITY[n] + 1) for n in range(count))
    return "\n".join([header, *rows]).encode()


OTHER_THINGS = {
    "a depth profile": [
        SPUTTERED,
        b"# Profile Smoothing is Disabled\n#\tSi-\n" + text(header="#Data Point #,Intensity"),
        text(ROW / 2, INTENSITY, INTENSITY, header="Depth (nm),28Si,16O"),
        text(ROW, INTENSITY, header="Etch Time,Counts"),
        workbook(a=[("Sputter time", "Intensity"), *zip(2.5 * ROW, INTENSITY, strict=True)]),
    ],
    "which is no flight time": [
        text(ROW / 2, INTENSITY, header="Time (s),Intensity"),
        text(ROW, INTENSITY, NOISE, header="Time [sec],Si+,Cs+"),
        text(50.0 * ROW, NOISE, header="Time (ms),Voltage"),
    ],
    "a report or a database": [
        records("", "A{n};+;Genus {n};{mass};2.{n};-;Species {n};{value};1.{n}", 3),
        records("", "well {n},{mass},{value}"),
        records("Name,Formula,Mass,LogP", "acid {n},C{n}H4,{mass},{value}"),
        records("Formula,Mass,Charge", "C{n}H4,{mass},1"),
        records("Sequence,Mass,Intensity,Score", "PEPTIDE{n},{mass},{value},9.{n}"),
        records("Spot,Organism,Score,Peaks", "A{n},Genus {n},2.{n},{value}"),
    ],
    "features": [text(MZ, NOISE, INTENSITY, header="m/z,RT (min),Intensity")],
    "repeat a value": [
        text(MZ[ROW % 40], INTENSITY),
        text(ROW // 100 + 0.5, INTENSITY, header=""),
    ],
    "other measurements": [
        text(ROW / 4, NOISE, header="distance,load"),
        text(ROW / 4, NOISE, NOISE, NOISE, header=""),
        text(NOISE, header=""),
        text(ROW, NOISE, header="Time,Voltage"),
    ],
    "only rises or falls": [text(ROW, ROW**2, ROW**3, header="")],
    "short and no heading": [b"step,load\n1.5,3\n2.5,9\n4.5,4\n"],
    "as for a calibration": [b"1.2e-06 23.0\n1.9e-06 133.0\n4.4e-06 393.0\n"],
    "no column of intensities": [text(MZ, ROW % 3 + 1, header="m/z,charge")],
}


@pytest.mark.parametrize(
    ("content", "what"),
    [
        pytest.param(content, what, id=f"{what} {number}")
        for what, contents in OTHER_THINGS.items()
        for number, content in enumerate(contents)
    ],
)
def test_something_else_is_refused_as_what_it_seems_and_skipped_in_an_archive(content, what):
    with pytest.raises(InputError, match=what):
        read_spectra(content)
    reading = read_spectra(zipped({"other": content, "spectrum": text()}))
    assert (len(reading.spectra), len(reading.skipped), reading.failures) == (1, 1, [])


@pytest.mark.parametrize(
    "content",
    [
        records("m/z,Intensity,Sequence", "{mass},{value},PEPTIDE{n}"),
        records("Center Mass (u),Assignment,oak", "{mass},C{n}H+,{value}"),
        records("", "{mass} {value} y{n}"),
        records("m/z,Intensity,RT", "{mass},{value},3.5"),
        records("m/z,Protein A,species", "{mass},{value},coli"),
    ],
    ids=range(5),
)
def test_peaks_with_labels_are_still_a_spectrum(content):
    assert read_spectrum(content).intensity.tolist() == (INTENSITY[:30] + 1).tolist()


def test_whole_rows_that_come_twice_are_no_evidence_against():
    assert_clean(read_spectrum(text() + text(header="")))


def test_the_caller_may_insist_by_naming_the_columns():
    options = ReadOptions(axis_column=2, intensity_column=3)
    assert (read_spectrum(SPUTTERED, options=options).intensity == INTENSITY).all()


def test_a_time_without_a_unit_is_read_with_a_warning():
    spectrum = read_spectrum(text(ROW / 2, INTENSITY, header="Time,Intensity"))
    assert "has no unit" in spectrum.warnings[0]
