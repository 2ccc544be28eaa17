import bz2
import gzip
import io
import lzma
import stat
import tarfile
import zipfile

import numpy as np
import pytest

from tests.engine.formats import files
from tests.engine.formats.files import INTENSITY, MZ, assert_clean, tarred, text, zipped
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError

FORMATS = {
    "text": text(),
    "json": f'{{"mz": {MZ.tolist()}, "intensity": {INTENSITY.tolist()}}}'.encode(),
    "mzml": files.mzml(),
    "mzxml": files.mzxml(),
    "numpy": files.saved(np.savez, mz=MZ, intensity=INTENSITY),
    "xlsx": files.workbook(one=zip(MZ, INTENSITY, strict=True)),
}
WRAPPINGS = {
    "none": lambda content: content,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zip": lambda content: zipped({"a.dat": content}),
    "tar": lambda content: tarred({"a.dat": content}),
    "nested": lambda c: zipped({"b.tgz": gzip.compress(tarred({"a.gz": gzip.compress(c)}))}),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_in_every_wrapping_is_known_by_its_content(kind, wrapping):
    spectrum = read_spectrum(WRAPPINGS[wrapping](FORMATS[kind]), name="misnamed.png")
    assert_clean(spectrum)
    assert spectrum.metadata["format"] == kind


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.mark.parametrize("stream", [io.BytesIO, Pipe])
@pytest.mark.parametrize("wrapping", ["none", "zip"])
def test_an_open_file_is_read_and_left_open(stream, wrapping):
    file = stream(WRAPPINGS[wrapping](files.mzml()))
    assert_clean(read_spectrum(file))
    assert not file.closed


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_strays_are_skipped_faults_are_reported_and_the_rest_is_read(pack):
    members = {
        "run\\oak\\P_Bi3_1.txt": text(),
        "__MACOSX/run/._P_Bi3_1.txt": b"\x00\x05\x16\x07",
        "run/.DS_Store": b"\x00\x00\x00\x01Bud1",
        "run/README.md": b"Spectra from 2 days, 14 in all.\n",
        "run/plot.png": b"\x89PNG\r\n",
        "run/bad.csv": text().replace(b",1\n", b",one\n", 1),
        "run/zeros.csv": text(MZ, 0 * MZ),
        "run/nothing counted.csv": b"mz,intensity\n",
    }
    reading = read_spectra(pack(members))
    assert [len(spectrum) for spectrum in reading.spectra] == [400, 400, 0]
    assert [failure.name for failure in reading.failures] == ["run/bad.csv"]
    assert [skip.name for skip in reading.skipped] == list(members)[1:5]
    assert reading.spectra[0].metadata == {
        "format": "text",
        "path": "run/oak/P_Bi3_1.txt",
        "folder": "run/oak",
        "folder_1": "run",
        "folder_2": "oak",
        "stem": "P_Bi3_1",
        "stem_1": "P",
        "stem_2": "Bi3",
        "stem_3": "1",
    }


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_paths_are_only_labels(pack, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    names = ["../up.csv", str(tmp_path / "root.csv"), "C:\\data\\drive.csv"]
    reading = read_spectra(pack(dict.fromkeys(names, text())))
    assert [s.name for s in reading.spectra] == ["up.csv", names[1][1:], "data/drive.csv"]
    assert [path.name for path in tmp_path.rglob("*")] == ["work"]


def test_links_are_never_followed(tmp_path):
    outside = tmp_path / "outside.csv"
    outside.write_bytes(text())
    in_zip = zipfile.ZipInfo("link.csv")
    in_zip.external_attr = stat.S_IFLNK << 16
    sources = [zipped({in_zip: str(outside), "a.csv": text()}), tmp_path / "folder"]
    for kind in (tarfile.SYMTYPE, tarfile.LNKTYPE):
        in_tar = tarfile.TarInfo("link.csv")
        in_tar.type, in_tar.linkname = kind, str(outside)
        sources.append(tarred({in_tar: b"", "a.csv": text()}))
    sources[1].mkdir()
    (sources[1] / "link.csv").symlink_to(outside)
    (sources[1] / "a.csv").write_bytes(text())
    for source in sources:
        reading = read_spectra(source)
        assert [spectrum.name for spectrum in reading.spectra] == ["a.csv"]
        assert [skip.name for skip in reading.skipped] == ["link.csv"]


def test_a_damaged_zip_member_is_reported():
    content = bytearray(zipped({"a.csv": text(), "b.csv": text()}))
    content[500] ^= 0xFF
    reading = read_spectra(bytes(content))
    assert [spectrum.name for spectrum in reading.spectra] == ["b.csv"]
    assert reading.failures[0].name == "a.csv"


@pytest.mark.parametrize("cut", ["in a member", "between members", "in the gzip"])
def test_a_tar_cut_short_gives_its_start_and_says_so(cut):
    content = tarred({f"{n}.csv": text(MZ, INTENSITY + n) for n in range(20)})
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        last = archive.getmembers()[-1].offset
    broken = {
        "in a member": content[: last + 2000],
        "between members": content[:last],
        "in the gzip": gzip.compress(content)[:-1000],
    }
    reading = read_spectra(broken[cut])
    assert 15 <= len(reading.spectra) < 20
    assert all(len(spectrum) == len(MZ) for spectrum in reading.spectra)
    assert "cut short" in reading.failures[0].reason


@pytest.mark.parametrize("rows", range(1, 1200, 37))
def test_a_whole_tar_of_any_length_has_no_failure(rows):
    content = tarred({"a.csv": text(), "pad.txt": b"a line here\n" * rows})
    assert read_spectra(content).failures == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (b"Dear colleague,\nhere are 3 files.\n", "no rows of numbers"),
        (b"mz,intensity\n", "no rows of numbers"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"<!DOCTYPE html><html><body>502</body></html>", "'html'"),
        (np.random.default_rng(0).bytes(5000), "binary data"),
        (zipped({}), "holds no spectrum"),
        (zipped({"a.txt": b"notes"}), "a.txt: the text holds no rows"),
        (zipped({"a.csv": text()})[:-30], "damaged"),
        (gzip.compress(text())[:-30], "damaged"),
        (b"\x00\x00BIF6\x01\x00", "POST /v1/images"),
        (files.mzml(header='<cvList><cv id="IMS"/></cvList>'), "POST /v1/images"),
    ],
    ids=range(13),
)
def test_what_is_no_spectrum_is_refused_by_cause(content, message):
    with pytest.raises(InputError, match=message):
        read_spectra(content)


def test_a_missing_file_and_a_second_spectrum_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot open"):
        read_spectrum(tmp_path / "none.csv")
    with pytest.raises(InputError, match="more than one spectrum"):
        read_spectrum(zipped({"a": text(), "b": text()}))
