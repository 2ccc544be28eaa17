"""Classify new spectra with a trained model."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from tofpeak.alignment.aligning import Loader, align_to_master
from tofpeak.alignment.inputs import spectrum_names
from tofpeak.alignment.metadata import Metadata, check_one_each, common_polarity
from tofpeak.classification.features import transformed
from tofpeak.classification.mixtures import unmix
from tofpeak.classification.novelty import LEAST_TYPICALITY, has_foreign_peaks, typicality
from tofpeak.types.base import Floats, Progress, ignore_progress
from tofpeak.types.model import Model
from tofpeak.types.peak_list import PeakList
from tofpeak.types.peak_table import RowReport
from tofpeak.types.prediction import Prediction, Predictions


def predict(
    model: Model,
    peak_lists: Sequence[PeakList],
    *,
    load_spectrum: Loader | None = None,
    names: Sequence[str] | None = None,
    metadata: Metadata | None = None,
    progress: Progress = ignore_progress,
) -> Predictions:
    """Align each spectrum to the model's master list and classify it, whatever the others are.

    The arguments after the model are those of `align`.
    """
    names, report = spectrum_names(names, len(peak_lists)), model.report
    if metadata is not None:
        check_one_each("sets of metadata", metadata, len(peak_lists))
        common_polarity([{"polarity": report.polarity}, *metadata], ["the model", *names])
    predictions = []
    for index, (peaks, name) in enumerate(zip(peak_lists, names, strict=True)):
        progress(index / len(peak_lists))
        spectrum = load_spectrum(index) if load_spectrum and report.alignment.fill_gaps else None
        row = align_to_master(model.master, report.axis, report.alignment, peaks, spectrum, name)
        predictions.append(classify(model, *row))
    progress(1.0)
    return Predictions(predictions=predictions)


def classify(model: Model, row: RowReport, value: Floats, sigma: Floats) -> Prediction:
    """Classify one row of values on the model's master list."""
    value, sigma = value[model.columns], sigma[model.columns]
    if not (value > 0).any():
        warning = "The spectrum has no signal at the model's peaks, so it has no class."
        return Prediction(unknown=True, alignment=row, warnings=[warning])
    rule, names = model.discriminant, [size.name for size in model.report.classes]
    features = transformed(value, model.log_offset, model.report.settings)
    centred = np.nan_to_num(features - rule.centre)
    probabilities = special.softmax((centred @ rule.weights + rule.bias) / model.report.temperature)
    typical = typicality(model.spread, value)
    doubts = _doubts(model, row, typical)
    gaps = f"{np.isnan(value).sum()} of the model's peaks lie beyond the spectrum's record."
    return Prediction(
        label=names[probabilities.argmax()],
        probabilities=dict(zip(names, probabilities.tolist(), strict=True)),
        unknown=bool(doubts),
        typicality=typical,
        coordinates=(centred @ rule.axes).tolist(),
        mixture=unmix(model.pure, value, sigma, names),
        alignment=row,
        warnings=doubts + ([gaps] if np.isnan(value).any() else []),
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
