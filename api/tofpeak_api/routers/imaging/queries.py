"""How a request names an ion, a range of layers and a way to show them."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
from tofpeak.types.imaging.ion_map import IonMap
from tofpeak.types.peak_list import PeakList
from tofpeak_store.records.calibrations import calibrated_axis
from tofpeak_store.records.images import load_image, total_spectrum_of
from tofpeak_store.records.peak_lists import load_peak_list
from tofpeak_store.specs.images import LayerRange
from tofpeak_store.store import Project

_NUMBER = r"(-?\d+(?:\.\d*)?)"
_ION = re.compile(rf"total|peak:(\d{{1,9}})|(mz|channel):{_NUMBER}-{_NUMBER}", re.ASCII)

IonName: TypeAlias = Annotated[str, Field(max_length=80)]


class OneIon(Record):
    """Give `peak`, or both ends in m/z, or both in channels."""

    peak: int | None = Field(None, ge=0)
    """A place in the image's `peaks`, counted from 0. One FWHM on either side is summed."""
    mz_min: float | None = None
    mz_max: float | None = None
    channel_min: float | None = None
    channel_max: float | None = None


class Pooling(LayerRange):
    bin: int = Field(1, ge=1, le=4096)
    """Add up squares of so many pixels a side. One cut by an edge is scaled up to a whole one."""
    smooth: Annotated[float, Field(ge=0, le=16)] | Literal["auto"] = 0
    """The σ of a Gaussian, in pixels of the binned map. `auto` suits it to the noise and detail."""


class Normalising(Record):
    normalise: IonName | None = None
    """Divide by `total`, or by an ion such as `peak:3`, `mz:22.9-23.1` or `channel:800-830`."""


@dataclass(frozen=True)
class Viewed:
    """A mapped image, with m/z and peaks as its total spectrum now has them."""

    image: Image
    peaks: PeakList

    @classmethod
    def load(cls, project: Project, image_id: str) -> Self:
        image = load_image(project, image_id, mapped=True)
        result, peaks = load_peak_list(project, total_spectrum_of(project, image_id).peak_list_id)
        axis = calibrated_axis(project, result)
        return cls(image if axis is None else replace(image, mz=axis), peaks)

    def window(self, ion: OneIon) -> slice:
        match ion.peak, (ion.mz_min, ion.mz_max), (ion.channel_min, ion.channel_max):
            case int(peak), (None, None), (None, None):
                return self.peak_window(peak)
            case None, (float(low), float(high)), (None, None):
                return self.image.mz_window(low, high)
            case None, (None, None), (float(low), float(high)):
                return self.image.channel_window(low, high)
        raise InputError(
            "To name the ion, give peak, or mz_min and mz_max, or channel_min and channel_max."
        )

    def named_window(self, name: str) -> slice:
        if not (found := _ION.fullmatch(name)):
            raise InputError(
                f"{name!r} names no ion. Write `total`, `peak:3`, `mz:22.9-23.1` or "
                "`channel:800-830`."
            )
        if found[2]:
            find = self.image.mz_window if found[2] == "mz" else self.image.channel_window
            return find(float(found[3]), float(found[4]))
        return self.peak_window(int(found[1])) if found[1] else slice(None)

    def peak_window(self, peak: int) -> slice:
        if peak >= len(self.peaks):
            raise InputError(
                f"The image has {len(self.peaks)} peaks, counted from 0. Choose one of them."
            )
        return self.image.peak_window(self.peaks.channel[peak], self.peaks.fwhm_channels[peak])

    def map(self, window: slice, pooling: Pooling, normalise: str | None = None) -> IonMap:
        by = None if normalise is None else self.named_window(normalise)
        layers = pooling.layers_of(self.image)
        return IonMap(self.image, window, layers, by, pooling.bin, pooling.smooth).resolved()
