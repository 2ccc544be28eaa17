"""What every job spec says about itself."""

from typing import Annotated, ClassVar, TypeAlias

from pydantic import Field

from tofpeak.types.base import Record
from tofpeak_store.store import Project

Id: TypeAlias = Annotated[str, Field(min_length=1, max_length=80)]


class Spec(Record):
    queue: ClassVar[str]
    """Each queue has worker processes of its own, so slow kinds cannot starve quick ones."""

    kind: str

    def check_inputs(self, project: Project) -> None:
        """Raise InputError if the spec names something that the project does not have."""
        raise NotImplementedError
