"""Files as callers sent them, byte for byte."""

import hashlib

from tofpeak_store.ids import new_id
from tofpeak_store.plain_data import plain_text
from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow


class IncomingFile:
    """Streams to storage. Its `row` is saved with the job that will read it."""

    def __init__(self, project: Project, filename: str) -> None:
        self.row = UploadRow(
            id=new_id("upload"), project_id=project.id, filename=plain_text(filename), size=0
        )
        self._file = project.store.storage.create(self.row.id)
        self._digest = hashlib.sha256()

    def write(self, data: bytes) -> None:
        self._file.stream.write(data)
        self._digest.update(data)
        self.row.size += len(data)

    def commit(self) -> None:
        self._file.commit()
        self.row.sha256 = self._digest.hexdigest()

    def discard(self) -> None:
        self._file.discard()
