"""A compiler pass by which only a constant index counts from the end of an array.

numba tests every signed index for being negative, which costs the picker a twentieth of its time.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import get_definition, guard


@register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndices(FunctionPass):  # type: ignore[misc]
    """NUMBA_BOUNDSCHECK reports a variable index that is negative."""

    _name = "unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for access, signature in list(state.calltypes.items()):
            is_read = isinstance(access, ir.Expr) and access.op == "getitem"
            is_write = isinstance(access, ir.SetItem)
            if (is_read or is_write) and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                index = _unsigned(state.func_ir, access.index, index)
                del state.calltypes[access]
                state.calltypes[access] = signature.replace(args=(array, index, *value))
        return True


def _unsigned(function: Any, index: Any, kind: Any) -> Any:
    origin = guard(get_definition, function, index)
    if isinstance(origin, ir.Expr) and origin.op == "build_tuple":
        parts = zip(origin.items, kind, strict=True)
        return types.Tuple([_unsigned(function, *part) for part in parts])
    is_constant = isinstance(origin, ir.Const | ir.Global)
    return types.uintp if isinstance(kind, types.Integer) and not is_constant else kind
