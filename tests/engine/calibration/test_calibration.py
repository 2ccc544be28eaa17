import json
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tofpeak.calibration.applying import calibrate_peaks, calibrate_spectrum
from tofpeak.calibration.calibrating import calibrate
from tofpeak.calibration.references import resolve_references
from tofpeak.peaks.centroids import keep_centroids
from tofpeak.types.calibration import Calibration, CalibrationSettings
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_report import Hump, Quality
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

A, B = 20_000.0, 350.0


def peak_list(true_mz, *, seed=0, offset_ppm=1000, scatter=0.0, c=0.0, area=None, first=0):
    """Peaks at m/Δm = 5,000 placed to 1% of their FWHM. No `offset_ppm` leaves a tick axis."""
    rng = np.random.default_rng(seed)
    width = A * np.sqrt(true_mz) / 10_000
    time = A * np.sqrt(true_mz) + B + c * true_mz
    time = time + np.hypot(0.01, scatter) * width * rng.normal(size=len(time))
    scale = np.nan if offset_ppm is None else 1 + offset_ppm * 1e-6
    step = scale * 2 * (time - B) / A**2
    columns = {name: np.full(len(time), np.nan) for name in MEASURES} | {
        "channel": time - first,
        "channel_sigma": 0.01 * width,
        "fwhm_channels": width,
        "mz": scale * ((time - B) / A) ** 2,
        "mz_sigma": 0.01 * width * step,
        "fwhm": width * step,
        "area": 10 ** rng.uniform(2, 5, len(time)) if area is None else area,
    }
    flags, report = np.zeros(len(time), np.int64), PickReport(settings=JointSettings())
    return PeakList(**columns, flags=flags, report=report)


def test_humps_and_resolution_are_restated_on_the_new_axis():
    mz = np.array([20.0, 50, 120, 300])
    peaks = replace(peak_list(mz, offset_ppm=None), snr=np.full(4, 50.0))
    start, stop = A * np.sqrt([80, 400]) + B
    hump = Hump(
        channel_start=start, channel_stop=stop, mz_start=None, mz_stop=None, height=1, area=1
    )
    quality = Quality(resolution=None, explained_signal=0.9, strong_peaks=4, poor_fits=0)
    report = PickReport(settings=JointSettings(), humps=[hump], quality=quality)
    pairs = [{"mz": m, "channel": c} for m, c in zip(mz, peaks.channel, strict=True)]
    calibration = calibrate(peaks, CalibrationSettings(references=pairs))
    report = calibrate_peaks(replace(peaks, report=report), calibration).report
    assert (report.humps[0].mz_start, report.humps[0].mz_stop) == pytest.approx((80, 400), rel=1e-4)
    assert report.quality.resolution == pytest.approx(5000, rel=1e-3)
    assert report.quality.explained_signal == 0.9


def dense_masses(seed, references=6):
    """Seven peaks in every 2,500 ppm either side, and a spread of them to serve as references."""
    rng = np.random.default_rng(seed + 1000)
    mz = 20 * np.exp(np.cumsum(rng.uniform(2e-4, 1.2e-3, 3000)))
    return mz, np.linspace(100, 2900, references).astype(int)


def settings(references, **options):
    given = references.tolist() if isinstance(references, np.ndarray) else references
    return CalibrationSettings(references=given, **options)


def ppm(found, true):
    return 1e6 * (found / true - 1)


MZ = np.geomspace(12, 400, 60)
CHOSEN = MZ[2::8]


@pytest.mark.parametrize(
    ("given", "mz"),
    [
        ("H+", 1.0072765),
        ("C2H5+", 29.0385766),
        ("PO3-", 78.9590544),
        ("[Ca]2+", 19.9807469),
        ("[41K]+", 40.9612767),
        ("Na", 22.9892207),
        ("57.07", 57.07),
        (57, 57.0),
        ({"formula": "C60+", "average": True}, 720.6438514),
    ],
)
def test_a_reference_has_its_charge_and_electrons_counted(given, mz):
    assert resolve_references(settings([given, 5000]).references).mz[0] == pytest.approx(
        mz, abs=1e-6
    )


def test_an_uncharged_formula_takes_the_polarity_of_the_others():
    targets = resolve_references(settings(["F", "PO3-"]).references)
    assert targets.mz[0] == pytest.approx(18.9989517, abs=1e-6)
    assert "-1 ions" in targets.warnings[0]


@pytest.mark.parametrize("formula", ["Xx+", "+", "ch3", "(CH3", " "])
def test_a_bad_formula_is_refused_by_name(formula):
    with pytest.raises(InputError, match="not an ion formula"):
        calibrate(peak_list(MZ), settings([formula, 50]))


@pytest.mark.parametrize("bad", [-1, True, "nan", None, {}, {"mz": 15, "formula": "CH3+"}])
def test_a_malformed_reference_is_refused(bad):
    with pytest.raises(ValidationError):
        settings([bad, 50])


def test_the_schema_offers_numbers_and_strings_as_references():
    kinds = CalibrationSettings.model_json_schema()["properties"]["references"]["items"]["anyOf"]
    assert {kind.get("type") for kind in kinds} == {None, "number", "string"}


