"""Jobs on single spectra."""

from typing import Literal

from pydantic import Field

from tofpeak.types.base import Record
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.reading import Failure, ReadOptions, Skip
from tofpeak_store.metadata import Metadata
from tofpeak_store.specs.base import Id, Spec
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow, UploadRow

MAX_UPLOADS = 1000
MAX_SPECTRA = 20_000


class IngestSpec(Spec):
    """Read uploaded files and pick their spectra. `POST /v1/spectra` starts one of these."""

    queue = "spectra"

    kind: Literal["ingest"] = "ingest"
    upload_ids: list[Id] = Field(min_length=1, max_length=MAX_UPLOADS)
    metadata: Metadata = Field(default_factory=dict)
    """Given to every spectrum, over what the file itself says."""
    settings: PickSettings | None = None
    """How to pick peaks. Left out, everything is found from the data."""
    options: ReadOptions | None = None
    """How to read a file that leaves its columns, unit or calibration open."""

    def check_inputs(self, project: Project) -> None:
        project.require(UploadRow, self.upload_ids)


class IngestResult(Record):
    spectrum_ids: list[str]
    """In the order of the files and of the spectra in them."""
    peak_list_ids: list[str]
    """One for each spectrum."""
    failures: list[Failure]
    """What looked like a spectrum but could not be read or picked."""
    skipped: list[Skip]
    """Members of an archive that are not spectra."""


class PickSpec(Spec):
    """Pick stored spectra again. Each new peak list becomes its spectrum's latest."""

    queue = "spectra"

    kind: Literal["pick"] = "pick"
    spectrum_ids: list[Id] = Field(min_length=1, max_length=MAX_SPECTRA)
    settings: PickSettings | None = None
    """How to pick peaks. Left out, everything is found from the data."""

    def check_inputs(self, project: Project) -> None:
        project.require(SpectrumRow, self.spectrum_ids)


class PickResult(Record):
    peak_list_ids: list[str]
    """One for each of the spec's spectra, in their order."""
