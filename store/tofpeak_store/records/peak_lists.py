"""Peak lists: results whose arrays are rows, so that they can be searched by m/z."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.orm import Session

from tofpeak.types.assignment import PeakIon
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_report import Curve
from tofpeak_store.errors import NotFoundError
from tofpeak_store.ids import kind_of
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.naming.results import peak_list_name
from tofpeak_store.plain_data import plain
from tofpeak_store.records.labels import label_peak_list
from tofpeak_store.records.results import add_result, get_result
from tofpeak_store.search.peak_search import sigma_classes
from tofpeak_store.sql.driver import copy_rows, run
from tofpeak_store.sql.rows import insertion_of
from tofpeak_store.sql.statements import Statement
from tofpeak_store.store import Project
from tofpeak_store.tables import (
    QUALITY,
    PeakListRow,
    ResultRow,
    SpectrumRow,
    peak_formulas,
    peak_ions,
    peaks,
)

KIND = "peak_list"

_PACKED = "<f8"
_ADD_HEAD = Statement(
    insertion_of(PeakListRow, "id", "spectrum_id", "background").returning(PeakListRow.number)
)
_NUMBER = select(PeakListRow.number).where(PeakListRow.id == bindparam("list_id"))
_NOTE_NUMBER = Statement(
    update(SpectrumRow)
    .where(SpectrumRow.id == bindparam("spectrum_id"))
    .values(peak_list_number=_NUMBER.scalar_subquery())
)
_MEASURES = [peaks.c[name] for name in MEASURES]


def add_peak_list(
    outputs: Outputs, spectrum: SpectrumRow, found: PeakList, sources: Sequence[str] = ()
) -> str:
    """`sources` are the results that it was made from, as `records.calibrations` describes."""
    is_calibrated = "calibration" in map(kind_of, sources)
    id_ = add_result(
        outputs,
        KIND,
        found.report,
        name=peak_list_name(spectrum, found.report, is_calibrated=is_calibrated),
        inputs=[spectrum.id, *sources],
        settings=found.report.settings,
        warnings=[*spectrum.warnings, *found.report.warnings],
    )
    head = {"id": id_, "spectrum_id": spectrum.id, "background": _pack(found.background)}
    table, flags = np.column_stack([getattr(found, name) for name in MEASURES]), found.flags
    classes, ions = sigma_classes(found), found.ions or ()

    def add_rows(session: Session) -> None:
        number = run(session, _ADD_HEAD, **head)[0]["number"]
        copy_rows(session, peaks, _peak_rows(number, outputs.project.id, table, flags, classes))
        _add_ions(session, number, outputs.project.id, ions)

    outputs.add_step(add_rows)
    return id_


def as_latest(peak_list_id: str, found: PeakList) -> dict[str, Any]:
    """The columns of a spectrum that has this list for its latest."""
    figures = {name: getattr(found.report.quality, name, None) for name in QUALITY}
    return {"peak_list_id": peak_list_id, **plain(figures)}


def make_latest(outputs: Outputs, columns_of_spectrum: Mapping[str, Mapping[str, Any]]) -> None:
    """Each spectrum's columns come from `as_latest`."""
    # In order of id, so that two jobs on the same spectra cannot deadlock.
    changes = [{"id": id_, **columns_of_spectrum[id_]} for id_ in sorted(columns_of_spectrum)]

    def point(session: Session) -> None:
        session.execute(update(SpectrumRow), changes)
        for change in changes:
            index_as_current(session, change["id"], change["peak_list_id"])

    outputs.add_step(point)


def index_as_current(session: Session, spectrum_id: str, peak_list_id: str) -> None:
    """Let searches find the list. The spectrum's row must be new or locked."""
    run(session, _NOTE_NUMBER, spectrum_id=spectrum_id, list_id=peak_list_id)
    label_peak_list(session, peak_list_id)


def load_peak_list(project: Project, id_: str) -> tuple[ResultRow, PeakList]:
    result = get_result(project, KIND, id_)
    report = PickReport.model_validate(result.report)
    with project.store.database.reading() as session:
        head = select(PeakListRow.number, PeakListRow.background).where(PeakListRow.id == id_)
        if (found := session.execute(head).first()) is None:
            raise NotFoundError(f"The peak list {id_} has just been deleted.")
        number, background = found
        query = select(peaks.c.flags, *_MEASURES).where(peaks.c.peak_list_number == number)
        rows = [tuple(row) for row in session.execute(query.order_by(peaks.c.position))]
        ions = _load_ions(session, number, len(rows)) if report.assignment else None
    flags, *columns = np.array(rows, float).reshape(-1, 1 + len(MEASURES)).T.copy()
    return result, PeakList(
        **dict(zip(MEASURES, columns, strict=True)),
        flags=flags.astype(np.int64),
        report=report,
        background=_unpack(background),
        ions=ions,
    )


def _add_ions(session: Session, number: int, project_id: int, ions: Sequence[PeakIon]) -> None:
    described, formulas, unknown = [], [], PeakIon()
    for position, ion in enumerate(ions):
        peak = {"peak_list_number": number, "position": position}
        if ion != unknown:
            described.append(peak | {"ion": ion.model_dump(mode="json")})
        # Best last, so that it stands if an isotope's formula is listed twice.
        best = {each.formula: each.probability for each in reversed(ion.assignments)}
        formulas += [
            peak | {"formula": formula, "project_id": project_id, "probability": probability}
            for formula, probability in best.items()
            if formula
        ]
    for table, rows in ((peak_ions, described), (peak_formulas, formulas)):
        if rows:
            session.execute(insert(table), rows)


def _load_ions(session: Session, number: int, count: int) -> tuple[PeakIon, ...]:
    query = select(peak_ions.c.position, peak_ions.c.ion).filter_by(peak_list_number=number)
    known = {position: PeakIon.model_validate(ion) for position, ion in session.execute(query)}
    unknown = PeakIon()
    return tuple(known.get(position, unknown) for position in range(count))


def _peak_rows(
    number: int, project_id: int, table: Floats, flags: Ints, classes: list[int | None]
) -> Iterator[tuple[Any, ...]]:
    cells = table.astype(object)
    cells[~np.isfinite(table)] = None
    for position, (bits, measures) in enumerate(zip(flags.tolist(), cells.tolist(), strict=True)):
        yield number, position, project_id, bits, classes[position], *measures


def _pack(curve: Curve | None) -> bytes | None:
    return None if curve is None else np.array([curve.channel, curve.value], _PACKED).tobytes()


def _unpack(packed: bytes | None) -> Curve | None:
    if packed is None:
        return None
    channel, value = np.frombuffer(packed, _PACKED).reshape(2, -1).tolist()
    return Curve(channel=channel, value=value)
