"""Uploads, spectra and their peak lists."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from tofpeak.types.display.plots import Trace, plot_fit
from tofpeak_cli.client.replies import PeakList, Reply, Spectrum, Stored
from tofpeak_cli.client.resources.collection import Collection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PeakFormat: TypeAlias = Literal["csv", "mzml", "mgf", "pmf"]

_PLOTTED_POINTS = 100_000  # the most that the service sends


class Uploads(Collection[Stored, Stored]):
    """The files that were sent."""

    def download(self, id: str, path: str | os.PathLike[str]) -> None:
        """Save the file, byte for byte."""
        (self._route / id / "file").request("GET", into=Path(path))


class Spectra(Collection[Spectrum, Spectrum]):
    """Spectra. `Client.peaks` reads their peaks."""

    def label(self, id: str, metadata: Mapping[str, Any]) -> Spectrum:
        """Set these metadata. None removes a key, and keys that are not named stay."""
        return (self._route / id).call(Spectrum, "PATCH", json={"metadata": dict(metadata)})

    def history(self, id: str) -> list[Stored]:
        """Its peak lists without their peaks, newest first. One is `current`."""
        return (self._route / id / "peak-lists").collect(Stored, None)

    def choose(self, id: str, peak_list_id: str) -> Spectrum:
        """Make one of its peak lists the current one."""
        return (self._route / id).call(Spectrum, "PATCH", json={"peak_list_id": peak_list_id})

    def trace(self, id: str, **window: Any) -> Reply:
        """Lists of `channel`, `mz`, `intensity`, `fit` and `background`, thinned to `points`."""
        return (self._route / id / "trace").given(window).read(Reply)

    def plot(
        self, id: str, *, span: tuple[float, float] | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw it with its fit, background and peaks, as the library's `PeakList.plot` does."""
        spectrum, peaks = self.get(id), (self._route / id / "peaks").read(PeakList)
        query = {"points": _PLOTTED_POINTS, "peak_list_id": peaks.id}
        sent = self.trace(id, **query)
        axis = "channel" if sent.mz is None else "mz"
        if span and len(sent.channel) < sent.points_in_window:
            finer = self.trace(id, **query, **{f"{axis}_min": span[0], f"{axis}_max": span[1]})
            sent = finer if finer.channel else sent
        trace = Trace(axis, getattr(sent, axis), sent.intensity, sent.fit, sent.background)
        rows = [dict(peak) for peak in peaks.items]
        return plot_fit(trace, rows, spectrum.name, spectrum.centroided, span, ax)

    def export(self, id: str, format: PeakFormat = "csv") -> bytes:
        """Its current peak list as a file."""
        return (self._route / id / "peaks" / "export").given({"format": format}).content()

    def download(self, id: str, path: str | os.PathLike[str]) -> None:
        """Save the file or archive that it came in."""
        (self._route / id / "file").request("GET", into=Path(path))


class PeakLists(Collection[Stored, PeakList]):
    """Peak lists, current or not."""

    def export(self, id: str, format: PeakFormat = "csv") -> bytes:
        """One as a file."""
        return (self._route / id / "export").given({"format": format}).content()
