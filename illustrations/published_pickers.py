"""What each picker lists in one stretch of a spectrum of counted ions."""

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import GREY, trace, two_rows
from tofpeak import (
    Instrument,
    JointSettings,
    OddsSettings,
    SnrSettings,
    WaveletSettings,
    pick,
    simulate_spectrum,
)

SHOWN = {100.0: 30_000, 102.0: 150, 104.0: 6000, 104.25: 2500, 106.0: 1500, 108.0: 60}  # m/z, ions
LOW, HIGH = 98.5, 109.5


def draw() -> Figure:
    others = np.r_[np.linspace(20, 90, 12), np.linspace(120, 380, 12)]
    mz, ions = np.r_[list(SHOWN), others], np.r_[list(SHOWN.values()), np.full(len(others), 8000)]
    spectrum = simulate_spectrum(Instrument(), peaks=mz, ions=ions).spectrum

    figure, (top, bottom) = two_rows(1, 3.6, sharex=True)
    top.plot(*trace(spectrum, LOW, HIGH), color=GREY, linewidth=0.8)
    top.set_yscale("symlog", linthresh=2)
    top.set(ylabel="ions per channel", ylim=0, xlim=(LOW, HIGH))
    for panel in (top, bottom):
        for true in SHOWN:
            panel.axvline(true, color="k", linewidth=0.6, linestyle=":")
    for settings in (WaveletSettings(), SnrSettings(), OddsSettings(), JointSettings()):
        listed = pick(spectrum, settings).mz
        bottom.plot(listed, [settings.method] * len(listed), "o")
    bottom.set(xlabel="m/z (dotted lines: the true peaks)", ylim=(-0.6, 3.6))
    return figure
