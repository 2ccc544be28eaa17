"""The pedestals and humps of the finished background, each with its range."""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.signal_model.axes import on_axis
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import Hump
from tofpeak.types.spectrum import Spectrum

FOOT, LEAST_HEIGHT = 1.0, 4.0  # in σ of the noise over a FWHM: where a hump ends, and its top
START, STOP, HEIGHT, AREA = range(4)


def list_humps(spectrum: Spectrum, rows: Floats) -> list[Hump]:
    if not len(rows):
        return []
    ends = rows[:, :HEIGHT].ravel()
    channel = on_axis(spectrum.channel, ends)[0].tolist()
    mz = [None] * len(ends) if spectrum.mz is None else on_axis(spectrum.mz, ends)[0].tolist()
    return [
        Hump(
            channel_start=channel[2 * n], channel_stop=channel[2 * n + 1], mz_start=mz[2 * n],
            mz_stop=mz[2 * n + 1], height=row[HEIGHT], area=row[AREA],
        )
        for n, row in enumerate(rows.tolist())
    ]  # fmt: skip


@kernel
def measure_humps(knots: Floats, level: Floats, sigma: Floats) -> Floats:
    """A row for each run of knots above the noise. `level` is 0 on the baseline, as at each end."""
    rows, count, first = np.empty((len(knots) // 2 + 1, 4)), 0, 1
    while first < len(knots) - 1:
        stop, top, area = first, first, 0.0
        while stop < len(knots) - 1 and level[stop] > FOOT * sigma[stop]:
            area += level[stop] * 0.5 * (knots[stop + 1] - knots[stop - 1])
            top, stop = stop if level[stop] > level[top] else top, stop + 1
        if stop > first and level[top] > LEAST_HEIGHT * sigma[top]:
            rows[count, START] = _half_height(knots, level, first, 1, level[top] / 2)
            rows[count, STOP] = _half_height(knots, level, stop - 1, -1, level[top] / 2)
            rows[count, HEIGHT], rows[count, AREA], count = level[top], area, count + 1
        first = stop + 1
    return rows[:count]


@kernel
def _half_height(knots: Floats, level: Floats, at: int, inwards: int, half: float) -> float:
    while level[at] < half:
        at += inwards
    share = (level[at] - half) / max(level[at] - level[at - inwards], level[at] - half, 1e-300)
    return float(knots[at] + share * (knots[at - inwards] - knots[at]))
