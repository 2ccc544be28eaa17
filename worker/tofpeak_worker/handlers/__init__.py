"""One handler for each kind of job: load the inputs, call the engine, add to the outputs."""

from collections.abc import Callable
from typing import Any

from tofpeak.types.base import Progress, Record
from tofpeak_store import specs
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.specs.base import Spec
from tofpeak_worker.handlers import images, ingesting, spectra, studies

HANDLERS: dict[type[Spec], Callable[[Any, Outputs, Progress], Record]] = {
    specs.spectra.IngestSpec: ingesting.ingest,
    specs.spectra.PickSpec: spectra.pick_again,
    specs.spectra.CalibrateSpec: spectra.calibrate_on_references,
    specs.studies.AnnotateSpec: studies.annotate,
    specs.studies.AlignSpec: studies.align_spectra,
    specs.studies.CompareSpec: studies.compare_classes,
    specs.studies.TrainSpec: studies.train_model,
    specs.studies.PredictSpec: studies.predict_classes,
    specs.images.IngestImageSpec: images.ingest_image,
    specs.images.RegionSpec: images.sum_region,
    specs.images.SharpenSpec: images.sharpen_image,
    specs.images.SeparateSpec: images.separate_image,
    specs.images.FactorizeSpec: images.factorize_image,
}
