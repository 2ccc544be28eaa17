import struct

import numpy as np
import pytest

from tests.engine.formats.files import assert_clean, mzml, mzml_spectrum, text, zipped
from tofpeak.formats.members import CHUNK_BYTES
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError

ANALYZE = struct.pack(">i34x", 348) + b"r" + bytes(309)
UNREAD = [
    ("a", b"ITStrF01" + bytes(99), r"IONTOF.*\.ita or \.itm.*export the spectrum as text"),
    ("a.itax", bytes(range(99)), "IONTOF"),
    ("a", b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5.*export spectra as mzML"),
    ("a", b"MATLAB 7.3".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5"),
    ("a", b'<?xml version="1.0"?><mzData version="1.05"/>', "mzData.*convert it to mzML"),
    ("a", b"<spectrum>\n<spectrumName>a</spectrumName></spectrum>", "Ciphergen XML.*as CSV"),
    ("a", b"NAME: a\r\nMW: 9\r\nNum Peaks: 2\r\n41 9\r\n43 99\r\n", "MSP.*to MGF"),
    ("a", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), r"\.xls\).*save it as \.xlsx"),
    ("a", ANALYZE, "Analyze 7.5.*imzML"),
    ("a.img", np.arange(50, 120, dtype="<i2").tobytes(), "Analyze 7.5"),
    ("a.t2m", np.linspace(800, 900, 99, dtype="<f4").tobytes(), "Analyze 7.5"),
    ("a", b"#9000001346WAVEDESC" + bytes(99), "LeCroy.*as CSV"),
]


@pytest.mark.parametrize(("name", "content", "message"), UNREAD, ids=range(len(UNREAD)))
def test_a_known_format_is_refused_by_name_with_what_to_export(name, content, message):
    with pytest.raises(InputError, match=message):
        read_spectra(content, name=name)
    reading = read_spectra(zipped({name: content, "b": text()}))
    assert [skip.name for skip in reading.skipped] == [name]


def test_a_misleading_name_does_not_keep_a_spectrum_from_being_read():
    assert_clean(read_spectrum(text(), name="a.img"))


@pytest.mark.parametrize("packed", [False, True])
def test_a_code_page_in_a_utf8_mzml_is_mended_with_a_warning(packed):
    header = '<sampleList><sample id="s" name="5 µl @"/></sampleList>'
    content = mzml(mzml_spectrum(), header=header).replace(b"@", "Größe".encode("cp1252"))
    spectrum = read_spectrum(zipped({"a": content}) if packed else content)
    assert_clean(spectrum)
    assert spectrum.metadata["sample"] == "5 µl Größe"
    assert "Windows-1252" in spectrum.warnings[0]


def test_valid_characters_across_two_chunks_or_in_a_declared_code_page_need_no_mending():
    content = mzml(mzml_spectrum(), header="<!--@-->")
    padding = b" " * (CHUNK_BYTES - 1 - content.index(b"@"))
    assert read_spectrum(content.replace(b"@", padding + "µ".encode())).warnings == ()
    declared = content.replace(b"utf-8", b"ISO-8859-1").replace(b"@", b"\xb5")
    assert read_spectrum(declared).warnings == ()
