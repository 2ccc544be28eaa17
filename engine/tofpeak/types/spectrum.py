"""One mass spectrum."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.display.text import describe
from tofpeak.types.errors import InputError

STATED_MEASURES = ("area", "height", "fwhm", "snr")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Intensities against flight time, as finite float64 arrays of one length."""

    intensity: Floats
    """At each point. A profile holds every channel of its record, empty ones included."""
    channel: Floats
    """The time channel of each point, rising, in the file's numbering where it has one."""
    mz: Floats | None = None
    """The m/z of each point, never falling. None on an uncalibrated axis."""
    centroided: bool = False
    """Whether the points are peaks, and not a profile."""
    name: str = ""
    """The file's name, or the spectrum's place in a file or archive."""
    metadata: dict[str, Any] = field(default_factory=dict)
    """What the file says about the spectrum."""
    warnings: tuple[str, ...] = ()
    """What was assumed or repaired in reading it."""
    stated: dict[str, Floats] = field(default_factory=dict)
    """For centroids: the file's own `area`, `height`, `fwhm` and `snr` of each peak, with NaN
    where it gives none. The `fwhm` is in m/z, or in channels on an uncalibrated axis."""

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

    def __repr__(self) -> str:
        axis, positions = ("channel", self.channel) if self.mz is None else ("mz", self.mz)
        ends = tuple(positions[[0, -1]].round(4).tolist()) if len(self) else None
        facts = {"name": self.name, "points": len(self), f"{axis}_range": ends}
        more = ((name, getattr(self, name)) for name in ("centroided", "metadata", "warnings"))
        return describe("Spectrum", [*facts.items(), *more])
