"""Peaks across spectra."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, Self, TypeAlias

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator
from sqlalchemy import RowMapping

from tofpeak.types.assignment import PeakIon
from tofpeak.types.errors import InputError
from tofpeak.types.formulas import parse_formula
from tofpeak.types.peak_list import Flag, flag_names
from tofpeak_api.exports.lists import Pages
from tofpeak_api.exports.peak_csv import found_peaks_csv
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.filtering import SpectrumQuery
from tofpeak_api.outgoing.formats import OR_CSV, TableFormat, send_json
from tofpeak_api.outgoing.replies import Page, Peak
from tofpeak_store.search.filters import IS_CURRENT, Conditions
from tofpeak_store.search.formula_search import FormulaSearch, ions_at
from tofpeak_store.search.peak_search import PeakSearch, Place, Window
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow, peaks

router = APIRouter(tags=["peaks"])

FlagName: TypeAlias = Literal["overlap", "poor_fit", "clipped", "edge"]

_DEFAULT_PPM, _DEFAULT_PROBABILITY = 100, 0.5


def _split_at_commas(values: list[Any]) -> list[str]:
    return [part for value in values for part in str(value).split(",")]


_COMMAS = BeforeValidator(_split_at_commas)


def _as_assigned(text: str) -> list[str]:
    """In Hill order. A space at the end is a + that the URL did not escape; no charge is either."""
    ion = parse_formula(text.lstrip().replace(" ", "+"))
    return [
        str(replace(ion, charge=charge)) for charge in ([ion.charge] if ion.charge else (1, -1))
    ]


def _check_formula(text: str) -> str:
    _as_assigned(text)
    return text


_Formula: TypeAlias = Annotated[str, Field(max_length=200), AfterValidator(_check_formula)]


class FoundPeak(PeakIon, Peak):
    """It has a `charge`, an `isotope_of` and `assignments` only if its list was assigned."""

    model_config = ConfigDict(extra="ignore")

    query_mz: float
    """The m/z asked for that this peak matches, or that of the formula asked for. A peak comes once
    for each that it matches."""
    error_ppm: float
    """`mz` less `query_mz`, in parts per million."""
    spectrum_id: str
    spectrum_name: str
    peak_list_id: str


class PeakQuery(TableFormat, SpectrumQuery):
    mz: Annotated[list[Annotated[float, Field(ge=1e-6, le=1e9)]], _COMMAS] = Field(
        [], max_length=1000, examples=[[55.0542, 80.0495]]
    )
    """The m/z to look for. Repeat it, or part values with commas."""
    formula: Annotated[list[_Formula], _COMMAS] = Field([], max_length=100, examples=[["C7H5O+"]])
    """In place of `mz`: ions that `assign` has named. Without a charge, both signs are found."""
    min_probability: float | None = Field(None, ge=0, le=1)
    """The least probability that a peak is the `formula`. Left out, 0.5."""
    ppm: float | None = Field(None, gt=0, le=1e6)
    """The tolerance on either side, in parts per million. With no tolerance at all, 100."""
    da: float | None = Field(None, gt=0, le=1e9)
    """The tolerance on either side in m/z (daltons for each charge), in place of `ppm`."""
    sigmas: float | None = Field(None, ge=0.001, le=1000)
    """The tolerance in each peak's own √(`mz_sigma`² + `mz_calibration_sigma`²). If `ppm` or `da`
    is given too, both must hold."""
    min_snr: float | None = None
    """The least ratio of signal to noise."""
    min_area: float | None = None
    """The least area, in the spectrum's unit of intensity."""
    min_log_odds: float | None = None
    """The least natural logarithm of the odds that the peak is real."""
    without_flags: Annotated[list[FlagName], _COMMAS] = Field([])
    """Leave out peaks that have any of these flags."""
    spectrum_id: Annotated[list[str], _COMMAS] = Field([], max_length=1000)
    """Search only these spectra, even if they are superseded."""

    @model_validator(mode="after")
    def _check_one_unit(self) -> Self:
        if self.ppm and self.da:
            raise ValueError("give ppm or da, not both")
        if bool(self.mz) == bool(self.formula):
            raise ValueError("give either mz or formula")
        if self.formula and (self.ppm or self.da or self.sigmas):
            raise ValueError("a search by formula takes min_probability, and no tolerance")
        if self.mz and self.min_probability is not None:
            raise ValueError("min_probability belongs to a search by formula")
        return self

    def formulas(self) -> list[str]:
        return list(dict.fromkeys(ion for text in self.formula for ion in _as_assigned(text)))

    def windows(self) -> list[Window]:
        ppm = self.ppm or (math.inf if self.sigmas else _DEFAULT_PPM)
        return [Window(mz, self.da or mz * ppm * 1e-6) for mz in dict.fromkeys(self.mz)]

    def peak_conditions(self) -> Conditions:
        floors = {"snr": self.min_snr, "area": self.min_area, "log_odds": self.min_log_odds}
        conditions = [peaks.c[name] >= low for name, low in floors.items() if low is not None]
        if bits := sum({Flag[name.upper()].value for name in self.without_flags}):
            conditions.append(peaks.c.flags.bitwise_and(bits) == 0)
        if not self.include_superseded and not self.spectrum_id:
            conditions.append(IS_CURRENT)
        return conditions


