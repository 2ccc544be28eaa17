"""Find peaks by formula in the latest peak lists of a project's spectra."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select, tuple_

from tofpeak_store.search.filters import Conditions
from tofpeak_store.search.peak_search import PEAKS_WITH_ORIGIN, Found, Place
from tofpeak_store.store import Project
from tofpeak_store.tables import peak_formulas, peak_ions, peaks

_ORDER = (peak_formulas.c.peak_list_number, peak_formulas.c.position)
_SAME_PEAK = [column == peaks.c[column.name] for column in _ORDER]


@dataclass(frozen=True)
class FormulaSearch:
    formulas: Sequence[str]
    """As assignments write them."""
    min_probability: float
    conditions: Conditions
    """On peaks and on spectra."""

    def run(self, project: Project, after: Place | None, limit: int) -> list[Found]:
        """Peaks formula by formula, and for each from the oldest list on."""
        query = PEAKS_WITH_ORIGIN.where(
            peak_formulas.c.project_id == project.id,
            peak_formulas.c.probability >= self.min_probability,
            *_SAME_PEAK,
            *self.conditions,
        ).order_by(*_ORDER)
        found: list[Found] = []
        with project.store.database.reading() as session:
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
    if not places:
        return []
    number, position, _ = peak_ions.c
    wanted = [(place.peak_list_number, place.position) for place in places]
    query = select(peak_ions).where(
        number.in_({each[0] for each in wanted}), position.in_({each[1] for each in wanted})
    )
    with project.store.database.reading() as session:
        rows = session.execute(query.where(tuple_(number, position).in_(wanted)))
        known = {(row[0], row[1]): row[2] for row in rows}
    return [known.get(each, {}) for each in wanted]
