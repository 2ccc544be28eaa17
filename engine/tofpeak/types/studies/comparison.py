"""Classes of spectra compared peak by peak."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from tofpeak.types.array_result import ArrayResult, csv_lines, json_numbers
from tofpeak.types.base import Floats, Record
from tofpeak.types.studies.peak_table import Axis
from tofpeak.types.studies.study_settings import CompareSettings

ABSENT, PRESENT = 0.1, 0.5  # shares of the spectra of a class in which a peak is detected


class ClassSize(Record):
    """How much evidence there is for one class."""

    name: str
    """The class's label."""
    spectra: int
    """How many spectra it has."""
    groups: int
    """Independent units: the spectra themselves if no `group` was named."""


class ComparisonReport(Record):
    """What was compared, and how many peaks differ."""

    settings: CompareSettings
    """The settings used, with the reference class filled in."""
    axis: Axis
    """The unit of every position: m/z, or channels if the spectra are uncalibrated."""
    classes: list[ClassSize]
    """The classes and their sizes."""
    paired: bool
    """Whether classes were compared within groups, as most groups hold more than one class."""
    significant: int
    """Peaks whose `q_value` is within the false discovery rate."""
    warnings: list[str]
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Contrasts(ArrayResult):
    """Each class (a row) against the reference class, at each peak (a column)."""

    mean: Floats
    """The class's mean, in the units of the table's values."""
    mean_sigma: Floats
    ratio: Floats
    """The class's mean over the reference's."""
    ratio_low: Floats
    """The lower end of its 95% interval. NaN if the data do not bound it."""
    ratio_high: Floats
    """The upper end, likewise."""
    position_difference: Floats
    """The class's peak position less the reference's."""
    position_difference_sigma: Floats
    p_value: Floats
    """Of this class against the reference, not adjusted for multiple testing."""
    detected: Floats | None = None
    """The fraction of the class's spectra in which the peak stands above the noise."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(ArrayResult):
    """For each master peak, whether any classes differ."""

    report: ComparisonReport
    """The classes, and how many peaks differ."""
    position: Floats
    """Of each peak, in m/z or channels."""
    p_value: Floats
    """For no difference between any classes."""
    q_value: Floats
    """The same, adjusted for the false discovery rate over the peaks."""
    contrasts: Contrasts
    """Each class against the reference class."""

    def rows(self) -> list[dict[str, Any]]:
        """The peaks as JSON data, with each class's figures under `classes`."""
        figures = {name: json_numbers(part.T) for name, part in self.contrasts.arrays().items()}
        tests = zip(*map(json_numbers, (self.position, self.p_value, self.q_value)), strict=True)
        return [
            {
                self.report.axis: position,
                "p_value": p_value,
                "q_value": q_value,
                "significant": q_value is not None
                and q_value <= self.report.settings.false_discovery_rate,
                "absent_from": self._absent_from(peak),
                "classes": {
                    size.name: {name: values[peak][index] for name, values in figures.items()}
                    for index, size in enumerate(self.report.classes)
                },
            }
            for peak, (position, p_value, q_value) in enumerate(tests)
        ]

    def _absent_from(self, peak: int) -> list[str]:
        detected = self.contrasts.detected
        if detected is None or not (detected[:, peak] >= PRESENT).any():
            return []
        shares = zip(self.report.classes, detected[:, peak], strict=True)
        return [size.name for size, share in shares if share <= ABSENT]

    def csv(self) -> Iterator[str]:
        """The lines of a CSV file with a row for each peak and class."""
        shared = [self.report.axis, "p_value", "q_value", "significant"]
        header = [*shared, "class", *(f"class_{name}" for name in self.contrasts.arrays())]
        body = (
            [*(peak[key] for key in shared), name, *figures.values()]
            for peak in self.rows()
            for name, figures in peak["classes"].items()
        )
        return csv_lines(chain([header], body))
