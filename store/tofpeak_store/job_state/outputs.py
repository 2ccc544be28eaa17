"""What a running job has made so far."""

from collections.abc import Callable
from contextlib import suppress

from sqlalchemy.orm import Session

from tofpeak.types.array_result import Arrays
from tofpeak_store.deletion.record import hold_inputs
from tofpeak_store.store import Project


class Outputs:
    """Arrays go to storage at once. Rows wait for the transaction that ends the job, and until
    then nothing points to the arrays, so a job's outputs appear all together or not at all."""

    def __init__(self, project: Project, job_id: str) -> None:
        self.project, self.job_id = project, job_id
        self.offered = False
        """Whether the rows have gone into a transaction, which may have committed."""
        self.inputs: set[str] = set()
        """The ids of what the rows were made from."""
        self._steps: list[Callable[[Session], None]] = []
        self._files: list[str] = []

    def add_arrays(self, id_: str, arrays: Arrays) -> None:
        self._files.append(id_)
        self.project.store.storage.save_arrays(id_, arrays)

    def add_step(self, step: Callable[[Session], None]) -> None:
        """Steps run in the order in which they were added."""
        self._steps.append(step)

    def save(self, session: Session) -> None:
        hold_inputs(session, self.project.id, self.inputs)
        for step in self._steps:
            step(session)
        self.offered = True

    def discard(self) -> None:
        """If storage is away, the files are left to be collected as orphans."""
        with suppress(OSError):
            for id_ in self._files:
                self.project.store.storage.delete(id_)
