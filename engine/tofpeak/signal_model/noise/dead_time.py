"""Counts corrected for the ions that reach a detector while it is still blind."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.signal_model.record import Record, prepare_record
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

PEAK_LENGTH = 6.0  # in FWHM: the usual dead time outlasts a peak, and ends before the next mass


def correct_dead_time(
    spectrum: Spectrum, record: Record, settings: JointSettings
) -> tuple[Record, JointSettings, list[str]]:
    """The record to pick, the settings with the dead time that was used, and warnings."""
    if settings.pulses is None:
        return record, settings, []
    if spectrum.metadata.get("dead_time_corrected") is True:
        return record, settings, ["The file is already corrected for dead time: pulses is unused."]
    if record.lowest < 0 or (record.intensity != record.intensity.round()).any():
        raise InputError("A dead-time correction needs raw ion counts. Leave out pulses.")
    step, warnings = float(np.ptp(spectrum.channel)) / (len(spectrum) - 1), []
    dead_time = settings.dead_time_channels
    if dead_time is None:
        dead_time = math.ceil(PEAK_LENGTH * record.tallest_width) * step
        warnings.append(
            f"The dead time was taken as {dead_time:g} channels, the length of the brightest "
            "peak. If it is much longer or shorter, give dead_time_channels."
        )
    blind = min(round(dead_time / step), record.channels)
    ions, variance = _correct(record.running_sum, float(settings.pulses), blind)
    if np.isnan(ions).any():
        raise InputError(
            f"Up to channel {spectrum.channel[np.isnan(ions).argmax()]:g}, one dead time holds "
            f"at least as many ions as the {settings.pulses} pulses. Check pulses and "
            "dead_time_channels."
        )
    resolved = settings.model_copy(update={"dead_time_channels": dead_time})
    return prepare_record(ions, variance), resolved, warnings


@kernel
def _correct(running_sum: Floats, pulses: float, blind: int) -> tuple[Floats, Floats]:
    """With n counts from the N′ of N pulses that left the detector awake, and p = n/N′:

    ions = −N·ln(1 − p), as in Stephan, Zehnpfenning and Benninghoven (1994). n is binomial, which
    makes the variance N²·p / (N′·(1 − p)). NaN marks a channel where N′ ≤ n.
    """
    ions, variance = np.zeros(len(running_sum) - 1), np.zeros(len(running_sum) - 1)
    for i in range(len(ions)):
        counts = running_sum[i + 1] - running_sum[i]
        awake = pulses - (running_sum[i] - running_sum[max(i - blind, 0)])
        if counts >= awake:
            ions[i] = np.nan
        elif counts > 0:
            ions[i] = -pulses * math.log1p(-counts / awake)
            variance[i] = pulses**2 * counts / (awake * (awake - counts))
    return ions, variance
