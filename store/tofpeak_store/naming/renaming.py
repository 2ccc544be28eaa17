"""Change names. What was named after a thing keeps the name that it has."""

from typing import Any

from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.ids import kind_of
from tofpeak_store.naming.names import fitted
from tofpeak_store.store import Project
from tofpeak_store.tables import Named, ResultRow, SpectrumRow


def rename(session: Session, project: Project, table: Any, id_: str, name: str) -> None:
    row = project.lock(session, table, id_)
    if isinstance(row, Named):
        row.set_name(name)
    else:
        row.name = name


def name_products(session: Session, project: Project, result: Record, name: str) -> None:
    """Name what a job is for. If that is several things, each has its default after `name`."""
    for ids in _products(result.model_dump()):
        for id_ in ids:
            table: type[Named] = SpectrumRow if kind_of(id_) == SpectrumRow.noun else ResultRow
            row = project.lock(session, table, id_)
            row.set_name(name if len(ids) == 1 else fitted(f"{name}: {row.name}"))


def _products(result: dict[str, Any]) -> list[set[str]]:
    """What the result names first, and an image's total spectrum."""
    if "image_id" in result:
        return [{result["image_id"]}, {result["spectrum_id"]}]
    for field, value in result.items():
        if field.endswith(("_id", "_ids")):
            return [{value} if isinstance(value, str) else set(value)]
    return [{prediction["id"] for prediction in result.get("predictions", ())}]
