"""The kinds of job. A new kind adds its spec and its result here, and a handler in the worker."""

from typing import Annotated, TypeAlias, get_args

from pydantic import Field, TypeAdapter

from tofpeak_store.specs import images, spectra, studies

_AnySpec: TypeAlias = (
    spectra.IngestSpec
    | spectra.PickSpec
    | spectra.CalibrateSpec
    | studies.AnnotateSpec
    | studies.AlignSpec
    | studies.CompareSpec
    | studies.TrainSpec
    | studies.PredictSpec
    | images.IngestImageSpec
    | images.RegionSpec
    | images.SharpenSpec
    | images.SeparateSpec
    | images.FactorizeSpec
)
JobResult: TypeAlias = (
    spectra.IngestResult
    | spectra.PickResult
    | spectra.CalibrateResult
    | studies.AnnotateResult
    | studies.AlignResult
    | studies.CompareResult
    | studies.TrainResult
    | studies.PredictResult
    | images.ImageResult
    | images.RegionResult
    | images.FactorizeResult
)

JobSpec: TypeAlias = Annotated[_AnySpec, Field(discriminator="kind")]
JOB_SPEC: TypeAdapter[JobSpec] = TypeAdapter(JobSpec)
SPECS = get_args(_AnySpec)
QUEUES: list[str] = sorted({spec.queue for spec in SPECS})
