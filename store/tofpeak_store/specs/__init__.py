"""The kinds of job. A new kind adds its spec and its result here, and a handler in the worker."""

from typing import Annotated, TypeAlias, get_args

from pydantic import Field, TypeAdapter

from tofpeak_store.specs.spectra import IngestResult, IngestSpec, PickResult, PickSpec

_AnySpec: TypeAlias = IngestSpec | PickSpec
JobResult: TypeAlias = IngestResult | PickResult

JobSpec: TypeAlias = Annotated[_AnySpec, Field(discriminator="kind")]
JOB_SPEC: TypeAdapter[JobSpec] = TypeAdapter(JobSpec)
SPECS = get_args(_AnySpec)
QUEUES: list[str] = sorted({spec.queue for spec in SPECS})
