"""Compile every kernel ahead of use, or load it from numba's cache."""

from importlib import import_module
from pkgutil import iter_modules


def warm_up() -> None:
    """Run every module of this package, so that no later call waits for the compiler."""
    for module in iter_modules(__path__, f"{__name__}."):
        import_module(module.name).warm_up()
