import gzip
import json
import subprocess
import sys
import tarfile
import tracemalloc

import numpy as np
import pytest

from tests.engine.formats import files
from tests.engine.formats.files import INTENSITY, MZ, tarred, text, zipped
from tofpeak.formats.reading import iter_spectra, read_spectra
from tofpeak.types.errors import LimitError
from tofpeak.types.reading import ReadLimits

THREE = {f"{n}.csv": text() for n in range(3)}
SPARSE = text(MZ[INTENSITY > 0], INTENSITY[INTENSITY > 0])


def with_metadata(metadata):
    return json.dumps({"mz": [1, 2, 3], "intensity": [1, 2, 1], "metadata": metadata}).encode()


@pytest.mark.parametrize(
    ("limit", "enough", "content"),
    [
        ("upload_bytes", len(text()), text()),
        ("expanded_bytes", len(text()), gzip.compress(text())),
        ("expanded_bytes", 3 * len(text()), zipped(THREE)),
        ("file_bytes", len(text()), text()),
        ("file_bytes", len(text()), zipped(THREE)),
        ("members", 3, zipped(THREE)),
        ("members", 3, tarred(THREE)),
        ("points", 400, text()),
        ("points", 400, SPARSE),
        ("points", 400, files.mzml()),
        ("points", 400, zipped(files.flex())),
        ("spectra", 3, zipped(THREE)),
        ("spectra", 2, files.mzxml(files.mzxml_scan(1), files.mzxml_scan(2))),
        ("total_points", 1200, zipped(THREE)),
        ("held_points", 1200, zipped(THREE)),
        ("metadata_bytes", 1027, with_metadata({"a": "x" * 1000})),
        ("metadata_depth", 3, with_metadata({"a": [[1]]})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_admits_its_value_and_refuses_one_more(limit, enough, content):
    assert read_spectra(content, limits=ReadLimits(**{limit: enough})).failures == []
    with pytest.raises(LimitError, match=f"`{limit}`"):
        read_spectra(content, limits=ReadLimits(**{limit: enough - 1}))


def test_reading_one_at_a_time_holds_one_spectrum():
    intensity = files.counts(50_000)
    members = {k: v for n in range(30) for k, v in files.flex(str(n), intensity).items()}
    content = tarred(members)
    tracemalloc.start()
    points = sum(len(spectrum) for spectrum in iter_spectra(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert points == 30 * 50_000
    assert peak < 10 * 50_000 * 24


def repeated(chunk, mebibytes, before=b""):
    """A gzip may be many streams in a row, so a bomb costs no time to make."""
    return gzip.compress(before) + gzip.compress(chunk * (2**20 // len(chunk))) * mebibytes


def long_tar_name():
    info = tarfile.TarInfo("long")
    info.type, info.size = tarfile.GNUTYPE_LONGNAME, 2**31
    return repeated(b"a", 2048, info.tobuf(tarfile.GNU_FORMAT))


def nested(depth):
    return text() if depth == 0 else zipped({"inner.zip": nested(depth - 1)})


XML = files.mzml().split(b"<binary>")[0]
BOMBS = {
    "zeros": (lambda: repeated(b"\x00", 2048), "binary data"),
    "rows": (lambda: repeated(b"1,1\n", 2048), "`file_bytes`"),
    "short rows": (lambda: repeated(b"1\n", 40), "`points`"),
    "one line": (lambda: repeated(b"1,", 40), "longer than"),
    "one wide row": (lambda: repeated(b"1,2\n", 8, b"mz,i" + b",a" * 9000 + b"\n"), "columns"),
    "JSON lists": (lambda: repeated(b"[],", 40, b"["), "`points`"),
    "JSON depth": (lambda: b"[" * 100_000, "nested too deeply"),
    "XML text": (lambda: repeated(b"A", 2048, XML + b"<binary>"), "`file_bytes`"),
    "XML depth": (lambda: repeated(b"<a>", 64, XML), "too deeply nested"),
    "declared points": (lambda: files.mzml(files.mzml_spectrum(length=10**12)), "`points`"),
    "tar header": (long_tar_name, "longer than 1 MiB"),
    "nesting": (lambda: nested(20), "nested more than"),
    "empty channels": (
        lambda: text(np.r_[0:50, 10**12], np.r_[INTENSITY[:50] + 1, 1], header="tick,counts"),
        "`points`",
    ),
}
UNDER_A_CAP = """
import json, resource, sys
from pathlib import Path
from tofpeak.formats.reading import read_spectra
from tofpeak.types.errors import InputError
import pyarrow.csv, tofpeak.formats.exchange.mzml

in_use = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (in_use + 2**29,) * 2)
refusals = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        read_spectra(path)
    except InputError as error:
        refusals[path.name] = str(error)
print(json.dumps(refusals))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_bombs_are_refused_at_the_default_limits_within_512_mib(tmp_path):
    for name, (make, _) in BOMBS.items():
        (tmp_path / name).write_bytes(make())
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    refusals = json.loads(run.stdout)
    for name, (_, cause) in BOMBS.items():
        assert cause in refusals[name], name
