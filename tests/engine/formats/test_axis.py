import numpy as np
import pytest

from tests.engine.formats.files import INTENSITY, MZ, assert_clean
from tofpeak.formats.axis import make_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw


def test_a_whole_profile_is_left_as_it_is():
    spectrum = make_spectrum(INTENSITY.tolist(), mz=MZ.tolist())
    assert_clean(spectrum)
    assert spectrum.warnings == ()
    assert spectrum.channel.tolist() == list(range(len(MZ)))


@pytest.mark.parametrize(
    "order", [np.arange(len(MZ))[::-1], np.random.default_rng(0).permutation(len(MZ))]
)
def test_rows_out_of_order_are_sorted_with_a_warning(order):
    intensity, mz = INTENSITY[order], MZ[order]
    spectrum = make_spectrum(intensity, mz=mz)
    assert (intensity == INTENSITY[order]).all() and (mz == MZ[order]).all()
    assert_clean(spectrum)
    assert "sorted" in spectrum.warnings[0]


def test_a_repeated_mz_has_its_intensities_added():
    spectrum = make_spectrum([1, 2, 5, 3, 1], mz=[1, 2, 2, 3, 4])
    assert spectrum.intensity.tolist() == [1, 7, 3, 1]
    assert "adding" in spectrum.warnings[0]


@pytest.mark.parametrize("copied", [slice(100, 110), slice(None)])
def test_rows_written_twice_count_once(copied):
    rows = np.sort(np.r_[np.arange(len(MZ)), np.arange(len(MZ))[copied]])
    spectrum = make_spectrum(INTENSITY[rows], mz=MZ[rows])
    assert_clean(spectrum)
    assert "one copy" in spectrum.warnings[0]


def test_coarsely_printed_flight_times_do_not_merge_rows_that_mz_tells_apart():
    assert_clean(make_spectrum(INTENSITY, mz=MZ, channel=(0.0009 * np.arange(len(MZ))).round(3)))


def test_a_list_of_single_ions_becomes_their_histogram():
    channel = np.repeat(np.arange(len(MZ)), INTENSITY.astype(int))
    assert (make_spectrum(np.ones(len(channel)), channel=channel).intensity == INTENSITY).all()


@pytest.mark.parametrize("with_channels", [True, False])
def test_rows_before_time_zero_are_left_out_and_counted(with_channels):
    channel = np.arange(len(MZ))
    mz = (0.01 * (channel - 49.7)) ** 2
    spectrum = make_spectrum(INTENSITY, mz=mz, channel=channel if with_channels else None)
    assert (spectrum.mz == mz[50:]).all()
    assert (spectrum.intensity == INTENSITY[50:]).all()
    assert "50 rows from before time zero" in spectrum.warnings[0]


def test_the_lowest_mz_may_itself_be_before_time_zero():
    channel = np.arange(len(MZ))
    spectrum = make_spectrum(INTENSITY, mz=(0.01 * (channel - 50.3)) ** 2, channel=channel)
    assert spectrum.channel[0] == 51


def test_negative_mz_at_the_start_of_a_record_is_left_out():
    time = np.arange(len(MZ)) - 20.5
    spectrum = make_spectrum(INTENSITY, mz=np.sign(time) * 0.01 * time**2 + 0.001)
    assert (spectrum.intensity == INTENSITY[21:]).all()


def test_a_calibration_gives_mz_to_restored_channels_too():
    kept = np.flatnonzero(INTENSITY)
    law = FlightTimeLaw(time_zero=-100, scale=20, quadratic=0.01)
    spectrum = make_spectrum(INTENSITY[kept], channel=kept, calibration=law)
    time = -100 + 20 * np.sqrt(spectrum.mz) + 0.01 * spectrum.mz
    np.testing.assert_allclose(time, np.arange(len(MZ)), atol=1e-9)


@pytest.mark.parametrize("intensity", [[], np.zeros(len(MZ))])
def test_an_empty_or_all_zero_spectrum_is_a_profile(intensity):
    spectrum = make_spectrum(intensity, mz=MZ[: len(intensity)])
    assert (len(spectrum), spectrum.centroided) == (len(intensity), False)


@pytest.mark.parametrize(
    "changed", [INTENSITY - 2, INTENSITY / INTENSITY.max(), np.minimum(INTENSITY, 50)]
)
def test_subtracted_normalised_and_clipped_intensities_pass_unchanged(changed):
    assert (make_spectrum(changed, mz=MZ).intensity == changed).all()
    assert (make_spectrum(changed[changed != 0], mz=MZ[changed != 0]).intensity == changed).all()


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"intensity": [1, np.nan, 3]}, "intensity value 2 is nan"),
        ({"intensity": [1, 2], "mz": [1, np.inf]}, "m/z value 2 is inf"),
        ({"intensity": [1, 1e200]}, "no larger than"),
        ({"intensity": [1, 2, 3], "mz": [1, 2]}, "2 m/z values for 3 intensities"),
        ({"intensity": [[1, 2], [3, 4]]}, "flat list"),
        ({"intensity": ["a", "b"]}, "flat list"),
        ({"intensity": [1, 2, 3], "mz": [-3, -2, -1]}, "negative"),
        (
            {"intensity": [1], "mz": [1], "calibration": FlightTimeLaw(time_zero=0, scale=1)},
            "needs channels",
        ),
    ],
)
def test_faulty_arrays_are_refused_by_cause(arrays, message):
    with pytest.raises(InputError, match=message):
        make_spectrum(**arrays)


def test_metadata_is_made_safe_for_json_and_postgres():
    given = {"a\x00": "b\x00\ud800", "nan": np.nan, "list": (np.int64(1), np.inf)}
    spectrum = make_spectrum([1, 2, 3], name="x\x00", metadata=given)
    assert spectrum.metadata == {"a\ufffd": "b\ufffd\ufffd", "nan": None, "list": [1, None]}
    assert spectrum.name == "x\ufffd"
