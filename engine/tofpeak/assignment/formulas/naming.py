"""From the light peaks' probabilities to each one's charge, monoisotopic peak and formulas."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from tofpeak.assignment.formulas.inference import Inference
from tofpeak.assignment.formulas.library import Library
from tofpeak.assignment.isotopes import isotopologue
from tofpeak.assignment.measured import Measured
from tofpeak.types.assignment import LEAST_LISTED, MOST_LISTED, Assignment, MassErrors, PeakIon
from tofpeak.types.formulas import Composition


def name_peaks(
    library: Library, peaks: Measured, inference: Inference, names: Mapping[int, str]
) -> dict[int, PeakIon]:
    """By index in the peak list. `names` are those of the library's named ions."""
    proposals, satellites = inference.proposals, inference.proposals.satellites
    owner = np.r_[np.arange(len(proposals.peak)), satellites.proposal]
    peak = np.r_[proposals.peak, satellites.peak]
    step = np.r_[0 * proposals.peak, satellites.step]
    probability = np.r_[inference.of_proposal, inference.of_satellite]
    listed: dict[int, list[Assignment]] = defaultdict(list)
    for row in np.argsort(-probability)[: np.count_nonzero(probability >= LEAST_LISTED)].tolist():
        ion, own = int(proposals.ion[owner[row]]), listed[int(peak[row])]
        if len(own) < MOST_LISTED or ion in names:
            own.append(_describe(library, ion, int(step[row]), probability[row], names.get(ion)))
    parents = _parents(peaks, inference)
    explained = np.bincount(peak, probability, len(peaks)) > 0.5
    return {
        int(peaks.index[at]): PeakIon(
            charge=library.charge if explained[at] else None,
            isotope_of=parents.get(at),
            assignments=listed.get(at, []),
        )
        for at in {*listed, *parents}
    }


def mass_errors(peaks: Measured, inference: Inference) -> MassErrors:
    error = inference.error
    return MassErrors(
        axis_ppm=1e6 * np.median(error.of_axis(peaks.mz) / peaks.mz),
        scatter_fwhm=error.scatter,
        atomic_offset_fwhm=error.mean[3],
    )


def _describe(
    library: Library, ion: int, step: int, probability: float, name: str | None
) -> Assignment:
    atoms, extra = isotopologue(library.atoms(ion), step) if step else (library.atoms(ion), 0.0)
    return Assignment(
        formula=str(Composition(atoms, library.charge)),
        mz=round(float(library.mz[ion]) + extra, 6),
        probability=round(float(probability), 4),
        name=name,
    )


def _parents(peaks: Measured, inference: Inference) -> dict[int, int]:
    """A peak may surely be another's isotope though their formula is in doubt."""
    proposals, satellites = inference.proposals, inference.proposals.satellites
    pair = satellites.peak * len(peaks) + proposals.peak[satellites.proposal]
    pairs, which = np.unique(pair, return_inverse=True)
    isotope, parent = np.divmod(pairs[np.bincount(which, inference.of_satellite) > 0.5], len(peaks))
    return dict(zip(isotope.tolist(), peaks.index[parent].tolist(), strict=True))
