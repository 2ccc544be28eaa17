from dataclasses import replace

import numpy as np
import pytest

from tests.support.real_data import real_file
from tofpeak.calibration.applying import calibrate_peaks
from tofpeak.calibration.calibrating import calibrate
from tofpeak.formats.reading import read_spectra
from tofpeak.peaks.picking import pick
from tofpeak.types.calibration import CalibrationSettings

PROTEINS = {7034: 8088, 12230: 10653, 16951: 12531, 29023: 16375, 46671: 20737, 66433: 24757}
HYDROCARBONS = ["CH3+", "C2H3+", "C2H5+", "C3H3+", "C3H5+", "C4H7+", "C6H5+", "C7H7+"]


def picked(name):
    return pick(read_spectra(real_file(name)).spectra[0])


def test_protein_standards_on_a_tick_axis():
    references = [{"mz": mz, "channel": round(tick, -2)} for mz, tick in PROTEINS.items()]
    settings = CalibrationSettings(references=references)
    calibration = calibrate(picked("seldi-standards.csv"), settings)
    ticks = [each.channel for each in calibration.residuals]
    assert ticks == pytest.approx(list(PROTEINS.values()), rel=2e-3)


def test_each_wood_reference_is_predicted_by_the_others_despite_an_offset():
    peaks = picked("sims-wood.tsv")
    peaks = replace(peaks, mz=1.001 * peaks.mz)
    whole = calibrate(peaks, CalibrationSettings(references=HYDROCARBONS))
    assert len(whole.residuals) >= 7
    assert whole.rms_ppm < 200  # a tenth of the FWHM
    for left_out in whole.residuals:
        others = [ion for ion in HYDROCARBONS if ion != left_out.reference.formula]
        result = calibrate_peaks(peaks, calibrate(peaks, CalibrationSettings(references=others)))
        peak = np.searchsorted(result.channel, left_out.channel)
        sigma = np.hypot(result.mz_sigma, result.mz_calibration_sigma)[peak]
        assert abs(result.mz[peak] - left_out.mz) < 3 * sigma
