"""One handler for each kind of job: load the inputs, call the engine, add to the outputs."""

from tofpeak_worker.handlers import images, spectra, studies
from tofpeak_worker.handlers.steps import Handlers

HANDLERS: Handlers = spectra.HANDLERS | studies.HANDLERS | images.HANDLERS
