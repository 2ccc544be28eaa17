"""Kernels that call kernels, on numba's internals as the engine changes them."""

import subprocess
import sys
import weakref

import numpy as np
import pytest

from tofpeak.numerics import sources
from tofpeak.numerics.jit import kernel
from tofpeak.numerics.structures import structure
from tofpeak.warm_up.joint_picker import warm_up

PICK = """
import sys, numpy as np, tofpeak
from tofpeak.numerics.compiling import when_compiling
channel = np.arange(999)
counts = np.random.default_rng(0).poisson(5 + 99 * np.exp(-((channel - 400) / 6) ** 2))
with when_compiling(lambda: sys.exit("compiled")):
    peaks = tofpeak.pick(tofpeak.Spectrum(counts, channel))
print(len(peaks), "scipy.linalg" in sys.modules)
"""


@structure
class Holder:
    values: np.ndarray


@kernel
def reciprocal(holder):
    if holder.values[0] == 0:
        raise ValueError("no reciprocal")
    holder.values = 1 / holder.values


@kernel
def both(values):
    holder = Holder(values)
    reciprocal(holder)
    return values[1:], holder.values


@kernel
def corners(values, row):
    return values[row, -1], values[-1, row], values[row - 1][-2]


def test_a_constant_index_counts_from_the_end_beside_a_variable_one():
    assert corners(np.arange(9.0).reshape(3, 3), 1) == (5, 7, 1)


def test_an_array_lives_as_long_as_a_view_of_it_and_no_longer():
    values = np.array([2.0, 4.0])
    watch, (rest, inverse) = weakref.ref(values), both(values)
    del values
    assert (watch() is not None, rest.tolist(), inverse.tolist()) == (True, [4], [0.5, 0.25])
    del rest
    assert watch() is None


def test_an_error_passes_through_the_callers():
    with pytest.raises(ValueError, match="no reciprocal"):
        both(np.zeros(1))


def test_a_change_to_an_imported_file_changes_the_digest(tmp_path, monkeypatch):
    (tmp_path / "low").mkdir()
    files = {
        "top.py": "from tofpeak.middle import one\n",
        "middle.py": "from tofpeak.low import (\n    other as another,\n    deep,\n)\n",
        "low/deep.py": "LIMIT = 1\n",
        "low/apart.py": "LIMIT = 1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(sources, "_ENGINE", tmp_path)
    digests = []
    for changed in ("unused.py", "low/apart.py", "low/deep.py"):
        (tmp_path / changed).write_text("LIMIT = 2\n")
        sources._read.cache_clear()
        digests.append(sources.source_digest(tmp_path / "top.py"))
    assert digests[0] == digests[1] != digests[2]


def test_a_cached_picker_loads_without_the_compiler_or_scipy():
    warm_up()
    done = subprocess.run([sys.executable, "-c", PICK], capture_output=True, text=True, check=True)
    assert done.stdout == "1 False\n"
