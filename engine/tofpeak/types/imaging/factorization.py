"""An image resolved into a few components: the settings, and the result."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pydantic import Field

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Floats, Record

Scaling: TypeAlias = Literal["none", "poisson", "total", "total_poisson"]


class FactorizeSettings(Record):
    """How to resolve an image. Whatever is left out is found from the data."""

    components: int | None = Field(None, ge=1, le=32)
    """How many to find. Left out, the suggested rank, but at most 10."""
    method: Literal["full", "basis", "pca", "maf"] = "full"
    """`full`: non-negative curve resolution of every pixel. `basis`: the same on a smooth spatial
    basis, then scores for every pixel. `pca`: principal components. `maf`: maximum
    autocorrelation factors."""
    scaling: Scaling = "poisson"
    """`none`: raw counts. `poisson`: pixels and peaks weighted by their counting noise. `total`:
    each pixel divided by its total. `total_poisson`: that, then Poisson weights."""
    cutoff: float | None = Field(None, gt=0, le=32)
    """For `basis`: the highest spatial frequency that affects the loadings, in cycles along the
    image's longer side. Left out, where the spatial power spectrum has fallen by 10 dB."""
    tolerance: float = Field(1e-4, ge=0, lt=1)
    """Iteration ends when no loading, taken as a unit vector, moves further than this."""
    max_iterations: int = Field(500, ge=1, le=100_000)
    """Iteration ends here at the latest, with a warning."""
    seed: int = Field(0, ge=0)
    """Seeds the random part of the starting loadings."""


class BasisGrid(Record):
    """The Gaussians exp(−d²/width²) whose weights stood in for the pixels."""

    columns: int
    """Centres along x."""
    rows: int
    """Centres along y."""
    spacing: float
    """Between centres, in pixels."""
    width: float
    """In pixels."""


class FactorizeReport(Record):
    """How a factorization was made, and how well it fits."""

    settings: FactorizeSettings
    """The settings used, with automatic choices filled in."""
    relative_residual: float
    """‖data − model‖ / ‖data‖ by the Frobenius norm, without Poisson weights. Counting noise is
    part of it, so it stays high for a sparse image however good the model. `scaling: none` gives
    the lowest."""
    suggested_rank: int
    """How many components stand above the noise."""
    scree: list[float]
    """The share of the scaled data's variance along each of the first principal axes."""
    pixel_size: tuple[float, float] | None = None
    """The image's, along x and y in µm. Null if not known."""
    converged: bool = True
    """Whether the loadings converged within `max_iterations`."""
    iterations: int = 0
    """Rounds of alternating least squares; 0 for `pca` and `maf`."""
    convergence: list[float] = Field(default_factory=list)
    """After each iteration, the relative residual of what was fitted: the scaled data, or for
    `basis` its weights."""
    autocorrelation: list[float] | None = None
    """For `maf`: each factor's correlation between neighbouring pixels."""
    basis: BasisGrid | None = None
    """For `basis`: the grid used."""
    warnings: list[str] = Field(default_factory=list)
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Factorization(ArrayResult):
    """data[y, x, peak] ≈ mean[peak] + Σₖ scores[k, y, x] · loadings[k, peak]."""

    report: FactorizeReport
    """The residual, the scree and the convergence."""
    scores: Floats
    """Each component's map, NaN where absent. With non-negative loadings, intensity per pixel."""
    loadings: Floats
    """Each component's spectrum. A non-negative one sums to 1; a signed one has unit length."""
    mean: Floats
    """What was subtracted from each peak first: 0 except for `pca` and `maf`."""
    residual: Floats
    """The norm of each pixel's residual spectrum, as [y, x]."""
    channel: Floats
    """Where each peak lies."""
    mz: Floats | None = None
    """The same in m/z. None on an uncalibrated axis."""
