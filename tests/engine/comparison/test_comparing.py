import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support.samples.studies import drifted_lists, labelled, table_of
from tofpeak.alignment.aligning import align
from tofpeak.comparison.comparing import compare
from tofpeak.comparison.statistics import Units, benjamini_hochberg, two_means
from tofpeak.types.errors import InputError
from tofpeak.types.studies.comparison import Comparison
from tofpeak.types.studies.peak_table import Origin
from tofpeak.types.studies.study_settings import AlignSettings, CompareSettings

BY_SPOT = CompareSettings(label="kind", group="spot")


def replicated(classes, changed, seed=0):
    """Six spots a class in triplicate, 600 peaks; the last class has `changed` of them tripled."""
    rng, spots = np.random.default_rng(seed), np.arange(18 * classes) // 3
    values = rng.lognormal(7, 0.25, (6 * classes, 600))[spots]
    values[-18:, :changed] *= 3
    return table_of(values * rng.lognormal(0, 0.03, values.shape)), labelled(spots // 6, spots)


def test_the_statistics_agree_with_scipy():
    a, b = np.random.default_rng(0).normal([[[5.0]], [[5.5]]], [[[1]], [[2]]], (2, 7, 30))
    first, second = Units(np.arange(7), a), Units(np.arange(7), b)
    welch = stats.ttest_ind(a, b, equal_var=False).pvalue
    np.testing.assert_allclose(two_means(first, second, paired=False).p_value(), welch)
    np.testing.assert_allclose(two_means(first, second, True).p_value(), stats.ttest_rel(a, b)[1])
    adjusted = benjamini_hochberg(np.append(np.nan, welch))
    np.testing.assert_allclose(adjusted[1:], stats.false_discovery_control(welch))


@pytest.mark.parametrize("classes", [2, 3])
def test_changed_peaks_are_found_with_few_false_discoveries(classes):
    result = compare(*replicated(classes, changed=150), BY_SPOT)
    found, contrasts = result.q_value <= 0.05, result.contrasts
    truth = np.where(np.arange(600) < 150, 3, 1)
    covered = (contrasts.ratio_low[-1] < truth) & (truth < contrasts.ratio_high[-1])
    assert found[:150].mean() > 0.95
    assert found[150:].sum() / found.sum() < 0.07
    assert np.median(contrasts.ratio[-1, :150]) == pytest.approx(3, rel=0.05)
    assert 0.92 < covered.mean() < 0.98


def test_replicates_make_false_discoveries_unless_they_are_grouped():
    table, metadata = replicated(2, changed=0)
    assert compare(table, metadata, BY_SPOT).report.significant == 0
    assert compare(table, metadata, CompareSettings(label="kind")).report.significant > 30


def test_pairs_reveal_a_change_smaller_than_the_spread_between_patients():
    rng, patients, after = np.random.default_rng(0), np.arange(16) // 2, np.arange(16) % 2
    values = rng.lognormal(7, 0.5, (8, 20))[patients] * rng.lognormal(0, 0.02, (16, 20))
    values[:, 0] *= 1 + 0.2 * after
    result = compare(table_of(values), labelled(after, patients), BY_SPOT)
    assert result.report.paired
    assert np.flatnonzero(result.q_value < 0.01).tolist() == [0]
    assert 1.1 < result.contrasts.ratio_low[1, 0] < 1.2 < result.contrasts.ratio_high[1, 0] < 1.3


def test_position_differences_have_honest_sigmas():
    table, metadata = replicated(2, changed=0)
    moved = replace(table, position=table.position + 0.01 * (np.arange(36) >= 18)[:, None])
    contrasts = compare(moved, metadata, BY_SPOT.model_copy(update={"reference": "1"})).contrasts
    pulls = (contrasts.position_difference[0] + 0.01) / contrasts.position_difference_sigma[0]
    assert abs(pulls.mean()) < 0.15
    assert 0.95 < pulls.std() < 1.25


def test_filled_peaks_have_no_say_in_position_differences():
    table, metadata = replicated(2, changed=0)
    is_filled = np.broadcast_to((np.arange(36) == 0)[:, None], table.origin.shape)
    origin = np.where(is_filled, Origin.FILLED, table.origin).astype(np.uint8)
    near, far = (
        compare(
            replace(table, origin=origin, position=table.position + moved * is_filled),
            metadata,
            BY_SPOT,
        )
        for moved in (0, 1)
    )
    assert np.isfinite(near.contrasts.position_difference[1]).all()
    np.testing.assert_array_equal(
        far.contrasts.position_difference, near.contrasts.position_difference
    )


def test_absent_and_constant_peaks_export_cleanly():
    values = np.array([[0, 5, 10], [0, 5, 12], [0, 5, 11], [90, 5, 0], [95, 5, 0], [99, 5, 0]])
    result = compare(table_of(values), labelled("aaabbb"), BY_SPOT)
    back = Comparison.restore(json.loads(result.report.model_dump_json()), result.arrays())
    gained, constant, lost = json.loads(json.dumps(back.rows(), allow_nan=False))
    assert [peak["significant"] for peak in (gained, constant, lost)] == [True, False, True]
    assert gained["classes"]["b"]["ratio"] is None
    assert lost["classes"]["b"]["ratio"] == 0
    assert constant["p_value"] is None
    assert [line["class_mean"] for line in csv.DictReader(back.csv())][-2:] == ["11.0", "0.0"]


def test_a_peak_that_one_class_lacks_is_named_and_bounded_by_the_detection_limit():
    ions = np.full((12, 30), 1e3)
    ions[:, :2] = 1e5 * np.eye(2)[np.arange(12) // 6]
    table = align(drifted_lists(ions), AlignSettings(normalisation="none"))
    lost, gained, plain, *_ = compare(table, labelled(np.arange(12) // 6), BY_SPOT).rows()
    assert [peak["absent_from"] for peak in (lost, gained, plain)] == [["1"], ["0"], []]
    assert lost["classes"]["1"]["ratio_high"] == pytest.approx(0.013, rel=0.3)
    assert gained["classes"]["1"]["ratio_low"] == pytest.approx(1 / 0.013, rel=0.3)
    assert [gained["classes"][name]["detected"] for name in "01"] == [0, 1]


def test_an_unknown_reference_is_refused():
    with pytest.raises(InputError, match="choose from a, b"):
        compare(table_of(np.eye(4)), labelled("aabb"), CompareSettings(label="kind", reference="c"))
