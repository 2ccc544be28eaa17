"""Classify new spectra with a trained model or a library."""

from collections.abc import Sequence

import numpy as np

from tofpeak.alignment.aligning import Loader, align_to_master
from tofpeak.alignment.cells.rows import Row
from tofpeak.alignment.inputs import spectrum_names
from tofpeak.alignment.metadata import Metadata, check_one_each, common_polarity
from tofpeak.classification.features import transformed
from tofpeak.classification.library.identifying import identify
from tofpeak.classification.mixtures import unmix
from tofpeak.classification.novelty import LEAST_TYPICALITY, has_foreign_peaks, typicality
from tofpeak.classification.probabilities import Scaling
from tofpeak.classification.verdicts import reach_verdicts, samples_of
from tofpeak.types.base import Progress, ignore_progress
from tofpeak.types.peak_list import PeakList
from tofpeak.types.studies.library import Library
from tofpeak.types.studies.model import Model
from tofpeak.types.studies.peak_table import RowReport
from tofpeak.types.studies.prediction import Prediction, Predictions


def predict(
    model: Model | Library,
    peak_lists: Sequence[PeakList],
    *,
    load_spectrum: Loader | None = None,
    names: Sequence[str] | None = None,
    metadata: Metadata | None = None,
    sample: str | None = None,
    progress: Progress = ignore_progress,
) -> Predictions:
    """Classify spectra with a trained model or a library, each independently of the others.

    Spectra that share a value of the metadata key `sample` also get one verdict. The other
    arguments are those of `align`.

    A trained model aligns each spectrum as its training spectra were. The spectrum is `unknown` if
    it cannot be aligned, if its `typicality` is below 0.01, or if the share of its area in new
    peaks exceeds that of every training spectrum by 0.25. Typicality compares its Mahalanobis
    distance from the nearest class, over all peaks, with the distances of held-out groups. A model
    trained on heights warns if it gets a peak list without its raw spectrum.

    A trained model fits mixtures by generalised least squares. Each class's ion yield is taken from
    its mean total area. The error of those yields is in the intervals, but is common to all
    predictions of one model.
    """
    names = spectrum_names(names, len(peak_lists))
    metadata = [{}] * len(peak_lists) if metadata is None else metadata
    check_one_each("sets of metadata", metadata, len(peak_lists))
    common_polarity([{"polarity": model.report.polarity}, *metadata], ["the model", *names])
    samples, predictions = samples_of(metadata, sample, names) if sample else {}, []
    for index, (peaks, name) in enumerate(zip(peak_lists, names, strict=True)):
        progress(index / len(peak_lists))
        wanted = not peaks.report.centroided and _reads_profiles(model)
        spectrum = load_spectrum(index) if load_spectrum and wanted else None
        if isinstance(model, Library):
            predictions.append(identify(model, peaks, spectrum, name))
        else:
            axis, settings = model.report.axis, model.report.alignment
            row = align_to_master(model.master, axis, settings, peaks, spectrum, name)
            predictions.append(classify(model, row))
    progress(1.0)
    return Predictions(predictions=predictions, verdicts=reach_verdicts(samples, predictions))


def _reads_profiles(model: Model | Library) -> bool:
    if isinstance(model, Library):
        return bool(model.relatives.from_profiles.any())
    return model.report.alignment.fill_gaps


def classify(model: Model, cells: Row) -> Prediction:
    """Classify one row on the model's master list."""
    report, row = model.report, cells.report
    area, sigma = cells.area[model.columns], cells.sigma[model.columns]
    value = cells.height[model.columns] if report.quantity == "height" else area
    if not (value > 0).any():
        warning = "The spectrum has no signal at the model's peaks, so it has no class."
        return Prediction(unknown=True, alignment=row, warnings=[warning])
    rule, names = model.discriminant, [size.name for size in report.classes]
    centred = np.nan_to_num(transformed(value, model.log_offset, report.settings) - rule.centre)
    scores = centred @ rule.weights + rule.bias
    probabilities = Scaling(report.temperature, report.outlier_share).probabilities(scores)
    typical = typicality(model.spread, value)
    doubts = _doubts(model, row, typical)
    notes = []
    if beyond := np.isnan(value).sum():
        notes.append(f"{beyond} of the model's peaks lie beyond the spectrum's record.")
    if report.quantity == "height" and not cells.has_profile:
        notes.append("The model learnt from profiles, and is less reliable for a peak list alone.")
    return Prediction(
        label=names[scores.argmax()],
        probabilities=dict(zip(names, probabilities.tolist(), strict=True)),
        unknown=bool(doubts),
        typicality=typical,
        coordinates=(centred @ rule.axes).tolist(),
        mixture=unmix(model.pure, area, sigma, names),
        alignment=row,
        warnings=doubts + notes,
    )


def _doubts(model: Model, row: RowReport, typical: float) -> list[str]:
    doubts = []
    if row.status != "aligned":
        doubts.append("The spectrum shares too few peaks with the model to be aligned.")
    if typical < LEAST_TYPICALITY:
        doubts.append("The spectrum lies farther from every class than their members do.")
    if has_foreign_peaks(model.spread, row.unmatched_share):
        doubts.append(f"{row.unmatched_share:.0%} of its area is in peaks new to the model.")
    return doubts
