"""Damaged files give spectra or an `InputError`, and never a crash, a NumPy warning or a NaN."""

import gzip
import json
import random

import numpy as np
import pytest

from tests.engine.formats import files
from tests.engine.formats.files import INTENSITY, MZ, mzml_array, text
from tests.engine.formats.test_peak_lists import MGF, PEAK_LIST, mmass_profile
from tofpeak.formats.reading import read_spectra
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits

ROUNDS = 100
KEPT = np.flatnonzero(INTENSITY[:60])
X, Y = MZ[KEPT], INTENSITY[KEPT]
HPC = {"HPClUse": "yes", "HPClOrd": 1, "HPClBLo": 1, "HPClBHi": 9e3}
CUBIC = "<V1.0CTOF2CalibrationConstants 20000 2 390 4900000 0.6 -0.006 -3.5 2>"
FLEX = files.flex(HPCStr="<V1.0VectorDouble 2 0.01 1e-5 c2>", NTBCal=CUBIC, **HPC)
SHEET = files.workbook(one=zip(X, Y, strict=True))
PHI = b"SOFH\nSpecBinSize: 0.1\nStartFlightTime: 1\nMass/Time: 0.4\nMassOffset: 0\nEOFH\n"
TOKENS = [
    *(bytes([code]) for code in b"\x00\xff\n\r\t ,;.\"'#-e0[]{}<>:="),
    *b"nan inf 1e308 -1e308 1e-320 99999999999999999999 null true 1,234 [] {} mz".split(),
    "１²µ".encode(),
]


def as_it_is(content):
    return content


def numpress(scheme):
    def wrap(raw):
        array = mzml_array("i", packing=scheme, raw=raw)
        return files.mzml(files.mzml_spectrum("s", mzml_array("mz", X), array, len(X)))

    return files.packed(Y, packing=scheme), wrap


SEEDS = {
    "csv": (text(X, Y), as_it_is),
    "tiny": (b"1 6\n2 7\n3 8\n", as_it_is),
    "three columns": (text(KEPT, X, Y, header="", separator=" "), as_it_is),
    "wide": (
        text(X, Y, X, Y, header="# a: b\nmz;a;mz;b", separator=";").replace(b".", b","),
        as_it_is,
    ),
    "utf-16": (text(X, Y).decode().encode("utf-16"), as_it_is),
    "phi": (PHI + text(KEPT, Y, header=""), as_it_is),
    "mgf": (MGF, as_it_is),
    "mmass": (mmass_profile("<f4", peaks="<peaklist/>"), as_it_is),
    "peaklist.xml": (PEAK_LIST, as_it_is),
    "peak table": (text(X[:9], Y[:9], Y[:9], Y[:9], header="m/z,Height,Area,Res."), as_it_is),
    "masses": (text(X[:9], header="m/z"), as_it_is),
    "trace": (text(KEPT * 1e-9, Y - 2, header="Segments,1,SegmentSize,99\nTime,CH1"), as_it_is),
    "rigol": (text(KEPT, Y, header="X,CH1,Start,Increment\nSequence,Volt,0,1e-9"), as_it_is),
    "json": (
        b'[{"mz":[1,2,4],"i":[[4,5,6]],"name":"a","meta":{"b":[1]}},{"peaks":[[1,2]]}]',
        as_it_is,
    ),
    "npy": (files.saved(np.save, np.column_stack([X, Y])[:9]), as_it_is),
    "npz": (files.saved(np.savez, mz=X[:9], counts=Y[:9], note="a"), as_it_is),
    "acqu": (FLEX["A1/1/1SLin/acqu"], lambda acqu: files.zipped(FLEX | {"A1/1/1SLin/acqu": acqu})),
    "zip": (files.zipped({"a/b.csv": text(X[:5], Y[:5])}), as_it_is),
    "tar": (files.tarred({"é" * 60: text(X[:5], Y[:5])})[:2560], gzip.compress),
    "xlsx": (SHEET, as_it_is),
    "mzml": (
        files.mzml(files.mzml_spectrum("s", mzml_array("mz", X[:3]), mzml_array("i", Y[:3]), 3)),
        as_it_is,
    ),
    "mzxml": (
        files.mzxml(files.mzxml_scan(packing="zlib", attributes='retentionTime="PT1S"')),
        as_it_is,
    ),
    **{scheme: numpress(scheme) for scheme in ("linear", "pic", "slof")},
}


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(content) + 1)
        token = rng.choice([rng.choice(TOKENS), rng.randbytes(1), content[at // 2 : at // 2 + 20]])
        content[at : at + rng.choice([0, 1, len(token), len(token), 30])] = token
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SEEDS)
def test_only_clean_refusals(kind):
    (seed, wrap), rng, limits = SEEDS[kind], random.Random(kind), ReadLimits(points=100_000)
    assert read_spectra(wrap(seed)).spectra
    refused = 0
    for _ in range(ROUNDS):
        try:
            reading = read_spectra(wrap(mutated(seed, rng)), limits=limits)
            told = [[s.name, s.metadata, s.warnings] for s in reading.spectra]
            told += [[one.name, one.reason] for one in reading.failures + reading.skipped]
        except InputError as error:
            told, refused = [str(error)], refused + 1
        assert "\\u0000" not in json.dumps(told, allow_nan=False).replace("\\\\", "")
        assert json.dumps(told, ensure_ascii=False).encode()
    assert refused > 0
