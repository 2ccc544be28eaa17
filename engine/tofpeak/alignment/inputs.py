"""Checks on the peak lists of a study and on what comes with them."""

from collections.abc import Sequence

import numpy as np

from tofpeak.alignment.metadata import (
    Metadata,
    check_one_each,
    some_of,
    text_values,
)
from tofpeak.types.base import Ints
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.studies.peak_table import Axis
from tofpeak.types.studies.study_settings import AlignSettings


def spectrum_names(names: Sequence[str] | None, spectra: int) -> Sequence[str]:
    if names is None:
        return [f"spectrum {index}" for index in range(spectra)]
    check_one_each("names", names, spectra)
    return names


def common_axis(peak_lists: Sequence[PeakList], names: Sequence[str]) -> Axis:
    listed = [(name, peaks) for name, peaks in zip(names, peak_lists, strict=True) if len(peaks)]
    uncalibrated = [name for name, peaks in listed if np.isnan(peaks.mz).all()]
    if 0 < len(uncalibrated) < len(listed):
        raise InputError(
            f"There is no m/z axis in {some_of(uncalibrated)}, but there is in the other spectra. "
            "Calibrate these first, or leave them out."
        )
    return "channel" if uncalibrated else "mz"


def frequency_groups(metadata: Metadata, settings: AlignSettings) -> Ints:
    """Spectra without a value make a group of their own."""
    if settings.frequency_within is None:
        return np.zeros(len(metadata), np.int64)
    values = text_values(metadata, settings.frequency_within)
    if not any(values):
        raise InputError(
            f"No spectrum has the metadata key '{settings.frequency_within}', named as "
            "`frequency_within`. Name another key, or attach a sample sheet."
        )
    return np.unique([value or "" for value in values], return_inverse=True)[1]
