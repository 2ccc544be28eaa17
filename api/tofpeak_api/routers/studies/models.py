"""Trained classifiers, and what they have said of spectra."""

from typing import Literal

from fastapi import APIRouter

from tofpeak.types.comparison import ClassSize
from tofpeak.types.model import CrossValidation, ModelReport, PermutationTest
from tofpeak.types.study_settings import TrainSettings
from tofpeak_api.auth import Readable
from tofpeak_api.listing import Listing, page_of, reply_of
from tofpeak_api.replies import Page, Provenance
from tofpeak_store.records.results import get_result
from tofpeak_store.records.studies import spectrum_ids_of
from tofpeak_store.specs.studies import SpectrumPrediction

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


class PredictionReply(SpectrumPrediction, Provenance):
    """What a model said of one spectrum."""


@router.get("/models")
def list_models(project: Readable, query: Listing) -> Page[ModelSummary]:
    """Models with their validation, newest first."""
    return page_of(ModelSummary, project, "model", query)


@router.get("/models/{model_id}")
def read_model(project: Readable, model_id: str) -> ModelReply:
    """Accuracy, the confusion matrix, the permutation test and the selected peaks."""
    model = get_result(project, "model", model_id)
    ids = spectrum_ids_of(get_result(project, "table", model.inputs[0]))
    trained_on = [ids[spectrum["row"]] for spectrum in model.report["spectra"]]
    return reply_of(ModelReply, model, spectrum_ids=trained_on)


@router.get("/predictions")
def list_predictions(project: Readable, query: Listing) -> Page[PredictionReply]:
    """Predictions, newest first. `input` takes the id of a model or of a spectrum."""
    return page_of(PredictionReply, project, "prediction", query)


@router.get("/predictions/{prediction_id}")
def read_prediction(project: Readable, prediction_id: str) -> PredictionReply:
    """One spectrum's class probabilities and mixture fractions."""
    return reply_of(PredictionReply, get_result(project, "prediction", prediction_id))
