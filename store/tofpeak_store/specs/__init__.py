"""The kinds of job. A new kind joins its subject's `Specs` and `RESULTS`, and has a handler."""

from typing import Annotated, TypeAlias, get_args

from pydantic import Field, TypeAdapter

from tofpeak_store.specs import images, spectra, studies

_AnySpec: TypeAlias = spectra.Specs | studies.Specs | images.Specs
RESULTS = spectra.RESULTS | studies.RESULTS | images.RESULTS

JobSpec: TypeAlias = Annotated[_AnySpec, Field(discriminator="kind")]
JOB_SPEC: TypeAdapter[JobSpec] = TypeAdapter(JobSpec)
SPECS = get_args(_AnySpec)
QUEUES: list[str] = sorted({spec.queue for spec in SPECS})
