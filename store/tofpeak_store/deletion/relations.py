"""How stored things bear on one another's deletion. Each relation is a set of pairs of ids.

- A *part* goes with its whole.
- A *dependent* holds a thing back, unless its deletion is forced.
- A *need* holds it back in any case, because something else could not be read without it.
- An upload is *released* with the last thing that came out of it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement, Select, Text, cast, or_, select
from sqlalchemy.orm import Session, aliased

from tofpeak_store.deletion.record import deleted_among
from tofpeak_store.ids import kind_of
from tofpeak_store.job_state.jobs import ACTIVE
from tofpeak_store.sql.statements import one_of
from tofpeak_store.tables import (
    DeliveryRow,
    JobRow,
    PeakListRow,
    PresetRow,
    ResultRow,
    SpectrumRow,
    UploadRow,
    result_inputs,
)

Links: TypeAlias = defaultdict[str, set[str]]
"""For each id that was asked about, those that stand in the relation to it."""

_INPUT, _RESULT = result_inputs.c.input_id, result_inputs.c.result_id
_ID = re.compile(r"[a-z][a-z_]*_[0-9a-f]{24}")
_FEW = 20  # ids that the database looks for in a text sooner than it would send every text


def _is(column: Any, kind: str) -> ColumnElement[bool]:
    return column.startswith(f"{kind}_", autoescape=True)  # type: ignore[no-any-return]


def _regions() -> Select[str, str]:
    """A spectrum that was summed from an image says so, and shares the image's upload."""
    total, region = aliased(SpectrumRow), aliased(SpectrumRow)
    return (
        select(_RESULT, region.id)
        .join(total, total.id == _INPUT)
        .join(region, region.upload_id == total.upload_id)
        .where(region.metadata_["image_id"].as_string() == _RESULT)
    )


# Each query is listed under the kinds of id that its first column can hold.
_Relation: TypeAlias = list[tuple[Collection[str] | None, Select[str, str]]]

_PARTS: _Relation = [
    (
        {"image", "segmentation"},
        select(_RESULT, _INPUT).join(SpectrumRow, SpectrumRow.id == _INPUT),
    ),
    ({"spectrum"}, select(PeakListRow.spectrum_id, PeakListRow.id)),
]
_MADE_FROM: _Relation = [
    (None, select(_INPUT, _RESULT)),
    ({"upload"}, select(SpectrumRow.upload_id, SpectrumRow.id)),
    ({"job"}, select(SpectrumRow.job_id, SpectrumRow.id)),
    ({"job"}, select(ResultRow.job_id, ResultRow.id)),
]
_NAMED_BY: _Relation = [
    ({"image"}, _regions()),
    ({"job"}, select(DeliveryRow.job_id, DeliveryRow.id).where(DeliveryRow.due.is_not(None))),
]
_NEEDS: _Relation = [
    ({"spectrum"}, select(_INPUT, _RESULT).where(_is(_RESULT, "image"))),
    ({"peak_list"}, select(SpectrumRow.peak_list_id, SpectrumRow.id)),
    ({"peak_list"}, select(_INPUT, _RESULT).where(_is(_RESULT, "peak_list"))),
]
_UPLOADS: _Relation = [
    ({"spectrum"}, select(SpectrumRow.id, SpectrumRow.upload_id)),
    ({"image"}, select(_RESULT, _INPUT).where(_is(_INPUT, "upload"))),
    ({"job"}, select(UploadRow.job_id, UploadRow.id)),
]
_OWN_CALIBRATIONS: _Relation = [
    (
        {"spectrum"},
        select(SpectrumRow.id, ResultRow.id)
        .join(result_inputs, SpectrumRow.id == _INPUT)
        .join(ResultRow, ResultRow.id == _RESULT)
        .where(_is(_RESULT, "calibration"))
        .where(ResultRow.job_id == SpectrumRow.job_id),
    )
]


class Relations:
    """The ids that are asked about must be the project's."""

    def __init__(self, session: Session, project_id: int) -> None:
        self._session, self._project_id = session, project_id

    def wholes(self, ids: Collection[str]) -> dict[str, set[str]]:
        """Each thing together with its parts, and theirs."""
        parts = self._follow(_PARTS, ids)
        inner = self._follow(_PARTS, union(parts.values()))
        return {id_: {id_} | parts[id_] | reached(inner, parts[id_]) for id_ in ids}

    def made_from(self, ids: Collection[str]) -> Links:
        """The spectra and results, one step away."""
        return self._follow(_MADE_FROM, ids)

    def dependents(self, ids: Collection[str]) -> Links:
        """Those, and the regions, unfinished jobs, presets and unsent messages that name each."""
        found = self._follow(_MADE_FROM + _NAMED_BY, ids)
        for id_, user in self._mentions(set(ids)):
            found[id_].add(user)
        return found

    def needs(self, ids: Collection[str]) -> Links:
        return self._follow(_NEEDS, ids)

    def uploads(self, ids: Collection[str]) -> set[str]:
        """The files that these came in, as far as they are still stored."""
        found = union(self._follow(_UPLOADS, ids).values())
        return found - deleted_among(self._session, found)

    def own_calibrations(self, ids: Collection[str]) -> Links:
        """The calibration that a spectrum's upload made of it."""
        return self._follow(_OWN_CALIBRATIONS, ids)

    def unfinished(self, ids: Collection[str]) -> set[str]:
        jobs = select(JobRow.id, JobRow.status).where(one_of(JobRow.id, of_kind(ids, "job")))
        return {id_ for id_, status in self._session.execute(jobs) if status in ACTIVE}

    def public_id(self, id_: str) -> str:
        """A preset goes by its name."""
        preset = self._session.get(PresetRow, id_) if kind_of(id_) == PresetRow.noun else None
        return preset.name if preset else id_

    def _follow(self, relation: _Relation, ids: Collection[str]) -> Links:
        found: Links = defaultdict(set)
        for kinds, query in relation:
            if asked := [id_ for id_ in ids if kinds is None or kind_of(id_) in kinds]:
                chosen = one_of(query.selected_columns[0], asked)
                for id_, other in self._session.execute(query.where(chosen)):
                    found[id_].add(other)
        return found

    def _mentions(self, ids: set[str]) -> Iterator[tuple[str, str]]:
        for table, column, conditions in (
            (JobRow, JobRow.spec, [JobRow.status.in_(ACTIVE)]),
            (PresetRow, PresetRow.choices, []),
        ):
            text = cast(column, Text)
            query = select(table.id, text).where(table.project_id == self._project_id, *conditions)
            if 0 < len(ids) <= _FEW:
                query = query.where(or_(*(text.contains(id_, autoescape=True) for id_ in ids)))
            for user, said in self._session.execute(query) if ids else ():
                yield from ((id_, user) for id_ in ids.intersection(_ID.findall(said)))


def union(sets: Iterable[Iterable[str]]) -> set[str]:
    return set[str]().union(*sets)


def reached(links: Links, ids: Iterable[str]) -> set[str]:
    return union(links[id_] for id_ in ids)


def of_kind(ids: Iterable[str], *kinds: str) -> list[str]:
    return sorted(id_ for id_ in ids if kind_of(id_) in kinds)
