"""Results as text, data frames and plots."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import tofpeak
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file, simulated
from tests.support.screens import assert_fits_a_screen
from tofpeak import InputError, Spectrum
from tofpeak.types.peak_list import MEASURES


@pytest.fixture(scope="module")
def study():
    return tofpeak.simulate_classes(spots=3, replicates=1, peaks=100)


@pytest.fixture(scope="module")
def peak_lists(study):
    return [tofpeak.pick(spectrum) for spectrum in study.spectra]


@pytest.fixture(scope="module")
def table(study, peak_lists):
    return tofpeak.align(peak_lists, names=[spectrum.name for spectrum in study.spectra])


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax):
    return {line.get_label(): np.array(line.get_xydata()).T for line in ax.lines}


def test_every_result_prints_in_a_screenful(study, peak_lists, table):
    design = {"label": "class"}
    model = tofpeak.train(table, study.metadata, tofpeak.TrainSettings(**design, permutations=0))
    library = tofpeak.build_library(peak_lists, study.metadata, tofpeak.LibrarySettings(**design))
    comparison = tofpeak.compare(table, study.metadata, tofpeak.CompareSettings(**design))
    image, peaks = tofpeak.read_image(cube_file()), peak_lists[0]
    results = [peaks, table, model, library, comparison, image, tofpeak.explore(table)]
    results += [tofpeak.factorize(image), tofpeak.segment(image)]
    others = [study.spectra[0], tofpeak.read_spectra(csv_file()), peaks.background]
    others += [tofpeak.predict(library, peak_lists)]
    for each in [*results, *(result.report for result in results), *others]:
        assert_fits_a_screen(each)


def test_a_printed_peak_list_has_its_size_its_largest_peak_and_its_warnings(peak_lists):
    peaks = peak_lists[0]
    report = peaks.report.model_copy(update={"warnings": ["Look twice. " * 99] * 20})
    text = repr(warned := replace(peaks, report=report))
    assert f"{len(peaks)} peaks" in text
    assert f"{peaks.mz[peaks.area.argmax()]:.4f}" in text
    assert "Look twice" in text
    assert "17 more warnings" in text
    assert_fits_a_screen(warned)


def test_a_peak_list_becomes_a_frame():
    peaks = tofpeak.pick(simulated())
    frame = peaks.to_pandas()
    assert list(frame) == [*MEASURES, "flags"]
    for name in MEASURES:
        np.testing.assert_array_equal(frame[name].to_numpy(), getattr(peaks, name), strict=True)
    settings = tofpeak.AssignSettings(candidates=[{"name": "x", "mz": 55}], max_formula_mz=0)
    assigned = tofpeak.assign(peaks, settings).to_pandas()
    assert assigned[assigned.candidate == "x"].mz.tolist() == pytest.approx([55], abs=0.01)


def test_no_peaks_still_print_tabulate_and_plot(ax):
    flat = Spectrum(np.zeros(500), np.arange(500.0))
    peaks = tofpeak.pick(flat)
    assert repr(peaks).startswith("PeakList of 0 peaks")
    assert list(peaks.to_pandas()) == [*MEASURES, "flags"]
    assert peaks.plot(flat, ax=ax).get_xlabel() == "channel"


def test_a_table_becomes_a_frame(study, table):
    frame = table.to_pandas("sigma")
    assert list(frame.index) == [spectrum.name for spectrum in study.spectra]
    np.testing.assert_array_equal(frame.columns, table.master.position)
    np.testing.assert_array_equal(frame, table.sigma)
    assert table.to_pandas("origin").iloc[0].mode()[0] == "picked"
    with pytest.raises(InputError, match="no heights"):
        table.to_pandas("height")
    with pytest.raises(InputError, match="one of value, sigma"):
        table.to_pandas("area")


def test_a_plot_has_the_spectrum_its_fit_and_its_peaks(ax):
    spectrum = simulated()
    peaks = tofpeak.pick(spectrum)
    lines = drawn(peaks.plot(spectrum, ax=ax))
    np.testing.assert_allclose(lines["spectrum"], [spectrum.mz, spectrum.intensity], rtol=1e-6)
    np.testing.assert_array_equal(lines["fit"][1], peaks.fitted(spectrum)[0])
    assert sorted(float(text.get_text()) for text in ax.texts[:3]) == pytest.approx(
        MASSES, abs=0.01
    )
    with pytest.raises(InputError, match="no point from 500 to 600"):
        peaks.plot(spectrum, span=(500, 600))


@pytest.mark.parametrize("has_mz", [True, False])
def test_a_calibrated_list_is_plotted_on_its_own_masses(ax, has_mz):
    spectrum = simulated()
    channels = np.interp(MASSES, spectrum.mz, spectrum.channel)
    wrong = replace(spectrum, mz=spectrum.mz * 1.01 if has_mz else None)
    peaks = tofpeak.pick(wrong)
    references = [{"mz": mz, "channel": at} for mz, at in zip(MASSES, channels, strict=True)]
    calibration = tofpeak.calibrate(peaks, tofpeak.CalibrationSettings(references=references))
    tofpeak.calibrate_peaks(peaks, calibration).plot(wrong, span=(50, 60), ax=ax)
    mz, fit = drawn(ax)["fit"]
    assert (mz[0], mz[fit.argmax()], mz[-1]) == pytest.approx((50, 55, 60), abs=0.05)


def test_a_missing_package_is_named(peak_lists, study, monkeypatch):
    for name in ("pandas", "matplotlib", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match="pip install pandas"):
        peak_lists[0].to_pandas()
    with pytest.raises(ImportError, match="pip install matplotlib"):
        peak_lists[0].plot(study.spectra[0])


def test_neither_package_is_loaded_until_it_is_needed():
    code = (
        "import sys, tofpeak, tofpeak_cli.main, tofpeak_cli.client;"
        "[getattr(tofpeak, name) for name in tofpeak.__all__];"
        "sys.exit(sorted({'pandas', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
