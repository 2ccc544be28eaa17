import gzip

import numpy as np
import pytest

from tests.engine.formats.files import INTENSITY, flex, tarred, zipped
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

TIME = 20000 + 2 * np.arange(len(INTENSITY))
HPC = {"HPClUse": "yes", "HPClOrd": 1, "HPClBLo": 1950, "HPClBHi": 3000}


def flight_time(root, ml1=5e6, ml2=400, ml3=-0.015, cubic=0):
    return ml2 + root * np.sqrt(1e12 / ml1) + ml3 * root**2 + cubic * root**3


@pytest.mark.parametrize("settings_name", ["acqu", "acqus"])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("ml3", [0, -0.015])
def test_the_quadratic_law_in_either_byte_order(order, ml3, settings_name):
    spectrum = read_spectrum(zipped(flex(BYTORDA=order, ML3=ml3, settings_name=settings_name)))
    assert (spectrum.intensity == INTENSITY).all()
    np.testing.assert_allclose(flight_time(np.sqrt(spectrum.mz), ml3=ml3), TIME)
    assert spectrum.warnings == ()


def test_instrument_metadata_and_folder_names():
    fields = {"POLARI": 0, "SPOTNO": "<F9>", "NoSHOTS": 240, "CMT1": "<two\r\nlines>"}
    content = tarred(flex("coli/0_F9/1/1SLin", AQ_DATE="<2014-05-06T13:10:06+02:00>", **fields))
    spectrum = read_spectrum(gzip.compress(content))
    expected = {
        "format": "bruker_flex",
        "polarity": "negative",
        "spot": "F9",
        "shots": 240,
        "acquired_at": "2014-05-06T13:10:06+02:00",
        "comment": "two\r\nlines",
        "path": "coli/0_F9/1/1SLin/fid",
        "folder_1": "coli",
        "folder_2": "0_F9",
    }
    assert {key: spectrum.metadata[key] for key in expected} == expected
    assert spectrum.name == "coli/0_F9/1/1SLin"


def test_a_folder_on_disk_or_its_fid(tmp_path):
    for name, content in flex("spot").items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    for source in (tmp_path, tmp_path / "spot", str(tmp_path / "spot" / "fid")):
        assert (read_spectrum(source).intensity == INTENSITY).all()


def test_files_are_paired_by_folder_in_any_order_and_sidecars_are_skipped():
    members = flex("a") | flex("b", 2 * INTENSITY) | flex("b", settings_name="acqus", DW=9)
    members["b/fid"] = flex("b", 2 * INTENSITY)["b/fid"]
    members |= {"a/pdata/1/1r": members["a/fid"], "a/sptype": b"tof"}
    by_file_name = dict(sorted(members.items(), key=lambda item: item[0].rpartition("/")[2]))
    reading = read_spectra(tarred(by_file_name))
    a, b = reading.spectra
    assert (b.intensity == 2 * a.intensity).all()
    assert (b.mz == a.mz).all()
    assert {skip.name for skip in reading.skipped} == {"a/pdata/1/1r", "a/sptype"}
    assert reading.failures == []


def test_the_high_precision_correction_applies_within_its_range():
    plain = read_spectrum(zipped(flex())).mz
    terms = "< V1.0CHPCData Order 1 vCoeff V1.0VectorDouble 2\r\n0.01 1e-005 c2 0 c0 0 endCHPCData>"
    spectrum = read_spectrum(zipped(flex(HPCStr=terms, **HPC)))
    assert plain[0] < 1950 < plain[-1]
    inside, far = plain >= 1950, plain < 1945
    np.testing.assert_allclose(spectrum.mz[inside], (plain - 0.01 - 1e-5 * plain)[inside])
    np.testing.assert_allclose(spectrum.mz[far], plain[far])
    assert spectrum.metadata["calibration"] == "quadratic+hpc"


@pytest.mark.parametrize("terms", ["<>", "<V1.0VectorDouble 1 500 c2 0>"])
def test_an_unusable_correction_leaves_approximate_masses_and_says_so(terms):
    spectrum = read_spectrum(zipped(flex(HPCStr=terms, **HPC)))
    assert (spectrum.mz == read_spectrum(zipped(flex())).mz).all()
    assert "approximate" in spectrum.warnings[0]


def test_the_cubic_law_replaces_the_quadratic_one():
    mark = "V1.0CTOF2CalibrationConstants"
    block = f"<V3.0CCalibrator 12 1 {mark} 20000 2 390 4900000 0.6 -0.006 -3.5 2 {mark} 0 0 0>"
    spectrum = read_spectrum(zipped(flex(NTBCal=block)))
    time = flight_time(np.sqrt(spectrum.mz - 3.5), 4.9e6, 390, 0.6, -0.006)
    np.testing.assert_allclose(time, TIME)
    assert "approximate" in spectrum.warnings[0]


def test_an_uncalibrated_acquisition_has_channels_only():
    spectrum = read_spectrum(zipped(flex(ML1=0)))
    assert spectrum.mz is None
    assert "no calibration" in spectrum.warnings[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"NTBCal": "<V1.0CTOF2CalibrationConstants 1 2>"}, "grossly wrong"),
        ({"SPType": 2}, "LIFT"),
        ({"TD": 401}, "declares 401 points"),
        ({"TD": 300}, "declares 300 points"),
        ({"DW": None}, "no DW"),
        ({"ML2": "nan"}, "ML2 in acqu"),
        ({"ML3": -5}, "no rising m/z"),
    ],
)
def test_an_acquisition_that_would_be_misread_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        read_spectra(zipped(flex(**fields)))


def test_a_fragment_spectrum_can_be_read_by_channel():
    spectrum = read_spectrum(zipped(flex(SPType=2)), options=ReadOptions(axis_unit="channel"))
    assert spectrum.mz is None


def test_a_fid_alone_asks_for_its_folder():
    with pytest.raises(InputError, match="lacks its `acqu`"):
        read_spectra(flex("a")["a/fid"], name="fid")
