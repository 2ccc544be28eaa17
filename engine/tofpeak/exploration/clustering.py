"""Similarities between spectra, and a dendrogram with Felsenstein's bootstrap support."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from tofpeak.types.base import Floats, Ints, Progress
from tofpeak.types.studies.exploration import Dendrogram, Merge


def unit_roots(cells: Floats) -> Floats:
    """Rows whose products are cosines. The root keeps a few bright peaks from deciding alone."""
    roots = np.sqrt(cells.clip(0))
    unit: Floats = roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-300)
    return unit


def similarities(cells: Floats) -> Floats:
    unit = unit_roots(cells)
    cosines: Floats = (unit @ unit.T).clip(0, 1)
    return cosines


def dendrogram(
    cells: Floats, rows: Ints, table_rows: int, bootstraps: int, seed: int, progress: Progress
) -> Dendrogram:
    """`cells` holds the `rows` of a table, by whose numbers the leaves are named."""
    rng, (spectra, peaks) = np.random.default_rng(seed), cells.shape
    tree, marks = _linkage(cells), rng.integers(2**40, size=(spectra,)).tolist()
    clusters, seen = _clusters(tree, marks), np.zeros(spectra - 1)
    for done in range(bootstraps):
        progress(done / bootstraps)
        resampled = cells * rng.multinomial(peaks, np.full(peaks, 1 / peaks))
        seen += np.isin(clusters, _clusters(_linkage(resampled), marks))
    number = np.concatenate([rows, table_rows + np.arange(spectra - 1)])
    merges = [
        Merge(
            left=number[int(left)],
            right=number[int(right)],
            distance=distance,
            size=int(size),
            support=count / bootstraps if bootstraps else None,
        )
        for (left, right, distance, size), count in zip(tree, seen, strict=True)
    ]
    return Dendrogram(merges=merges, order=rows[hierarchy.leaves_list(tree)].tolist())


def _linkage(cells: Floats) -> Floats:
    tree: Floats = hierarchy.linkage(squareform(1 - similarities(cells), checks=False), "average")
    return tree


def _clusters(tree: Floats, marks: list[int]) -> list[int]:
    """Each cluster as the sum of its spectra's random marks, which tells it from any other."""
    sums = marks.copy()
    for left, right in tree[:, :2].astype(int).tolist():
        sums.append(sums[left] + sums[right])
    return sums[len(marks) :]
