"""The filters that lists of spectra, jobs and peaks share."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, TypeAlias

from fastapi import Request
from pydantic import AfterValidator, Field, TypeAdapter, model_validator
from sqlalchemy import select

from tofpeak.types.errors import InputError
from tofpeak_api.bodies import parse_json, validate
from tofpeak_api.replies import PageQuery
from tofpeak_store.records.metadata import Metadata, labels
from tofpeak_store.records.peak_lists import QUALITY
from tofpeak_store.search.filters import Conditions, Filter
from tofpeak_store.store import Project
from tofpeak_store.tables import Owned, SpectrumRow, UploadRow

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
_Count: TypeAlias = Annotated[int, Field(ge=0, le=10**9)]


class FilterQuery(PageQuery):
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

    def conditions_on(self, table: type[Owned], request: Request, project: Project) -> Conditions:
        wanted = Filter(self.label_choices(request), self.created_after, self.created_before)
        return wanted.conditions(project, table)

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


class SpectrumQuery(FilterQuery):
    acquired_after: _Time | None = None
    """The metadata `acquired_at` is this time or later."""
    acquired_before: _Time | None = None
    """The metadata `acquired_at` is earlier than this time."""
    min_resolution: _Resolution | None = None
    """Bounds, all inclusive, on the `quality` of the latest peak list. A null figure meets none."""
    max_resolution: _Resolution | None = None
    min_explained_signal: _Share | None = Field(None, examples=[0.9])
    max_explained_signal: _Share | None = None
    min_strong_peaks: _Count | None = None
    max_strong_peaks: _Count | None = None
    min_poor_fits: _Count | None = None
    max_poor_fits: _Count | None = None
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$")
    """The checksum of the file that the spectrum came in."""
    include_superseded: bool = False
    """Whether to include the spectra whose place a later one has taken."""

    def spectrum_conditions(
        self, project: Project, label_choices: Sequence[set[str]]
    ) -> Conditions:
        """All but `IS_CURRENT`, which a list and a search each put where it costs least."""
        wanted = Filter(
            label_choices, self.created_after, self.created_before, include_superseded=True
        )
        conditions = wanted.conditions(project, SpectrumRow)
        if self.sha256:
            uploads = select(UploadRow.id).filter_by(sha256=self.sha256.lower())
            conditions.append(SpectrumRow.upload_id.in_(uploads))
        if self.acquired_after:
            conditions.append(SpectrumRow.acquired_at >= self.acquired_after)
        if self.acquired_before:
            conditions.append(SpectrumRow.acquired_at < self.acquired_before)
        for figure in QUALITY:
            if (least := getattr(self, f"min_{figure}")) is not None:
                conditions.append(getattr(SpectrumRow, figure) >= least)
            if (most := getattr(self, f"max_{figure}")) is not None:
                conditions.append(getattr(SpectrumRow, figure) <= most)
        return conditions
