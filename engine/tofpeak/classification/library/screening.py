"""A quick search of the whole library for the references that are worth matching."""

import numpy as np

from tofpeak.classification.library.drift import pairs_within
from tofpeak.types.base import Floats
from tofpeak.types.studies.library import Fingerprints, PeakIndex

INDEXED = 32  # the highest peaks of each reference
MOST_BINS = 60  # of drift


def build_index(references: Fingerprints) -> PeakIndex:
    """Each reference's weights add up to 1, and fall with a peak's rank."""
    owner = references.owners()
    by_height = np.lexsort((-references.level, owner))
    rank = np.arange(len(owner)) - references.starts[owner]
    kept, weight = by_height[rank < INDEXED], 1 / (rank[rank < INDEXED] + INDEXED / 4)
    weight /= np.bincount(owner[kept], weight)[owner[kept]]
    order = np.argsort(references.position[kept], kind="stable")
    return PeakIndex(references.position[kept][order], owner[kept][order], weight[order])


def screen(
    index: PeakIndex, references: int, sample: Fingerprints, peaks: int, reach: float
) -> Floats:
    """The weight of each reference's peaks that one drift brings onto the highest `peaks`."""
    position = sample.position[np.argsort(-sample.level, kind="stable")[:peaks]]
    bins = int(np.clip(6 * reach / np.median(sample.width), 2, MOST_BINS))
    own, other = pairs_within(index.position, position, reach)
    place = (position[own] - index.position[other] + reach) * (bins / (2 * reach))
    cell = place.astype(np.int64).clip(0, bins - 1) * references + index.reference[other]
    votes = np.bincount(cell, index.weight[other], bins * references).reshape(bins, -1)
    best: Floats = (votes[1:] + votes[:-1]).max(axis=0)
    return best
