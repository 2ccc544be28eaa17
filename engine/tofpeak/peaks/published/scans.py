"""Kernels that slide a window along a signal. Result i is for signal[i : i + len(window)]."""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats


@kernel
def scan_level_fit(signal: Floats, x: Floats) -> Floats:
    """Least squares of s = a·x + μ (Chen 2005, 2.41). Rows: a, and the mean squared residual."""
    size = len(x)
    x_mean = x_square = 0.0
    for k in range(size):
        x_mean += x[k] / size
    for k in range(size):
        x_square += (x[k] - x_mean) ** 2
    result = np.empty((2, len(signal) - size + 1))
    for i in range(result.shape[1]):
        window = signal[i : i + size]
        total = square = product = 0.0
        for k in range(size):
            s = window[k] - window[0]  # keeps a large offset out of the sum of squares
            total += s
            square += s * s
            product += s * (x[k] - x_mean)
        result[0, i] = product / x_square
        result[1, i] = max(square - total * total / size - product * product / x_square, 0) / size
    return result


@kernel
def scan_snr(signal: Floats, x: Floats, noise: float, floating: bool) -> Floats:
    """Si's window fit (2014, 12 to 14 and 23). Rows: A, the SNR, and the misfit εA.

    With z = 1/x and ⟨⟩ the window mean, a floating baseline gives A = (⟨z⟩⟨s⟩ − ⟨sz⟩)/(⟨x⟩⟨z⟩ − 1)
    and μ = ⟨s⟩ − A⟨x⟩, and a zero baseline A = ⟨s⟩/⟨x⟩. With r = s − Ax − μ, εA = ⟨z r²⟩ and
    SNR = A⟨x⟩ √N / √⟨r² σ/(σ + Ax)⟩, σ being the stationary noise. Where A ≤ 0 all rows are 0.
    """
    size = len(x)
    z = np.empty(size)
    x_mean = z_mean = 0.0
    for k in range(size):
        z[k] = 1 / x[k]
        x_mean += x[k] / size
        z_mean += z[k] / size
    result = np.zeros((3, len(signal) - size + 1))
    for i in range(result.shape[1]):
        window = signal[i : i + size]
        s_mean = sz_mean = 0.0
        for k in range(size):
            s_mean += window[k] / size
            sz_mean += window[k] * z[k] / size
        height = s_mean / x_mean
        if floating:
            height = (z_mean * s_mean - sz_mean) / (x_mean * z_mean - 1)
        if height <= 1e-6 * noise:  # rounding error on a flat stretch
            continue
        level = s_mean - height * x_mean
        misfit = weighted = 0.0
        for k in range(size):
            square = (window[k] - height * x[k] - level) ** 2
            misfit += square * z[k]
            weighted += square * noise / (noise + height * x[k])
        result[0, i] = height
        result[1, i] = height * x_mean * size / np.sqrt(weighted + 1e-6 * noise * noise)
        result[2, i] = misfit / size
    return result
