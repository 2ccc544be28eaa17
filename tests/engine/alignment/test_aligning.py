import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.samples.studies import as_centroids, drifted_lists, labelled, masses
from tofpeak.alignment import aligning
from tofpeak.alignment.aligning import align, align_to_master
from tofpeak.alignment.design import read_design
from tofpeak.simulation.peak_lists import simulate_peak_list
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.studies.peak_table import Origin, PeakTable, Warp
from tofpeak.types.studies.study_settings import AlignSettings, DesignSettings

IONS = np.geomspace(50, 1e5, 60)[np.random.default_rng(0).permutation(60)]
BRIGHT = IONS > 1e4


def cohort(spectra=12, **drift):
    return drifted_lists(np.tile(IONS, (spectra, 1)), **drift)


def scatter(table):
    return np.median(np.nanstd(table.position, axis=0)[BRIGHT] / table.master.position[BRIGHT])


def statuses(table):
    return [row.status for row in table.report.spectra]


@pytest.mark.parametrize(
    ("warp", "too_simple", "drift"),
    [
        ("shift", "none", {"shift": 3e-4, "stretch": 0}),
        ("linear", "shift", {"shift": 3e-4, "stretch": 6e-5}),
        ("quadratic", "linear", {"curvature": 1e-5}),
    ],
)
def test_each_warp_removes_the_drift_that_a_simpler_one_leaves(warp, too_simple, drift):
    lists = cohort(**drift)
    table = align(lists, AlignSettings(warp=warp))
    simpler = align(lists, AlignSettings(warp=too_simple, tolerance_ppm=1000))
    assert table.value.shape == (12, 60)
    assert scatter(table) < 3e-6 < 1e-5 < scatter(simpler)


def test_drift_of_many_widths_is_found():
    table = align(cohort(stretch=2e-3, shift=1e-2), AlignSettings(max_drift_ppm=20_000))
    assert (table.master.count == 12).all()
    assert scatter(table) < 3e-6


def test_isotope_patterns_are_not_matched_one_isotope_along():
    mz = np.ravel(np.linspace(900, 1000, 8)[:, None] + np.arange(5))
    ions = np.tile([1e5, 6e4, 2e4, 5e3, 1e3], (12, 8))
    ions[::2, 3::5] = ions[::2, 4::5] = 0
    table = align(drifted_lists(ions, mz=mz, shift=0, stretch=3e-4))
    assert table.master.count.tolist() == [12, 12, 12, 6, 6] * 8


def test_the_reported_warp_gives_the_aligned_positions():
    lists = cohort(curvature=1e-5)
    table = align(lists, AlignSettings(warp="quadratic"))
    warp, time = table.report.spectra[3].warp, np.sqrt(lists[3].mz)
    moved = time + warp.shift + warp.stretch * time + warp.curvature * time**2
    np.testing.assert_allclose(moved**2, table.position[3], rtol=1e-10)


def test_master_sigmas_describe_the_error_left_after_a_common_warp():
    master, truth = align(cohort(30)).master, np.sqrt(masses(60))
    time, sigma = np.sqrt(master.position), master.position_sigma / (2 * truth)
    pulls = (time - np.polyval(np.polyfit(truth, time, 1, w=1 / sigma), truth)) / sigma
    assert 0.7 < pulls.std() < 1.3
    assert (np.abs(master.position - truth**2) < 4 * master.drift_sigma).all()


def test_the_order_of_the_spectra_changes_nothing():
    lists, order = cohort(), np.random.default_rng(1).permutation(12)
    table, shuffled = align(lists), align([lists[i] for i in order])
    np.testing.assert_array_equal(shuffled.master.position, table.master.position)
    np.testing.assert_array_equal(shuffled.value, table.value[order])


def test_displaced_bright_peaks_do_not_drag_the_warp():
    lists = cohort()
    wrong = np.isin(np.arange(60), np.flatnonzero(BRIGHT)[:4])
    lists[0] = replace(lists[0], mz=lists[0].mz * (1 + 1.5e-4 * wrong))
    table = align(lists)
    assert np.abs(table.position[0] / table.master.position - 1)[BRIGHT & ~wrong].max() < 1e-5


