"""A trained classifier as plain data."""

from dataclasses import dataclass
from typing import Literal

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Floats, Ints, Record
from tofpeak.types.display.text import describe
from tofpeak.types.studies.comparison import ClassSize
from tofpeak.types.studies.peak_table import Axis, MasterList
from tofpeak.types.studies.study_settings import AlignSettings, Measure, TrainSettings


class ReliabilityBin(Record):
    """The held-out spectra whose best class had a probability from `low` to `high`."""

    low: float
    """The bin's lower edge."""
    high: float
    """Its upper edge."""
    share: float
    """Of all held-out spectra."""
    mean_probability: float
    """Of the class predicted."""
    accuracy: float
    """The fraction of them that were classified correctly."""


class Reliability(Record):
    """How well the predicted probabilities match the accuracy on held-out groups."""

    mean_probability: float
    """Of the class predicted. For well-calibrated probabilities it is near the accuracy."""
    calibration_error: float
    """The mean difference between the bins' probability and accuracy."""
    brier_score: float
    """The mean squared error of the probabilities: 0 is perfect, and 1 − 1 / classes a guess."""
    bins: list[ReliabilityBin]
    """The points of a reliability diagram."""


class CrossValidation(Record):
    """How the whole procedure, peak selection and tuning included, did on held-out groups."""

    folds: int
    """How many parts the groups were split into."""
    repeats: int = 1
    """How many random partitions into folds were averaged."""
    accuracy: float
    """The share of spectra given their own class, averaged over the repeats."""
    accuracy_sd: float | None = None
    """Its standard deviation from one repeat to the next. Null for a single one."""
    accuracy_range: tuple[float, float] | None = None
    """The lowest and highest of the repeats."""
    accuracy_interval: tuple[float, float]
    """Wilson's 95% interval, with the number of trials reduced for replicates."""
    balanced_accuracy: float
    """The mean of the classes' accuracies: chance is 1 / classes, whatever their sizes."""
    confusion: list[list[int]]
    """Spectra by true class (rows) and predicted class (columns), in the order of `classes`.
    It is that of the repeat nearest to the mean accuracy."""
    reliability: Reliability | None = None
    """Null for models made by version 0.1.0."""


class PermutationTest(Record):
    """Whether permuted labels validate as well as the true ones."""

    permutations: int
    """How many were tried."""
    p_value: float | None
    """Never below 1 / (permutations + 1). Null if the test was skipped."""
    p_value_range: tuple[float, float] | None = None
    """The lowest and highest p that a single partition into folds would have given."""
    null_accuracy: float | None
    """The mean balanced accuracy of the best candidate rule under shuffled labels."""


class SelectedPeak(Record):
    """A peak that the classifier depends on."""

    column: int
    """Its place in the master list, counted from 0."""
    position: float
    """Its m/z, or its channel if the spectra are uncalibrated."""
    stability: float
    """The share of at least 20 training subsets that select it too."""
    highest_in: str
    """The class in which it is strongest."""


class TrainingSpectrum(Record):
    """One spectrum that the model learnt from."""

    row: int
    """Its row in the table, counted from 0."""
    label: str
    """Its true class."""
    predicted: str
    """The class it was given while its group was held out."""
    coordinates: list[float]
    """Its discriminant coordinates under the final model."""


class ModelReport(Record):
    """What was learnt, and how far it can be trusted."""

    settings: TrainSettings
    """The settings used, with automatic choices filled in."""
    alignment: AlignSettings
    """How the table was made; new spectra are treated alike."""
    axis: Axis
    """The unit of every position: m/z, or channels if the spectra are uncalibrated."""
    polarity: str | None
    """Of the training spectra. Null if they do not say."""
    classes: list[ClassSize]
    """The classes and their sizes."""
    method: Literal["mchenry", "shrinkage"]
    """The method of the final model."""
    quantity: Measure = "value"
    """The cells that it learnt from."""
    shrinkage: float | None
    """The shrinkage used, from 0 to 1."""
    wilks_lambda: float | None
    """Of the selected peaks, on the training spectra: optimistic, and no test."""
    temperature: float
    """What the discriminant scores are divided by, to calibrate the probabilities on held-out
    spectra (temperature scaling)."""
    outlier_share: float = 0.0
    """The fraction of the probability that is spread evenly over the classes, for the same
    purpose."""
    selected_peaks: list[SelectedPeak]
    """The peaks of `mchenry`, or the ten that `shrinkage` weighs most."""
    cross_validation: CrossValidation
    """The accuracy to expect on new samples."""
    permutation: PermutationTest
    """Whether that accuracy could be chance."""
    spectra: list[TrainingSpectrum]
    """The training spectra."""
    warnings: list[str]
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Discriminant(ArrayResult):
    """With x the transformed values less `centre`: scores x·`weights` + `bias`, and x·`axes`."""

    centre: Floats
    weights: Floats
    bias: Floats
    axes: Floats


@dataclass(frozen=True, eq=False, repr=False)
class ClassShapes(ArrayResult):
    """Each class's mean and spread in square roots, and the patterns of variation they share."""

    means: Floats
    spread: Floats
    patterns: Floats


@dataclass(frozen=True, eq=False, repr=False)
class ClassSpread(ArrayResult):
    """What members of the classes look like, and how far held-out groups lay from their own."""

    shapes: ClassShapes
    log_distances: Floats
    unmatched_shares: Floats


@dataclass(frozen=True, eq=False, repr=False)
class PureSpectra(ArrayResult):
    """Each class (a row) as an ingredient of mixtures, in shares of its total area.

    `variation` is the standard deviation between spectra beyond their noise; `factors` are the
    patterns in which peaks vary together. `total` is the mean area of a spectrum of the class.
    """

    share: Floats
    share_sigma: Floats
    variation: Floats
    factors: Floats
    total: Floats
    total_sigma: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Model(ArrayResult):
    """A trained linear discriminant, for `predict`."""

    report: ModelReport
    """Its classes, selected peaks and validation."""
    master: MasterList
    columns: Ints
    """The master peaks in use."""
    log_offset: Floats
    """Added to them before a logarithm is taken."""
    discriminant: Discriminant
    spread: ClassSpread
    pure: PureSpectra

    def __repr__(self) -> str:
        report = self.report
        facts = {
            "label": report.settings.label,
            "classes": [each.name for each in report.classes],
            "method": report.method,
            "spectra": len(report.spectra),
            "peaks": len(self.columns),
            "accuracy": round(report.cross_validation.accuracy, 3),
            "p_value": report.permutation.p_value,
            "warnings": report.warnings,
        }
        return describe("Model", facts.items())
