"""Types, limits, defaults and signatures, as a reader would write them."""

import inspect
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel

_LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_LINE = 100


def type_text(annotation, name_of=lambda cls: cls.__name__):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation in (None, NoneType):
        return "None"
    if origin is Literal:
        return " | ".join(map(value_text, arguments))
    if origin is np.ndarray:
        return "array"
    if origin is Annotated:
        return type_text(arguments[0], name_of)
    if isinstance(annotation, list):
        return f"[{', '.join(type_text(each, name_of) for each in annotation)}]"
    parts = [type_text(each, name_of) for each in arguments]
    if origin in (Union, UnionType):
        return "ArrayLike" if "_SupportsArray" in str(annotation) else " | ".join(parts)
    if origin:
        return f"{name_of(origin)}[{', '.join(parts)}]"
    if inspect.isclass(annotation):
        return name_of(annotation)
    return "..." if annotation is ... else getattr(annotation, "__name__", str(annotation))


def classes_in(annotation):
    if isinstance(named := get_origin(annotation) or annotation, type):
        yield named
    for each in annotation if isinstance(annotation, list) else get_args(annotation):
        yield from classes_in(each)


def limits_text(constraints):
    return ", ".join(
        f"{sign} {getattr(each, name):g}"
        for each in constraints
        for name, sign in _LIMITS.items()
        if hasattr(each, name)
    )


def value_text(value):
    if isinstance(value, BaseModel):
        return f"{type(value).__name__}()"
    if isinstance(value, str):
        return f'"{repr(value)[1:-1]}"'
    return value.__name__ if inspect.isfunction(value) else repr(value)


def signature_text(name, function):
    signature, parts = inspect.signature(function), []
    for each in signature.parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        if each.name != "self":
            stars = "**" if each.kind is each.VAR_KEYWORD else ""
            default = "" if each.default is each.empty else f" = {value_text(each.default)}"
            parts.append(f"{stars}{each.name}: {type_text(each.annotation)}{default}")
    result = "" if inspect.isclass(function) else f" -> {type_text(signature.return_annotation)}"
    if len(line := f"{name}({', '.join(parts)}){result}") <= _LINE:
        return line
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])
