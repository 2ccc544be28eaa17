"""Four floats that a kernel works on at once, with the usual arithmetic operators.

A peak spans a few dozen bins. The compiler's own vectors pay off only on longer loops, and never
for a logarithm or a table. These also add in a fixed order, so results do not depend on how a
kernel came to be compiled. As elsewhere in a kernel, only NUMBA_BOUNDSCHECK checks an index.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 4
Lanes: TypeAlias = Any
"""Exists inside kernels only. A float may stand in for it on one side of an operator."""

_FLOATS, _INTS = (ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.IntType(64)))
_INDEX = ir.IntType(32)
_ROUNDING = 1.5 * 2.0**52  # added to a float, it leaves the nearest integer in the low bits
_LN_2 = (0.693145751953125, 1.4286068203094173e-06)  # the first has few enough digits to be exact
_FUSED = ("contract",)  # a product may be added without being rounded first


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType()


def _instruction(define: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, from one that takes types and gives a signature and its code."""
    defined: Callable[..., Any] = intrinsic(define)
    return defined


def _shuffle(builder: Any, one: Any, other: Any, *order: int) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _multiply_add(builder: Any, one: Any, other: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(one, other, flags=_FUSED), addend, flags=_FUSED)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_FLOATS, None), number, _INDEX(0))
    return _shuffle(builder, first, first, 0, 0, 0, 0)


def _operation(emit: Callable[..., Any], result: Any, *kinds: Any) -> Any:
    """The signature and code of `emit(builder, *operands)`, with floats spread over the lanes."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    return result(*kinds), code


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    parts = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, end, parts.nitems)
    return builder.bitcast(builder.gep(parts.data, [index]), _FLOATS.as_pointer())


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@_instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index : index + 4]`"""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return (_LANES(array, types.intp), code) if _is_plain(array) else None


