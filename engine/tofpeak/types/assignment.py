"""Which ion each peak is: what is asked for, and what comes of it."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from tofpeak.types.base import Record
from tofpeak.types.formulas import check_element, parse_adduct, parse_formula

Polarity: TypeAlias = Literal["positive", "negative"]

DEFAULT_ELEMENTS = (
    *("H", "C", "N", "O", "F", "P", "S", "Cl", "Br", "I", "B", "Si"),
    *("Li", "Na", "K", "Rb", "Cs", "Mg", "Ca", "Ba", "Al", "Ga", "In", "Sn", "Pb", "Bi"),
    *("Ti", "V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu", "Zn", "Zr", "Nb", "Mo", "Ag", "W", "Pt", "Au"),
)
MOST_ELEMENTS, MOST_IONS = 55, 5000
HIGHEST_FORMULA_MZ = 500.0
MOST_LISTED, LEAST_LISTED = 5, 0.01  # a peak's assignments, and their probability


def _check_adduct(text: str) -> str:
    parse_adduct(text)
    return text


_Adduct: TypeAlias = Annotated[str, Field(max_length=60), AfterValidator(_check_adduct)]


class Candidate(Record):
    """A compound or an ion to look for, given by one of `formula`, `mass` and `mz`."""

    name: str | None = Field(None, min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")
    """What to call it in the results."""
    formula: str | None = Field(None, min_length=1, max_length=200)
    """A molecule, as `C22H43NO`, or with its charge an ion, as `C3H9Si+`."""
    mass: float | None = Field(None, gt=0, le=1e7)
    """A molecule's mass: monoisotopic where the spectrum resolves isotopes, or else average."""
    mz: float | None = Field(None, gt=0, le=1e7)
    """The same for an ion, taken to be singly charged."""
    adducts: list[_Adduct] | None = Field(None, min_length=1, max_length=12)
    """The ions that a molecule may form, such as `[M+H]+`. Left out, those of the settings.
    Other examples are `[M+2H]2+`, `[2M+H]+`, `[M-H2O+H]+`, `M+` and, for short, `Na`."""

    @model_validator(mode="after")
    def _check_one_mass(self) -> Self:
        if [self.formula, self.mass, self.mz].count(None) != 2:
            raise ValueError("a candidate needs exactly one of formula, mass and mz")
        if self.is_ion() and self.adducts:
            raise ValueError("an ion takes no adducts; give the molecule's formula or mass")
        return self

    def is_ion(self) -> bool:
        return bool(parse_formula(self.formula).charge if self.formula else self.mz)

    def __str__(self) -> str:
        return self.name or self.formula or f"{self.mass or self.mz:.10g}"


def _expand_candidate(given: Any) -> Any:
    return {"formula": given} if isinstance(given, str) else given


class AssignSettings(Record):
    """Which ions to consider. Whatever is left out is found from the data."""

    polarity: Polarity | None = None
    """Left out: as the spectrum's metadata says, or else as its light ions show. Failing that,
    the candidates' charges decide. A guess, or a conflict with the light ions, gives a warning."""
    elements: list[Annotated[str, AfterValidator(check_element)]] | None = Field(None, min_length=1)
    """All that formulas may hold, at most 55. Left out: H C N O F P S Cl Br I B Si Li Na K Rb Cs
    Mg Ca Ba Al Ga In Sn Pb Bi Ti V Cr Mn Fe Co Ni Cu Zn Zr Nb Mo Ag W Pt Au."""
    candidates: list[
        Annotated[
            Candidate, BeforeValidator(_expand_candidate, json_schema_input_type=Candidate | str)
        ]
    ] = Field(default_factory=list, max_length=2000)
    """Compounds to look for at any mass. A bare string stands for `formula`. Up to 2,000
    candidates may make 5,000 ions with their adducts."""
    adducts: list[_Adduct] | None = Field(None, min_length=1, max_length=12)
    """For molecules that name none. Left out: `[M+H]+` or `[M-H]-`, and for an atom its own ion."""
    max_formula_mz: float = Field(300.0, ge=0)
    """Peaks up to this m/z, at most 500, get formulas."""
    max_charge: int = Field(4, ge=1, le=12)
    """The highest charge of an isotope cluster."""

    @field_validator("elements")
    @classmethod
    def _limit_elements(cls, elements: list[str] | None) -> list[str] | None:
        distinct = elements and list(dict.fromkeys(elements))
        if distinct and len(distinct) > MOST_ELEMENTS:
            raise ValueError(
                f"a search over {len(distinct)} elements is too wide; name at most {MOST_ELEMENTS}"
            )
        return distinct

    @field_validator("max_formula_mz")
    @classmethod
    def _limit_mass(cls, mz: float) -> float:
        if mz > HIGHEST_FORMULA_MZ:
            raise ValueError(
                f"a search for formulas beyond m/z {HIGHEST_FORMULA_MZ:g} is too wide, since "
                "hundreds fit each peak; give heavier compounds as candidates"
            )
        return mz

    @model_validator(mode="after")
    def _limit_ions(self) -> Self:
        count = sum(len(each.adducts or self.adducts or [None]) for each in self.candidates)
        if count > MOST_IONS:
            raise ValueError(
                f"a search for {count:,} ions is too wide; the candidates and their adducts may "
                f"make {MOST_IONS:,}"
            )
        return self


