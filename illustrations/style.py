"""What all pictures have in common."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from tofpeak import Spectrum
from tofpeak.types.base import Floats

# Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
BLUE, RED, GREEN, YELLOW = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00")
GREY = "#8C8C8C"
WIDTH = 9.0  # inches
STYLE: dict[Any, Any] = {
    "figure.dpi": 100,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.prop_cycle": plt.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.2,
    "lines.markersize": 5,
    "image.interpolation": "nearest",
}


def row(widths: Sequence[float], height: float = 3.0, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Panels side by side, with these relative widths."""
    figure, panels = plt.subplots(
        1, len(widths), figsize=(WIDTH, height), width_ratios=widths, squeeze=False, **shared
    )
    return figure, list(panels[0])


def two_rows(columns: int, height: float, **shared: Any) -> tuple[Figure, NDArray[Any]]:
    """The upper row is twice as high as the lower."""
    figure, panels = plt.subplots(
        2, columns, figsize=(WIDTH, height), height_ratios=(2, 1), **shared
    )
    return figure, panels


def trace(spectrum: Spectrum, low: float, high: float) -> tuple[Floats, Floats]:
    """The m/z and the intensities between two masses."""
    assert spectrum.mz is not None
    inside = (spectrum.mz >= low) & (spectrum.mz <= high)
    return spectrum.mz[inside], spectrum.intensity[inside]


def show_map(panel: Axes, values: NDArray[Any], title: str, **colours: Any) -> Any:
    panel.set(title=title, xlabel="x (pixels)")
    if panel is panel.figure.axes[0]:
        panel.set_ylabel("y (pixels)")
    return panel.imshow(values, **colours)
