"""What a table shows without labels: its main patterns, its clusters and its doubtful spectra."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Floats, Record
from tofpeak.types.studies.peak_table import Axis
from tofpeak.types.studies.study_settings import ExploreSettings

Reason: TypeAlias = Literal[
    "blank", "few_peaks", "odd_resolution", "far_from_replicates", "unrelated", "duplicate"
]


class DoubtfulSpectrum(Record):
    """A spectrum to look at before it is used."""

    row: int
    """Its row in the table, counted from 0."""
    name: str
    """The spectrum's."""
    reasons: list[Reason]
    """Why it is doubtful."""
    details: list[str]
    """A sentence for each reason."""


class Merge(Record):
    """Two clusters joined. Below the number of rows a number is a row; merge k has rows + k."""

    left: int
    """One of the two clusters."""
    right: int
    """The other."""
    distance: float
    """The mean of 1 − similarity between their spectra."""
    size: int
    """How many spectra they hold together."""
    support: float | None
    """The share of bootstrap samples of the peaks that give exactly this cluster."""


class Dendrogram(Record):
    """Average linkage of the spectra that have a signal."""

    merges: list[Merge]
    """By rising distance."""
    order: list[int]
    """The rows, as they stand in a drawing."""


class ExplorationReport(Record):
    """What was found in a table."""

    settings: ExploreSettings
    """The settings used, with automatic choices filled in."""
    axis: Axis
    """The unit of every position: m/z, or channels if the spectra are uncalibrated."""
    explained_variance: list[float]
    """Each principal component's share of the variance."""
    explained_by_label: list[float] | None
    """The share of each component's variance that lies between the classes of `label`."""
    dendrogram: Dendrogram | None
    """Null for a table that is too large."""
    doubtful: list[DoubtfulSpectrum]
    """The spectra to check before use."""
    warnings: list[str]
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Exploration(ArrayResult):
    """Principal components of a table: its cells ≈ `mean` + `noise` × (`scores` @ `loadings`).

    Rows and peaks are the table's. NaN marks a blank spectrum, or a peak that was left out.
    """

    report: ExplorationReport
    """The explained variance, the dendrogram and the doubtful spectra."""
    position: Floats
    """Of each peak, in m/z or channels."""
    mean: Floats
    """Of each peak."""
    noise: Floats
    """What each peak's cells were divided by, after its `mean` was subtracted."""
    scores: Floats
    """By row and component."""
    loadings: Floats
    """By component and peak."""
    similarity: Floats | None = None
    """The cosine between the square roots of two rows. None for a table that is too large."""
