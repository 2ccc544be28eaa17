import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.engine.formats.files import INTENSITY, MZ, assert_clean, counts, flight_mz, text
from tofpeak.formats.reading import read_spectrum
from tofpeak.formats.text import regular
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

HEADINGS = [
    ("mz", "intensity"),
    ("M/Z", "Intensity"),
    ("Mass", "Counts"),
    ("MASS (amu)", "COUNTS"),
    ("Masse [u]", "Intensität"),
    ("m/z", "Abundance"),
]
TITLES = ["Sample Öl 7", "# exported 2024-01-02 10:30", "Operator: A. B.", "", "Shots = 200"]


@st.composite
def dialects(draw):
    separator = draw(st.sampled_from([",", ";", "\t", " ", "|", ", ", "   "]))
    quote = draw(st.sampled_from(["", '"']))
    decimal = draw(st.sampled_from(".,")) if quote or "," not in separator else "."
    marks = ["", "'", "\u00a0", "," if decimal == "." else "."]
    thousands = draw(st.sampled_from([m for m in marks if quote or not m or m not in separator]))
    style = draw(st.sampled_from(["{:,.6f}", "{:.9e}", "{:+,.7f}"]))
    table = str.maketrans({".": decimal, ",": thousands})
    rows = [
        [style.format(mz).translate(table), f"{count:,.0f}".translate(table)]
        for mz, count in zip(MZ[:150], INTENSITY[:150] * 7, strict=True)
    ]
    if heading := draw(st.sampled_from([None, *HEADINGS])):
        rows = [list(heading), *draw(st.sampled_from([[], [["Da", "a.u."]]])), *rows]
    order, trailing = draw(st.sampled_from([1, -1])), draw(st.sampled_from(["", separator]))
    lines = [
        separator.join(quote + cell + quote for cell in row[::order]) + trailing for row in rows
    ]
    for at in draw(st.lists(st.integers(0, len(lines)), max_size=3)):
        lines.insert(at, draw(st.sampled_from(["", " ", separator])))
    lines = draw(st.lists(st.sampled_from(TITLES), max_size=3)) + lines
    end = draw(st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    return (end.join(lines) + draw(st.sampled_from(["", end]))).encode(
        draw(st.sampled_from(encodings))
    )


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(dialects())
def test_every_dialect_gives_the_clean_arrays(content):
    spectrum = read_spectrum(content)
    np.testing.assert_array_equal(spectrum.intensity, INTENSITY[:150] * 7)
    np.testing.assert_array_equal(spectrum.mz, MZ[:150])


@pytest.fixture(autouse=True, params=[math.inf, 0], ids=["NumPy", "pyarrow"])
def either_parser(request, monkeypatch):
    monkeypatch.setattr(regular, "_WORTH_PYARROW", request.param)


def test_a_clean_file_has_no_warning():
    spectrum = read_spectrum(text(), name="clean.csv")
    assert_clean(spectrum)
    assert (spectrum.name, spectrum.warnings) == ("clean.csv", ())


def test_the_dialect_is_judged_from_the_whole_file_and_not_its_first_lines():
    intensity = counts(30_000, peaks=10)
    intensity[:20_000] %= 10
    intensity[-500] = 12_345
    rows = [f"{tick};{count:,.0f}" for tick, count in enumerate(intensity)]
    rows[25_000] += ".0"
    assert (read_spectrum("\n".join(["tick;counts", *rows]).encode()).intensity == intensity).all()


def test_an_odd_line_deep_in_a_long_file_is_placed_by_its_number():
    lines = text(flight_mz(30_000), counts(30_000)).split(b"\n")
    lines[100:100] = [b"", b"# paused"]
    lines[25_000] = b"3192.1,oops"
    with pytest.raises(InputError, match=r"line 25,001: column 2 \('intensity'\) holds 'oops'"):
        read_spectrum(b"\r\n".join(lines))


@pytest.mark.parametrize("line", [1, 2, 200])
@pytest.mark.parametrize(
    "row", [b"992.3,NaN", b"992.3,inf", b"992.3,1e999", b"992.3,", b",4", b"992.3,#DIV/0!", b"x9,4"]
)
def test_a_cell_that_is_no_finite_number_is_refused_by_its_line(line, row):
    lines = text().split(b"\n")
    lines[line] = row
    with pytest.raises(InputError, match=f"line {line + 1}: column"):
        read_spectrum(b"\n".join(lines))


@pytest.mark.parametrize(
    ("row", "message"),
    [(b"992.3,4,5", "line 201 has 3 values"), (b"992.3,4\x00", "line 201 .* NUL")],
)
def test_a_damaged_row_is_refused_by_its_line(row, message):
    lines = text().split(b"\n")
    lines[200] = row
    with pytest.raises(InputError, match=message):
        read_spectrum(b"\n".join(lines))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (text() + b"Total,123456\n", "line 402 on is no row"),
        (text() + b"1017.9", "line 402"),
        (b"992.1,\n" + text(header=""), "'992.1,' above the rows"),
        (text().replace(b"\n1000.", b"\n# paused\n1000.", 1), "Passed over comments"),
    ],
    ids=["a total", "a last row cut short", "a faulty first row", "a comment"],
)
def test_no_line_is_left_out_in_silence(content, warning):
    spectrum = read_spectrum(content)
    assert_clean(spectrum)
    assert warning in spectrum.warnings[0]


