"""Jobs on single spectra."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from tofpeak.types.assignment import AssignRequest, AssignSettings
from tofpeak.types.base import Record
from tofpeak.types.calibration import CalibrationRequest, CalibrationSettings, Transfer
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.reading import Failure, ReadOptions, Skip
from tofpeak_store.job_state.job_inputs import MAX_SPECTRA
from tofpeak_store.records.metadata import Metadata
from tofpeak_store.records.superseding import require_supersedable
from tofpeak_store.specs.base import Id, InputId, Results, Spec, SpectrumIds, UploadIds
from tofpeak_store.specs.studies import SpectrumPrediction
from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow


class PickingSpec(Spec):
    """What the jobs that pick peaks have in common."""

    settings: PickSettings | None = None
    """How to pick peaks. Left out, everything is found from the data."""
    calibration_id: Id | None = None
    """A calibration to apply to the peaks, or the job that makes it. Left out, they have the
    file's own m/z."""
    calibration_by: Transfer = "auto"
    """What the spectra share with the calibrant: the m/z axis they came with, or channels."""


class Interpretation(Record):
    """What may follow the picking of each spectrum."""

    calibrate: CalibrationRequest = None
    """Calibrate each spectrum on its own peaks: the settings of a `calibrate` job, or only its
    `references`, such as `sims-positive`. In place of `calibration_id`."""
    assign: AssignRequest = None
    """Then say which ion each peak is: the settings of an `assign` job, or `true`."""

    @model_validator(mode="after")
    def _check_one_calibration(self) -> Self:
        if self.calibrate and getattr(self, "calibration_id", None):
            raise ValueError("give calibrate or calibration_id, not both")
        return self


class IngestSpec(Interpretation, PickingSpec):
    """Read uploaded files and pick their spectra. `POST /v1/spectra` starts one of these."""

    queue = "spectra"

    kind: Literal["ingest"] = "ingest"
    upload_ids: UploadIds
    metadata: Metadata = Field(default_factory=dict)
    """Given to every spectrum, over what the file itself says."""
    options: ReadOptions | None = None
    """How to read a file that leaves its columns, unit or calibration open."""
    model_id: Id | None = None
    """A model to classify each spectrum with, or the job that makes it."""
    supersedes: Id | None = None
    """A spectrum, or the job of an earlier upload, whose place these spectra take."""

    def check_uploads(self, project: Project) -> None:
        project.require(UploadRow, self.upload_ids)

    def check_others(self, project: Project) -> None:
        super().check_others(project)
        if self.supersedes:
            require_supersedable(project, self.supersedes)


class IngestResult(Record):
    spectrum_ids: list[str]
    """In the order of the files and of the spectra in them."""
    peak_list_ids: list[str]
    """One for each spectrum."""
    failures: list[Failure]
    """What looked like a spectrum but could not be read, picked or taken further."""
    skipped: list[Skip]
    """Members of an archive that are not spectra."""
    predictions: list[SpectrumPrediction] = Field(default_factory=list)
    """With a `model_id`: one for each spectrum that the model applies to."""


class PickSpec(Interpretation, PickingSpec):
    """Pick stored spectra again. Each new peak list becomes its spectrum's latest."""

    queue = "spectra"

    kind: Literal["pick"] = "pick"
    keep: bool = False
    """Carry over each spectrum's present calibration and its settings of `assign`, where this job
    names none."""
    spectrum_ids: SpectrumIds


class PickResult(Record):
    peak_list_ids: list[str]
    """One for each of the spec's spectra, in their order."""


class CalibrateSpec(CalibrationSettings, Spec):
    """Fit a mass calibration to known ions of a spectrum, and give its peaks the new masses."""

    queue = "spectra"

    kind: Literal["calibrate"] = "calibrate"
    spectrum_id: InputId
    apply_to: list[Id] = Field(default_factory=list, max_length=MAX_SPECTRA)
    """Other spectra whose peaks get the new masses too, or jobs that give them."""
    calibration_by: Transfer = "auto"
    """What those share with the calibrant: the m/z axis they came with, or channels."""


class CalibrateResult(Record):
    calibration_id: str
    peak_list_ids: list[str]
    """The calibrated peak lists: the calibrant's, then one for each of `apply_to`."""


class AssignSpec(AssignSettings, Spec):
    """Say which ion each peak is. Each spectrum's latest peak list gets an assigned successor."""

    queue = "spectra"

    kind: Literal["assign"] = "assign"
    spectrum_ids: SpectrumIds


Specs: TypeAlias = IngestSpec | PickSpec | CalibrateSpec | AssignSpec
RESULTS: Results = {
    IngestSpec: IngestResult,
    PickSpec: PickResult,
    CalibrateSpec: CalibrateResult,
    AssignSpec: PickResult,
}
