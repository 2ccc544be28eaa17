"""Train a classifier on a table, and find out how far it can be trusted."""

import numpy as np

from tofpeak.alignment.metadata import Metadata
from tofpeak.classification.design import Design, read_design
from tofpeak.classification.discriminant import ALL_PEAKS, Rules
from tofpeak.classification.features import noise_level, transformed, usable_columns
from tofpeak.classification.mixtures import learn_pure_spectra
from tofpeak.classification.novelty import learn_spread
from tofpeak.classification.permutation import affordable_permutations, permutation_test
from tofpeak.classification.validation import (
    Task,
    choose_rule,
    deal_folds,
    fit_temperature,
    held_out_scores,
    nested_predictions,
    summarise,
)
from tofpeak.types.base import Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.model import Model, ModelReport, SelectedPeak, TrainingSpectrum
from tofpeak.types.peak_table import PeakTable
from tofpeak.types.study_settings import TrainSettings

FEWEST_SPECTRA = 3  # of a class: one to hold out, and two to show its spread
PANEL = 10  # peaks: the largest set tried for a few classes, and how many `shrinkage` names
STABILITY_FITS = 20


def train(
    table: PeakTable,
    metadata: Metadata,
    settings: TrainSettings,
    progress: Progress = ignore_progress,
) -> Model:
    """Learn to tell the classes apart. `metadata` has one mapping for each row of the table."""
    design = read_design(table, metadata, settings, FEWEST_SPECTRA)
    columns, warnings = usable_columns(table.value[design.rows], settings)
    cells = np.ix_(design.rows, columns)
    value, sigma = table.value[cells], table.sigma[cells]
    log_offset = noise_level(value, sigma)
    task = _task(transformed(value, log_offset, settings), design, settings)
    rng = np.random.default_rng(settings.seed)

    folds = deal_folds(task, rng)
    predicted = nested_predictions(task, folds, rng, lambda share: progress(0.15 * share))
    scores = held_out_scores(task, rng)
    rule = choose_rule(task, scores)
    final = task.only(rule)
    rules = final.fit()
    discriminant = rules.discriminant(0)
    coordinates = rules.sample.centred @ discriminant.axes
    selected = _selected_peaks(final, rules, design, columns, table.master.position, rng)
    shuffles = settings.permutations
    shuffles = affordable_permutations(task) if shuffles is None else shuffles
    permutation = permutation_test(task, shuffles, rng, lambda share: progress(0.2 + 0.8 * share))

    report = ModelReport(
        settings=settings.model_copy(update={"permutations": shuffles}),
        alignment=table.report.settings,
        axis=table.report.axis,
        polarity=table.report.polarity,
        classes=design.classes,
        method="shrinkage" if final.sizes == [ALL_PEAKS] else "mchenry",
        shrinkage=rules.shrinkage,
        wilks_lambda=None
        if final.sizes == [ALL_PEAKS]
        else _wilks_lambda(rules, discriminant.axes),
        temperature=fit_temperature(scores[rule], task.labels),
        selected_peaks=selected,
        cross_validation=summarise(task, predicted, len(folds)),
        permutation=permutation,
        spectra=_training_spectra(design, predicted, coordinates),
        warnings=design.warnings + warnings,
    )
    spectra = [table.report.spectra[row] for row in design.rows]
    spread = learn_spread(task, value, folds, np.array([row.unmatched_share for row in spectra]))
    divisor = np.array([[row.divisor] for row in spectra])
    pure = learn_pure_spectra(value * divisor, sigma * divisor, design)
    progress(1.0)
    return Model(report, table.master, columns, log_offset, discriminant, spread, pure)


def _task(features: Floats, design: Design, settings: TrainSettings) -> Task:
    (spectra, peaks), classes = features.shape, len(design.classes)
    folds = min(settings.folds, design.groups.max() + 1)
    freedom = max(spectra - -(-spectra // folds) - classes, 1)
    if settings.shrinkage == 0 and settings.method != "mchenry" and peaks > freedom:
        raise InputError(
            f"Too few spectra for plain LDA: {spectra} can support {freedom} peaks, and the table "
            f"has {peaks}. Leave `shrinkage` out, or use the method 'mchenry'."
        )
    if settings.peaks and settings.method != "shrinkage" and settings.peaks > min(peaks, freedom):
        raise InputError(
            f"{settings.peaks} peaks cannot be selected from {peaks} usable ones with {spectra} "
            f"spectra. Set `peaks` to {min(peaks, freedom)} or fewer, or leave it out."
        )
    most = min(max(PANEL, classes + 2), peaks, max(freedom // 3, 1))
    selected = [settings.peaks] if settings.peaks else list(range(1, most + 1))
    sizes = {"auto": [ALL_PEAKS, *selected], "mchenry": selected, "shrinkage": [ALL_PEAKS]}
    return Task(features, design.labels, design.groups, classes, sizes[settings.method], settings)


def _selected_peaks(
    task: Task,
    rules: Rules,
    design: Design,
    columns: Ints,
    position: Floats,
    rng: np.random.Generator,
) -> list[SelectedPeak]:
    count = task.sizes[0] or PANEL
    subsets: list[Ints] = []
    while len(subsets) < STABILITY_FITS:
        subsets += [_leading_peaks(task.fit(~held), count) for held in deal_folds(task, rng)]
    return [
        SelectedPeak(
            column=columns[peak],
            position=position[columns[peak]],
            stability=np.mean([peak in subset for subset in subsets]),
            highest_in=design.names[rules.sample.means[:, peak].argmax()],
        )
        for peak in _leading_peaks(rules, count)
    ]


def _leading_peaks(rules: Rules, count: int) -> Ints:
    """The peaks that add most to the distances between classes."""
    part = np.abs(np.sum(rules.weights[0] * rules.sample.means, axis=0))
    return np.argsort(-part, kind="stable")[:count]


def _wilks_lambda(rules: Rules, axes: Floats) -> float:
    """Λ = Π 1 / (1 + λ_i), over the eigenvalues of W⁻¹B (Chen 6.7)."""
    sample = rules.sample
    return float(np.prod(1 / (1 + sample.sizes @ (sample.means @ axes) ** 2 / sample.freedom)))


def _training_spectra(design: Design, predicted: Ints, points: Floats) -> list[TrainingSpectrum]:
    names = design.names
    return [
        TrainingSpectrum(row=row, label=names[label], predicted=names[guess], coordinates=point)
        for row, label, guess, point in zip(
            design.rows, design.labels, predicted, points.tolist(), strict=True
        )
    ]
