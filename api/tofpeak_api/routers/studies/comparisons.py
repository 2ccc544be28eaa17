"""Classes of spectra compared peak by peak."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from tofpeak.types.studies.comparison import Comparison, ComparisonReport
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.downloads import file_stem
from tofpeak_api.outgoing.formats import OR_CSV, TableFormat, send_csv, send_json
from tofpeak_api.outgoing.replies import Page, Provenance, Reply
from tofpeak_store.records.results import load_result

router = APIRouter(prefix="/comparisons", tags=["studies"])


class ComparisonSummary(ComparisonReport, Provenance):
    """What was compared, and how many peaks differ. Its one input is the table."""


class Contrast(Reply):
    """One class against the reference class. Null stands for what the data do not give."""

    mean: float | None
    """In the units of the table's values."""
    mean_sigma: float | None
    ratio: float | None
    """The class's mean over the reference's. If that is 0, see `ratio_low`."""
    ratio_low: float | None
    """With `ratio_high`, a 95% interval."""
    ratio_high: float | None
    position_difference: float | None
    """The class's position less the reference's, in the unit of `axis`."""
    position_difference_sigma: float | None
    p_value: float | None
    """Against the reference, and not adjusted."""
    detected: float | None = None
    """The share of the class's spectra in which the peak exceeds two sigmas."""


class ComparedPeak(Reply):
    mz: float | None = None
    """Null if the table's axis is `channel`."""
    channel: float | None = None
    """Null if the table's axis is `mz`."""
    p_value: float | None
    """Of any two classes differing."""
    q_value: float | None
    """The same, adjusted for false discoveries over all peaks."""
    significant: bool
    absent_from: list[str]
    """The classes that lack the peak, if another shows it in most of its spectra."""
    classes: dict[str, Contrast]


class ComparisonReply(ComparisonSummary):
    items: list[ComparedPeak]
    """One for each master peak of the table."""


@router.get("")
def list_comparisons(listing: Listing) -> Page[ComparisonSummary]:
    """Comparisons without their peaks, newest first."""
    return listing.page(ComparisonSummary, "comparison")


@router.get("/{comparison_id}", response_model=ComparisonReply, responses=OR_CSV)
def read_comparison(
    request: Request, project: Readable, comparison_id: str, query: Annotated[TableFormat, Query()]
) -> Response:
    """For each peak, the classes' ratios and position differences, and whether they differ."""
    result, comparison = load_result(project, "comparison", comparison_id, Comparison)
    if query.wants_csv(request):
        return send_csv(comparison.csv(), file_stem(result.name))
    return send_json(reply_of(ComparisonReply, result, items=comparison.rows()))