@router.get("/peaks", response_model=Page[FoundPeak], responses=OR_CSV)
def find_peaks(
    request: Request, project: Readable, query: Annotated[PeakQuery, Query()]
) -> Response:
    """Peaks near each m/z, or with each formula, in the spectra's latest peak lists.

    They come in the order asked, and then by m/z, or for a formula from the oldest list on.
    CSV has all of them. With `limit` it has one page, and a `Link` header to the next.
    """
    read = partial(_page, project, _search(request, project, query))
    if query.wants_csv(request):
        pages = Pages(request, query, read)
        return pages.send(found_peaks_csv(pages), "peaks")
    items, cursor = read(query.cursor, query.limit)
    return send_json(Page[FoundPeak](items=items, next=cursor))


def _page(
    project: Project, search: PeakSearch | FormulaSearch, cursor: str | None, limit: int
) -> tuple[list[FoundPeak], str | None]:
    found = search.run(project, _place(cursor) if cursor else None, limit + 1)
    shown = found[:limit]
    ions = ions_at(project, [place for place, _ in shown])
    items = [
        _found_peak(row, ion, _sought_mz(search, place, ion))
        for (place, row), ion in zip(shown, ions, strict=True)
    ]
    return items, "_".join(map(repr, shown[-1][0])) if len(found) > limit else None


def _search(request: Request, project: Project, query: PeakQuery) -> PeakSearch | FormulaSearch:
    of_peaks, labels = query.peak_conditions(), query.label_choices(request)
    of_spectra = query.of_searched_spectra(project)
    if query.spectrum_id:
        of_spectra.append(SpectrumRow.id.in_(query.spectrum_id))
    if not query.formula:
        return PeakSearch(query.windows(), query.sigmas, of_peaks, of_spectra, labels)
    least = _DEFAULT_PROBABILITY if query.min_probability is None else query.min_probability
    return FormulaSearch(query.formulas(), least, of_peaks, of_spectra, labels)


def _sought_mz(search: PeakSearch | FormulaSearch, place: Place, ion: dict[str, Any]) -> float:
    if isinstance(search, PeakSearch):
        return search.windows[place.window].mz
    # The peak's own m/z stands in if its spectrum was deleted during the search.
    true = {each["formula"]: each["mz"] for each in ion.get("assignments", ())}
    return float(true.get(search.formulas[place.window], place.mz))


def _found_peak(row: RowMapping, ion: dict[str, Any], query_mz: float) -> FoundPeak:
    match = {"query_mz": query_mz, "error_ppm": (row["mz"] - query_mz) / query_mz * 1e6}
    return FoundPeak.model_validate({**row, **ion, **match, "flags": flag_names(row["flags"])})


def _place(cursor: str) -> Place:
    try:
        window, mz, number, position = cursor.split("_")
        place = Place(int(window), float(mz), int(number), int(position))
        fits = 0 <= place.peak_list_number < 2**63 and 0 <= place.position < 2**31
        if fits and place.window >= 0 and math.isfinite(place.mz):
            return place
    except ValueError:
        pass
    raise InputError("cursor: give the `next` of the page before, unchanged.")
