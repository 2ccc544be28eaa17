"""Train a classifier on a table, and find out how far it can be trusted."""

import numpy as np

from tofpeak.alignment.design import Design, noise_level, read_design
from tofpeak.alignment.metadata import Metadata
from tofpeak.classification.budget import affordable
from tofpeak.classification.discriminant import ALL_PEAKS, Rules
from tofpeak.classification.features import transformed, usable_columns
from tofpeak.classification.mixtures import learn_pure_spectra
from tofpeak.classification.novelty import learn_spread
from tofpeak.classification.permutation import permutation_test
from tofpeak.classification.validation import (
    Task,
    assign_folds,
    held_out_scores,
    nested_probabilities,
    summarise,
    tune,
)
from tofpeak.types.base import Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.studies.model import Model, ModelReport, SelectedPeak, TrainingSpectrum
from tofpeak.types.studies.peak_table import PeakTable
from tofpeak.types.studies.study_settings import TrainSettings

FEWEST_SPECTRA = 3  # of a class: one to hold out, and two to show its spread
PANEL = 10  # peaks: the largest set that `auto` tries, and how many `shrinkage` names
STABILITY_FITS = 20


def train(
    table: PeakTable,
    metadata: Metadata,
    settings: TrainSettings,
    progress: Progress = ignore_progress,
) -> Model:
    """Train a linear discriminant on a table, and validate it on held-out groups.

    `metadata` has one mapping for each row of the table. Each class needs two groups and three
    spectra.

    The cross-validation is nested: the method, the number of peaks and the peaks themselves are
    chosen anew in each fold. Alignment uses no labels, and is not repeated.

    The permutation test compares the best candidate rule's cross-validated balanced accuracy with
    that under shuffled labels, repeating the folds and every choice. Groups of one class exchange
    labels, and a group with several classes is shuffled within itself. The true labels are averaged
    over the repeats while each shuffle is partitioned once, which makes the test conservative.

    The probabilities are calibrated on the held-out spectra, with each group counting once, so a
    model from few groups is never certain.
    """
    design = read_design(table, metadata, settings, FEWEST_SPECTRA)
    quantity = settings.quantity or table.steadiest
    value, sigma = (cells[design.rows] for cells in table.measured(quantity))
    columns, warnings = usable_columns(value + 0 * table.value[design.rows], settings)
    value, sigma = value[:, columns], sigma[:, columns]
    log_offset = noise_level(value, sigma)
    task = _task(transformed(value, log_offset, settings), design, settings)
    rng, (repeats, shuffles) = np.random.default_rng(settings.seed), affordable(task)

    nested, scores = [], []
    for done in range(repeats):
        progress(0.4 * done / repeats)
        nested.append(nested_probabilities(task, rng))
        scores.append(held_out_scores(task, rng))
    validation, predicted = summarise(task, np.array(nested))
    final, scaling = tune(task, np.array(scores))
    rules = final.fit()
    discriminant = rules.discriminant(0)
    coordinates = rules.sample.centred @ discriminant.axes
    selected = _selected_peaks(final, rules, design, columns, table.master.position, rng)
    permutation = permutation_test(
        task, np.array(scores), shuffles, rng, lambda share: progress(0.4 + 0.6 * share)
    )

    resolved = {"quantity": quantity, "repeats": repeats, "permutations": shuffles}
    report = ModelReport(
        settings=settings.model_copy(update=resolved),
        alignment=table.report.settings,
        axis=table.report.axis,
        polarity=table.report.polarity,
        classes=design.classes,
        method="shrinkage" if final.sizes == [ALL_PEAKS] else "mchenry",
        quantity=quantity,
        shrinkage=rules.shrinkage,
        wilks_lambda=None
        if final.sizes == [ALL_PEAKS]
        else _wilks_lambda(rules, discriminant.axes),
        temperature=scaling.temperature,
        outlier_share=scaling.outlier_share,
        selected_peaks=selected,
        cross_validation=validation,
        permutation=permutation,
        spectra=_training_spectra(design, predicted, coordinates),
        warnings=design.warnings + warnings,
    )
    spectra = [table.report.spectra[row] for row in design.rows]
    unmatched = np.array([row.unmatched_share for row in spectra])
    spread = learn_spread(task, value, assign_folds(task, rng), unmatched)
    divisor, cells = np.array([[row.divisor] for row in spectra]), np.ix_(design.rows, columns)
    pure = learn_pure_spectra(table.value[cells] * divisor, table.sigma[cells] * divisor, design)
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
    most = min(
        PANEL if settings.method == "auto" else max(PANEL, classes + 2), peaks, max(freedom // 3, 1)
    )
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
        subsets += [_leading_peaks(task.fit(~held), count) for held in assign_folds(task, rng)]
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
