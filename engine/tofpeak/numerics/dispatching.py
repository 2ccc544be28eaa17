"""numba's dispatcher, spared the work that a deep tree of kernels does not need.

Left to itself, numba optimises a kernel and makes machine code for it again inside each of its
callers, and imports its whole compiler, with SciPy, to read its cache. The classes here lean on
its internals, so check them when numba is upgraded.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba import types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"contract"},
}
# Each call from Python gets counters of its own, so no two threads share one.
_UNSHARED_COUNTING = """
declare void @NRT_MemInfo_call_dtor(ptr)
define void @NRT_incref(ptr %counter) alwaysinline {
    %is_null = icmp eq ptr %counter, null
    br i1 %is_null, label %done, label %count
count:
    %before = load i64, ptr %counter
    %after = add i64 %before, 1
    store i64 %after, ptr %counter
    br label %done
done:
    ret void
}
define void @NRT_decref(ptr %counter) alwaysinline {
    %is_null = icmp eq ptr %counter, null
    br i1 %is_null, label %done, label %count
count:
    %before = load i64, ptr %counter
    %after = sub i64 %before, 1
    store i64 %after, ptr %counter
    %is_last = icmp eq i64 %after, 0
    br i1 %is_last, label %release, label %done
release:
    call void @NRT_MemInfo_call_dtor(ptr %counter)
    br label %done
done:
    ret void
}
"""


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
    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _Program(JITCodeLibrary):  # type: ignore[misc]
    """A kernel with private copies of all that it calls, optimised as a whole."""

    def finalize(self) -> None:
        self._exported = {symbol.name for symbol in self._defined()}
        super().finalize()

    def _optimize_final_module(self) -> None:
        self._make_private("NRT_incref", "NRT_decref")
        super()._optimize_final_module()
        # Now that needless counts are pruned, the others need not be calls.
        counting = binding.parse_assembly(_UNSHARED_COUNTING)
        counting.data_layout = self._final_module.data_layout
        self._final_module.link_in(counting)
        self._make_private()
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _make_private(self, *spared: str) -> None:
        for symbol in self._defined():
            if not symbol.name.startswith(("llvm.", *spared)) and symbol.name not in self._exported:
                symbol.linkage = "internal"

    def _defined(self) -> list[Any]:
        symbols = (*self._final_module.functions, *self._final_module.global_variables)
        return [symbol for symbol in symbols if not symbol.is_declaration]


class _Intermediate(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised, and turned into machine code, only as a part of its caller."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _ProgramCompiler(Compiler):  # type: ignore[misc]
    library_class: type = _Program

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
    library_class = _Intermediate
