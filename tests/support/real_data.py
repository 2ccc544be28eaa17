"""Real files, which are not part of the project and so may be absent."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def real_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the real file {name} is not in ../shared/data")
    return path
