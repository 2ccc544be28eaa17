"""How to align spectra, compare classes of them and train a classifier."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from tofpeak.types.base import Record

Measure: TypeAlias = Literal["value", "height"]


class AlignSettings(Record):
    """How peak lists become one table."""

    warp: Literal["none", "shift", "linear", "quadratic"] = "linear"
    """The correction of each spectrum's flight times: `linear` is a shift and a scale."""
    max_drift_ppm: float = Field(10_000.0, gt=0, le=1e5)
    """The largest drift looked for, in ppm of the highest m/z. Ten FWHM are always searched."""
    tolerance_ppm: float | None = Field(None, ge=0.1, le=1e5)
    """How far an aligned peak may lie from its master peak. Left out, it is half the FWHM. That
    is one point at least; for lists without widths it is learnt from their scatter."""
    min_frequency: float = Field(0.05, ge=0, le=1)
    """The fraction of the spectra that must show a master peak. Above 0, two spectra at least."""
    frequency_within: str | None = None
    """A metadata key: `min_frequency` need only be reached among spectra sharing a value of it."""
    fill_gaps: bool = True
    """Whether to fit the raw spectrum wherever a master peak was not picked, and read heights."""
    false_detection_rate: float = Field(0.05, ge=1e-9, le=0.5)
    """The probability that noise in a filled cell counts as a peak, and so gets a position. That
    position is good to about 0.6 FWHM × `sigma` / `value`."""
    shoulder_correction: bool = False
    """Whether to subtract from small peaks what neighbours three times larger, within five FWHM,
    add to their areas (Si 2014, section 3.3). That is learnt from at least five spectra in which
    the small peak was not picked, so any real signal in those is subtracted too."""
    normalisation: Literal["total", "median_ratio", "reference_peak", "none"] | None = None
    """What a row is divided by: its sum, its median ratio to the mean row, one peak, or nothing.
    Left out, it is `median_ratio` if 20 peaks are each picked in three quarters of the spectra,
    and else `total`. Only a reference peak's error is passed on to the sigmas."""
    reference_peak: float | None = None
    """The m/z (or channel) of the internal standard for `reference_peak` normalisation."""

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if (self.normalisation == "reference_peak") != (self.reference_peak is not None):
            raise ValueError("give `reference_peak` and normalisation 'reference_peak' together")
        if self.shoulder_correction and not self.fill_gaps:
            raise ValueError("`shoulder_correction` learns from filled gaps: set `fill_gaps`")
        return self


class DesignSettings(Record):
    """Which metadata say what each spectrum is."""

    label: str = Field(min_length=1)
    """The metadata key that holds a spectrum's class. Spectra without it are left out."""
    group: str | None = Field(None, min_length=1)
    """The metadata key shared by spectra that are not independent: a spot, patient or batch."""


class CompareSettings(DesignSettings):
    """How to compare classes peak by peak."""

    reference: str | None = None
    """The class that the others are set against. Left out, it is the first by name."""
    false_discovery_rate: float = Field(0.05, gt=0, lt=1)
    """The expected share of false findings among the peaks called significant."""


class TrainSettings(DesignSettings):
    """How to train and validate a linear discriminant."""

    method: Literal["auto", "mchenry", "shrinkage"] = "auto"
    """A few peaks selected on Wilks' Λ, all peaks with shrinkage, or whichever validates better.
    `auto` takes selected peaks only if they beat all peaks in a paired t-test at 90%."""
    peaks: int | None = Field(None, ge=1, le=200)
    """How many peaks `mchenry` selects. Left out, validation chooses. It tries 1 to 10, or with
    `mchenry` and over eight classes more."""
    shrinkage: float | None = Field(None, ge=0, le=1)
    """From 0 (plain LDA) to 1 (peaks taken as independent). Left out, it is estimated (OAS). The
    target is each peak's variance plus the median variance."""
    quantity: Measure | None = None
    """The cells to learn from. Left out, it is `height` if the table has heights."""
    transform: Literal["sqrt", "log", "none"] = "sqrt"
    """Applied to the table's cells first, to even out their variance."""
    priors: Literal["equal", "observed"] = "equal"
    """The classes' prior probabilities: equal, or their frequencies in the table."""
    folds: int = Field(5, ge=2, le=100)
    """Folds of the cross-validation; one for each group if there are fewer groups."""
    repeats: int | None = Field(None, ge=1, le=100)
    """How many random partitions into folds are averaged. Left out: 20, down to 3 for large
    tables, and 1 if each group is a fold."""
    permutations: int | None = Field(None, ge=0, le=100_000)
    """Permutations of the labels; 0 skips the test. Left out: 999, down to 99 for large tables."""
    seed: int = Field(0, ge=0)
    """Seeds the folds and the permutations."""


class LibrarySettings(Record):
    """How reference spectra become a library."""

    label: str = Field(min_length=1)
    """The metadata key that names what a reference is. Spectra without it are left out."""
    group: str | None = Field(None, min_length=1)
    """The metadata key shared by replicates. Close relatives with several groups each then also
    show how much heights vary, and a spectrum beyond that is `unknown`."""
    max_drift_ppm: float = Field(5000.0, gt=0, le=50_000)
    """The largest difference in calibration between a spectrum and a reference."""
    tolerance_ppm: float | None = Field(None, ge=0.1, le=1e5)
    """How far a peak may lie from its reference peak once drift is removed. Left out, it is half
    the FWHM, or for peak lists without widths a third of their closer spacings."""
    min_score: float = Field(0.6, ge=0, le=1)
    """The score below which a spectrum is `unknown`."""


class ExploreSettings(Record):
    """How to compute a table's principal components and dendrogram."""

    label: str | None = Field(None, min_length=1)
    """A metadata key of classes. It does not affect the components; the variance that it
    explains in each is reported."""
    group: str | None = Field(None, min_length=1)
    """The metadata key shared by replicates. Left out, the spectra of a `label` are taken."""
    quantity: Measure | None = None
    """The cells to use. Left out, it is `height` if the table has heights."""
    components: int = Field(10, ge=1, le=100)
    """The most principal components to keep."""
    bootstraps: int = Field(200, ge=0, le=2000)
    """Resamples of the peaks, for the dendrogram's support."""
    seed: int = Field(0, ge=0)
    """Seeds the bootstrap."""
