"""Every kind of thing that a project stores, and how its list is filtered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic

from fastapi import Request

from tofpeak_api.lists.filtering import (
    Filters,
    JobFilters,
    ResultFilters,
    SpectrumFilters,
    UploadFilters,
)
from tofpeak_store.search.filters import Conditions
from tofpeak_store.store import Project, Row
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow, UploadRow


@dataclass(frozen=True)
class Collection(Generic[Row]):
    path: str
    """After `/v1/`."""
    kind: str
    """What its ids start with."""
    tag: str
    """Its section of the OpenAPI document."""
    table: type[Row]
    filters: type[Filters]

    def conditions(self, request: Request, project: Project, filters: Filters) -> Conditions:
        """What its list shows, of the project's rows in `table`."""
        return filters.conditions(request, project, self.table, self.kind)

    def page(
        self,
        request: Request,
        project: Project,
        query: Any,
        *more: Any,
        without: Sequence[Any] = (),
    ) -> tuple[Sequence[Row], str | None]:
        """`query` is its `filters` with a `PageQuery`, and `more` are further conditions."""
        conditions = [*self.conditions(request, project, query), *more]
        return project.page(
            self.table, *conditions, cursor=query.cursor, limit=query.limit, without=without
        )


def _results(kind: str, tag: str) -> Collection[ResultRow]:
    return Collection(f"{kind.replace('_', '-')}s", kind, tag, ResultRow, ResultFilters)


UPLOADS = Collection("uploads", "upload", "uploads", UploadRow, UploadFilters)
JOBS = Collection("jobs", "job", "jobs", JobRow, JobFilters)
SPECTRA = Collection("spectra", "spectrum", "spectra", SpectrumRow, SpectrumFilters)
RESULTS = {
    kind: _results(kind, tag)
    for tag, kinds in {
        "peaks": ["peak_list"],
        "calibrations": ["calibration"],
        "studies": ["table", "exploration", "comparison", "model", "prediction"],
        "images": ["image", "factorization", "segmentation"],
    }.items()
    for kind in kinds
}
COLLECTIONS: tuple[Collection[Any], ...] = (UPLOADS, JOBS, SPECTRA, *RESULTS.values())
