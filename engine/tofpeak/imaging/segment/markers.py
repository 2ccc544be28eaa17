"""The peaks that mark each region."""

import numpy as np

from tofpeak.imaging.factorize.scaling import with_values
from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Floats, Ints
from tofpeak.types.imaging.segmentation import Marker

_MOST_MARKERS = 10
_CLEAR = 3.0  # the least t statistic of a marker
_ROUNDING = 1e-6  # of a share: its least standard error


def find_markers(
    table: Matrix, total: Floats, labels: Ints, channel: Floats, mz: Floats | None
) -> list[list[Marker]]:
    """For each region, by Welch's t on the ratios Σx / Σ`total` inside and outside it.

    Standard errors come from the scatter of the pixels, so they hold for any detector.
    """
    member = (labels[:, None] == np.arange(labels.max() + 1)).astype(float)
    squares = with_values(table, table.data**2)
    by_peak = table.T @ member, squares.T @ member, table.T @ (member * total[:, None])
    sums = np.array(
        [*by_peak, *(np.broadcast_to(total**n @ member, by_peak[0].shape) for n in (1, 2))]
    )
    share, variance = _ratio(sums)
    elsewhere, others = _ratio(sums.sum(axis=2, keepdims=True) - sums)
    noise = np.sqrt(variance + others) + _ROUNDING * (np.abs(share) + np.abs(elsewhere))
    t = (share - elsewhere) / noise.clip(1e-300) * (member.shape[1] > 1)
    return [
        [
            Marker(
                channel=channel[peak],
                mz=None if mz is None else mz[peak],
                share=share[peak, region],
                share_elsewhere=elsewhere[peak, region],
                t_statistic=own[peak],
            )
            for peak in np.argsort(-own, kind="stable")[:_MOST_MARKERS]
            if own[peak] >= _CLEAR
        ]
        for region, own in enumerate(t.T)
    ]


def _ratio(sums: Floats) -> tuple[Floats, Floats]:
    """p = Σx / ΣT and its variance Σ(x − pT)² / (ΣT)², from Σx, Σx², ΣxT, ΣT and ΣT²."""
    x, xx, xt, t, tt = sums
    t = np.where(t > 0, t, np.inf)
    share = x / t
    return share, (xx - 2 * share * xt + share**2 * tt).clip(0) / t**2
