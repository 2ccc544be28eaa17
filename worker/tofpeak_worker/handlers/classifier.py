"""Apply a stored model to spectra."""

from tofpeak.classification.prediction import predict
from tofpeak.types.base import Record
from tofpeak_store.ids import new_id
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.results import add_result
from tofpeak_store.records.studies import load_model
from tofpeak_store.specs.studies import SpectrumPrediction
from tofpeak_worker.handlers.steps import Picked


class Classifier:
    def __init__(self, outputs: Outputs, model_id: str) -> None:
        self._outputs, self._model_id = outputs, model_id
        row, self._model = load_model(outputs.project, model_id)
        self._name = row.name

    def apply(self, picked: Picked) -> SpectrumPrediction:
        """Add the model's prediction for the spectrum."""
        (found,) = predict(
            self._model,
            [picked.peaks],
            load_spectrum=lambda _: picked.spectrum,
            names=[picked.row.name],
            metadata=[picked.row.metadata_],
        ).predictions
        inputs = {
            "model_id": self._model_id,
            "spectrum_id": picked.row.id,
            "peak_list_id": picked.peak_list_id,
        }
        report = SpectrumPrediction(id=new_id("prediction"), **inputs, **dict(found))
        add_result(
            self._outputs,
            "prediction",
            report,
            name=f"{picked.row.name} by {self._name}",
            id_=report.id,
            inputs=list(inputs.values()),
            settings=Record(),
            warnings=report.warnings,
        )
        return report
