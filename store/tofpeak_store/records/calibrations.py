"""Calibrated and assigned peak lists, and what they were made from.

A spectrum keeps the axis that it came with. A calibration adds a peak list whose inputs are the
spectrum, the calibration and the list as picked, and whose one array is the new m/z axis. An
assigned list has the inputs of the list that it was made from, and then that list.
"""

from dataclasses import replace

from tofpeak.types.base import Floats
from tofpeak.types.calibration import Calibration
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak_store.ids import kind_of
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records import peak_lists
from tofpeak_store.records.results import get_result
from tofpeak_store.records.spectra import load_spectrum
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow, SpectrumRow


def load_calibration(project: Project, id_: str) -> Calibration:
    return Calibration.model_validate(get_result(project, "calibration", id_).report)


def add_calibrated(
    outputs: Outputs,
    spectrum: SpectrumRow,
    peaks: PeakList,
    axis: Floats,
    *,
    calibration_id: str,
    picked_id: str,
) -> str:
    id_ = peak_lists.add_peak_list(outputs, spectrum, peaks, [calibration_id, picked_id])
    outputs.add_arrays(id_, {"mz": axis})
    return id_


def calibration_of(peak_list: ResultRow) -> str | None:
    return next((id_ for id_ in peak_list.inputs if kind_of(id_) == "calibration"), None)


def lineage(peak_list: ResultRow) -> list[str]:
    """The sources of a list that assigns this one. An earlier assignment is not among them."""
    is_assigned = peak_list.report.get("assignment") is not None
    return peak_list.inputs[1:] + [peak_list.id] * (not is_assigned)


def load_as_picked(project: Project, spectrum: SpectrumRow) -> tuple[ResultRow, PeakList]:
    """The spectrum's latest peak list as it was before any calibration or assignment."""
    sources = lineage(get_result(project, peak_lists.KIND, spectrum.peak_list_id))
    picked_id = next(id_ for id_ in sources if kind_of(id_) == peak_lists.KIND)
    return peak_lists.load_peak_list(project, picked_id)


def calibrated_axis(project: Project, peak_list: ResultRow) -> Floats | None:
    if calibration_of(peak_list) is None:
        return None
    return project.store.storage.load_arrays(lineage(peak_list)[-1])["mz"]


def load_on_axis(
    project: Project, spectrum: SpectrumRow, peak_list: ResultRow | None = None
) -> Spectrum:
    """The spectrum with the m/z axis of one of its peak lists, by default the latest."""
    peak_list = peak_list or get_result(project, peak_lists.KIND, spectrum.peak_list_id)
    stored, axis = load_spectrum(project, spectrum), calibrated_axis(project, peak_list)
    return stored if axis is None else replace(stored, mz=axis)
