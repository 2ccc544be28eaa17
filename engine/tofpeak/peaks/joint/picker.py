"""Peaks from smoothed maxima, with uncertainties from their height over the noise."""

import numpy as np
from scipy import ndimage, signal

from tofpeak.peaks.assembly import Measurements, assemble, curve_on_axis
from tofpeak.types.peak_list import PeakList, PickReport
from tofpeak.types.pick_report import LineShape, NoiseModel
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum


def pick_joint(spectrum: Spectrum, settings: JointSettings) -> PeakList:
    y = spectrum.intensity
    if len(y) < 20 or np.ptp(y) == 0:
        return assemble(spectrum, Measurements.none(), PickReport(settings=settings))
    smooth = ndimage.gaussian_filter1d(y, 4)
    background = ndimage.uniform_filter1d(ndimage.grey_opening(smooth, 201), 101)
    noise = np.sqrt(ndimage.uniform_filter1d((y - smooth) ** 2, 201).clip(0)) + 0.3
    top, found = signal.find_peaks(smooth - background, prominence=2 * noise, width=2)
    height, width = (smooth - background)[top], found["widths"]
    snr = height / noise[top] * np.sqrt(0.75 * width)
    apex, area = (found["left_ips"] + found["right_ips"]) / 2, 1.0645 * height * width
    peaks = Measurements(
        apex, 0.6 * width / snr, width, 1.4 * width / snr, area, area / snr, height,
        height / snr, snr, snr**2 / 2, np.zeros(len(top), np.int64),
    )  # fmt: skip
    offset, knots = np.linspace(-3, 3, 121), np.arange(0, len(y), 50)
    density = np.exp(-4 * np.log(2) * offset**2) / 1.0645
    report = PickReport(
        settings=settings,
        noise=NoiseModel(kind="analog", gain=0, floor=float(np.median(noise) ** 2)),
        line_shape=LineShape(name="gaussian", offset=offset.tolist(), density=density.tolist()),
    )
    return assemble(
        spectrum, peaks, report, curve_on_axis(spectrum, knots.astype(float), background[knots])
    )
