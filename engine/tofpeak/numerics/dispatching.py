"""numba's dispatcher, spared the work that a deep tree of kernels does not need.

Left to itself, numba optimises a kernel and makes machine code for it again inside each of its
callers, and imports its whole compiler, with SciPy, to read its cache. These classes, and those
of `indexing` and `libraries`, lean on its internals, so check them when numba is upgraded.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from numba import types
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.typed_passes import NoPythonSupportedFeatureValidation

from tofpeak.numerics.indexing import UnsignedIndices
from tofpeak.numerics.libraries import Part, Program
from tofpeak.numerics.sources import source_digest

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"contract"},
}


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Python calls a cached program. Other kernels take in a twin that is only linked."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self._options = _OPTIONS | {"forceinline": False} | options
        python = self._options | {"forceinline": False}
        super().__init__(function, targetoptions=python, pipeline_class=_ProgramCompiler)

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
    def __init__(self, function: Callable[..., Any]) -> None:
        """numba would notice changes to the kernel's own file only."""
        super().__init__(function)
        self._cache_file._source_stamp = source_digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _ProgramCompiler(Compiler):  # type: ignore[misc]
    library_class: type = Program

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(UnsignedIndices, NoPythonSupportedFeatureValidation)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library, collects = library, gc.isenabled()
        gc.disable()  # the compiler's millions of objects would be searched again and again
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                gc.enable()


class _LinkingCompiler(_ProgramCompiler):
    library_class = Part
