import base64
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from openpyxl import load_workbook
from pyteomics import mgf, mzml, mzxml

from tests.support.real_data import real_file
from tofpeak.formats.axis import make_spectrum
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError


@pytest.fixture(scope="module")
def wood():
    return read_spectrum(real_file("sims-wood.tsv"))


def test_bacteria():
    reading = read_spectra(real_file("maldi-bacteria.tar.gz"))
    assert (len(reading.spectra), reading.failures, reading.skipped) == (96, [], [])
    assert len({s.metadata["folder_1"] for s in reading.spectra}) == 4
    assert len({(s.metadata["folder_1"], s.metadata["folder_2"]) for s in reading.spectra}) == 32
    (one,) = (s for s in reading.spectra if s.name.startswith("species1/0_F9/1/"))
    assert (len(one), one.intensity.sum(), one.intensity.max()) == (20_882, 34_195_972, 28_341)
    ends_and_top = one.mz[[0, -1, one.intensity.argmax()]]
    np.testing.assert_allclose(ends_and_top, [1962.2222, 20146.5222, 2163.6504], atol=5e-5)


def test_the_reflectors_correction_agrees_with_brukers_own_export():
    raw = read_spectrum(real_file("maldi-reflector.zip"))
    export = read_spectrum(real_file("maldi-reflector.mzXML"))
    assert len(raw) == 113_811
    assert raw.mz[[0, -1, raw.intensity.argmax()]].round(3).tolist() == [
        700.021,
        3999.933,
        1296.717,
    ]
    assert not export.centroided
    ours, theirs = np.flatnonzero(raw.intensity), np.flatnonzero(export.intensity)
    assert (raw.intensity[ours] == export.intensity[theirs]).all()
    miscounted = raw.mz[ours[1:][np.diff(ours) != np.diff(theirs)]]
    assert (np.abs(miscounted - 735.5) < 1).all()  # where the correction sets in and bends the axis
    np.testing.assert_allclose(raw.mz[ours], export.mz[theirs], rtol=2**-23)  # float32


def test_seldi():
    spectrum = read_spectrum(real_file("seldi-standards.csv"))
    tick, intensity = np.loadtxt(real_file("seldi-standards.csv"), delimiter=",", skiprows=1).T
    assert spectrum.mz is None
    assert (spectrum.channel == tick).all()
    assert (spectrum.intensity == intensity).all()


def test_wood_gets_back_one_even_time_grid(wood):
    mz, ions = np.loadtxt(real_file("sims-wood.tsv"), skiprows=1).T
    filled = np.flatnonzero(wood.intensity)
    assert (len(filled), wood.intensity.sum(), wood.warnings) == (162_255, 2_033_289, ())
    assert (wood.intensity[filled] == ions).all()
    np.testing.assert_allclose(wood.mz[filled], mz, rtol=0, atol=1e-6)
    root = np.sqrt(mz[mz > 0.01])
    line = np.polyfit(root, filled[mz > 0.01], 1)
    assert (np.polyval(line, root).round() == filled[mz > 0.01]).all()


@pytest.mark.parametrize("share", [0.5, 0.01, 0.0002])
def test_a_share_of_the_woods_ions_lands_in_the_same_channels(wood, share):
    ions = np.random.default_rng(0).binomial(wood.intensity.astype(int), share)
    kept = np.flatnonzero(ions)
    spectrum = make_spectrum(ions[kept], mz=wood.mz[kept].round(8))
    np.testing.assert_array_equal(spectrum.intensity, ions[kept[0] : kept[-1] + 1])


def test_wood_as_a_german_spreadsheet_saves_it(wood):
    clean = real_file("sims-wood.tsv").read_text()
    saved = "Pappel;\n" + clean.replace("\t", ";").replace(".", ",")
    spectrum = read_spectrum(saved.replace("\n", "\r\n").encode("utf-16"))
    assert (spectrum.intensity == wood.intensity).all()
    assert (spectrum.mz == wood.mz).all()


