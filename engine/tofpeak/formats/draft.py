"""What a reader hands on: arrays as the file had them, before they become a spectrum."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from tofpeak.types.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    intensity: ArrayLike
    mz: ArrayLike | None = None
    channel: ArrayLike | None = None
    centroided: bool | None = None
    label: str = ""
    """Tells it from the other spectra of its file."""
    metadata: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Fault:
    """One spectrum of a file that cannot be read, while the others can."""

    label: str
    error: InputError


Part: TypeAlias = Draft | Fault
