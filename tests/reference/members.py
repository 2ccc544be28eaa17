"""What a class shows of itself: its fields with their docstrings, and its methods."""

import ast
import dataclasses
import inspect
from functools import cache
from itertools import pairwise
from typing import Any, get_type_hints

from pydantic import BaseModel
from pydantic_core import PydanticUndefined

REQUIRED = PydanticUndefined


@dataclasses.dataclass
class Field:
    name: str
    annotation: Any
    default: Any
    meaning: str
    constraints: list


def fields_of(cls):
    meanings = {}
    for owner in _owners(cls):
        meanings |= _attribute_docstrings(owner)
    if issubclass(cls, BaseModel):
        return [
            Field(name, each.annotation, _default(each), meanings.get(name, ""), each.metadata)
            for name, each in cls.model_fields.items()
        ]
    declared = getattr(cls, "__dataclass_fields__", {})
    defaults = {name: _default(each) for name, each in declared.items()}
    return [
        Field(name, hint, defaults.get(name, REQUIRED), meanings.get(name, ""), [])
        for name, hint in get_type_hints(cls).items()
    ]


def methods_of(cls):
    """Its own that have a public name and a docstring, properties included."""
    return {
        name: each
        for name, each in vars(cls).items()
        if not name.startswith("_") and _is_method(each) and each.__doc__
    }


def _is_method(member):
    return inspect.isfunction(member) or isinstance(member, property)


def _owners(cls):
    return [owner for owner in reversed(cls.__mro__) if owner.__module__.startswith("tofpeak")]


def _default(field):
    if field.default_factory not in (None, dataclasses.MISSING):
        return field.default_factory()
    return REQUIRED if field.default is dataclasses.MISSING else field.default


@cache
def _classes_in(module):
    tree = ast.parse(inspect.getsource(module))
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}


def _attribute_docstrings(cls):
    return {
        first.target.id: " ".join(second.value.value.split())
        for first, second in pairwise(_classes_in(inspect.getmodule(cls))[cls.__name__].body)
        if isinstance(first, ast.AnnAssign) and isinstance(second, ast.Expr)
    }
