import gzip
import zlib

import numpy as np
import pytest

from tests.engine.formats import files
from tests.engine.formats.files import INTENSITY, MZ, assert_clean, mzml, mzml_array, term
from tests.engine.formats.files import mzml_spectrum as spectrum_of
from tofpeak.formats.exchange.numpress import decode_numpress
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError


@pytest.mark.parametrize("packing", ["none", "zlib"])
@pytest.mark.parametrize("dtype", files.TYPES)
def test_mzml_arrays_of_every_type(dtype, packing):
    mz = mzml_array("mz", MZ, "f4" if dtype == "f4" else "f8", packing)
    content = mzml(spectrum_of(mz=mz, intensity=mzml_array("i", INTENSITY, dtype, packing)))
    assert_clean(read_spectrum(content), rtol=1e-7)


@pytest.mark.parametrize("then", ["", "+zlib"])
@pytest.mark.parametrize(("scheme", "rtol"), [("pic", 0), ("slof", 1e-3)])
def test_mzml_numpress(scheme, rtol, then):
    mz = mzml_array("mz", MZ, packing="linear" + then)
    intensity = mzml_array("i", INTENSITY, packing=scheme + then)
    spectrum = read_spectrum(mzml(spectrum_of(mz=mz, intensity=intensity)))
    np.testing.assert_allclose(spectrum.mz, MZ, atol=1e-6)
    np.testing.assert_allclose(spectrum.intensity, INTENSITY, rtol=rtol)


@pytest.mark.parametrize(
    ("scheme", "coded", "values", "rtol"),
    [
        (
            "linear",
            "412e84800000000000e1f50590b1f9058c0bc31857dade905f1221083d66c020",
            [100, 100.25, 100.5, 100.7, 350.123, 350.124, 900],
            1e-12,
        ),
        ("pic", "8717f6014100100049537780", [0, 1, 15, 16, 4097, 2e9, 0], 0),
        ("slof", "40b388000000000000008a0d245a73d8", [0, 1, 100, 65000], 2e-4),
    ],
)
def test_numpress_as_the_reference_implementation_encodes_it(scheme, coded, values, rtol):
    """The bytes are from pynumpress 0.1.5, which wraps it."""
    decoded = decode_numpress(bytes.fromhex(coded), scheme, len(values))
    np.testing.assert_allclose(decoded, values, rtol=rtol)


def test_numpress_and_zlib_declared_as_two_terms():
    terms = term(1002313, "pic compression") + term(1000574, "zlib compression")
    intensity = mzml_array("i", INTENSITY, packing="pic+zlib", packing_terms=terms)
    assert_clean(read_spectrum(mzml(spectrum_of(intensity=intensity))))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_numpress_arrays_of_very_few_values(count):
    mz = mzml_array("mz", MZ[:count], packing="linear")
    intensity = mzml_array("i", [5, 6, 7][:count], packing="pic")
    spectrum = read_spectrum(mzml(spectrum_of(mz=mz, intensity=intensity, length=count)))
    np.testing.assert_allclose(spectrum.mz, MZ[:count], atol=1e-6)
    assert spectrum.intensity.tolist() == [5, 6, 7][:count]


def test_mzml_with_many_spectra_fragment_scans_and_an_empty_one():
    time = term(1000016, "scan start time", 1.5, 'unitName="minute" unitAccession="UO:0000031"')
    fragments = (
        f"{term(1000127, 'centroid spectrum')}<scanList><scan>{time}</scan></scanList>"
        "<precursorList><precursor><selectedIonList><selectedIon>"
        f"{term(1000744, 'selected ion m/z', 445.3)}"
        "</selectedIon></selectedIonList></precursor></precursorList>"
    )
    header = (
        '<referenceableParamGroupList><referenceableParamGroup id="g">'
        f"{term(1000129, 'negative scan')}{term(1000128, 'profile spectrum')}"
        "</referenceableParamGroup></referenceableParamGroupList>"
        '<instrumentConfigurationList><instrumentConfiguration id="i">'
        f"{term(1000696, 'microflex')}</instrumentConfiguration></instrumentConfigurationList>"
    )
    content = mzml(
        spectrum_of("a", terms='<referenceableParamGroupRef ref="g"/>'),
        spectrum_of("b", level=2, terms=fragments),
        spectrum_of("c", mzml_array("mz"), mzml_array("i", packing="zlib"), length=0),
        header=header,
    )
    first, second, empty = read_spectra(gzip.compress(content), name="run.mzML.gz").spectra
    assert_clean(first)
    assert first.name == "run.mzML#a"
    assert (first.metadata["polarity"], first.metadata["instrument"]) == ("negative", "microflex")
    assert first.metadata["acquired_at"] == "2024-03-01T10:00:00+00:00"
    assert second.centroided
    facts = [second.metadata[key] for key in ("ms_level", "precursor_mz", "retention_time_s")]
    assert facts == [2, 445.3, 90]
    assert len(empty) == 0


