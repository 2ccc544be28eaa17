"""The compiled functions of a package."""

import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher


def kernels_of(package):
    """Those that its modules define or import."""
    return {
        value
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, Dispatcher)
    }
