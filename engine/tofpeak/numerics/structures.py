"""Objects whose attributes a kernel can assign."""

from typing import Any, TypeVar, dataclass_transform

from numba import types
from numba.experimental import structref

Class = TypeVar("Class", bound=type)


@dataclass_transform()
def structure(described: Class) -> Class:
    """A class with the annotated attributes, in their order. It exists inside kernels only."""
    kind: Any = structref.register(type(described.__name__, (_Structure,), {}))
    structref.define_constructor(described, kind, list(described.__annotations__))
    return described


class _Structure(types.StructRef):  # type: ignore[misc]
    def preprocess_fields(self, fields: Any) -> Any:
        return tuple((name, types.unliteral(kind)) for name, kind in fields)
