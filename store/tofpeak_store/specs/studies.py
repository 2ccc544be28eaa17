"""Jobs on many spectra: label, align, explore, compare, train, build a library and predict."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from tofpeak.types.base import Record
from tofpeak.types.studies.prediction import Prediction, Verdict
from tofpeak.types.studies.sample_sheet import SheetOptions
from tofpeak.types.studies.study_settings import (
    AlignSettings,
    CompareSettings,
    ExploreSettings,
    LibrarySettings,
    TrainSettings,
)
from tofpeak_store.records.metadata import Metadata
from tofpeak_store.specs.base import Id, InputId, Results, Spec, SpectrumIds
from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow


class SelectingSpec(Spec):
    """Chooses spectra by their ids, or by a filter that is applied when the job starts."""

    spectrum_ids: SpectrumIds | None = None
    """These spectra, in this order. A job's id stands for the spectra that it gives."""
    metadata: Metadata | None = None
    """Or the spectra that have all these values, oldest first. `{}` takes every spectrum."""
    job_id: Id | None = None
    """Or the spectra that this job makes, labels or picks again, once it has succeeded. It can be
    combined with `metadata`."""

    @property
    def filters(self) -> bool:
        return self.metadata is not None or self.job_id is not None

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if self.spectrum_ids and self.filters:
            raise ValueError("give `spectrum_ids` or a filter (`metadata`, `job_id`), not both")
        return self


class AnnotateSpec(SheetOptions, SelectingSpec):
    """Give spectra the cells of a CSV sample sheet. `POST /v1/sample-sheets` starts one of these.

    If no spectra are chosen, the sheet's rows are looked for in the whole project.
    """

    queue = "spectra"

    kind: Literal["annotate"] = "annotate"
    upload_id: Id

    def check_uploads(self, project: Project) -> None:
        project.require(UploadRow, [self.upload_id])


class AnnotateResult(Record):
    key: str
    """The heading of the column that named the spectra."""
    metadata: dict[str, dict[str, str]]
    """What was attached, by the id of the spectrum."""
    warnings: list[str]


class StudySpec(Spec):
    queue = "studies"

    @property
    def reads_labels(self) -> bool:
        return True


class CohortSpec(StudySpec, SelectingSpec):
    @model_validator(mode="after")
    def _check_chosen(self) -> Self:
        if not self.spectrum_ids and not self.filters:
            raise ValueError("say which spectra, with `spectrum_ids`, `metadata` or `job_id`")
        return self


class AlignSpec(AlignSettings, CohortSpec):
    """Align the latest peak lists of spectra into one table."""

    kind: Literal["align"] = "align"


class AlignResult(Record):
    table_id: str


class TableSpec(StudySpec):
    table_id: InputId


class ExploreSpec(ExploreSettings, TableSpec):
    """Find a table's principal components, its clusters and its doubtful spectra."""

    kind: Literal["explore"] = "explore"


class ExploreResult(Record):
    exploration_id: str


class CompareSpec(CompareSettings, TableSpec):
    """Compare the classes of a table peak by peak. Labels are the spectra's present metadata."""

    kind: Literal["compare"] = "compare"


class CompareResult(Record):
    comparison_id: str


class TrainSpec(TrainSettings, TableSpec):
    """Train and validate a classifier on a table. Labels are the spectra's present metadata."""

    kind: Literal["train"] = "train"


class LibrarySpec(LibrarySettings, CohortSpec):
    """Make a model from the latest peak lists of reference spectra, one or more for each label."""

    kind: Literal["library"] = "library"


class TrainResult(Record):
    model_id: str


class PredictSpec(Spec):
    """Classify spectra by their latest peak lists, and read each as a mixture of the classes."""

    queue = "spectra"

    kind: Literal["predict"] = "predict"
    model_id: InputId
    spectrum_ids: SpectrumIds
    sample: str | None = Field(None, min_length=1)
    """A metadata key. Spectra that share its value are replicates, and also get one verdict."""

    @property
    def reads_labels(self) -> bool:
        return self.sample is not None


class SpectrumPrediction(Prediction):
    """What a model says of one stored spectrum."""

    id: str
    model_id: str
    spectrum_id: str
    peak_list_id: str


class SampleVerdict(Verdict):
    spectrum_ids: list[str]


class PredictResult(Record):
    predictions: list[SpectrumPrediction]
    """One for each of the spec's spectra, in their order."""
    verdicts: list[SampleVerdict] = []  # noqa: RUF012  pydantic copies defaults
    """One for each sample, if the spec names a `sample` key."""


Specs: TypeAlias = (
    AnnotateSpec | AlignSpec | ExploreSpec | CompareSpec | TrainSpec | LibrarySpec | PredictSpec
)
RESULTS: Results = {
    AnnotateSpec: AnnotateResult,
    AlignSpec: AlignResult,
    ExploreSpec: ExploreResult,
    CompareSpec: CompareResult,
    TrainSpec: TrainResult,
    LibrarySpec: TrainResult,
    PredictSpec: PredictResult,
}
