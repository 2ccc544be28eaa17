"""The linear fit of one peak's area at a known position, among its neighbours."""

from typing import TypeAlias

import numpy as np

from tofpeak.jit import kernel
from tofpeak.types.base import Floats, Ints

Components: TypeAlias = Floats
"""Three rows: the centre and FWHM of each peak in points, and its area if picked, or else 0."""

PROFILE_STEP = 0.02  # FWHM
WINDOW = 2.0  # FWHM each side: nearly all of a peak's evidence, and some background
BLOCKS_A_WIDTH = 5.0  # summing points into blocks this fine loses under 1% of the precision
NEIGHBOURS = 4  # each side
CROWDING = 1.5  # FWHM: a picked peak this near may have moved or widened to cover the gap
AREA_DOUBT, SHAPE_DOUBT = 0.3, 0.1  # priors on a picked neighbour: its area; its centre and width


def fit_areas(
    components: Components,
    targets: Ints,
    shape: tuple[Floats, float],
    residual: Floats,
    noise: tuple[Floats, float],
    level_known: bool,
) -> Floats:
    """Three rows: each target's area, the variance of that, and the fit's reduced χ².

    `noise` is each point's variance, and the least that a block may have.
    """
    sums = np.zeros((2, len(residual) + 1))
    np.cumsum(residual, out=sums[0, 1:])
    np.cumsum(noise[0], out=sums[1, 1:])
    terms, blocks = 6 * NEIGHBOURS + 3, int(4 * WINDOW * BLOCKS_A_WIDTH) + 4
    results, work = np.empty((len(targets), 3)), np.empty((terms + 1, blocks))
    prior, normal = np.empty(terms), np.empty((terms, terms))
    _fit_all(components, targets, *shape, sums, noise[1], level_known, work, prior, normal, results)
    return results.T


@kernel
def _density(profile: Floats, first: float, offset: float) -> float:
    place = (offset - first) / PROFILE_STEP
    if not 0 <= place < len(profile) - 1:
        return 0.0
    below = int(place)
    value: float = profile[below] + (place - below) * (profile[below + 1] - profile[below])
    return value


@kernel
def add_peaks(components: Components, profile: Floats, first: float, model: Floats) -> None:
    """Add area · density((point − centre) / FWHM) / FWHM for each peak."""
    last = first + PROFILE_STEP * len(profile)
    for peak in range(components.shape[1]):
        centre, width, area = components[0, peak], components[1, peak], components[2, peak]
        start, stop = int(centre + first * width), int(centre + last * width) + 1
        for point in range(start if start > 0 else 0, stop if stop < len(model) else len(model)):
            model[point] += area / width * _density(profile, first, (point - centre) / width)


@kernel
def _fit_all(
    components: Components,
    targets: Ints,
    profile: Floats,
    first: float,
    sums: Floats,
    least_variance: float,
    level_known: bool,
    work: Floats,
    prior: Floats,
    normal: Floats,
    results: Floats,
) -> None:
    """Rows of `work` hold a level, the neighbours' terms, the target and the data, by block.

    The last row holds each block's weight. A known background counts as much as the window's own
    evidence for the level.
    """
    points = sums.shape[1] - 1
    for number in range(len(targets)):
        target = targets[number]
        centre, width = components[0, target], components[1, target]
        size = int(width / BLOCKS_A_WIDTH) if width > BLOCKS_A_WIDTH else 1
        start = int(centre - WINDOW * width) if centre > WINDOW * width else 0
        stop = int(centre + WINDOW * width) + 2
        blocks = ((stop if stop < points else points) - start) // size
        terms = _terms(components, target, profile, first, start, size, blocks, work, prior)
        evidence = 0.0
        for block in range(blocks):
            low, high = start + block * size, start + (block + 1) * size
            variance = sums[1, high] - sums[1, low]
            work[-1, block] = 1 / (variance if variance > least_variance else least_variance)
            work[0, block], work[terms, block] = 1.0, sums[0, high] - sums[0, low]
            evidence += work[-1, block]
        prior[0] = evidence if level_known else 0.0
        _solve_last(work, prior, terms, blocks, normal, results[number])


@kernel
def _terms(
    components: Components,
    target: int,
    profile: Floats,
    first: float,
    start: int,
    size: int,
    blocks: int,
    work: Floats,
    prior: Floats,
) -> int:
    """Fill the rows of the neighbours and then of the target; return the number of terms."""
    row = 1
    for turn in range(1, 2 * NEIGHBOURS + 2):
        peak = target + (turn + NEIGHBOURS) % (2 * NEIGHBOURS + 1) - NEIGHBOURS
        if not 0 <= peak < components.shape[1]:
            continue
        centre, width, area = components[0, peak], components[1, peak], components[2, peak]
        distance = abs(centre - components[0, target])
        if distance > WINDOW * components[1, target] + width / 2:
            continue
        crowds = area > 0 and distance < CROWDING * width
        for block in range(blocks):
            offset = (start + (block + 0.5) * size - 0.5 - centre) / width
            work[row, block] = size / width * _density(profile, first, offset)
            if crowds:
                rise = _density(profile, first, offset + 0.05)
                slope = size / width * (rise - _density(profile, first, offset - 0.05)) / 0.1
                work[row + 1, block] = slope
                work[row + 2, block] = work[row, block] + offset * slope
        prior[row] = 1 / (AREA_DOUBT * AREA_DOUBT * area * area) if area > 0 else 0.0
        if crowds:
            prior[row + 1] = prior[row + 2] = 1 / (SHAPE_DOUBT * SHAPE_DOUBT * area * area)
        row += 3 if crowds else 1
    return row


@kernel
def _solve_last(
    work: Floats, prior: Floats, terms: int, blocks: int, normal: Floats, result: Floats
) -> None:
    """Eliminate all other terms from the normal equations, bordered by the data.

    What remains is the last term's precision, with its neighbours' covariance allowed for.
    """
    for a in range(terms + 1):
        for b in range(a, terms + 1):
            total = 0.0
            for block in range(blocks):
                total += work[a, block] * work[b, block] * work[-1, block]
            normal[a, b] = total
    freedom = float(blocks)
    for a in range(terms):
        normal[a, a] = normal[a, a] * (1 + 1e-6) + prior[a] + 1e-300
    for a in range(terms):
        freedom -= 1 - prior[a] / normal[a, a]
        for b in range(a + 1, terms + 1):
            factor = normal[a, b] / normal[a, a]
            for c in range(b, terms + 1):
                normal[b, c] -= factor * normal[a, c]
    precision = normal[terms - 1, terms - 1]
    result[0], result[1] = normal[terms - 1, terms] / precision, 1 / precision
    result[2] = abs(normal[terms, terms]) / (freedom if freedom > 1 else 1.0)
