"""Compile every kernel ahead of use, or load it from numba's cache."""

from importlib import import_module
from pathlib import Path

import tofpeak


def warm_up() -> None:
    """Run each subpackage's `warm_up` module, so that no later call waits for the compiler."""
    root = Path(tofpeak.__file__).parent
    for module in sorted(root.glob("*/**/warm_up.py")):
        import_module(".".join(module.relative_to(root.parent).with_suffix("").parts)).warm_up()
