"""How the engine compiles a function.

Kernels are serial and free the GIL, which is safe in a forked worker. They are cached on disk.

Of fast math there is only the fused multiply-add, so NaN and infinity keep their meaning.
An index that is a variable must not be negative; `array[-1]` works as usual.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from tofpeak.numerics.dispatching import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(function, _nrt=True))


def lean_kernel(function: Function) -> Function:
    """One that neither makes nor returns an array, and so need not count references to any."""
    return cast(Function, Kernel(function, _nrt=False))


def inline_kernel(function: Function) -> Function:
    """A lean one that is so short that passing its arrays would cost as much as its work."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))
