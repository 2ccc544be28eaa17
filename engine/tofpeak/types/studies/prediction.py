"""What a model says of new spectra."""

from tofpeak.types.base import Record
from tofpeak.types.studies.peak_table import RowReport


class Fraction(Record):
    """How much of one class a mixture holds."""

    value: float
    """From 0 to 1; the classes' values add up to 1."""
    sigma: float
    """One standard deviation."""
    interval: tuple[float, float]
    """A 95% interval."""


class Mixture(Record):
    """The spectrum read as a sum of the classes' pure spectra."""

    present: list[str] = []  # noqa: RUF012  pydantic copies defaults
    """The classes that the spectrum holds beyond chance. Empty for results of version 0.1.0. For
    a trained model their share exceeds three sigmas; a library lists the strongest evidence
    first."""
    fractions: dict[str, Fraction]
    """Shares of the sample, given that each pure class's total area shows its ion yield. For a
    library, the references must be of equal amounts and not normalised."""
    signal_shares: dict[str, Fraction]
    """Shares of the ions: the fractions if all classes have one yield. For a library they are
    shares of the summed peak heights."""
    misfit: float
    """Reduced χ²: near 1 if such a sum explains the spectrum. Above 1 it widens the sigmas."""


class Match(Record):
    """One label of a library, compared with the spectrum."""

    label: str
    """As the references give it."""
    score: float
    """From 0 to 1: the geometric mean of the fraction of the spectrum's peaks found in the
    reference and that of the reference's found in the spectrum, reduced if chance could explain
    the match. Close relatives take the best score among them, reduced as their heights agree
    less."""
    probability: float
    """That this is the label, given that one of the matches is."""
    log_odds: float
    """The natural logarithm of the odds that the reference is in the spectrum, against chance.
    Another species of the same genus also has high odds."""
    reference: str
    """The name of the label's reference that fits best."""
    drift_ppm: float
    """How far the spectrum's median peak lies above its place in the reference."""
    matched: list[float]
    """The m/z of the reference's peaks that were found."""
    missing: list[float]
    """The m/z of those that were not, though high enough to be seen."""


class Prediction(Record):
    """One spectrum's class. With no signal at the model's peaks, there is no `label`."""

    label: str | None = None
    """The most probable class, even if the spectrum is `unknown`."""
    probabilities: dict[str, float] = {}  # noqa: RUF012  pydantic copies defaults
    """The probability of each class, given that the spectrum belongs to one."""
    unknown: bool
    """Whether the spectrum is unlike every class. To a trained model, a mixture usually is."""
    confusable_with: list[str] = []  # noqa: RUF012
    """From a library: the labels that are at least a twentieth as probable as `label`."""
    matches: list[Match] = []  # noqa: RUF012
    """From a library: the ten best labels by score, and any other that is present or not ruled
    out."""
    typicality: float | None = None
    """The fraction of a class's own spectra expected to lie at least this far from it: a p-value
    for the nearest class. Below 0.01 the spectrum is `unknown`."""
    coordinates: list[float] = []  # noqa: RUF012
    """Discriminant coordinates, in standard deviations within a class."""
    mixture: Mixture | None = None
    """The spectrum as a mixture of the classes."""
    alignment: RowReport
    """How the spectrum was aligned to the model's peaks."""
    warnings: list[str]
    """What to know before trusting the result."""


class Verdict(Record):
    """One answer for a sample, from the predictions for its replicate spectra."""

    sample: str
    """Their value of the metadata key."""
    spectra: list[int]
    """Their places among the predictions, counted from 0."""
    label: str | None
    """The class with the highest mean probability."""
    probabilities: dict[str, float]
    """The means over the spectra that are not `unknown`, or over all if every one is."""
    unknown: bool
    """Whether most of its spectra that have a signal are `unknown`."""
    agreement: float
    """The share of its spectra that give the same answer: this label, or `unknown`."""
    confusable_with: list[str]
    """The classes that at least half of its spectra give, or do not rule out."""
    present: list[str]
    """The classes that are present in at least half of its spectra."""
    warnings: list[str]
    """What to know before trusting the result."""


class Predictions(Record):
    """One prediction for each spectrum, in the order given."""

    predictions: list[Prediction]
    """In the order of the peak lists."""
    verdicts: list[Verdict] = []  # noqa: RUF012
    """One for each sample, if a `sample` key was named."""
