"""What models have said of spectra."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from tofpeak_api.exports.lists import Pages
from tofpeak_api.exports.prediction_csv import predictions_csv
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.collections import RESULTS
from tofpeak_api.lists.listing import Lister, ResultQuery, reply_of
from tofpeak_api.outgoing.downloads import file_stem
from tofpeak_api.outgoing.formats import OR_CSV, Format, TableFormat, send_csv, send_json, wants_csv
from tofpeak_api.outgoing.replies import Page, Provenance
from tofpeak_store.records.results import get_result
from tofpeak_store.specs.studies import SpectrumPrediction

router = APIRouter(prefix="/predictions", tags=["studies"])

_KIND = "prediction"


class PredictionReply(SpectrumPrediction, Provenance):
    """What a model said of one spectrum."""


class PredictionQuery(TableFormat, ResultQuery):
    pass


@router.get("", response_model=Page[PredictionReply], responses=OR_CSV)
def list_predictions(
    request: Request, project: Readable, query: Annotated[PredictionQuery, Query()]
) -> Response:
    """Predictions, newest first. `input` takes the id of a model or of a spectrum.

    CSV has all of them. With `limit` it has one page, and a `Link` header to the next.
    """
    if not query.wants_csv(request):
        return send_json(Lister(request, project, query).page(PredictionReply, _KIND))

    def read(cursor: str | None, limit: int) -> tuple[Sequence[dict[str, Any]], str | None]:
        paged = query.model_copy(update={"cursor": cursor, "limit": limit})
        rows, next_ = RESULTS[_KIND].page(request, project, paged)
        return [row.report for row in rows], next_

    pages = Pages(request, query, read)
    return pages.send(predictions_csv(project, pages), "predictions")


@router.get("/{prediction_id}", response_model=PredictionReply, responses=OR_CSV)
def read_prediction(
    request: Request, project: Readable, prediction_id: str, format: Format = None
) -> Response:
    """One spectrum's class probabilities, matches and mixture fractions."""
    row = get_result(project, _KIND, prediction_id)
    if wants_csv(request, format):
        return send_csv(predictions_csv(project, [[row.report]]), file_stem(row.name))
    return send_json(reply_of(PredictionReply, row))