def test_samples_with_no_peak_in_common_are_each_aligned():
    ions = np.tile(IONS, (12, 1)) * (np.arange(60) % 2 == np.arange(12)[:, None] % 2)
    table = align(drifted_lists(ions))
    assert statuses(table) == ["aligned"] * 12
    assert table.master.count.tolist() == [6] * 60


def test_a_bin_takes_only_the_nearer_of_a_spectrums_two_peaks():
    mz = np.append(masses(60), masses(60)[30] * 1.00015)
    ions = np.tile(np.append(np.full(60, 1e4), 0), (8, 1))
    ions[0, -1] = 3e4
    table = align(drifted_lists(ions, mz=mz), AlignSettings(normalisation="none"))
    assert table.master.count.tolist() == [8] * 60
    assert table.value[0, 30] == pytest.approx(1e4, rel=0.05)


def test_frequency_counts_overall_or_within_a_group():
    ions = np.tile(IONS, (12, 1))
    ions[3:, 10] = 0
    lists, metadata = drifted_lists(ions), [{"kind": int(i < 3)} for i in range(12)]
    within = AlignSettings(min_frequency=0.9, frequency_within="kind")
    assert len(align(lists, AlignSettings(min_frequency=0.25)).master) == 60
    assert len(align(lists, AlignSettings(min_frequency=0.26)).master) == 59
    assert len(align(lists, within, metadata=metadata).master) == 60


def test_empty_foreign_and_repeated_spectra_are_flagged_and_the_rest_go_on():
    good = cohort(6)
    empty, foreign = drifted_lists([np.zeros(47), np.full(47, 1e3)])
    table = align([*good, empty, foreign, good[1]], names=list("abcdefghi"))
    assert statuses(table) == ["aligned"] * 6 + ["empty", "unaligned", "aligned"]
    assert [row.duplicate_of for row in table.report.spectra] == [None] * 8 + [1]
    assert len(table.master) == 60
    assert (table.origin[6] == Origin.UNMEASURED).all()
    assert "i (of b)" in " ".join(table.report.warnings)


def test_unrelated_spectra_stay_where_they_are_and_count():
    rng = np.random.default_rng(0)
    clusters = np.repeat(rng.uniform(4000, 12_000, 12), 4)
    lists = [
        simulate_peak_list(clusters + rng.normal(0, 150, 48), np.full(48, 1e3), rng, 700)
        for _ in range(20)
    ]
    table = align(lists, AlignSettings(min_frequency=0))
    assert {(row.status, row.warp) for row in table.report.spectra} == {("unaligned", Warp())}
    assert min(row.matched for row in table.report.spectra) > 40
    design = read_design(table, labelled(np.arange(20) % 2), DesignSettings(label="kind"), 2)
    assert len(design.rows) == 20


@pytest.mark.parametrize(("spectra", "peaks"), [(1, 20), (2, 20), (4, 3), (3, 1)])
def test_tiny_studies_align(spectra, peaks):
    table = align(drifted_lists(np.full((spectra, peaks), 1e4), shift=1e-4, stretch=1e-5))
    assert table.master.count.tolist() == [spectra] * peaks


def test_centroids_align_with_a_tolerance_learnt_from_their_scatter():
    ions = np.tile(np.append(IONS.clip(1e3), [1e4, 1e4]), (12, 1))
    ions[:6, -1] = ions[6:, -2] = 0
    lists = drifted_lists(ions, mz=np.append(masses(60), [1100, 1100.3]))
    table = align([as_centroids(peaks) for peaks in lists])
    assert table.master.count[-2:].tolist() == [6, 6]
    assert (table.master.count[:-2] >= 11).all()
    assert np.isnan(table.sigma[0, 0])
    assert (table.origin[0, -1], table.value[0, -1]) == (Origin.ABSENT, 0)


