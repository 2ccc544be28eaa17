import numpy as np
import pytest

from tests.engine.formats.files import INTENSITY, MZ, assert_clean, text, workbook, zipped
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw, ReadOptions

ROW = np.arange(len(MZ))
OTHER = INTENSITY[::-1]


@pytest.mark.parametrize(
    "content",
    [
        text(INTENSITY, MZ, header=""),
        text(header="x,y"),
        text(header="質量,強度"),
        text(ROW, MZ, INTENSITY, header=",mz,intensity"),
        text(ROW + 1, MZ, INTENSITY, header='"mass" "intensity"', separator=" "),
        text(MZ, INTENSITY / 9, INTENSITY, header="m/z,Rel. Intensity (%),Intensity"),
        text(0 * ROW + 1.5, MZ, INTENSITY, header="time,mz,intensity"),
        text().replace(b"\n", b",oak\n"),
        text(header=f"{len(MZ)}"),
        text(header="mz,intensity\n-----,-----"),
        text(header="m/z,Baseline corrected intensity"),
        text(header="mz,N"),
        text(3000 + ROW / 2, MZ, INTENSITY, header=""),
        text(header="Mass resolution,Total counts\n990,1020\n\nMass,Counts"),
        b'"' + text().replace(b"\n", b'"\n"')[:-1],
    ],
    ids=[
        "swapped",
        "x and y",
        "unknown headings",
        "pandas' index",
        "R's row names",
        "a relative column",
        "a scan time",
        "a column of words",
        "a count of rows",
        "an underline",
        "a long heading",
        "the only column left",
        "flight times first",
        "numbers in the header",
        "each line in quotes",
    ],
)
def test_the_axis_and_the_intensity_are_found(content):
    assert_clean(read_spectrum(content))


@pytest.mark.parametrize("header", ["", "counts"])
def test_a_single_column_is_counts_by_channel(header):
    spectrum = read_spectrum(text(INTENSITY, header=header))
    assert spectrum.mz is None
    assert (spectrum.intensity == INTENSITY).all()


def test_a_single_column_with_decimal_commas():
    content = text(INTENSITY + 0.5, header="Intensity").replace(b".", b",")
    assert (read_spectrum(content).intensity == INTENSITY + 0.5).all()


def test_whole_numbers_without_a_heading_are_read_with_a_warning():
    ticks = read_spectrum(text(np.arange(4000), np.tile(INTENSITY, 10), header=""))
    assert ticks.mz is None
    assert "taken for channels" in ticks.warnings[0]
    content = text(2000 + ROW, INTENSITY, header="")
    assert "taken for m/z" in read_spectrum(content).warnings[0]
    stated = read_spectrum(content, options=ReadOptions(axis_unit="channel"))
    assert (stated.mz, stated.warnings) == (None, ())


def test_a_flight_time_axis_takes_a_calibration():
    time = 31.5 + 0.001 * ROW
    content = text(time, INTENSITY, header="Flight time (µs),Signal")
    assert read_spectrum(content).mz is None
    options = ReadOptions(calibration=FlightTimeLaw(time_zero=0, scale=1))
    spectrum = read_spectrum(content, options=options)
    assert_clean(spectrum, rtol=1e-9)
    assert spectrum.metadata["axis_unit"] == "us"


@pytest.mark.parametrize(("axis", "intensity"), [("B", "d"), (2, 4), ("2", "4")])
def test_the_caller_may_name_the_columns(axis, intensity):
    content = text(OTHER, MZ, OTHER, INTENSITY, header="a,b,c,d")
    options = ReadOptions(axis_column=axis, intensity_column=intensity)
    assert_clean(read_spectrum(content, options=options))


def test_an_unknown_column_is_refused_with_those_that_there_are():
    with pytest.raises(InputError, match=r"'height', but the table has column 1 \('mz'\)"):
        read_spectrum(text(), options=ReadOptions(intensity_column="height"))


