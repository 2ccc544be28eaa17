"""Packages that are needed only for data frames and plots."""

from importlib import import_module
from typing import Any


def optional(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        message = f"{purpose} needs {package}. Install it: python -m pip install {package}"
        raise ModuleNotFoundError(message, name=package) from None
