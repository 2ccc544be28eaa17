import numpy as np
import pytest

from tofpeak import Instrument, simulate_spectrum
from tofpeak.simulation.line_shapes import named_line_shape
from tofpeak.simulation.scoring import f1_score


def test_a_seed_fixes_the_spectrum():
    one, again, other = (simulate_spectrum(seed=seed).spectrum.intensity for seed in (1, 1, 2))
    assert (one == again).all()
    assert (one != other).any()


@pytest.mark.parametrize("name", ["tailed", "fronting", "winged", "pedestal", "flight_time"])
def test_a_line_shape_has_its_apex_at_zero_unit_width_and_unit_area(name):
    offset = np.linspace(-30, 30, 60_001)
    density = named_line_shape(name).at(offset)
    assert offset[density.argmax()] == pytest.approx(0, abs=0.003)
    assert np.ptp(offset[density > density.max() / 2]) == pytest.approx(1, abs=0.003)
    assert np.trapezoid(density, offset) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("gain", [None, 4.0])
def test_a_peak_has_the_place_and_area_that_the_truth_states(gain):
    instrument = Instrument(
        channels=400, line_shape="gaussian", background=(0, 0), gain=gain, offset=0
    )
    truth = simulate_spectrum(instrument, peaks=[150.0], ions=1e6)
    spectrum = truth.spectrum
    assert spectrum.intensity.sum() == pytest.approx(truth.area[0], rel=0.005)
    assert np.average(spectrum.channel, weights=spectrum.intensity) == pytest.approx(
        truth.channel[0], abs=0.03
    )


def test_f1_counts_misses_and_false_peaks_but_not_those_that_are_not_owed():
    truth = simulate_spectrum(peaks=[50.0, 100.0, 150.0, 200.0])
    found = np.r_[truth.channel[[0, 1, 3]] + 1, 17.0]
    assert f1_score(found, truth, np.array([True, True, True, False])) == pytest.approx(4 / 6)
