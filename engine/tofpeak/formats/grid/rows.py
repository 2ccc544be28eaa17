"""Put the rows of a spectrum in order: sorted, each position once, none before time zero."""

from dataclasses import dataclass, field, replace

import numpy as np

from tofpeak.formats.errors import counted
from tofpeak.formats.grid.evidence import are_single_ions
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError

_FOLD_MZ = 0.5  # an axis that turns round above this is not turning at time zero


@dataclass(frozen=True, eq=False)
class Rows:
    """Columns of one length, at least one of them an axis, and what has been done to them."""

    intensity: Floats
    mz: Floats | None
    channel: Floats | None
    warnings: tuple[str, ...] = ()
    stated: dict[str, Floats] = field(default_factory=dict)

    @property
    def axis(self) -> Floats:
        """The channels if there are any, since they are exact, and else m/z."""
        axis = self.mz if self.channel is None else self.channel
        assert axis is not None
        return axis

    def take(self, rows: Ints | Bools | slice) -> "Rows":
        mz, channel = (None if axis is None else axis[rows] for axis in (self.mz, self.channel))
        stated = {name: values[rows] for name, values in self.stated.items()}
        return Rows(self.intensity[rows], mz, channel, self.warnings, stated)

    def warn(self, warning: str) -> "Rows":
        return replace(self, warnings=(*self.warnings, warning))


def in_order(rows: Rows) -> Rows:
    """Sort the rows, and drop those that the detector recorded before time zero."""
    if rows.channel is not None:
        rows = _sorted(rows)
    if rows.mz is None or not len(rows.mz):
        return rows
    if rows.channel is None and rows.mz[0] >= 0 and not _falls(rows.mz):
        return rows
    rows = _after_time_zero(rows, rows.mz)
    if rows.channel is not None and rows.mz is not None and _falls(rows.mz):
        rows = replace(rows, channel=None).warn(
            "m/z does not rise with the channel numbers, so those were set aside."
        )
    return _sorted(rows)


def _falls(axis: Floats) -> bool:
    return bool((axis[1:] < axis[:-1]).any())


def _sorted(rows: Rows) -> Rows:
    if not _falls(rows.axis):
        return rows
    if not _falls(rows.axis[::-1]):
        return rows.take(slice(None, None, -1)).warn("The rows ran backwards and were sorted.")
    order = np.argsort(rows.axis, kind="stable")
    return rows.take(order).warn("The rows were not in order and were sorted.")


def _after_time_zero(rows: Rows, mz: Floats) -> Rows:
    early = mz < 0
    if early.mean() > 0.5:
        raise InputError("most m/z values are negative; check the columns and the calibration")
    early[: _rows_in_fold(mz, rows.channel)] = True
    if not early.any():
        return rows
    return rows.take(~early).warn(
        f"Left out {counted(early.sum(), 'row')} from before time zero, where there is no real "
        f"m/z, with a total intensity of {rows.intensity[early].sum():.6g}."
    )


def _rows_in_fold(mz: Floats, channel: Floats | None) -> int:
    """Squaring the time before time zero makes m/z fall to nothing before it rises."""
    turn = int(np.argmin(mz))
    if turn == len(mz) - 1 or (channel is None and (turn == 0 or mz[turn] > _FOLD_MZ)):
        return 0
    if mz[turn] < 0 or _falls(mz[turn:]) or _falls(mz[turn::-1]) or mz[0] >= mz[-1]:
        return 0
    if channel is None or len(mz) < turn + 3 or channel[-1] == channel[turn + 1]:
        return turn
    # The lowest row may lie on either side. Time zero is where the rising branch extends to.
    root = np.sqrt(mz[[turn, turn + 1, -1]])
    slope = (root[2] - root[1]) / (channel[-1] - channel[turn + 1])
    signed_root = root[1] - slope * (channel[turn + 1] - channel[turn])
    return turn + int(root[0] > 0 and abs(signed_root + root[0]) < 0.2 * root[0])


def merged(rows: Rows) -> Rows:
    """Give each position of a sorted axis one row."""
    repeats = rows.axis[1:] == rows.axis[:-1]
    if not repeats.any():
        return rows
    firsts = np.flatnonzero(np.r_[True, ~repeats])
    what = "an m/z" if rows.channel is None else "a channel"
    count, again = counted(repeats.sum(), "row"), rows.intensity[1:][repeats]
    # Equal intensities are copies of one row, unless they are single ions arriving together.
    one_ion = rows.intensity[rows.intensity > 0].min(initial=np.inf)
    ions = (again == one_ion).all() or are_single_ions(rows.intensity)
    if (again == rows.intensity[:-1][repeats]).all() and not ions:
        return rows.take(firsts).warn(
            f"Merged {count} that repeated {what} and its intensity, by keeping one copy."
        )
    kept, sizes = rows.take(firsts), rows.stated.keys() & {"area", "height"}
    sums = {name: np.add.reduceat(rows.stated[name], firsts) for name in sizes}
    return replace(
        kept, intensity=np.add.reduceat(rows.intensity, firsts), stated=kept.stated | sums
    ).warn(f"Merged {count} that repeated {what}, by adding the intensities.")
