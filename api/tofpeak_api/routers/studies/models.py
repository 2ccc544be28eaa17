"""Trained classifiers and libraries."""

from typing import Literal

from fastapi import APIRouter

from tofpeak.types.studies.comparison import ClassSize
from tofpeak.types.studies.library import LibraryReport
from tofpeak.types.studies.model import CrossValidation, ModelReport, PermutationTest
from tofpeak.types.studies.study_settings import LibrarySettings, TrainSettings
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.replies import Page, Provenance
from tofpeak_store.records.results import get_result
from tofpeak_store.records.studies import is_library, rows_behind, spectrum_ids_of

router = APIRouter(tags=["studies"])


class ModelSummary(Provenance):
    """Its one input is the table."""

    settings: TrainSettings
    classes: list[ClassSize]
    method: Literal["mchenry", "shrinkage"]
    cross_validation: CrossValidation
    permutation: PermutationTest
    warnings: list[str]


class ModelReply(ModelReport, Provenance):
    """What was learnt, and how far it can be trusted. Its one input is the table."""

    spectrum_ids: list[str]
    """One for each entry of `spectra`."""


class LibrarySummary(Provenance):
    """Its `inputs` are the spectra, and then their peak lists."""

    settings: LibrarySettings
    classes: list[ClassSize]
    method: Literal["library"]
    warnings: list[str]


class LibraryReply(LibraryReport, Provenance):
    """What a library holds. Its `inputs` are the spectra, and then their peak lists."""

    spectrum_ids: list[str]
    """One for each entry of `spectra`."""


@router.get("/models")
def list_models(listing: Listing) -> Page[ModelSummary | LibrarySummary]:
    """Trained models with their validation, and libraries, newest first."""
    rows, cursor = listing.rows("model")
    items = [
        reply_of(LibrarySummary, row) if is_library(row) else reply_of(ModelSummary, row)
        for row in rows
    ]
    return Page(items=items, next=cursor)


@router.get("/models/{model_id}")
def read_model(project: Readable, model_id: str) -> ModelReply | LibraryReply:
    """A trained model's validation and selected peaks, or a library's labels and references."""
    model = get_result(project, "model", model_id)
    ids = spectrum_ids_of(model) if is_library(model) else rows_behind(project, model)
    used = [ids[spectrum["row"]] for spectrum in model.report["spectra"]]
    if is_library(model):
        return reply_of(LibraryReply, model, spectrum_ids=used)
    return reply_of(ModelReply, model, spectrum_ids=used)
