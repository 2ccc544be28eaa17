"""What a reader hands on: arrays as the file had them, before they become a spectrum."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    intensity: ArrayLike
    mz: ArrayLike | None = None
    channel: ArrayLike | None = None
    centroided: bool | None = None
    stated: dict[str, Floats] = field(default_factory=dict)
    """As in a `Spectrum`."""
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


def peak_list(mz: Floats, measures: dict[str, Floats], **described: Any) -> Draft:
    """Peaks with their measures, which are NaN where the file gives none.

    A peak without height or area has the intensity 1, so that it can be drawn, and null for both.
    """
    stated = {name: values for name, values in measures.items() if not np.isnan(values).all()}
    sizes = [stated[name] for name in ("height", "area") if name in stated]
    size = sizes[0] if sizes else np.full(len(mz), np.nan)
    if np.isnan(size).any():
        stated = {"area": size, "height": size} | stated
    intensity = np.where(np.isnan(size), 1.0, size)
    return Draft(intensity=intensity, mz=mz, centroided=True, stated=stated, **described)


@np.errstate(all="ignore")
def width_at(mz: Floats, resolution: Floats) -> Floats:
    """The FWHM for a resolution m/Δm."""
    return mz / resolution
