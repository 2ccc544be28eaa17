"""What every job spec says about itself."""

from typing import Annotated, ClassVar, TypeAlias, TypeVar

from pydantic import Field

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError
from tofpeak_store.job_state.job_inputs import MAX_SPECTRA, require_inputs
from tofpeak_store.naming.names import Name
from tofpeak_store.store import Project

MAX_UPLOADS = 1000

_SEED_LIMIT = 2**63  # a result keeps its seed as a signed 64-bit integer
_OR_A_JOB = (
    "A job's id stands for what that job gives. This job then waits for it, and has the input's "
    "own id here once it has succeeded."
)

Id: TypeAlias = Annotated[str, Field(min_length=1, max_length=80)]
InputId: TypeAlias = Annotated[Id, Field(description=_OR_A_JOB)]
SpectrumIds: TypeAlias = Annotated[
    list[Id], Field(min_length=1, max_length=MAX_SPECTRA, description=_OR_A_JOB)
]
UploadIds: TypeAlias = Annotated[list[Id], Field(min_length=1, max_length=MAX_UPLOADS)]

Part = TypeVar("Part", bound=Record)


class Spec(Record):
    queue: ClassVar[str]
    """Each queue has worker processes of its own, so slow kinds cannot starve quick ones."""

    kind: str
    name: Name | None = None
    """For the job and for what it makes. Left out, both are named after the inputs."""
    after: list[Id] = Field(default_factory=list, max_length=MAX_UPLOADS)
    """Jobs that must succeed first, though they give no input. If one does not, this one fails."""

    @property
    def reads_labels(self) -> bool:
        """Such a job also waits for the sample sheets that were posted before it."""
        return False

    def check_inputs(self, project: Project) -> None:
        """Raise InputError if the spec names something that the project does not have."""
        if (
            getattr(self, "seed", 0) >= _SEED_LIMIT
        ):  # not in the type: jobs of 0.1.0 must still load
            raise InputError(f"seed: it must be less than 2⁶³, which is {_SEED_LIMIT}.")
        self.check_uploads(project)
        self.check_others(project)

    def check_uploads(self, project: Project) -> None:
        """Not asked of a request that brings its own files, which have no rows yet."""

    def check_others(self, project: Project) -> None:
        """Check all inputs but uploads."""
        require_inputs(project, vars(self))

    def part(self, settings: type[Part]) -> Part:
        """The engine's settings, for a spec that inherits their fields."""
        return settings(**{name: getattr(self, name) for name in settings.model_fields})


Results: TypeAlias = dict[type[Spec], type[Record]]
"""What each kind of job gives."""