def test_the_law_is_recovered_and_survives_json():
    calibration = calibrate(peak_list(MZ), settings(CHOSEN))
    law, sigma = calibration.coefficients, np.sqrt(np.diag(calibration.covariance))
    assert abs(law.a - A) < 4 * sigma[0] < 1
    assert abs(law.b - B) < 4 * sigma[1] < 1
    assert (law.c, calibration.degrees_of_freedom, calibration.unmatched) == (0, 6, [])
    assert Calibration.model_validate(json.loads(calibration.model_dump_json())) == calibration


@pytest.mark.parametrize("seed", range(6))
def test_references_are_found_among_dense_peaks_despite_an_offset(seed):
    mz, chosen = dense_masses(seed)
    peaks = peak_list(mz, seed=seed, offset_ppm=(-1) ** seed * 1000)
    calibration = calibrate(peaks, settings(mz[chosen]))
    assert [each.channel for each in calibration.residuals] == peaks.channel[chosen].tolist()


def test_a_brighter_isotope_one_mass_up_is_not_taken_for_the_reference():
    first = np.array([1046.54, 1296.68, 1619.82, 2093.09, 2465.20, 3147.47])
    mz = (first[:, None] + 1.00335 * np.arange(4)).ravel()
    peaks = peak_list(mz, offset_ppm=-700, area=np.tile([7.0, 10, 6, 3], 6))
    assert np.abs(ppm(calibrate_peaks(peaks, calibrate(peaks, settings(first))).mz, mz)).max() < 10


def test_references_that_are_not_there_are_refused_not_forced():
    mz, chosen = dense_masses(0)
    between = np.sqrt(mz[chosen] * mz[chosen + 1])
    with pytest.raises(InputError, match=r"chance|Not found"):
        calibrate(peak_list(mz), settings(between))


@pytest.mark.parametrize("error_ppm", [40, 150, 1500, 20_000])
@pytest.mark.parametrize("which", [0, 4, 7])
def test_a_wrong_reference_is_left_out(which, error_ppm):
    references, peaks = CHOSEN.copy(), peak_list(MZ)
    references[which] *= 1 + error_ppm * 1e-6
    calibration = calibrate(peaks, settings(references))
    assert [each.mz for each in calibration.unmatched] == [references[which]]
    assert np.abs(ppm(calibrate_peaks(peaks, calibration).mz, MZ)).max() < 10


def test_references_beyond_the_record_and_repeats_are_reported():
    calibration = calibrate(peak_list(MZ), settings([MZ[5], MZ[50], MZ[50], 5000.0]))
    assert [each.mz for each in calibration.unmatched] == [5000]
    assert "listed twice" in calibration.warnings[0]
    assert "no reference to spare" in calibration.warnings[-1]


@pytest.mark.parametrize("hinted", [range(8), (1, 6)])
def test_a_tick_axis_is_calibrated_from_rough_channels(hinted):
    peaks, references = peak_list(MZ, offset_ppm=None), [{"mz": mz} for mz in CHOSEN]
    for i in hinted:
        references[i]["channel"] = round(peaks.channel[2::8][i], -3) + 900 * (-1) ** i
    calibrated = calibrate_peaks(peaks, calibrate(peaks, settings(references)))
    assert np.abs(ppm(calibrated.mz, MZ)).max() < 10
    assert calibrated.fwhm == pytest.approx(MZ / 5000, rel=1e-3)
    assert calibrated.mz_sigma == pytest.approx(MZ / 500_000, rel=1e-3)


@pytest.mark.parametrize(
    ("peaks", "asked", "message"),
    [
        (peak_list(MZ, offset_ppm=None), settings(CHOSEN), "approximate `channel`"),
        (peak_list(MZ[:0]), settings(CHOSEN), "at least 2 peaks"),
        (peak_list(MZ), settings(CHOSEN[:2], quadratic=True), "at least 3 distinct"),
        (peak_list(MZ, offset_ppm=9000), settings(CHOSEN), "tolerance_ppm"),
        (peak_list(MZ), settings([{"mz": 20, "channel": 9}, {"mz": 90, "channel": 2}]), "fall"),
    ],
)
def test_what_cannot_be_calibrated_is_explained(peaks, asked, message):
    with pytest.raises(InputError, match=message):
        calibrate(peaks, asked)


def test_curvature_is_fitted_or_else_admitted():
    peaks, inner = peak_list(MZ, c=0.3), MZ[10:45:5]
    curved = calibrate(peaks, settings(inner, quadratic=True))
    assert curved.coefficients.c == pytest.approx(0.3, rel=0.1)
    straight = calibrate(peaks, settings(inner))
    assert (straight.unmatched, "quadratic" in straight.warnings[-1]) == ([], True)
    result = calibrate_peaks(peaks, straight)
    assert (
        np.abs(result.mz - MZ) < 4 * np.hypot(result.mz_sigma, result.mz_calibration_sigma)
    ).all()


