"""Named sets of choices for uploads, so that an instrument need only post its file."""

from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from tofpeak.types.calibration import Transfer
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.reading import ReadOptions
from tofpeak_store.errors import ConflictError, NotFoundError
from tofpeak_store.ids import new_id
from tofpeak_store.records.results import require_result
from tofpeak_store.specs.base import Id
from tofpeak_store.specs.spectra import Interpretation
from tofpeak_store.store import Project
from tofpeak_store.tables import KeyRow, PresetRow, ProjectRow

_CALIBRATING = {"calibrate", "calibration_id"}


class Preset(Interpretation):
    """What to do with each spectrum of an upload. Whatever the upload itself says comes first."""

    settings: PickSettings | None = None
    """How to pick peaks."""
    options: ReadOptions | None = None
    """How to read a file that leaves its columns, unit or calibration open."""
    calibration_id: Id | None = None
    """The calibration to apply."""
    calibration_by: Transfer | None = None
    """What the spectra share with the calibrant, as in a `pick` job."""
    model_id: Id | None = None
    """The model to classify with."""

    def check_inputs(self, project: Project) -> None:
        require_result(project, "calibration", self.calibration_id)
        require_result(project, "model", self.model_id)


def filled_in(given: dict[str, Any], preset: PresetRow) -> dict[str, Any]:
    """An upload's choices over a preset's. Its way to calibrate replaces either of the preset's."""
    replaced = _CALIBRATING if _CALIBRATING & given.keys() else ()
    return {name: value for name, value in preset.choices.items() if name not in replaced} | given


def save_preset(project: Project, name: str, preset: Preset) -> tuple[PresetRow, bool]:
    """Store a preset in place of any of that name, and say whether the name is new."""
    with project.store.database.writing() as session:
        session.get(ProjectRow, project.id, with_for_update={"key_share": True})  # take turns
        old = session.scalar(_named(project, name))
        row = old or PresetRow(id=new_id("preset"), project_id=project.id, name=name)
        row.choices = preset.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        session.add(row)
    return row, old is None


def get_preset(project: Project, name: str) -> PresetRow:
    with project.store.database.reading() as session:
        return _one(session, _named(project, name), name)


def remove_preset(project: Project, name: str) -> None:
    bound = select(KeyRow.name).filter_by(project_id=project.id, preset=name, revoked_at=None)
    with project.store.database.writing() as session:
        row = _one(session, _named(project, name).with_for_update(), name)
        if holders := session.scalars(bound).all():
            raise ConflictError(
                f"These keys upload with the preset: {', '.join(holders)}. "
                "Free them first, with `tofpeak keys bind KEY`."
            )
        session.delete(row)


def _named(project: Project, name: str) -> Select[PresetRow]:
    return project.select(PresetRow).where(PresetRow.name == name)


def _one(session: Session, query: Select[PresetRow], name: str) -> PresetRow:
    row = session.scalar(query)
    if row is None:
        raise NotFoundError(f"This project has no preset {name[:80]!r}. /v1/presets lists them.")
    return row