def bad_intensity(**settings):
    return spectrum_of("bad", intensity=mzml_array("i", INTENSITY, **settings))


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (bad_intensity(dtype="f4", raw=files.packed(INTENSITY)), "400 values of 32 bits"),
        (bad_intensity(raw=files.packed(INTENSITY)[:-3]), "holds 3,197 bytes"),
        (spectrum_of("bad", length=399), "declared as 399 values"),
        (spectrum_of("bad", length="many"), "standard"),
        (bad_intensity(packing_terms=term(1003780, "zstd compression")), "'zstd compression'"),
        (bad_intensity(packing="zlib", raw=b"plain"), "declared as zlib"),
        (bad_intensity(packing="zlib", raw=zlib.compress(bytes(10**6))), "unpacks to more"),
        (bad_intensity(packing="pic", raw=b"\x01\x23"), "MS-Numpress"),
        (spectrum_of("bad", intensity=mzml_array("i", INTENSITY * np.nan)), "is nan"),
        (spectrum_of("bad", intensity=" "), "no intensity array"),
        (spectrum_of("bad", terms='<referenceableParamGroupRef ref="none"/>'), "standard"),
    ],
    ids=range(11),
)
def test_a_faulty_mzml_spectrum_is_named_and_the_others_are_read(bad, reason):
    reading = read_spectra(mzml(spectrum_of("a"), bad, spectrum_of("c")), name="f")
    assert [spectrum.name for spectrum in reading.spectra] == ["f#a", "f#c"]
    (failure,) = reading.failures
    assert failure.name == "f#bad"
    assert reason in failure.reason


def test_an_mzml_that_breaks_off_gives_its_start_and_says_so():
    reading = read_spectra(mzml(*map(spectrum_of, "abcdefghijkl"))[:-2000])
    assert len(reading.spectra) == 11
    assert "cut short" in reading.failures[0].reason


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_never_expanded(tmp_path, encoding):
    (tmp_path / "secret").write_text("hidden")
    doctype = f'<!DOCTYPE mzML [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    content = mzml(spectrum_of(terms="<userParam>&e;</userParam>"), doctype=doctype).decode()
    with pytest.raises(InputError, match="DOCTYPE"):
        read_spectra(content.replace("utf-8", encoding).encode(encoding))


def test_a_workbook_with_entities_is_refused():
    parts = {
        "[Content_Types].xml": b"<a/>",
        "xl/workbook.xml": b'<!DOCTYPE a [<!ENTITY e "x">]><a/>',
    }
    with pytest.raises(InputError, match="DOCTYPE"):
        read_spectra(files.zipped(parts))


@pytest.mark.parametrize("packing", ["none", "zlib"])
@pytest.mark.parametrize("precision", [32, 64])
def test_mzxml_arrays(precision, packing):
    content = files.mzxml(files.mzxml_scan(precision=precision, packing=packing))
    assert_clean(read_spectrum(content), rtol=1e-7)


def test_mzxml_scans_within_scans_keep_their_order():
    precursor = '<precursorMz precursorIntensity="5">445.3</precursorMz>'
    inner = files.mzxml_scan(2, attributes='msLevel="2" centroided="1"', inner=precursor)
    outer = files.mzxml_scan(1, attributes='polarity="-" retentionTime="PT90S"', inner=inner)
    content = files.mzxml(outer, files.mzxml_scan(3, count=7), files.mzxml_scan(4, count=0))
    reading = read_spectra(content, name="f")
    first, second, empty = reading.spectra
    assert (first.metadata["polarity"], first.metadata["retention_time_s"]) == ("negative", 90)
    assert (second.centroided, second.metadata["precursor_mz"]) == (True, 445.3)
    assert len(empty) == 0
    assert reading.failures[0].name == "f#3"


def test_an_unknown_mzxml_encoding_is_refused_by_name():
    with pytest.raises(InputError, match="'lz4'"):
        read_spectra(files.mzxml(files.mzxml_scan(packing="lz4")))
