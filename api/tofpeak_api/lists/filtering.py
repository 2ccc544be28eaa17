"""The filters that all lists share, and those that some have besides."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, TypeAlias

from fastapi import Request
from pydantic import AfterValidator, Field, TypeAdapter, model_validator
from sqlalchemy import select

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError
from tofpeak_api.incoming.bodies import parse_json, validate
from tofpeak_api.outgoing.replies import PageQuery
from tofpeak_store.records.metadata import Metadata, labels
from tofpeak_store.records.results import made_from
from tofpeak_store.search.filters import IS_CURRENT, Conditions, Filter, having_in_name
from tofpeak_store.store import Project, Row
from tofpeak_store.tables import QUALITY, JobRow, SpectrumRow, Status, UploadRow

_SHORTHAND = "metadata."
_MOST_VALUES = 20  # each one is a join for the database to plan
_METADATA: TypeAdapter[dict[str, Any]] = TypeAdapter(Metadata)


def _in_utc(moment: datetime) -> datetime:
    try:
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except OverflowError:
        raise ValueError("it is outside the years 1 to 9999") from None


_Time: TypeAlias = Annotated[datetime, AfterValidator(_in_utc)]
_Resolution: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
_Checksum: TypeAlias = Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")]
_Count: TypeAlias = Annotated[int, Field(ge=0, le=10**9)]


class Search(Record):
    search: str | None = Field(None, max_length=1024, examples=["plate 7"])
    """Part of the name, in any case. A spectrum or an upload is also found by its file's name."""


class SearchQuery(Search, PageQuery):
    """For what has a name and no metadata."""

    def page(self, project: Project, table: type[Row]) -> tuple[Sequence[Row], str | None]:
        conditions = [having_in_name(project, table, self.search)] if self.search else []
        return project.page(table, *conditions, cursor=self.cursor, limit=self.limit)


class Filters(Search):
    """A result has the metadata of each spectrum, and of the image, that it was made from."""

    job_id: str | None = Field(None, max_length=80)
    """What this job made. Of uploads, those sent with it; of jobs, itself."""
    sample_id: str | None = Field(None, examples=["S-0042"])
    """Matches the metadata `sample_id`, or `sample` as files call it."""
    instrument: str | None = None
    """Matches the metadata `instrument`."""
    metadata: str | None = Field(None, examples=['{"batch": 7}'])
    """A JSON object whose values must all match. `metadata.KEY=VALUE` is short for one of them."""
    created_after: _Time | None = Field(None, examples=["2026-01-31T08:00:00Z"])
    """This time or later. A time with no zone is UTC, and a date is its midnight."""
    created_before: _Time | None = None
    """Earlier than this time."""

    @model_validator(mode="before")
    @classmethod
    def _drop_shorthand(cls, query: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in query.items() if not name.startswith(_SHORTHAND)}

    def conditions(self, request: Request, project: Project, table: Any, kind: str) -> Conditions:
        return self._shared(self.label_choices(request), []).conditions(project, table, kind)

    def narrows(self, request: Request) -> bool:
        """Whether any filter is given that could leave something out."""
        given = (getattr(self, name) for name in _NARROWING if hasattr(self, name))
        return bool(self.label_choices(request)) or any(x not in (None, "") for x in given)

    def _shared(self, label_choices: Sequence[set[str]], bounds: Conditions) -> Filter:
        return Filter(
            label_choices,
            self.created_after,
            self.created_before,
            include_superseded=True,
            search=self.search,
            job_id=self.job_id,
            bounds=bounds,
        )

    def label_choices(self, request: Request) -> list[set[str]]:
        choices = [{label} for label in self._wanted_labels(request)]
        if self.sample_id is not None:
            choices.append(labels(dict.fromkeys(("sample_id", "sample"), self.sample_id)))
        return choices

    def _wanted_labels(self, request: Request) -> set[str]:
        given = parse_json(self.metadata.encode(), "metadata") if self.metadata else {}
        wanted = labels(validate(_METADATA, given, "metadata"))
        for name, value in request.query_params.multi_items():
            if name.startswith(_SHORTHAND):
                wanted |= labels({name.removeprefix(_SHORTHAND): value})
        if self.instrument is not None:
            wanted |= labels({"instrument": self.instrument})
        if len(wanted) > _MOST_VALUES:
            raise InputError(f"metadata: a filter takes {_MOST_VALUES} values. Leave some out.")
        return wanted


