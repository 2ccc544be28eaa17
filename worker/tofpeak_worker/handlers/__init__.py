"""One handler for each kind of job: load the inputs, call the engine, add to the outputs."""

from functools import partial

from tofpeak.types.base import Progress, Record
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.naming.renaming import name_products
from tofpeak_store.specs.base import Spec
from tofpeak_worker.handlers import images, spectra, studies
from tofpeak_worker.handlers.steps import Handler, Handlers


def _handle_and_name(handler: Handler, spec: Spec, outputs: Outputs, progress: Progress) -> Record:
    result = handler(spec, outputs, progress)
    if name := spec.name:
        outputs.add_step(lambda session: name_products(session, outputs.project, result, name))
    return result


HANDLERS: Handlers = {
    kind: partial(_handle_and_name, handler)
    for kind, handler in (spectra.HANDLERS | studies.HANDLERS | images.HANDLERS).items()
}
