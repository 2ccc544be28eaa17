import json

import numpy as np
import pytest

from tests.engine.formats.files import INTENSITY, MZ, assert_clean, saved
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError

X, Y = MZ.tolist(), INTENSITY.tolist()
PAIRS = np.column_stack([MZ, INTENSITY])


def as_json(value):
    return json.dumps(value).encode()


@pytest.mark.parametrize(
    "value",
    [
        {"mz": X, "intensity": Y},
        {"m/z array": X, "intensity array": Y},
        {"Counts": Y, "Mass": X},
        {"mzs": X, "intensities": Y, "channel": list(range(len(X)))},
        {"mzValues": [str(x) for x in X], "intensityValues": Y, "reference": [1, 2]},
        {"x": X, "y": Y},
        {"spectrum": {"mz": X, "intensity": Y}},
        {"peaks": PAIRS.tolist()},
        [{"mz": X, "intensity": Y}],
        [{"mz": x, "intensity": y} for x, y in PAIRS.tolist()],
        PAIRS.tolist(),
        [X, Y],
        {"mz": dict(enumerate(X)), "intensity": dict(enumerate(Y))},
    ],
    ids=range(13),
)
def test_json_in_its_natural_forms(value):
    assert_clean(read_spectrum(as_json(value)))


def test_json_keeps_its_metadata_name_and_declaration():
    value = {"channel": [1, 2, 3], "intensity": [4, 5, 6], "centroided": True, "name": "oak"}
    value |= {"batch": 7, "metadata": {"polarity": "+", "lims": {"id": [1, float("nan")]}}}
    spectrum = read_spectrum(as_json(value))
    assert (spectrum.name, spectrum.centroided, spectrum.mz) == ("oak", True, None)
    assert spectrum.metadata == {
        "format": "json",
        "batch": 7,
        "polarity": "positive",
        "lims": {"id": [1, None]},
    }


@pytest.mark.parametrize("form", ["list", "lines", "wrapped"])
def test_one_bad_json_spectrum_leaves_the_others(form):
    items = [{"mz": X, "intensity": Y}, {"mz": X, "intensity": Y[1:]}, {"mz": [], "intensity": []}]
    content = {
        "list": as_json(items),
        "lines": b"\n".join(map(as_json, items)),
        "wrapped": as_json({"spectra": items, "metadata": {"plate": "P1"}}),
    }[form]
    reading = read_spectra(content, name="a")
    assert [(s.name, len(s)) for s in reading.spectra] == [("a#1", len(X)), ("a#3", 0)]
    assert reading.failures[0].name == "a#2"
    assert "differ in length" in reading.failures[0].reason
    assert ("plate" in reading.spectra[0].metadata) == (form == "wrapped")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"mz": [1, 2, 3], "intensity": [1, NaN, 3]}', "row 2: .*intensity"),
        (b'{"mz": [1, 2, 3], "intensity": [1, 2, NaN]}', "row 3: .*intensity"),
        (b'{"mz": [1, 2, 3], "intensity": [NaN, NaN, 3]}', "row 1: .*intensity"),
        (b'{"mz": [1, 2, 3], "intensity": [1, 1e999, 3]}', "holds 'inf'"),
        (b'{"mz": [1, 2, 3], "intensity": [1, null, 3]}', "value 2 of 'intensity' is null"),
        (b'{"mz": [1, 2, 3], "intensity": [1, true, 3]}', "value 2 of 'intensity' is true"),
        (b'{"mz": [1, 2, 3]}', "no column of intensities"),
        (b'{"mz": []}', "intensities"),
        (b'{"mz": [1, 2], "intensity": [1, 2], "metadata": 5}', "must be a JSON object"),
        (b'{"mz": [1, 2, 3], "intensity": [1, 2', "not valid"),
        (b'{"hello": "world"}', "no arrays of numbers"),
        (b"[]", "no spectrum"),
    ],
)
def test_faulty_json_is_refused_by_cause(content, message):
    with pytest.raises(InputError, match=message):
        read_spectra(content)


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, PAIRS),
        saved(np.save, PAIRS.T),
        saved(np.save, np.asfortranarray(PAIRS).astype(">f8")),
        saved(np.save, np.rec.fromarrays([MZ, INTENSITY.astype("u4")], names="mz,counts")),
        saved(np.savez, MZ, INTENSITY),
        saved(np.savez, spectrum=PAIRS),
        saved(np.savez_compressed, intensity=INTENSITY, mz=MZ, sample="oak"),
    ],
    ids=range(7),
)
def test_numpy_files(content):
    assert_clean(read_spectrum(content))


def test_a_matrix_of_intensities_shares_one_axis():
    reading = read_spectra(saved(np.savez, mz=MZ, intensity=[INTENSITY, 2 * INTENSITY], shots=9))
    assert_clean(reading.spectra[0])
    assert (reading.spectra[1].intensity == 2 * INTENSITY).all()
    assert reading.spectra[1].metadata["shots"] == 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([{}, 1], object)), "pickled"),
        (saved(np.save, PAIRS)[:-8], "contradicts its declared shape"),
        (saved(np.save, PAIRS).replace(b"(400, 2), }      ", b"(400000000, 2), }"), "contradicts"),
        (saved(np.save, MZ * 1j), "real numbers"),
        (saved(np.savez, counts=np.zeros((2, 2, 5)), mz=MZ[:5]), "POST /v1/images"),
    ],
    ids=range(5),
)
def test_faulty_numpy_files_are_refused_by_cause(content, message):
    with pytest.raises(InputError, match=message):
        read_spectra(content)
