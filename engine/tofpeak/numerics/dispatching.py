"""numba's dispatcher, spared the work that a deep tree of kernels does not need.

Left to itself, numba optimises a kernel and makes machine code for it again inside each of its
callers, and imports its whole compiler, with SciPy, to read its cache. The classes here lean on
its internals, so check them when numba is upgraded.
"""

from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Python calls a cached program. Other kernels take in a twin that is only linked."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self._options = _OPTIONS | {"forceinline": False} | options
        super().__init__(function, targetoptions=self._options | {"forceinline": False})

    def compile(self, signature: Any) -> Any:
        if not isinstance(self._cache, _Cache):  # only now, since it writes to the cache's folder
            self._cache: Any = _Cache(self.py_func)
        return super().compile(signature)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._linked)

    @cached_property
    def _linked(self) -> Any:
        options = self._options | {"no_cpython_wrapper": True}
        return _Linked(self.py_func, targetoptions=options, pipeline_class=_LinkingCompiler)


class _Linked(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Once for all constants, and not once for each."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _LinkingCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Intermediate(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Intermediate(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised, and turned into machine code, only as a part of its caller."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
