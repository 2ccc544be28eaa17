"""Find peaks by formula in the latest peak lists of a project's spectra."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import BigInteger, cast, select, tuple_

from tofpeak_store.search.filters import Conditions
from tofpeak_store.search.peak_search import PEAKS_WITH_ORIGIN, Found, Place
from tofpeak_store.search.search_scope import Scope
from tofpeak_store.sql.statements import Statement, each_of
from tofpeak_store.store import Project
from tofpeak_store.tables import peak_formulas, peak_ions, peaks

_ORDER = (peak_formulas.c.peak_list_number, peak_formulas.c.position)
_SAME_PEAK = [column == peaks.c[column.name] for column in _ORDER]
_POSITIONS = 2**24  # more than a list has, so that one number can stand for a peak
_KEY = cast(each_of("keys").c.value, BigInteger)
_IONS = Statement(
    select(peak_ions).where(
        peak_ions.c.peak_list_number == _KEY // _POSITIONS,
        peak_ions.c.position == _KEY % _POSITIONS,
    )
)


@dataclass(frozen=True)
class FormulaSearch:
    formulas: Sequence[str]
    """As assignments write them."""
    min_probability: float
    of_peaks: Conditions
    of_spectra: Conditions
    label_choices: Collection[Collection[str]] = ()

    def run(self, project: Project, after: Place | None, limit: int) -> list[Found]:
        """Peaks formula by formula, and for each from the oldest list on."""
        query = PEAKS_WITH_ORIGIN.where(
            peak_formulas.c.project_id == project.id,
            peak_formulas.c.probability >= self.min_probability,
            *_SAME_PEAK,
            *self.of_peaks,
        ).order_by(*_ORDER)
        found: list[Found] = []
        with project.store.database.reading() as session:
            scope = Scope(session, project, self.label_choices, self.of_spectra)
            query = query.where(*scope.lookups(peak_formulas.c.peak_list_number))
            for number in range(after.window if after else 0, len(self.formulas)):
                rest = query.where(peak_formulas.c.formula == self.formulas[number])
                if after and after.window == number:
                    rest = rest.where(tuple_(*_ORDER) > (after.peak_list_number, after.position))
                found += [
                    (Place(number, row["mz"], row["peak_list_number"], row["position"]), row)
                    for row in session.execute(rest.limit(limit - len(found))).mappings()
                ]
                if len(found) >= limit:
                    break
        return found


def ions_at(project: Project, places: Sequence[Place]) -> list[dict[str, Any]]:
    """For each peak that a search found, its `PeakIon` as JSON data; empty if it has none."""
    wanted = [(place.peak_list_number, place.position) for place in places]
    keys = [number * _POSITIONS + position for number, position in wanted]
    rows = project.store.database.read(_IONS, keys=keys) if keys else []
    known = {(row["peak_list_number"], row["position"]): row["ion"] for row in rows}
    return [known.get(each, {}) for each in wanted]
