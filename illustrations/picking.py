"""The default picker's fit of a linear MALDI spectrum, and the line shape that it learnt."""

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import BLUE, GREY, RED, row
from tofpeak import Instrument, pick, simulate_spectrum
from tofpeak.simulation.line_shapes import named_line_shape

MALDI = Instrument(
    mz_range=(3000, 12_000), fwhm_channels=(18, 28), background=(60, 10), gain=10, pedestals=2
)
SHOWN = {6150: 3000, 6270: 7000, 6285: 11_000, 6301: 5000, 6440: 900}  # m/z and ions


def draw() -> Figure:
    others = np.r_[np.linspace(3200, 5700, 12), np.linspace(7000, 11_500, 12)]
    ions = np.r_[list(SHOWN.values()), np.random.default_rng(0).uniform(2000, 40_000, len(others))]
    spectrum = simulate_spectrum(MALDI, peaks=np.r_[list(SHOWN), others], ions=ions).spectrum
    peaks = pick(spectrum)
    fit, background = peaks.fitted(spectrum)
    mz, learnt = MALDI.mz(spectrum.channel), peaks.report.line_shape
    assert learnt is not None

    figure, (left, right) = row((5, 2))
    shown, listed = (mz > 6050) & (mz < 6520), peaks.mz[(peaks.mz > 6050) & (peaks.mz < 6520)]
    left.plot(mz[shown], spectrum.intensity[shown], color=GREY, linewidth=0.7, label="data")
    left.plot(mz[shown], fit[shown], color=RED, label="fit, μ")
    left.plot(mz[shown], background[shown], color=BLUE, label="background, b + h")
    left.plot(listed, np.interp(listed, mz, fit) + 0.07 * fit[shown].max(), "kv", label="peaks")
    left.set(xlabel="m/z", ylabel="intensity (detector units)", ylim=0)
    left.legend(loc="upper right")

    offset = np.linspace(-2, 3, 300)
    true = named_line_shape(MALDI.line_shape)
    right.plot(offset, true.at(offset), color=GREY, linewidth=3, label="true")
    right.plot(offset, learnt.at(offset), color=RED, label="learnt")
    right.set(xlabel="time from the apex (FWHM)", ylabel="line shape, f (per FWHM)", ylim=0)
    right.legend(loc="upper right", handlelength=1)
    return figure
