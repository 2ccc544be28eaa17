"""Files of peaks, and what they state about each."""

import base64
import zlib

import numpy as np
import pytest

import tofpeak
from tests.engine.formats import files
from tests.engine.formats.files import INTENSITY, MZ, assert_clean, flex, tarred, text, workbook
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

MASS = np.array([1046.54, 1296.68, 1619.82, 2465.2])
STATED = {
    "area": np.array([210.0, 95, 330, 48]),
    "height": np.array([1700.0, 640, 2100, 190]),
    "fwhm": MASS / 10_000,
    "snr": np.array([55.0, 21, 80.5, 7]),
}
AREA, HEIGHT, FWHM, SNR = STATED.values()
RESOLUTION, ONE = MASS / FWHM, np.ones(4)
ROWS = np.column_stack([MASS, AREA, HEIGHT, RESOLUTION, SNR]).tolist()
PK = "<pk><mass>{}</mass><area>{}</area><absi>{}</absi><reso>{}</reso><s2n>{}</s2n><type/></pk>"
PEAK_LIST = f'<pklist shots="500">{"".join(PK.format(*row) for row in ROWS)}</pklist>'.encode()
MGF = b"""# by hand
CHARGE=1-
BEGIN IONS
TITLE=spot=A1
PEPMASS=1500.7 9000
RTINSECONDS=12.5
300.1 20 1+
200.2\t1e2\t"y2"
END IONS

begin ions
CHARGE=2+
400.5
401.5 nan
end ions
"""


def mmass(inner):
    return f'<?xml version="1.0"?><mSD version="2.2">{inner}</mSD>'.encode()


def mmass_profile(dtype="<f8", packing=zlib.compress, peaks=""):
    form = f'precision="{8 * int(dtype[2])}" endian="{"big" if dtype[0] == ">" else "little"}"'
    form += ' compression="zlib"' if packing is zlib.compress else ""
    mz, counts = (base64.b64encode(packing(a.astype(dtype).tobytes())) for a in (MZ, INTENSITY))
    arrays = f"<mzArray {form}>{mz.decode()}</mzArray><intArray {form}>{counts.decode()}</intArray>"
    return mmass(f'<spectrum polarity="-1">{arrays}</spectrum>{peaks}')


def picked(content, **options):
    return tofpeak.pick(read_spectrum(content, options=ReadOptions(**options)))


@pytest.mark.parametrize(
    "content",
    [
        workbook(a=[("Spectrum: D:\\a",), (), ("m/z", "Area", "Intens.", "Res.", "SN"), *ROWS]),
        text(
            *(np.arange(4), MASS, MASS - 1, ONE, HEIGHT, ONE, AREA, SNR, RESOLUTION, 2 * AREA),
            header="Index\tCentroid Mass\tLower Bound\tCharge (z)\tHeight\tRelative Intensity\t"
            "Area\tS/N Ratio\tResolution\tIsotope Cluster Area",
            separator="\t",
        ),
        text(MASS, ONE, AREA, HEIGHT, 100 * ONE, SNR, header="mz,%Area,Area,I,Width (ppm),s2n"),
        text(
            *(MASS, HEIGHT + 9, HEIGHT, ONE, SNR, FWHM, AREA),
            header="m/z,a.i.,int.,r. int.,Signal to noise,fwhm,area",
        ),
        text(*np.array(ROWS[::-1]).T, header="m/z,Area,Height,R,S/N"),
        PEAK_LIST,
    ],
    ids=["flexAnalysis", "Data Explorer", "ppm", "mMass", "backwards", "peaklist.xml"],
)
def test_a_peak_list_keeps_what_it_states(content):
    peaks = picked(content)
    np.testing.assert_allclose(peaks.mz, MASS)
    for name, values in STATED.items():
        np.testing.assert_allclose(getattr(peaks, name), values, err_msg=name)
    assert np.isnan(peaks.area_sigma).all()


def test_lists_side_by_side_keep_their_own_measures():
    columns = (MASS, HEIGHT, AREA, MASS + 1, 2 * HEIGHT, 2 * AREA)
    reading = read_spectra(text(*columns, header="m/z,Height,Area,m/z,Height,Area"))
    np.testing.assert_equal([tofpeak.pick(s).area for s in reading.spectra], [AREA, 2 * AREA])


def test_a_width_that_is_missing_or_zero_is_null_and_a_repeat_adds_its_area():
    peaks = picked(b"m/z,Height,Area,FWHM\n10.5,1,2,\n20.5,3,4,0\n30.5,5,6,0.1\n30.5,7,8,0.2\n")
    np.testing.assert_equal([peaks.fwhm, peaks.area], [[np.nan, np.nan, 0.1], [2, 4, 14]])


def test_a_width_on_an_uncalibrated_axis_is_in_channels():
    peaks = picked(text(10 * MASS, HEIGHT, AREA, FWHM, header="Channel,Height,Area,FWHM"))
    np.testing.assert_allclose(peaks.fwhm_channels, FWHM)
    assert np.isnan(peaks.fwhm).all()


