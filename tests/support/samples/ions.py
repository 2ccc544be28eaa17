"""Peak lists of known ions."""

from dataclasses import replace
from functools import cache

import numpy as np
from molmass import Formula

from tofpeak.simulation.ions import draw_surface
from tofpeak.simulation.materials import draw_material
from tofpeak.simulation.peak_lists import simulate_peak_list
from tofpeak.simulation.sims import isotope_lines, simulate_sims_peaks


@cache
def sims_peaks(surface, charge, resolution, seed=0):
    """The true lines, and the peaks that an ideal picker would list."""
    rng = np.random.default_rng(seed)
    draw = draw_material if surface in ("steel", "polyester") else draw_surface
    lines = isotope_lines(draw(surface, charge, rng), resolution, rng)
    return lines, simulate_sims_peaks(lines, rng)


def peak_list(mz, area, resolution=2000):
    area = np.broadcast_to(area, np.shape(mz)).ravel()
    peaks = simulate_peak_list(np.ravel(mz), area, np.random.default_rng(0), resolution)
    step = 1e3 / (2 * np.sqrt(peaks.mz))
    channels = {"channel_sigma": peaks.mz_sigma * step, "fwhm_channels": peaks.fwhm * step}
    return replace(peaks, channel=1e3 * np.sqrt(peaks.mz) + 40, **channels)


def peaks_of(ions, resolution=15_000):
    """From formulas with their counts, by molmass. Unresolved lines merge, and faint ones go."""
    lines = {}
    for formula, count in ions.items():
        for line in Formula(formula).spectrum(min_fraction=1e-9).values():
            at = next(
                (mz for mz in lines if abs(mz - line.mz) < min(0.1, mz / resolution)), line.mz
            )
            lines[at] = lines.get(at, 0) + count * line.fraction
    mz, area = np.array([line for line in lines.items() if line[1] > 100]).T
    return peak_list(mz, area, resolution)


def without_masses(peaks):
    return replace(peaks, **dict.fromkeys(("mz", "mz_sigma", "fwhm"), peaks.mz * np.nan))


def ion_at(peaks, mz):
    return peaks.ions[np.abs(peaks.mz - mz).argmin()]
