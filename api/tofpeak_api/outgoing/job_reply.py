"""A job, as every route shows it."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, Union

from pydantic import Field, ValidationInfo, create_model, field_validator

from tofpeak.types.base import Record
from tofpeak_api.outgoing.replies import WITHOUT_SOURCE, Reply
from tofpeak_store.job_state.jobs import JobError
from tofpeak_store.specs import RESULTS, SPECS, JobSpec
from tofpeak_store.specs.base import Spec
from tofpeak_store.tables import Status


def _tagged_result(spec: type[Spec]) -> type[Record]:
    """Several kinds give the same fields, so only the tag lets a client tell them apart."""
    kind: Any = spec.model_fields["kind"]
    return create_model(
        spec.__name__.removesuffix("Spec") + "Result",
        __base__=RESULTS[spec],
        __cls_kwargs__=WITHOUT_SOURCE,
        __doc__=f"What a job of kind `{kind.default}` made.",
        kind=(kind.annotation, Field(description="The job's `kind`.")),
    )


if TYPE_CHECKING:
    JobResult: TypeAlias = Record
else:
    JobResult = Annotated[Union[*map(_tagged_result, SPECS)], Field(discriminator="kind")]


class Job(Reply):
    id: str
    name: str
    kind: str
    status: Status
    waiting_for: list[str]
    """The unfinished jobs that must end first. Until then it is `queued`, and holds no worker."""
    progress: float
    """The share of the work done, from 0 to 1."""
    result: JobResult | None
    """Set when the job has succeeded."""
    error: JobError | None
    """Set when the job has failed."""
    spec: JobSpec
    """Where it named a job as an input, it has the real ids once that job has succeeded."""
    attempts: int
    """How many times a worker has started the job."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @field_validator("waiting_for", mode="before")
    @classmethod
    def _list_none(cls, ids: list[str] | None) -> list[str]:
        return ids or []

    @field_validator("result", mode="before")
    @classmethod
    def _tag_result(cls, result: Any, info: ValidationInfo) -> Any:
        """A result is stored without its tag, which the job's row already has."""
        return result | {"kind": info.data["kind"]} if isinstance(result, dict) else result
