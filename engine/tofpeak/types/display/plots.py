"""A spectrum with its fit, drawn by matplotlib."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tofpeak.types.display.extras import optional
from tofpeak.types.display.text import cut, likely_ion
from tofpeak.types.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VISIBLE = 0.01  # of the tallest peak's height: a few pixels
_MOST_LABELS = 12
_LABEL_GAP = 0.02  # of the plot's width: a line of upright text
_UPRIGHT: dict[str, Any] = {"rotation": 90, "ha": "center", "size": 8, "parse_math": False}


@dataclass(frozen=True)
class Trace:
    """Sequences of one length. `axis` is `mz` or `channel`, and says what `position` holds."""

    axis: str
    position: Any
    intensity: Any
    fit: Any
    background: Any


def plot_fit(
    trace: Trace,
    peaks: Sequence[Mapping[str, Any]],
    title: str,
    centroided: bool,
    span: tuple[float, float] | None,
    ax: "Axes | None",
) -> "Axes":
    pyplot, np = optional("matplotlib.pyplot", "A plot"), optional("numpy", "A plot")
    x = np.asarray(trace.position)
    inside = slice(None) if span is None else _window(x, span)
    ax = ax or pyplot.subplots(figsize=(10, 4), layout="constrained")[1]
    curves = (np.asarray(each)[inside] for each in (trace.intensity, trace.fit, trace.background))
    _draw(ax, centroided, x[inside], *curves)

    low, high = span or (x[0], x[-1])
    shown = [p for p in peaks if p[trace.axis] is not None and low <= p[trace.axis] <= high]
    shown.sort(key=lambda peak: -(peak["height"] or 0))
    apexes = np.array([peak[trace.axis] for peak in shown])
    heights = np.array([peak["height"] or 0 for peak in shown])
    tops = heights + np.interp(apexes, x, trace.background)
    ax.plot(apexes, tops, "C3.", markersize=3, label="peaks")
    if span is None and shown:
        last = apexes[heights >= _VISIBLE * heights[0]].max(initial=low)
        high = min(high, low + 1.1 * (last - low)) if last > low else high
    _label(ax, zip(apexes, tops, shown, strict=True), _LABEL_GAP * (high - low))
    _frame(ax, title, trace.axis, low, high)
    return ax


def _draw(ax: "Axes", centroided: bool, x: Any, intensity: Any, fit: Any, background: Any) -> None:
    if centroided:
        ax.vlines(x, 0, intensity, "0.4", linewidth=0.8, label="spectrum")
        return
    ax.plot(x, intensity, "0.6", linewidth=1.6, label="spectrum")
    ax.plot(x, fit, "C0", linewidth=0.8, label="fit")
    ax.plot(x, background, "C1", linewidth=0.8, label="background")


def _frame(ax: "Axes", title: str, axis: str, low: float, high: float) -> None:
    ax.margins(y=0.02)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.25 * (top - bottom))  # room for the labels
    if low < high:
        ax.set_xlim(low - 0.005 * (high - low), high + 0.005 * (high - low))
    ax.set_title(cut(title, 80), parse_math=False)
    ax.set(ylabel="intensity", xlabel="m/z" if axis == "mz" else "channel")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _window(x: Any, span: tuple[float, float]) -> slice:
    start, stop = x.searchsorted(span[0]), x.searchsorted(span[1], "right")
    if not start < stop:
        raise InputError(
            f"The spectrum has no point from {span[0]:g} to {span[1]:g}. Give a rising span "
            "within its range."
        )
    return slice(start, stop)


def _label(ax: "Axes", peaks: Iterable[tuple[float, float, Mapping[str, Any]]], gap: float) -> None:
    """The first peaks that leave each other room."""
    taken: list[float] = []
    for x, y, peak in peaks:
        if len(taken) < _MOST_LABELS and all(abs(x - other) > gap for other in taken):
            taken.append(x)
            text = likely_ion(peak) or f"{x:.6g}"
            ax.annotate(text, (x, y), (0, 4), textcoords="offset points", **_UPRIGHT)