@pytest.mark.parametrize("header", ["mz,counts\n", ""])
@pytest.mark.parametrize("row", ["{0},{1:,.0f}\n", "{2},{1:.0f}\n"], ids=["thousands", "decimal"])
def test_commas_inside_unquoted_numbers_are_not_taken_for_columns(header, row):
    cells = zip(MZ, 10 * INTENSITY, (f"{mz:.6f}".replace(".", ",") for mz in MZ), strict=True)
    with pytest.raises(InputError, match=r"3 values where 2 are expected|no column is headed"):
        read_spectrum((header + "".join(row.format(*three) for three in cells)).encode())


@pytest.mark.parametrize("cell", ["12,34", "1234,567", "0,123", "1.5,000", "1,23,4", "1e-1,000"])
def test_a_misplaced_thousands_mark_is_not_dropped(cell):
    lines = text(separator=";", header="mz;counts").decode().split("\n")
    lines[9] = f"992.754064;{cell}"
    with pytest.raises(InputError, match="line 10: column 2"):
        read_spectrum("\n".join(lines).encode(), options=ReadOptions(decimal_mark="."))


def test_a_mark_that_could_be_either_is_refused_until_the_caller_says():
    content = b"tick\tcounts\n1\t1,234\n2\t5,678\n3\t9,012\n"
    with pytest.raises(InputError, match=r"line 2: '1,234' may have a decimal mark.*decimal_mark"):
        read_spectrum(content)
    for mark, first in ((".", 1234), (",", 1.234)):
        assert read_spectrum(content, options=ReadOptions(decimal_mark=mark)).intensity[0] == first


@pytest.mark.parametrize("mark", [".", ","])
def test_thousands_are_known_by_the_small_numbers_that_lack_the_mark(mark):
    rows = [f"{tick};{count:,.0f}".replace(",", mark) for tick, count in enumerate(INTENSITY * 10)]
    spectrum = read_spectrum("\n".join(["tick;counts", *rows]).encode())
    assert (spectrum.intensity == INTENSITY * 10).all()
    assert "decimal_mark" in spectrum.warnings[0]


def test_a_heading_in_another_code_page_is_read_with_the_encoding_given():
    content = "# Sample: Дуб\n".encode("cp1251") + text()
    assert_clean(read_spectrum(content))
    assert (
        read_spectrum(content, options=ReadOptions(encoding="cp1251")).metadata["sample"] == "Дуб"
    )
    with pytest.raises(InputError, match="not a known `encoding`"):
        read_spectrum(content, options=ReadOptions(encoding="hex"))
