"""One mass spectrum."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Intensities against flight time, as finite float64 arrays of one length.

    A profile holds every channel of its record, empty ones included. `channel` rises, and keeps
    the file's numbering where it has one. `mz` never falls, and is None on an uncalibrated axis.
    """

    intensity: Floats
    channel: Floats
    mz: Floats | None = None
    centroided: bool = False
    name: str = ""
    metadata: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("intensity", "channel", "mz"):
            if getattr(self, name) is None:
                continue
            # Writable too, since numba would compile every kernel again for a read-only array.
            values = np.require(getattr(self, name), np.float64, ["C", "A", "W", "E"])
            if values.shape != (len(self.intensity),):
                raise InputError(f"{name} has shape {values.shape}, not ({len(self.intensity)},)")
            if not np.isfinite(values).all():
                raise InputError(f"{name} holds NaN or infinity")
            if name != "intensity" and (values[1:] < values[:-1]).any():
                raise InputError(f"{name} is not in rising order; `make_spectrum` sorts it")
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.intensity)
