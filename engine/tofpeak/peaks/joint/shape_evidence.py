"""What each bright peak says about the line shape, and their robust consensus."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.polyline import interval
from tofpeak.peaks.joint.profile import look_up
from tofpeak.peaks.joint.shape_grid import CELL_EDGES, CELL_SIZES, NODE_OFFSETS, NODES
from tofpeak.peaks.joint.signal import MISFIT_LENGTH, Signal
from tofpeak.types.base import Floats

REJECTION = 4.7  # Tukey's constant, in σ: a neighbour or an isotope gets no say
ZONES = np.searchsorted(NODE_OFFSETS, (-np.inf, -4, -1.3, 1.6, 4, np.inf))
USUAL_MISFIT = 0.01  # assumed by two imagined peaks, so that a lone one cannot excuse its shoulder
LEAST_MISFIT = 0.002


class Evidence(NamedTuple):
    """A row per peak and a column per node, in units of the shape's density."""

    excess: Floats  # over the present shape
    noise: Floats  # its variance
    spread: Floats  # its variance with the misfit expected
    weight: Floats  # its information, which neighbouring nodes do not repeat
    noise_share: Floats  # of the variance that the weight stands for


@kernel
def gather(signal: Signal, gain: float, claims: Floats, claim: Floats, peaks: Floats) -> Evidence:
    """Sum the residual between the nodes around each peak.

    Where peaks overlap each takes its share of `claims`, which is all of them drawn with `claim`.
    """
    shape = (len(peaks), NODES)
    evidence = Evidence(
        np.zeros(shape), np.ones(shape), np.ones(shape), np.zeros(shape), np.zeros(shape)
    )
    edges = signal.edges
    for p in range(len(peaks)):
        area, apex, width = peaks[p, AREA], peaks[p, APEX], math.exp(peaks[p, LOG_WIDTH])
        doubt = signal.background_variance[interval(signal.background_knots, apex)]
        b = interval(edges, apex + CELL_EDGES[0] * width)
        for node in range(NODES):
            low, high = apex + CELL_EDGES[node] * width, apex + CELL_EDGES[node + 1] * width
            if low < edges[0] or high > edges[-1]:
                continue
            while edges[b + 1] <= low:
                b += 1
            residual = variance = noise = claimed = misfit = 0.0
            for n in range(b, len(edges) - 1):
                if edges[n] >= high:
                    break
                part = (min(high, edges[n + 1]) - max(low, edges[n])) / (edges[n + 1] - edges[n])
                mean = signal.base[n] + signal.peak_sum[n]
                own_variance = mean * signal.noise_share[n] / signal.weight[n]
                residual += part * (signal.observed[n] - mean)
                variance, noise = variance + part * own_variance, noise + part**2 * own_variance
                claimed, misfit = claimed + part * claims[n], misfit + part * signal.misfit[n]
            if not variance < np.inf:
                continue
            own = look_up(claim, CELL_EDGES[node + 1])[0] - look_up(claim, CELL_EDGES[node])[0]
            share = min(area * own / (claimed + 1e-300), 1.0)
            unit, floor = area * CELL_SIZES[node], doubt * (high - low) ** 2
            repeats = max(MISFIT_LENGTH / CELL_SIZES[node], 1.0)
            evidence.excess[p, node] = share * residual / unit
            evidence.noise[p, node] = (noise + floor) / unit**2
            evidence.spread[p, node] = (noise + floor + misfit**2 + gain**2) / unit**2
            variance += 3 * floor
            evidence.weight[p, node] = share * unit**2 / (variance + repeats * misfit**2)
            evidence.noise_share[p, node] = variance / (variance + repeats * misfit**2)
    return evidence


@kernel
def consensus(evidence: Evidence) -> tuple[Floats, Floats, Floats]:
    """One step of Tukey's biweight from the weighted median at each node.

    Returns the excess, its weight, and the part of that weight which only allows for misfit.
    """
    excess, weight, allowance = np.zeros(NODES), np.zeros(NODES), np.zeros(NODES)
    values, says = np.empty(len(evidence.excess)), np.empty(len(evidence.excess))
    for node in range(NODES):
        for p in range(len(values)):
            values[p], says[p] = evidence.excess[p, node], math.sqrt(evidence.weight[p, node])
        median = weighted_median(values, says)
        for p in range(len(values)):
            spread = evidence.spread[p, node] + (0.3 * median) ** 2
            far = (evidence.excess[p, node] - median) ** 2 / (REJECTION**2 * spread)
            say = evidence.weight[p, node] * max(1 - far * far, 0.0) ** 2
            excess[node] += say * evidence.excess[p, node]
            weight[node] += say
            allowance[node] += say * (1 - evidence.noise_share[p, node])
        excess[node] /= weight[node] + 1e-300
    return excess, weight, allowance


@kernel
def misfit_by_zone(evidence: Evidence, agreed: Floats, scale: Floats, before: Floats) -> Floats:
    """How far a typical peak departs from the consensus beyond noise, as a share of `scale`."""
    peaks, misfit = len(evidence.excess), np.empty(len(ZONES) - 1)
    squares, says = np.empty(peaks + 1), np.empty(peaks + 1)
    for zone in range(len(misfit)):
        expected = max(before[zone], USUAL_MISFIT) ** 2
        for p in range(peaks):
            total, square, precision = 1e-300, 0.0, 1e-300
            for node in range(ZONES[zone], ZONES[zone + 1]):
                if evidence.weight[p, node] > 0:
                    noise = evidence.noise[p, node] / scale[node] ** 2
                    departure = (evidence.excess[p, node] - agreed[node]) / scale[node]
                    say = 1 / (noise + expected) ** 2
                    total, square = total + say, square + say * (departure**2 - noise)
                    precision += 1 / noise**2
            # Neighbouring nodes share bins, so about a third of them are independent.
            squares[p], says[p] = square / total, 1 / math.sqrt(6 / precision + expected**2)
        squares[peaks], says[peaks] = USUAL_MISFIT**2, 2 / expected
        misfit[zone] = math.sqrt(max(weighted_median(squares, says), LEAST_MISFIT**2))
    return misfit


@kernel
def weighted_median(values: Floats, weights: Floats) -> float:
    """By insertion sort, in place: the lists are short."""
    half = 0.5 * weights[0]
    for n in range(1, len(values)):
        value, weight, at = values[n], weights[n], n
        while at and values[at - 1] > value:
            values[at], weights[at] = values[at - 1], weights[at - 1]
            at -= 1
        values[at], weights[at], half = value, weight, half + 0.5 * weight
    for n in range(len(values)):
        half -= weights[n]
        if half <= 0:
            return float(values[n])
    return float(values[-1])
