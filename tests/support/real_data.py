"""Real files, which are not part of the project and so may be absent."""

from pathlib import Path

import numpy as np
import pytest

from tofpeak import make_spectrum

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
FIELD_SETS = ("humps", "seldi", "serum", "isolates", "citrobacter", "collagen", "glycans")


def real_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the real file {name} is not in ../shared/data")
    return path


def field_spectra(name):
    """The profile spectra of one laboratory's set."""
    with np.load(real_file(f"field/{name}.npz")) as stored:
        rows = np.split(stored["intensity"].astype(float), stored["offsets"][1:-1])
        axes = {axis: stored[f"mz{axis}"] for axis in set(stored["axis"])}
        return [make_spectrum(y, mz=axes[n]) for y, n in zip(rows, stored["axis"], strict=True)]
