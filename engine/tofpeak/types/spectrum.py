"""One mass spectrum."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError

STATED_MEASURES = ("area", "height", "fwhm", "snr")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Intensities against flight time, as finite float64 arrays of one length.

    A profile holds every channel of its record, empty ones included. `channel` rises, and keeps
    the file's numbering where it has one. `mz` never falls, and is None on an uncalibrated axis.

    `stated` holds what a peak list says of each peak, by the names in `STATED_MEASURES`, with NaN
    where it says nothing. The `fwhm` is in m/z, or in channels on an uncalibrated axis.
    """

    intensity: Floats
    channel: Floats
    mz: Floats | None = None
    centroided: bool = False
    name: str = ""
    metadata: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    stated: dict[str, Floats] = field(default_factory=dict)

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
        stated = {name: np.asarray(values, np.float64) for name, values in self.stated.items()}
        for name, values in stated.items():
            if name not in STATED_MEASURES or values.shape != self.intensity.shape:
                raise InputError(
                    f"`stated` takes {', '.join(STATED_MEASURES)}, each with a value for every "
                    f"peak; it got {name!r} of shape {values.shape}"
                )
        object.__setattr__(self, "stated", stated)

    def __len__(self) -> int:
        return len(self.intensity)