@_instruction
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array.flat[index : index + 4] = lanes`"""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return (types.none(array, types.intp, _LANES), code) if _is_plain(array) else None


@_instruction
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _operation(lambda builder, lanes: lanes, _LANES, number)


@_instruction
def of(typing: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = ir.Constant(_FLOATS, None)
        for lane, value in enumerate(values):
            lanes = builder.insert_element(lanes, value, _INDEX(lane))
        return lanes

    return _LANES(*[types.float64] * LANES), code


@_instruction
def apart(typing: Any, lanes: Any) -> Any:
    """As a tuple."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = [builder.extract_element(values[0], _INDEX(lane)) for lane in range(LANES)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(types.float64, LANES)(_LANES), code


@_instruction
def total(typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        pairs = builder.fadd(lanes, _shuffle(builder, lanes, lanes, 2, 3, 2, 3))
        return builder.fadd(*(builder.extract_element(pairs, _INDEX(n)) for n in (0, 1)))

    return _operation(emit, types.float64, lanes)


@_instruction
def preceding(typing: Any, before: Any, lanes: Any) -> Any:
    """The values one place earlier in a series that runs from `before` into `lanes`."""
    return _operation(
        lambda builder, *both: _shuffle(builder, *both, 3, 4, 5, 6), _LANES, before, lanes
    )


@_instruction
def if_above(typing: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    """`then if one > other else otherwise`, lane by lane."""

    def emit(builder: Any, one: Any, other: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", one, other), *choices)

    return _operation(emit, _LANES, one, other, then, otherwise)


@_instruction
def larger(typing: Any, one: Any, other: Any) -> Any:
    """`other`, where either is NaN. So it is with `smaller`."""
    return _operation(partial(_choose, ">"), _LANES, one, other)


@_instruction
def smaller(typing: Any, one: Any, other: Any) -> Any:
    return _operation(partial(_choose, "<"), _LANES, one, other)


def _choose(order: str, builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(order, one, other), one, other)


@_instruction
def count_below(typing: Any, lanes: Any, bound: Any) -> Any:
    def emit(builder: Any, lanes: Any, bound: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", lanes, bound), ir.IntType(LANES))
        return builder.ctpop(builder.zext(bits, _INTS.element))

    return _operation(emit, types.int64, lanes, bound)


@_instruction
def root(typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v4f64"), [lanes]
        )

    return _operation(emit, _LANES, lanes)


@_instruction
def between_rows(typing: Any, table: Any, place: Any) -> Any:
    """Both columns of a two-column table, interpolated. Places lie from 0 to below the last row."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = builder.fptosi(values[1], ir.VectorType(_INDEX, LANES))
        share, pairs = builder.fsub(values[1], builder.sitofp(rows, _FLOATS)), []
        for lane in range(LANES):
            row = builder.zext(builder.extract_element(rows, _INDEX(lane)), _INTS.element)
            address = _address(context, builder, table, values[0], builder.add(row, row))
            pairs.append(builder.load(address, align=8))
        columns = []
        for column in (0, 1):
            order = (column, column + 4, column + 2, column + 6)
            halves = _shuffle(builder, *pairs[:2], *order), _shuffle(builder, *pairs[2:], *order)
            at, after = (_shuffle(builder, *halves, n, n + 1, n + 4, n + 5) for n in (0, 2))
            columns.append(_multiply_add(builder, share, builder.fsub(after, at), at))
        return context.make_tuple(builder, signature.return_type, columns)

    return (types.UniTuple(_LANES, 2)(table, _LANES), code) if _is_plain(table) else None


@_instruction
def log(typing: Any, lanes: Any) -> Any:
    """Good to rounding for normal positive numbers, and NaN for any other but infinity.

    With x = m·2ᵉ, m from √½ to √2 and s = (m − 1)/(m + 1), ln x = e·ln 2 + 2·(s + s³/3 + s⁵/5 + …).
    """

    def emit(builder: Any, x: Any) -> Any:
        bits = builder.bitcast(x, _INTS)
        power = builder.ashr(builder.sub(bits, builder.bitcast(_each(0.5**0.5), _INTS)), _each(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(power, _each(52))), _FLOATS)
        s = builder.fdiv(builder.fsub(m, _each(1.0)), builder.fadd(m, _each(1.0)))
        series = _polynomial(builder, [2 / n for n in range(1, 20, 2)], builder.fmul(s, s))
        e = builder.sitofp(builder.trunc(power, ir.VectorType(_INDEX, LANES)), _FLOATS)
        value = _multiply_add(builder, s, series, builder.fmul(e, _each(math.log(2))))
        return builder.select(
            builder.fcmp_ordered(">", x, _each(2.0**-1023)), value, _each(math.nan)
        )

    return _operation(emit, _LANES, lanes)


@_instruction
def exp(typing: Any, lanes: Any) -> Any:
    """Good to rounding from −708 to 708, and level beyond. With x = n·ln 2 + r, it is 2ⁿ·eʳ."""

    def emit(builder: Any, x: Any) -> Any:
        for order, bound in ((">", _each(708.0)), ("<", _each(-708.0))):
            x = builder.select(builder.fcmp_ordered(order, x, bound), bound, x)
        shifted = _multiply_add(builder, x, _each(1 / math.log(2)), _each(_ROUNDING))
        n = builder.fsub(shifted, _each(_ROUNDING))
        for part in _LN_2:
            x = _multiply_add(builder, n, _each(-part), x)
        series = _polynomial(builder, [1 / math.factorial(k) for k in range(13)], x)
        power = builder.shl(builder.add(builder.bitcast(shifted, _INTS), _each(1023)), _each(52))
        return builder.fmul(series, builder.bitcast(power, _FLOATS))

    return _operation(emit, _LANES, lanes)


def _each(number: float) -> Any:
    return ir.Constant(_FLOATS if isinstance(number, float) else _INTS, [number] * LANES)


def _polynomial(builder: Any, coefficients: list[float], x: Any) -> Any:
    """By Estrin's scheme, whose steps need not wait for each other."""
    terms = [_each(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs, odd = zip(terms[::2], terms[1::2], strict=False), terms[len(terms) // 2 * 2 :]
        terms = [_multiply_add(builder, high, x, low) for low, high in pairs] + odd
        x = builder.fmul(x, x)
    return terms[0]


def _define(instruction: str, operation: Callable[[Any, Any], Any]) -> None:
    def result(one: Any, other: Any) -> Any:
        return _LANES if _LANES in (one, other) else None

    code = _operation(
        lambda builder, *both: getattr(builder, instruction)(*both, flags=_FUSED), _LANES
    )[1]
    type_callable(operation)(lambda context: result)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(operation, *kinds)(code)


for _name, _opcode in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(_opcode, getattr(operator, _name))
    _define(_opcode, getattr(operator, f"i{_name}"))
