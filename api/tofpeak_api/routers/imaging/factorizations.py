"""Images resolved into components."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from tofpeak.types.errors import InputError
from tofpeak.types.imaging.factorization import Factorization, FactorizeReport
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.replies import Page, Provenance
from tofpeak_api.routers.imaging.maps import SENDS_AN_IMAGE_MAP, MapFormat, send_image_map
from tofpeak_store.records.results import load_result
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow

router = APIRouter(prefix="/factorizations", tags=["images"])


class FactorizationSummary(FactorizeReport, Provenance):
    """How a factorization was made, and how well it fits. Its one input is the image."""


class FactorizationReply(FactorizationSummary):
    """data[y, x, peak] ≈ mean[peak] + Σₖ scores[k, y, x] · loadings[k, peak]."""

    channel: list[float]
    """Where each peak lies in the image."""
    mz: list[float] | None = None
    """Each peak's m/z. Null on an uncalibrated axis."""
    loadings: list[list[float]]
    """Each component's spectrum. A non-negative one sums to 1; a signed one has unit length."""
    mean: list[float]
    """What was taken from each peak first: 0 but for `pca` and `maf`."""


class ScoreQuery(MapFormat):
    component: int = Field(ge=0)
    """A place in `loadings`, counted from 0."""


@router.get("")
def list_factorizations(listing: Listing) -> Page[FactorizationSummary]:
    """Factorizations without their loadings, newest first."""
    return listing.page(FactorizationSummary, "factorization")


@router.get("/{factorization_id}")
def read_factorization(project: Readable, factorization_id: str) -> FactorizationReply:
    """The components' spectra, the residual, the scree and the convergence."""
    result, made = _load(project, factorization_id)
    lists = {n: a.tolist() for n, a in made.arrays().items() if n not in ("scores", "residual")}
    return reply_of(FactorizationReply, result, **lists)


@router.get("/{factorization_id}/scores", **SENDS_AN_IMAGE_MAP)
def read_scores(
    request: Request,
    project: Readable,
    factorization_id: str,
    query: Annotated[ScoreQuery, Query()],
) -> Response:
    """How much of one component each pixel holds."""
    made = _load(project, factorization_id)[1]
    scores = made.scores
    if query.component >= len(scores):
        raise InputError(f"There are {len(scores)} components, counted from 0. Choose one of them.")
    return send_image_map(request, query, scores[query.component], "score", made.report.pixel_size)


@router.get("/{factorization_id}/residual", **SENDS_AN_IMAGE_MAP)
def read_residual(
    request: Request, project: Readable, factorization_id: str, query: Annotated[MapFormat, Query()]
) -> Response:
    """The length of what the components leave of each pixel's spectrum."""
    made = _load(project, factorization_id)[1]
    return send_image_map(request, query, made.residual, "residual", made.report.pixel_size)


def _load(project: Project, id_: str) -> tuple[ResultRow, Factorization]:
    return load_result(project, "factorization", id_, Factorization, mapped=True)
