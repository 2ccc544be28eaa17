"""A few peaks of a drifting study, as picked and as they stand in the table."""

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import BLUE, GREY, RED, row
from tofpeak import Instrument, align, pick, simulate_classes
from tofpeak.simulation.studies import Variation
from tofpeak.types.studies.peak_table import Origin

REACH = 8.0  # in m/z, on each side of the master peak that is filled most often


def draw() -> Figure:
    study = simulate_classes(
        instrument=Instrument(background=(60, 30)), variation=Variation(shift_channels=8), peaks=200
    )
    lists = [pick(spectrum) for spectrum in study.spectra]
    table = align(lists, load_spectrum=study.spectra.__getitem__)
    is_filled = (table.origin == Origin.FILLED) & np.isfinite(table.position)
    centre = table.master.position[is_filled.sum(axis=0).argmax()]
    number = 1 + np.indices(table.position.shape)[0]

    figure, (before, after) = row((1, 1), 3.2, sharex=True, sharey=True)
    for spectrum, peaks in enumerate(lists, 1):
        before.plot(peaks.mz, np.full(len(peaks), spectrum), ".", color=BLUE)
    before.set(
        title="peak lists", xlabel="m/z", ylabel="spectrum", xlim=(centre - REACH, centre + REACH)
    )
    after.vlines(table.master.position, 0, len(lists) + 1, GREY, linewidth=0.8, label="master peak")
    is_picked = table.origin == Origin.PICKED
    after.plot(table.position[is_picked], number[is_picked], ".", color=BLUE, label="picked")
    after.plot(table.position[is_filled], number[is_filled], "x", color=RED, label="filled")
    after.set(title="aligned table", xlabel="m/z", ylim=(0, len(lists) + 1))
    figure.legend(loc="outside right center", handlelength=1)
    return figure