def test_uncalibrated_lists_align_in_channels():
    lists = [
        replace(p, channel=p.mz, channel_sigma=p.mz_sigma, fwhm_channels=p.fwhm, mz=p.mz * np.nan)
        for p in cohort(shift=0)
    ]
    table = align(lists)
    assert table.report.axis == "channel"
    assert scatter(table) < 3e-6
    with pytest.raises(InputError, match="no m/z axis in spectrum 0"):
        align([lists[0], *cohort(3)])


def test_normalisations():
    ions = np.tile(IONS, (6, 1)) * np.arange(1, 7)[:, None]
    ions[0, IONS.argmax()] *= 20
    lists, steady = drifted_lists(ions), BRIGHT & (IONS.max() > IONS)
    standard = np.flatnonzero(steady)[0]
    total = align(lists, AlignSettings(normalisation="total"))
    np.testing.assert_allclose(total.value.sum(axis=1), 1)
    assert align(lists).report.settings.normalisation == "median_ratio"
    few = drifted_lists(ions[:, :12], mz=masses(12))
    assert align(few).report.settings.normalisation == "total"
    raw = align(lists, AlignSettings(normalisation="none"))
    np.testing.assert_array_equal(raw.value[2], lists[2].area)
    for settings in (
        AlignSettings(normalisation="median_ratio"),
        AlignSettings(normalisation="reference_peak", reference_peak=masses(60)[standard]),
    ):
        table = align(lists, settings)
        np.testing.assert_allclose(table.value[0, steady], table.value[5, steady], rtol=0.04)
        np.testing.assert_allclose(table.value[2] * table.report.spectra[2].divisor, raw.value[2])


def test_a_further_spectrum_gets_the_row_it_would_have_had():
    lists = cohort()
    table = align(lists)
    row = align_to_master(table.master, "mz", table.report.settings, lists[4], None, "")
    np.testing.assert_allclose(row.area, table.value[4])
    assert row.report.warp.stretch == pytest.approx(table.report.spectra[4].warp.stretch, abs=1e-6)


def test_two_peaks_suffice_to_align_a_further_spectrum():
    *lists, new = drifted_lists(np.full((5, 2), 1e4), shift=1e-4, stretch=1e-5)
    table = align(lists)
    row = align_to_master(table.master, "mz", table.report.settings, new, None, "")
    assert row.report.status == "aligned"


def test_a_table_survives_storage_and_exports():
    table = align([*cohort(3), *drifted_lists([np.zeros(60)])], names=["=a", "b,c", "d", "e"])
    stored = io.BytesIO()
    np.savez(stored, **table.arrays())
    stored.seek(0)
    back = PeakTable.restore(json.loads(table.report.model_dump_json()), np.load(stored))
    assert json.dumps(back.rows(), allow_nan=False) == json.dumps(table.rows())
    assert back.master.rows("mz")[0]["mz"] == table.master.position[0]
    lines = list(csv.reader(back.csv("sigma")))
    assert [line[0] for line in lines] == ["name", "'=a", "b,c", "d", "e"]
    assert float(lines[2][2]) == table.sigma[1, 0]
    assert lines[4][1:3] == ["empty", ""]


def test_refusals_name_their_cause(monkeypatch):
    lists = cohort(2)
    for negative in ("-", "-ve"):
        with pytest.raises(InputError, match="positive in spectrum 0; negative in spectrum 1"):
            align(lists, metadata=[{"polarity": "Positive"}, {"polarity": negative}])
    with pytest.raises(InputError, match="nothing to align"):
        align([])
    with pytest.raises(InputError, match="No peak is found in 5%"):
        align([lists[0], *drifted_lists([np.full(2, 1e3)], mz=np.array([2000, 3000]))])
    with pytest.raises(InputError, match="the nearest is at"):
        align(lists, AlignSettings(normalisation="reference_peak", reference_peak=5))
    with pytest.raises(InputError, match="metadata key 'kind'"):
        align(lists, AlignSettings(frequency_within="kind"))
    with pytest.raises(ValidationError, match="together"):
        AlignSettings(normalisation="reference_peak")
    monkeypatch.setattr(aligning, "MOST_CELLS", 100)
    with pytest.raises(LimitError, match="min_frequency"):
        align(lists)


def test_progress_rises_to_one():
    shares = []
    align(cohort(4), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
