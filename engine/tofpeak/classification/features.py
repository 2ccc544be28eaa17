"""From a table's values to the numbers that a discriminant sees."""

import numpy as np

from tofpeak.types.base import Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.studies.study_settings import TrainSettings


def usable_columns(value: Floats, settings: TrainSettings) -> tuple[Ints, list[str]]:
    """The peaks that every spectrum measured and that vary, with a warning for the others."""
    measured = np.isfinite(value).all(axis=0)
    seen = value if settings.transform == "none" else value.clip(0)
    varies = measured & (np.ptp(seen, axis=0) > 1e-9 * np.abs(seen).max(axis=0))
    faults = {
        "lie beyond some spectrum's record": np.sum(~measured),
        "are constant": np.sum(measured & ~varies),
    }
    warnings = [
        f"{count} of {len(varies)} peaks {fault}, and were left out."
        for fault, count in faults.items()
        if count
    ]
    if not varies.any():
        raise InputError(" ".join(["No peak is left that could tell classes apart.", *warnings]))
    return np.flatnonzero(varies), warnings


def transformed(value: Floats, log_offset: Floats, settings: TrainSettings) -> Floats:
    if settings.transform == "sqrt":
        value = np.sqrt(value.clip(0))
    elif settings.transform == "log":
        value = np.log1p(value.clip(0) / log_offset)
    return np.ascontiguousarray(value)
