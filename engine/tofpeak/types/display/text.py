"""Text that fits a screen, however large the result."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_WIDTH = 100
_LONGEST_TEXT = 300  # an error's cause and remedy
_MOST_FIELDS, _MOST_ITEMS = 30, 8
_PEAKS_SHOWN, _WARNINGS_SHOWN = 10, 3
_MEASURES = {"area": ".4g", "area_sigma": ".2g", "height": ".4g", "snr": ".1f"}


def describe(name: str, fields: Iterable[tuple[str | None, Any]]) -> str:
    """As a call of the class, with whatever is long left out."""
    parts = [f"{field}={_brief(value)}" for field, value in fields]
    if len(line := f"{name}({', '.join(parts)})") <= _WIDTH:
        return line
    if len(parts) > _MOST_FIELDS:
        parts[_MOST_FIELDS:] = [f"<{_counted(len(parts) - _MOST_FIELDS, 'more field')}>"]
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), ")"])


def describe_peaks(peaks: Sequence[Mapping[str, Any]], warnings: Sequence[str]) -> str:
    """The largest peaks, each with its index in the list."""
    lines = [f"PeakList of {_counted(len(peaks), 'peak')}"]
    if len(peaks) > _PEAKS_SHOWN:
        lines[0] += f"; the {_PEAKS_SHOWN} largest:"
    by_size = sorted(
        range(len(peaks)), key=lambda n: -(peaks[n]["area"] or peaks[n]["height"] or 0)
    )
    if shown := sorted(by_size[:_PEAKS_SHOWN]):
        lines += _peak_table({index: peaks[index] for index in shown})
    lines += [f"Warning: {cut(each, _LONGEST_TEXT)}" for each in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) > _WARNINGS_SHOWN:
        lines.append(f"And {_counted(len(warnings) - _WARNINGS_SHOWN, 'more warning')}.")
    return "\n".join(lines)


def likely_ion(peak: Mapping[str, Any]) -> str:
    """The best assignment, if it is more likely than not."""
    best = next(iter(peak.get("assignments") or ()), None)
    return (best["formula"] or best["name"] or "") if best and best["probability"] > 0.5 else ""


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _peak_table(peaks: Mapping[int, Mapping[str, Any]]) -> list[str]:
    is_calibrated = any(peak["mz"] is not None for peak in peaks.values())
    axis, width = ("mz", "fwhm") if is_calibrated else ("channel", "fwhm_channels")
    formats = {axis: ".4f", f"{axis}_sigma": ".2g", width: ".3g"} | _MEASURES
    columns = [["", *map(str, peaks)]]
    for name, spec in formats.items():
        columns.append([name, *(_number(peak[name], spec) for peak in peaks.values())])
    columns.append(["flags", *(" ".join(peak["flags"]) for peak in peaks.values())])
    columns.append(["ion", *(cut(likely_ion(peak), 20) for peak in peaks.values())])
    padded = [[cell.rjust(max(map(len, c))) for cell in c] for c in columns if any(c[1:])]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _number(value: float | None, spec: str) -> str:
    """Rounded by `spec`, but without the exponent that this gives to a few thousand ions."""
    text = "" if value is None else format(value, spec)
    return f"{float(text):.8g}" if "e+" in text else text


def _brief(value: Any) -> str:
    if isinstance(value, str):
        return repr(cut(value, _LONGEST_TEXT))
    if getattr(value, "ndim", 0):
        return f"<array of {' × '.join(map(str, value.shape))}>"
    name = type(value).__name__
    if not isinstance(value, list | tuple | dict):
        return f"<{name}>" if "\n" in (text := repr(value)) else cut(text, _LONGEST_TEXT)
    if len(value) <= _MOST_ITEMS and len(text := _listed(value)) <= _LONGEST_TEXT:
        return text
    return f"<{name} of {len(value):,}>"


def _listed(items: list[Any] | tuple[Any, ...] | dict[Any, Any]) -> str:
    if isinstance(items, dict):
        return "{" + ", ".join(f"{key!r}: {_brief(value)}" for key, value in items.items()) + "}"
    text = ", ".join(map(_brief, items))
    return f"[{text}]" if isinstance(items, list) else f"({text}{',' * (len(items) == 1)})"
