"""What a model says of new spectra."""

from tofpeak.types.base import Record
from tofpeak.types.peak_table import RowReport


class Fraction(Record):
    """How much of one class a mixture holds."""

    value: float
    """From 0 to 1; the classes' values add up to 1."""
    sigma: float
    interval: tuple[float, float]
    """A 95% interval."""


class Mixture(Record):
    """The spectrum read as a sum of the classes' pure spectra."""

    fractions: dict[str, Fraction]
    """Shares of the sample, given that each pure class's total area shows its ion yield."""
    signal_shares: dict[str, Fraction]
    """Shares of the ions: the fractions if all classes have one yield."""
    misfit: float
    """Reduced χ²: near 1 if such a sum explains the spectrum. Above 1 it widens the sigmas."""


class Prediction(Record):
    """One spectrum's class. With no signal at the model's peaks, there is no `label`."""

    label: str | None = None
    """The most probable class, even if the spectrum is `unknown`."""
    probabilities: dict[str, float] = {}  # noqa: RUF012  pydantic copies defaults
    """The probability of each class, given that the spectrum belongs to one."""
    unknown: bool
    """Whether the spectrum is unlike every class. A mixture of classes usually is."""
    typicality: float | None = None
    """The share of true members expected to lie at least this far from the nearest class."""
    coordinates: list[float] = []  # noqa: RUF012
    """Discriminant coordinates, in standard deviations within a class."""
    mixture: Mixture | None = None
    alignment: RowReport
    warnings: list[str]


class Predictions(Record):
    """One prediction for each spectrum, in the order given."""

    predictions: list[Prediction]
