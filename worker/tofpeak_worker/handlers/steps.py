"""Steps on one spectrum that several kinds of job take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from tofpeak.assignment.assigning import assign
from tofpeak.calibration.applying import calibrate_peaks, calibrate_spectrum
from tofpeak.calibration.calibrating import calibrate
from tofpeak.types.assignment import AssignSettings
from tofpeak.types.base import Progress, Record
from tofpeak.types.calibration import Calibration, CalibrationSettings, Transfer
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.calibrations import add_calibrated, load_calibration
from tofpeak_store.records.peak_lists import add_peak_list
from tofpeak_store.records.results import add_report
from tofpeak_store.specs.base import Spec
from tofpeak_store.specs.spectra import PickingSpec
from tofpeak_store.tables import SpectrumRow

Handler: TypeAlias = Callable[[Any, Outputs, Progress], Record]
Handlers: TypeAlias = dict[type[Spec], Handler]


@dataclass(frozen=True)
class Picked:
    """A spectrum and one of its peak lists, on the same m/z axis."""

    row: SpectrumRow
    spectrum: Spectrum
    peaks: PeakList
    peak_list_id: str
    sources: tuple[str, ...] = ()
    """The results that the list was made from."""


@dataclass(frozen=True)
class Calibrator:
    outputs: Outputs
    calibration_id: str
    calibration: Calibration
    by: Transfer

    @classmethod
    def named_by(cls, spec: PickingSpec, outputs: Outputs) -> Self | None:
        if spec.calibration_id is None:
            return None
        calibration = load_calibration(outputs.project, spec.calibration_id)
        return cls(outputs, spec.calibration_id, calibration, spec.calibration_by)

    @classmethod
    def fitted_to(cls, calibrant: Picked, settings: CalibrationSettings, outputs: Outputs) -> Self:
        """Add a calibration on the peaks, which must be as they were picked."""
        calibration = calibrate(calibrant.peaks, settings)
        inputs = [calibrant.row.id, calibrant.peak_list_id]
        name = f"Calibration on {calibrant.row.name}"
        id_ = add_report(outputs, "calibration", name, calibration, inputs)
        return cls(outputs, id_, calibration, "auto")

    def apply(self, picked: Picked) -> Picked:
        """Add a peak list with the new masses. The one given must be as it was picked."""
        peaks = calibrate_peaks(picked.peaks, self.calibration, self.by)
        spectrum = calibrate_spectrum(picked.spectrum, self.calibration, self.by)
        assert spectrum.mz is not None
        origin = {"calibration_id": self.calibration_id, "picked_id": picked.peak_list_id}
        id_ = add_calibrated(self.outputs, picked.row, peaks, spectrum.mz, **origin)
        return Picked(picked.row, spectrum, peaks, id_, (self.calibration_id, picked.peak_list_id))


def assigned(picked: Picked, settings: AssignSettings, outputs: Outputs) -> Picked:
    """Add a peak list that says which ion each peak is."""
    peaks = assign(picked.peaks, settings, picked.spectrum)
    sources = (*picked.sources, picked.peak_list_id)
    id_ = add_peak_list(outputs, picked.row, peaks, sources)
    return Picked(picked.row, picked.spectrum, peaks, id_, sources)


@contextmanager
def blaming(spectrum_id: str) -> Iterator[None]:
    """Say which of a job's spectra an error is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{spectrum_id}: {error}") from error