def _expand_request(given: Any) -> Any:
    return ({} if given else None) if isinstance(given, bool) else given


AssignRequest: TypeAlias = Annotated[
    AssignSettings | None,
    BeforeValidator(_expand_request, json_schema_input_type=AssignSettings | bool | None),
]
"""The settings of an optional step. `true` stands for the defaults, and `false` is as null."""


class Assignment(Record):
    """An ion that a peak may be."""

    formula: str | None
    """In Hill order with its charge, as `C7H5O+` or `[54Fe]+`. Null for a bare mass."""
    mz: float
    """The ion's true m/z."""
    probability: float = Field(ge=0, le=1)
    """That this ion gives the peak, or the largest part of it."""
    name: str | None = None
    """The candidate and its adduct, if it is one of the caller's."""


class PeakIon(Record):
    """What assignment adds to a peak."""

    charge: int | None = None
    """With its sign. Null unless a formula or an isotope cluster shows it."""
    isotope_of: int | None = None
    """The index in the peak list of this ion's monoisotopic peak. Null for that peak itself."""
    assignments: list[Assignment] = []  # noqa: RUF012  pydantic copies defaults
    """The five best, down to a probability of 0.01, best first. What their probabilities lack of
    1 is that of any other ion."""


class Cluster(Record):
    """The isotope peaks of one ion of unknown formula."""

    mz: float
    """The monoisotopic m/z. For a large molecule that peak may be too faint to be listed."""
    charge: int
    """With its sign, from the spacing of the isotope peaks."""
    peaks: list[int]
    """Indices in the peak list. Clusters that overlap share peaks."""
    area: float
    """Of all its isotopes, without what other clusters add to its peaks."""


class Finding(Record):
    """The outcome of the search for one ion of a candidate."""

    name: str
    """The candidate's."""
    adduct: str | None
    """Null for a candidate that is itself an ion."""
    formula: str | None
    """The ion's."""
    mz: float
    """Where it was sought: at its monoisotopic peak, or its tallest if that one is faint."""
    found: bool
    """Whether `probability` is above a half."""
    probability: float
    """That a listed peak is this ion."""
    peak: int | None
    """If found, the index of its peak."""
    area: float | None
    """If found, the area of that peak."""
    area_sigma: float | None
    area_upper_limit: float | None
    """If not found, the area that its peak stays below with 95% confidence. Null where the
    record does not reach its m/z, or has no intensities. It is also null for an ion of the other
    polarity."""


class MassErrors(Record):
    """How the m/z of the peaks that have formulas differ from the true values."""

    axis_ppm: float
    """The median error of the m/z axis, which the probabilities allow for."""
    scatter_fwhm: float
    """The standard deviation beyond `mz_sigma`, as a share of the FWHM."""
    atomic_offset_fwhm: float
    """Where atomic ions lie against organic ones, as a share of the FWHM."""


class AssignReport(Record):
    """How a peak list was assigned."""

    settings: AssignSettings
    """The settings used, with automatic choices filled in."""
    mass_errors: MassErrors | None
    """Null if no peak is light enough for a formula."""
    clusters: list[Cluster]
    """The isotope clusters of ions without a formula."""
    candidates: list[Finding]
    """One for each candidate and adduct, in the order given."""