@pytest.mark.parametrize("scatter", [0.0, 0.08])
def test_uncertainty_is_honest_whether_or_not_residuals_exceed_counting_errors(scatter):
    z, others = [], ~np.isin(MZ, CHOSEN)
    for seed in range(40):
        peaks = peak_list(MZ, seed=seed, scatter=scatter)
        result = calibrate_peaks(peaks, calibrate(peaks, settings(CHOSEN)))
        assert result.mz_sigma == pytest.approx(peaks.mz_sigma, rel=2e-3)
        z.append(
            ((result.mz - MZ) / np.hypot(result.mz_sigma, result.mz_calibration_sigma))[others]
        )
    assert 0.8 < np.std(z) < 1.2
    assert np.mean(np.abs(z) < 1.96) > 0.92


def test_centroids_take_their_uncertainty_from_the_residuals():
    stated = peak_list(MZ, scatter=0.05).mz
    spectrum = Spectrum(np.ones(60), np.arange(60.0), stated, centroided=True)
    peaks = keep_centroids(spectrum, JointSettings())
    result = calibrate_peaks(peaks, calibrate(peaks, settings(CHOSEN)))
    assert 0.5 < np.std((result.mz - MZ) / result.mz_calibration_sigma) < 2
    assert np.isnan(result.mz_sigma).all()
    unchecked = calibrate(peaks, settings(CHOSEN[[0, -1]]))
    assert np.isnan(calibrate_peaks(peaks, unchecked).mz_calibration_sigma).all()


def test_a_spectrum_numbered_from_another_channel_is_calibrated_by_its_masses():
    calibration = calibrate(peak_list(MZ, first=60_000), settings(CHOSEN))
    other = peak_list(MZ[20:], seed=1, first=120_000)
    assert np.abs(ppm(calibrate_peaks(other, calibration).mz, MZ[20:])).max() < 10


def test_foreign_channels_are_refused_when_only_channels_can_be_compared():
    ticks = peak_list(MZ, offset_ppm=None)
    references = [{"mz": MZ[i], "channel": ticks.channel[i]} for i in (3, 30, 55)]
    calibration, other = calibrate(ticks, settings(references)), peak_list(MZ, first=9000)
    with pytest.raises(InputError, match="numbered otherwise"):
        calibrate_peaks(other, calibration)
    with pytest.raises(InputError, match="m/z axis on both"):
        calibrate_peaks(other, calibration, by="mz")
    assert (calibrate_peaks(other, calibration, by="channel").mz < 0.96 * MZ).all()


def test_going_by_channel_ignores_the_masses_that_a_spectrum_came_with():
    calibration, other = calibrate(peak_list(MZ), settings(CHOSEN)), peak_list(MZ, offset_ppm=-400)
    assert np.abs(ppm(calibrate_peaks(other, calibration, by="channel").mz, MZ)).max() < 10


def test_applying_twice_corrects_once():
    calibration = calibrate(peak_list(MZ), settings(CHOSEN))
    once = calibrate_peaks(peak_list(MZ), calibration)
    assert calibrate_peaks(once, calibration).mz == pytest.approx(once.mz, rel=1e-9)


def test_an_instruments_own_curvature_is_kept():
    peaks = peak_list(MZ)
    peaks = replace(peaks, channel=peaks.channel + 1e-7 * peaks.channel**2)
    calibration = calibrate(peaks, settings(CHOSEN))
    assert np.abs(ppm(calibrate_peaks(peaks, calibration).mz, MZ)).max() < 10
    with pytest.raises(InputError, match="only go by m/z"):
        calibrate_peaks(peaks, calibration, by="channel")


@pytest.mark.parametrize("has_mz", [True, False])
def test_a_spectrums_axis_agrees_with_its_peaks(has_mz):
    peaks = peak_list(MZ, c=0.3)
    calibration = calibrate(peaks, settings(CHOSEN, quadratic=True))
    channel = np.arange(0, 420_000, 10.0)
    stated = 1.001 * (np.maximum(channel - B, 0) / A) ** 2 if has_mz else None
    axis = calibrate_spectrum(Spectrum(0 * channel, channel, stated), calibration).mz
    expected = calibrate_peaks(peaks, calibration).mz
    assert np.interp(peaks.channel, channel, axis) == pytest.approx(expected, rel=1e-7)
    assert axis[0] < 1e-6


def test_a_hump_follows_a_curved_law_far_from_any_peak():
    peaks, ends = peak_list(MZ, c=0.3), np.array([2.0, 1500.0])
    start, stop = A * np.sqrt(ends) + B + 0.3 * ends
    stated = 1.001 * ((np.array([start, stop]) - B) / A) ** 2
    hump = Hump(
        channel_start=start,
        channel_stop=stop,
        mz_start=stated[0],
        mz_stop=stated[1],
        height=1,
        area=1,
    )
    peaks = replace(peaks, report=PickReport(settings=JointSettings(), humps=[hump]))
    calibration = calibrate(peaks, settings(CHOSEN, quadratic=True))
    (moved,) = calibrate_peaks(peaks, calibration).report.humps
    assert (moved.mz_start, moved.mz_stop) == pytest.approx(ends, rel=5e-5)
