"""Look at a table: principal components, similarities, a dendrogram and doubtful spectra."""

import numpy as np

from tofpeak.alignment.design import means_by, values_of
from tofpeak.alignment.metadata import Metadata, check_one_each
from tofpeak.exploration.clustering import dendrogram, similarities
from tofpeak.exploration.doubts import doubtful_spectra
from tofpeak.exploration.pca import principal_components
from tofpeak.types.base import Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.studies.exploration import Exploration, ExplorationReport
from tofpeak.types.studies.peak_table import PeakTable
from tofpeak.types.studies.study_settings import ExploreSettings

MOST_CLUSTERED = 2000  # spectra: a minute of bootstraps, and four million similarities
MEASURED_BY = 0.9  # of the spectra, for a peak to be used; the others get its median


def explore(
    table: PeakTable,
    metadata: Metadata | None = None,
    settings: ExploreSettings | None = None,
    progress: Progress = ignore_progress,
) -> Exploration:
    """Find a table's principal components, its dendrogram and its doubtful spectra.

    `metadata` has one mapping for each row of the table, and is read for `label` and `group`.

    Before PCA each peak is divided by its median sigma, or by the square root of its mean if the
    lists have no sigmas. Noisy spectra get less weight in finding the axes. Above 2,000 spectra
    there is no similarity matrix or dendrogram.

    A spectrum is doubtful for these reasons. The last three also need a deviation of 3.5 robust
    standard deviations.

    - `blank`: it has under a tenth of the usual number of peaks, or nothing to be normalised by.
    - `unrelated`: it could not be aligned.
    - `duplicate`: it has the same peaks as an earlier row.
    - `few_peaks`: it shows under 40% of the usual number of the table's peaks.
    - `odd_resolution`: its peaks are 1.3 times as wide, or as narrow, as usual.
    - `far_from_replicates`: it lies twice the usual distance from its group's median. Of two
      replicates, both are listed.
    """
    settings, spectra = settings or ExploreSettings(), table.report.spectra
    metadata = [{}] * len(spectra) if metadata is None else metadata
    check_one_each("sets of metadata", metadata, len(spectra))
    labels = values_of(metadata, settings.label, "label") if settings.label else None
    groups = values_of(metadata, settings.group, "group") if settings.group else labels
    quantity = settings.quantity or table.steadiest
    rows, columns, cells, sigma = _usable_cells(*table.measured(quantity))
    found = principal_components(cells, sigma, settings.components)

    warnings, tree, similarity = [], None, None
    if left_out := len(table.master) - len(columns):
        warnings.append(f"{left_out} peaks are unmeasured or without signal, and were left out.")
    if len(rows) > MOST_CLUSTERED:
        warnings.append(f"Above {MOST_CLUSTERED:,} spectra there is no similarity or dendrogram.")
    else:
        tree = dendrogram(cells, rows, len(spectra), settings.bootstraps, settings.seed, progress)
        similarity = _placed(_placed(similarities(cells), rows, len(spectra)).T, rows, len(spectra))
    report = ExplorationReport(
        settings=settings.model_copy(update={"quantity": quantity}),
        axis=table.report.axis,
        explained_variance=found.explained_variance.tolist(),
        explained_by_label=_between(found.scores, [labels[row] for row in rows])
        if labels
        else None,
        dendrogram=tree,
        doubtful=doubtful_spectra(spectra, cells, rows, groups or [None] * len(spectra)),
        warnings=warnings,
    )
    mean, noise, loadings = (
        _placed(each.T, columns, len(table.master)).T.copy()
        for each in (found.mean, found.noise, found.loadings)
    )
    scores = _placed(found.scores, rows, len(spectra))
    progress(1.0)
    return Exploration(report, table.master.position, mean, noise, scores, loadings, similarity)


def _usable_cells(cells: Floats, sigma: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    rows = np.flatnonzero((cells > 0).any(axis=1))
    if len(rows) < 2:
        raise InputError(f"{len(rows)} of the table's spectra have a signal; two are needed.")
    measured = np.isfinite(cells[rows]).mean(axis=0) >= MEASURED_BY
    columns = np.flatnonzero(measured & (cells[rows] > 0).any(axis=0))
    if len(columns) == 0:
        raise InputError("No peak lies within the records of nine spectra in ten.")
    cells, sigma = cells[np.ix_(rows, columns)], sigma[np.ix_(rows, columns)]
    return rows, columns, np.where(np.isfinite(cells), cells, np.nanmedian(cells, axis=0)), sigma


def _placed(values: Floats, places: Ints, length: int) -> Floats:
    whole = np.full((length, *values.shape[1:]), np.nan)
    whole[places] = values
    return whole


def _between(scores: Floats, labels: list[str | None]) -> list[float] | None:
    """η², over the spectra that have a label."""
    if not any(labels):
        return None
    scores = scores[[label is not None for label in labels]]
    codes = np.unique([label for label in labels if label is not None], return_inverse=True)[1]
    between = means_by(scores, codes, codes.max() + 1)[codes].var(axis=0)
    return list((between / np.maximum(scores.var(axis=0), 1e-300)).tolist())
