"""PHI peak lists: `Key: value` lines between SOFH and EOFH, then channels and intensities."""

import math
from dataclasses import replace

import numpy as np

from tofpeak.formats.draft import Draft
from tofpeak.formats.errors import quoted
from tofpeak.formats.grid.flight_time import signed_mz
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw

_CONSTANTS = ("SpecBinSize", "StartFlightTime", "Mass/Time", "MassOffset")


def calibrated(draft: Draft, fields: dict[str, str]) -> Draft:
    """√(m/z) = (channel · SpecBinSize / 1000 + StartFlightTime) · Mass/Time + MassOffset."""
    if missing := [key for key in _CONSTANTS if key not in fields]:
        warning = f"The PHI header lacks {', '.join(missing)}, so there is no m/z."
        return replace(draft, warnings=(*draft.warnings, warning))
    width, start, slope, offset = (_constant(fields, key) for key in _CONSTANTS)
    if min(width, slope) < 1e-9:
        raise InputError("SpecBinSize and Mass/Time in the PHI header must be positive")
    law = FlightTimeLaw(time_zero=-offset / slope, scale=1 / slope)
    mz = signed_mz(np.asarray(draft.channel) * width / 1000 + start, law)
    facts = {"calibration": "square_root", "channel_ns": width}
    return replace(draft, mz=mz, metadata=draft.metadata | facts)


def _constant(fields: dict[str, str], key: str) -> float:
    try:
        value = float(fields[key].split()[0].replace(",", "."))
    except (ValueError, IndexError):
        value = math.nan
    if not abs(value) < 1e9:
        raise InputError(f"{key} in the PHI header is {quoted(fields[key])}, not a usable number")
    return value
