"""One handler for each kind of job: load the inputs, call the engine, add to the outputs."""

from collections.abc import Callable
from typing import Any

from tofpeak.types.base import Progress, Record
from tofpeak_store.outputs import Outputs
from tofpeak_store.specs.base import Spec
from tofpeak_store.specs.spectra import IngestSpec, PickSpec
from tofpeak_worker.handlers import spectra

HANDLERS: dict[type[Spec], Callable[[Any, Outputs, Progress], Record]] = {
    IngestSpec: spectra.ingest,
    PickSpec: spectra.pick_again,
}
