"""Load the published pickers, and compile their kernels."""

from importlib import import_module

import numpy as np

from tofpeak.peaks.published.scans import scan_level_fit, scan_snr


def warm_up() -> None:
    for name in ("odds", "snr", "units", "wavelet"):
        import_module(f"tofpeak.peaks.published.{name}")
    signal, x = np.ones(8), np.array([0.5, 1.0, 0.5])
    scan_level_fit(signal, x)
    scan_snr(signal, x, 1.0, True)