class UploadFilters(Filters):
    sha256: _Checksum | None = None
    """The file's checksum."""

    def conditions(self, request: Request, project: Project, table: Any, kind: str) -> Conditions:
        same = [UploadRow.sha256 == self.sha256.lower()] if self.sha256 else []
        return super().conditions(request, project, table, kind) + same


class JobFilters(Filters):
    status: Status | None = None
    kind: str | None = None

    def conditions(self, request: Request, project: Project, table: Any, kind: str) -> Conditions:
        pairs = (JobRow.status, self.status), (JobRow.kind, self.kind)
        same = [column == wanted for column, wanted in pairs if wanted]
        return super().conditions(request, project, table, kind) + same


class JobQuery(JobFilters, PageQuery):
    pass


class ResultFilters(Filters):
    input: str | None = Field(None, max_length=80)
    """Only results that were made directly from what has this id."""

    def conditions(self, request: Request, project: Project, table: Any, kind: str) -> Conditions:
        made = [made_from(self.input)] if self.input else []
        return super().conditions(request, project, table, kind) + made


class SpectrumFilters(Filters):
    acquired_after: _Time | None = None
    """The metadata `acquired_at` is this time or later."""
    acquired_before: _Time | None = None
    """The metadata `acquired_at` is earlier than this time."""
    min_resolution: _Resolution | None = None
    """Inclusive bounds on the `quality` of the current peak list. A null figure meets none."""
    max_resolution: _Resolution | None = None
    min_explained_signal: _Share | None = Field(None, examples=[0.9])
    max_explained_signal: _Share | None = None
    min_strong_peaks: _Count | None = None
    max_strong_peaks: _Count | None = None
    min_poor_fits: _Count | None = None
    max_poor_fits: _Count | None = None
    sha256: _Checksum | None = None
    """The checksum of the file that the spectrum came in."""
    include_superseded: bool = False
    """Whether to include the spectra whose place a later one has taken."""

    def conditions(self, request: Request, project: Project, table: Any, kind: str) -> Conditions:
        current = [] if self.include_superseded else [IS_CURRENT]
        shared = self._shared(self.label_choices(request), self._bounds())
        return shared.conditions(project, SpectrumRow) + self._of_file() + current

    def of_searched_spectra(self, project: Project) -> Conditions:
        """All but labels and `IS_CURRENT`, which a search of peaks puts where they cost least."""
        return self._shared([], self._bounds()).of_searched_spectra(project) + self._of_file()

    def _of_file(self) -> Conditions:
        if not self.sha256:
            return []
        uploads = select(UploadRow.id).filter_by(sha256=self.sha256.lower())
        return [SpectrumRow.upload_id.in_(uploads)]

    def _bounds(self) -> Conditions:
        bounds = []
        if self.acquired_after:
            bounds.append(SpectrumRow.acquired_at >= self.acquired_after)
        if self.acquired_before:
            bounds.append(SpectrumRow.acquired_at < self.acquired_before)
        for figure in QUALITY:
            if (least := getattr(self, f"min_{figure}")) is not None:
                bounds.append(getattr(SpectrumRow, figure) >= least)
            if (most := getattr(self, f"max_{figure}")) is not None:
                bounds.append(getattr(SpectrumRow, figure) <= most)
        return bounds


class SpectrumQuery(SpectrumFilters, PageQuery):
    pass


_NARROWING = {
    name
    for filters in (UploadFilters, JobFilters, ResultFilters, SpectrumFilters)
    for name in filters.model_fields
} - {"metadata", "include_superseded"}
