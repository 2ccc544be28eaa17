"""How the engine compiles a function.

Kernels are serial and free the GIL, which is safe in a forked worker. They are cached on disk, but
the cache notices edits to a kernel's own file only: after changing one that another file calls,
delete the `__pycache__` folders.

Fast math is off. With it, a kernel that was just compiled rounds unlike one from the cache.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    return _compiled(function, counts_references=True)


def lean_kernel(function: Function) -> Function:
    """One that neither makes nor returns an array, and so need not count references to any."""
    return _compiled(function, counts_references=False)


def _compiled(function: Function, counts_references: bool) -> Function:
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=counts_references)
    return cast(Function, compile_(function))
