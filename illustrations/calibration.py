"""The mass errors of a ToF-SIMS spectrum, before and after calibration on a named set."""

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import BLUE, GREY, RED, row
from tofpeak import CalibrationSettings, calibrate, calibrate_peaks, pick
from tofpeak.simulation.materials import draw_material
from tofpeak.simulation.sims import isotope_lines, simulate_sims

AXIS_PPM = 800.0


def draw() -> Figure:
    rng = np.random.default_rng(0)
    lines = isotope_lines(draw_material("polyester", 1, rng), 4000, rng, atomic_offset=0)
    peaks = pick(simulate_sims(lines, axis_ppm=AXIS_PPM))
    calibration = calibrate(peaks, CalibrationSettings(references="sims-positive"))
    calibrated = calibrate_peaks(peaks, calibration)
    line = lines.strongest(peaks.mz / (1 + 1e-6 * AXIS_PPM), peaks.area)
    shown = (line >= 0) & (peaks.area > 2000) & (peaks.mz > 10) & (peaks.mz < 200)
    true = lines.mz[line[shown]]

    figure, (before, after) = row((1, 2))
    before.plot(true, 1e6 * (peaks.mz[shown] / true - 1), ".", color=GREY)
    before.set(title="as recorded", xlabel="m/z", ylabel="mass error (ppm)", ylim=(0, 1000))
    band = 2e6 * calibrated.mz_calibration_sigma[shown] / true
    after.fill_between(true, -band, band, color=BLUE, alpha=0.15, label="±2 mz_calibration_sigma")
    after.plot(true, 1e6 * (calibrated.mz[shown] / true - 1), ".", color=GREY, label="peaks")
    references = np.array([(each.mz, each.residual_ppm) for each in calibration.residuals])
    after.plot(*references.T, "o", color=RED, label="references")
    after.set(title="calibrated on sims-positive", xlabel="m/z", ylabel="mass error (ppm)")
    figure.legend(loc="outside lower right", ncols=3)
    return figure
