"""What tables show before any training."""

from fastapi import APIRouter, Response

from tofpeak.types.array_result import json_numbers
from tofpeak.types.studies.exploration import DoubtfulSpectrum, Exploration, ExplorationReport
from tofpeak.types.studies.study_settings import ExploreSettings
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.formats import send_json
from tofpeak_api.outgoing.replies import Page, Provenance
from tofpeak_store.records.results import load_result
from tofpeak_store.records.studies import rows_behind

router = APIRouter(prefix="/explorations", tags=["studies"])

_SIMILARITY_DECIMALS = 5


class ExplorationSummary(Provenance):
    """Its one input is the table."""

    settings: ExploreSettings
    explained_variance: list[float]
    """Each principal component's share of the variance."""
    warnings: list[str]


class DoubtfulRow(DoubtfulSpectrum):
    spectrum_id: str


class ExplorationReply(ExplorationReport, Provenance):
    """Rows and peaks are the table's. Null marks a blank spectrum, or a peak that was left out."""

    doubtful: list[DoubtfulRow]  # type: ignore[assignment]
    spectrum_ids: list[str]
    """One for each row."""
    position: list[float]
    """Of each peak, in the unit of `axis`."""
    mean: list[float | None]
    noise: list[float | None]
    """What each peak's cells were divided by, after its `mean` was taken off."""
    scores: list[list[float | None]]
    """By row and component."""
    loadings: list[list[float | None]]
    """By component and peak."""
    similarity: list[list[float | None]] | None
    """The cosine between the square roots of two rows. Null for a table that is too large."""


@router.get("")
def list_explorations(listing: Listing) -> Page[ExplorationSummary]:
    """Explorations without their figures, newest first."""
    return listing.page(ExplorationSummary, "exploration")


@router.get("/{exploration_id}", response_model=ExplorationReply)
def read_exploration(project: Readable, exploration_id: str) -> Response:
    """Principal components, similarities, the dendrogram, and the doubtful spectra."""
    result, found = load_result(project, "exploration", exploration_id, Exploration)
    ids = rows_behind(project, result)
    figures = {
        name: json_numbers(part.round(_SIMILARITY_DECIMALS) if name == "similarity" else part)
        for name, part in found.arrays().items()
    }
    doubtful = [dict(each, spectrum_id=ids[each.row]) for each in found.report.doubtful]
    more = {"similarity": None, **figures, "spectrum_ids": ids, "doubtful": doubtful}
    return send_json(reply_of(ExplorationReply, result, **more))