@pytest.mark.parametrize("content", [text(MASS, header=""), text(MASS[::-1], header="m/z")])
def test_masses_alone_are_peaks_without_intensities(content):
    peaks = picked(content)
    assert peaks.mz.tolist() == MASS.tolist()
    assert np.isnan([peaks.area, peaks.height]).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_mgf(encoding):
    first, second = read_spectra(MGF.decode().encode(encoding), name="f").spectra
    assert (first.name, second.name) == ("f#spot=A1", "f#2")
    assert (first.mz.tolist(), tofpeak.pick(first).area.tolist()) == ([200.2, 300.1], [100, 20])
    assert (first.metadata["precursor_mz"], first.metadata["retention_time_s"]) == (1500.7, 12.5)
    assert (first.metadata["polarity"], second.metadata["polarity"]) == ("negative", "positive")
    assert np.isnan(tofpeak.pick(second).height).tolist() == [True, True]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (MGF.replace(b"400.5", b"400.5 high"), "line 13 is no m/z"),
        (MGF[:-12], "no END IONS"),
        (MGF.replace(b"END IONS", b""), "no END IONS"),
        (MGF.replace(b"begin ions", b""), "no BEGIN IONS"),
    ],
    ids=range(4),
)
def test_a_faulty_mgf_block_is_named_and_the_other_is_read(content, reason):
    reading = read_spectra(content)
    assert len(reading.spectra) == len(reading.failures) == 1
    assert reason in reading.failures[0].reason


@pytest.mark.parametrize(("dtype", "packing"), [("<f8", zlib.compress), (">f4", bytes)])
def test_an_mmass_document_gives_its_profile(dtype, packing):
    listed = '<peaklist><peak mz="1000" intensity="5"/></peaklist>'
    spectrum = read_spectrum(mmass_profile(dtype, packing, listed))
    assert_clean(spectrum, rtol=1e-7)
    assert (spectrum.metadata["polarity"], spectrum.metadata["unused_peaks"]) == ("negative", 1)


def test_an_mmass_document_without_a_profile_gives_its_peaks_above_their_baseline():
    listed = '<peak mz="900.5" intensity="50" baseline="8" sn="6" fwhm="0.1"/>'
    listed += '<peak mz="950.5" intensity="7"/>'
    peaks = picked(mmass(f'<spectrum points="0"/><peaklist>{listed}</peaklist>'))
    np.testing.assert_equal(
        [peaks.height, peaks.snr, peaks.fwhm], [[42, 7], [6, np.nan], [0.1, np.nan]]
    )
    old = b'<mMassDoc version="1.0"><peaklist><peak mass="900.5" intens="4"/></peaklist></mMassDoc>'
    assert picked(old).height.tolist() == [4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mmass("<sequences/>"), "neither a spectrum nor peaks"),
        (mmass_profile()[:-30], "cut short"),
        (mmass_profile().replace(b"zlib", b"lz4"), "'lz4'"),
        (PEAK_LIST.replace(b"1296.68", b"soon"), "mass of peak 2 is 'soon'"),
        (PEAK_LIST.replace(b"1296.68", b""), "m/z value 2"),
        (b'<!DOCTYPE pklist [<!ENTITY e "x">]>' + PEAK_LIST, "DOCTYPE"),
    ],
    ids=range(6),
)
def test_a_faulty_document_is_refused_by_cause(content, message):
    with pytest.raises(InputError, match=message):
        read_spectra(content)


@pytest.mark.parametrize("order", [1, -1])
def test_a_bruker_peak_list_is_read_only_where_there_is_no_fid(order):
    members = flex("a") | {"a/pdata/1/peaklist.xml": PEAK_LIST, "a/peaklist.xml": PEAK_LIST}
    members |= {"b/acqu": members["a/acqu"], "b/pdata/1/peaklist.xml": PEAK_LIST}
    reading = read_spectra(tarred(dict(list(members.items())[::order])))
    assert [spectrum.name for spectrum in reading.spectra] == ["a", "b/pdata/1/peaklist.xml"]
    assert (reading.failures, reading.spectra[1].metadata["shots"]) == ([], 500)
    assert {"a/peaklist.xml", "a/pdata/1/peaklist.xml"} <= {skip.name for skip in reading.skipped}


def test_an_mzml_peak_list_keeps_its_arrays_of_snr_and_resolution():
    extra = (
        files.mzml_array("i", values).replace("MS:1000515", accession)
        for accession, values in (("MS:1000517", SNR), ("MS:1002529", RESOLUTION))
    )
    arrays = files.mzml_array("mz", MASS), files.mzml_array("i", HEIGHT) + "".join(extra)
    peaks = picked(files.mzml(files.mzml_spectrum("s", *arrays, 4)))
    np.testing.assert_allclose([peaks.height, peaks.snr, peaks.fwhm], [HEIGHT, SNR, FWHM])


def test_peaks_that_an_mzml_calls_a_profile_are_kept_with_a_warning():
    arrays = files.mzml_array("mz", MASS), files.mzml_array("i", HEIGHT)
    content = files.mzml(files.mzml_spectrum("s", *arrays, 4, terms=files.term(1000128, "profile")))
    assert picked(content).height.tolist() == HEIGHT.tolist()
    assert "taken for centroids" in read_spectrum(content).warnings[0]
    assert not picked(content, centroided=False).report.centroided