def test_alloys():
    reading = read_spectra(real_file("sims-alloys.tar.gz"))
    assert (len(reading.spectra), reading.failures, reading.skipped) == (112, [], [])
    assert len({spectrum.metadata["stem_2"] for spectrum in reading.spectra}) == 6
    for spectrum in reading.spectra:
        assert not spectrum.centroided
        assert spectrum.metadata["dead_time_corrected"]
        assert np.median(np.diff(spectrum.channel)) == 200
        assert "restored_zeros" not in spectrum.metadata


def test_a_depth_profile_is_refused():
    with pytest.raises(InputError, match="depth profile"):
        read_spectra(real_file("formats/iontof-depth-profile.txt"))


def test_an_oscilloscope_trace_is_what_loadtxt_reads():
    path = real_file("formats/oscilloscope.txt.gz")
    spectrum, columns = read_spectrum(path), np.loadtxt(path, delimiter=",", skiprows=5).T
    np.testing.assert_equal([spectrum.channel, spectrum.intensity], columns)
    assert (spectrum.mz, spectrum.metadata["axis_unit"], spectrum.warnings) == (None, "s", ())


def test_an_mgf_is_what_pyteomics_reads():
    path = real_file("formats/proteinpilot.mgf")
    with mgf.MGF(str(path)) as peer:
        (theirs,), ours = peer, read_spectrum(path)
    np.testing.assert_equal(
        [ours.mz, ours.intensity], [theirs["m/z array"], theirs["intensity array"]]
    )
    assert ours.metadata["precursor_mz"] == theirs["params"]["pepmass"][0]


def test_an_mmass_profile_is_its_decoded_arrays():
    path = real_file("formats/protein-digest.msd")
    spectrum, arrays = read_spectrum(path), ElementTree.parse(path).find("spectrum")
    decoded = [np.frombuffer(zlib.decompress(base64.b64decode(a.text)), "<f4") for a in arrays]
    np.testing.assert_equal([spectrum.mz, spectrum.intensity], decoded)
    assert (len(spectrum), spectrum.centroided) == (71_561, False)


def test_a_flexanalysis_mass_list_keeps_its_columns():
    path = real_file("formats/flexanalysis-mass-list.xlsx")
    for spectrum, sheet in zip(read_spectra(path).spectra, load_workbook(path), strict=True):
        headings, *rows = (row for row in list(sheet.values)[2:] if any(row))
        columns = dict(zip(headings, np.array(rows).T, strict=True))
        for name, heading in {"area": "Area", "height": "Intens.", "snr": "SN"}.items():
            assert (spectrum.stated[name] == columns[heading]).all()
        np.testing.assert_allclose(spectrum.mz / spectrum.stated["fwhm"], columns["Res."])


@pytest.mark.parametrize("name", ["ascii.txt", "csv1.csv", "csv2.csv"])
def test_tiny_text_files(name):
    spectrum = read_spectrum(real_file(f"formats/{name}"))
    assert (spectrum.mz.tolist(), spectrum.intensity.tolist()) == (
        [1, 2, 3, 4, 5],
        [6, 7, 8, 9, 10],
    )


@pytest.mark.parametrize("kind", ["", "-centroided", "-compressed"])
@pytest.mark.parametrize("standard", ["mzML1.1.mzML", "mzXML3.0.mzXML"])
def test_tiny_standards_match_pyteomics_own_decoding(kind, standard):
    path = real_file(f"formats/tiny1{kind}.{standard}")
    with mzml.MzML(str(path), cv={}) if "mzML" in standard else mzxml.MzXML(str(path)) as peer:
        peer.cv = None
        for ours, theirs in zip(read_spectra(path).spectra, peer, strict=True):
            assert (ours.mz == theirs["m/z array"]).all()
            assert (ours.intensity == theirs["intensity array"]).all()
            assert ours.centroided == (kind == "-centroided")


@pytest.mark.parametrize(
    "name",
    [
        "sims-wood-image.npz",
        "sims-wood-image.imzML.zip",
        "sims-tissue-events.csv",
        "formats/Example_Processed.imzML",
        "formats/tiny_continuous.ibd",
    ],
)
def test_images_are_sent_to_their_own_route(name):
    with pytest.raises(InputError, match="POST /v1/images"):
        read_spectra(real_file(name))
