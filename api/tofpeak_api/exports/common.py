"""What the exports share: terms of the PSI-MS vocabulary, and the care of users' text."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tofpeak.types.assignment import PeakIon
from tofpeak.types.base import Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList

VOCABULARY_NAME = "Proteomics Standards Initiative Mass Spectrometry Ontology"
VOCABULARY_VERSION = "4.1.258"
VOCABULARY_URI = "http://purl.obolibrary.org/obo/ms/psi-ms.obo"
SOFTWARE = ("MS:1000799", "custom unreleased software tool")
POLARITIES = {
    "positive": ("MS:1000130", "positive scan"),
    "negative": ("MS:1000129", "negative scan"),
}

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def one_line(text: str) -> str:
    """With a space for whatever would end a line or a cell, or that XML cannot hold."""
    return _CONTROLS.sub(" ", text)


def decimal(value: float) -> str:
    """Every digit that the value needs, and no exponent, which mzTab forbids."""
    text = repr(float(value))
    return np.format_float_positional(value, trim="0") if "e" in text else text


@dataclass(frozen=True)
class Centroids:
    """A peak list with an m/z axis, and the spectrum that it is of."""

    id: str
    software_version: str
    spectrum_id: str
    name: str
    metadata: dict[str, Any]
    peaks: PeakList

    def __post_init__(self) -> None:
        if np.isnan(self.peaks.mz).any():
            raise InputError(
                "This format needs m/z, and the spectrum has none. Calibrate it, or ask for CSV."
            )

    @property
    def polarity(self) -> str | None:
        stated = str(self.metadata.get("polarity")).lower()
        return stated if stated in POLARITIES else None

    @property
    def intensity_measure(self) -> str:
        """Centroids that were uploaded as such may have only a height."""
        return "height" if np.isnan(self.peaks.area).any() else "area"

    def column(self, measure: str) -> Floats:
        """In order of m/z, which readers of both formats rely on."""
        values: Floats = getattr(self.peaks, measure)
        return values[self._order]

    def ions(self) -> list[PeakIon]:
        """In the same order. Nothing is known of those of a list that was not assigned."""
        ions = self.peaks.ions or [PeakIon()] * len(self.peaks)
        return [ions[index] for index in self._order]

    @property
    def _order(self) -> Ints:
        return np.argsort(self.peaks.mz, kind="stable")
