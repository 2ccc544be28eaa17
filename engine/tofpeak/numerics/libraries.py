"""The two forms of a kernel's compiled code: a whole program, and a part to be linked into one."""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

_COUNTERS = ("NRT_incref", "NRT_decref")
# numba's own are atomic. But each call from Python gets new counters, so no two threads share one.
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


class Part(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised, and turned into machine code, only inside a program."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Program(JITCodeLibrary):  # type: ignore[misc]
    """A kernel with private copies of all that it calls, optimised as a whole."""

    def finalize(self) -> None:
        public = (binding.Linkage.external, binding.Linkage.common)
        self._exported = {symbol.name for symbol in self._defined() if symbol.linkage in public}
        super().finalize()

    def _optimize_final_module(self) -> None:
        """numba knows needless reference counts by name, so ours come in once those are gone."""
        self._make_private(*_COUNTERS)
        super()._optimize_final_module()
        counting = binding.parse_assembly(_UNSHARED_COUNTING)
        counting.data_layout = self._final_module.data_layout
        self._final_module.link_in(counting)
        self._make_private()
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """Nothing links to a program, so the cache needs only its names and its machine code."""
        names = (f'@"{name}" = global i8 0' for name in sorted(self._exported))
        return binding.parse_assembly("\n".join(names))

    def _make_private(self, *spared: str) -> None:
        for symbol in self._defined():
            if not symbol.name.startswith(("llvm.", *spared)) and symbol.name not in self._exported:
                symbol.linkage = "internal"

    def _defined(self) -> list[Any]:
        symbols = (*self._final_module.functions, *self._final_module.global_variables)
        return [symbol for symbol in symbols if not symbol.is_declaration]
