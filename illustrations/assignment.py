"""Four nominal masses of a steel, with each peak's formula and its probability."""

import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import BLUE, GREY, row, trace
from tofpeak import assign, pick
from tofpeak.simulation.materials import draw_material
from tofpeak.simulation.sims import isotope_lines, simulate_sims

NOMINAL_MASSES, REACH = (53, 54, 56, 57), 0.11
LABEL_WIDTH = 0.02  # in m/z
LABEL: dict[str, Any] = {
    "ha": "center",
    "rotation": 90,
    "fontsize": 9,
    "color": BLUE,
    "arrowprops": {"arrowstyle": "-", "color": BLUE, "linewidth": 0.5, "relpos": (0.5, 0)},
}


def draw() -> Figure:
    rng = np.random.default_rng(20_000)
    spectrum = simulate_sims(isotope_lines(draw_material("steel", 1, rng), 5000, rng))
    peaks = assign(pick(spectrum))
    assert peaks.ions is not None

    figure, panels = row([1] * len(NOMINAL_MASSES), 3.6, sharey=True)
    for panel, nominal in zip(panels, NOMINAL_MASSES, strict=True):
        mz, counts = trace(spectrum, nominal - REACH, nominal + REACH)
        panel.plot(mz, counts, color=GREY, linewidth=0.8)
        left = 0.0
        for peak in np.flatnonzero(np.abs(peaks.mz - nominal) < REACH):
            for best in peaks.ions[peak].assignments[:1]:
                apex = peaks.mz[peak], np.interp(peaks.mz[peak], mz, counts)
                left = max(apex[0], left + LABEL_WIDTH)
                label = f"{_typeset(str(best.formula))}  {best.probability:.2f}"
                panel.annotate(label, apex, (left, 2e5), **LABEL)
        panel.set_yscale("symlog", linthresh=2)
        panel.set(xlabel="m/z", ylim=(0, 3e8))
    panels[0].set_ylabel("ions per channel")
    return figure


def _typeset(formula: str) -> str:
    """`C2[13C]H5+` with subscripts and superscripts."""
    lowered = re.sub(r"(?<=[A-Za-z\]])(\d+)", r"_{\1}", formula[:-1])
    raised = re.sub(r"\[(\d+)(\w+)\]", r"{}^{\1}\2", lowered)
    return rf"$\mathrm{{{raised}{{}}^{formula[-1]}}}$"