def along_rows(*rows):
    return b"".join(label + text(*np.array(row)[:, None], header="") for label, row in rows)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (text(MZ, INTENSITY, OTHER, header="m/z,oak,pine"), ["oak", "pine"]),
        (text(MZ, INTENSITY, OTHER, header="m/z,Sample 1,Sample 2"), ["Sample 1", "Sample 2"]),
        (
            text(MZ, INTENSITY, MZ, OTHER, header="mz,Counts 1,mz,Counts 2"),
            ["Counts 1", "Counts 2"],
        ),
        (text() + text(MZ, OTHER), ["1", "2"]),
        (
            text(0 * ROW + 7, MZ, INTENSITY, header="scan,mz,i")
            + text(0 * ROW + 8, MZ, OTHER, header=""),
            ["7", "8"],
        ),
        (
            text().replace(b"\n", b",oak\n")
            + text(MZ, OTHER, header="").replace(b"\n", b",pine\n"),
            ["oak", "pine"],
        ),
        (along_rows((b"sample,", MZ), (b"oak,", INTENSITY), (b"pine,", OTHER)), ["oak", "pine"]),
    ],
    ids=["named", "samples", "pairs", "stacked", "by number", "by name", "along rows"],
)
def test_a_table_of_several_spectra(content, labels):
    first, second = read_spectra(content, name="t").spectra
    assert_clean(first)
    assert (second.intensity == OTHER).all()
    assert [first.name, second.name] == [f"t#{label}" for label in labels]


def test_spectra_side_by_side_may_differ_in_length():
    lines = text(MZ, INTENSITY, MZ, OTHER, header="mz,counts,mz,counts").split(b"\n")
    lines[101:-1] = [line.rsplit(b",", 2)[0] + b",," for line in lines[101:-1]]
    first, second = read_spectra(b"\n".join(lines)).spectra
    assert_clean(first)
    assert (second.intensity == OTHER[:100]).all()
    assert first.name != second.name


def test_a_peak_table_is_centroided_by_its_headings():
    content = (
        b"m/z,S/N,Res.,Intens.,Area\n100.1,9,5000,40,3\n100.2,8,5100,30,2\n100.3,7,5050,20,1\n"
    )
    spectrum = read_spectrum(content)
    assert spectrum.centroided
    assert spectrum.intensity.tolist() == [40, 30, 20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(header="Wavelength (nm),Intensity"), "is not m/z"),
        (text(header="Time (min),Intensity"), "is not m/z"),
        (text(OTHER, INTENSITY, header="age,weight"), "no column is headed m/z"),
        (text(MZ, header="mz"), "no column of intensities"),
        (text(MZ, header=""), "steadily rising"),
        (b"date,price\n2024-01-01,3.5\n2024-01-02,3.1\n2024-01-03,3.9\n", "no rows of numbers"),
        (b"name,age\nAnn,31\nBo,28\nCy,45\n", "no rows of numbers"),
        (b"id,price\n1,3.5\n2,9.1\n3,4\n", "short and no heading"),
        (text(ROW % 3, ROW % 5, ROW, header="x,y,channel"), "POST /v1/images"),
    ],
    ids=range(9),
)
def test_a_table_of_something_else_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read_spectra(content)


def test_a_workbook_has_a_spectrum_on_each_sheet_that_holds_one():
    rows = [("Title",), (), (None, "Mass", "Counts")]
    rows += [(None, *row) for row in zip(MZ, INTENSITY, strict=True)]
    reading = read_spectra(workbook(notes=[("read me",)], oak=rows, blank=[]), name="b.xlsx")
    (spectrum,) = reading.spectra
    assert_clean(spectrum)
    assert (spectrum.metadata["format"], spectrum.metadata["sheet"]) == ("xlsx", "oak")
    assert [skip.name for skip in reading.skipped] == ["b.xlsx#notes"]


def test_another_office_document_is_refused_by_name():
    with pytest.raises(InputError, match="no xlsx workbook"):
        read_spectra(zipped({"[Content_Types].xml": b"<a/>", "word/document.xml": b"<a/>"}))
