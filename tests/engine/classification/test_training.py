import json

import numpy as np
import pytest
from scipy import stats

from tests.support.samples.studies import labelled, table_of
from tofpeak.classification.permutation import shuffle_labels
from tofpeak.classification.probabilities import Scaling, fit_scaling, reliability
from tofpeak.classification.training import train
from tofpeak.classification.validation import accuracy_interval
from tofpeak.types.errors import InputError
from tofpeak.types.studies.study_settings import TrainSettings

LABELS = np.arange(48) // 24


def noise(peaks=100, seed=0, spectra=48):
    return np.random.default_rng(seed).normal(100, 5, (spectra, peaks))


def trained(values, labels=LABELS, groups=None, **settings):
    usual = {"label": "kind", "group": "spot", "permutations": 0, "repeats": 2}
    settings = TrainSettings(**usual | settings)
    return train(table_of(values), labelled(labels, groups), settings).report


def test_a_few_markers_among_many_peaks_are_selected():
    values = noise(600)
    values[:, [7, 70]] += np.outer(LABELS, [14, -14])
    report = trained(values, permutations=49)
    first_two = {(p.column, p.highest_in, p.stability) for p in report.selected_peaks[:2]}
    assert report.method == "mchenry"
    assert first_two == {(7, "1", 1.0), (70, "0", 1.0)}
    assert report.cross_validation.accuracy > 0.9
    assert report.permutation.p_value == 1 / 50
    assert 0 < report.wilks_lambda < 0.3


def test_a_small_change_in_every_peak_chooses_shrinkage():
    report = trained(noise() + 3.5 * LABELS[:, None])
    assert report.method == "shrinkage"
    assert report.cross_validation.confusion == [[24, 0], [0, 24]]
    assert 0.9 < report.cross_validation.accuracy_interval[0] < 0.95


def test_random_labels_give_chance_accuracy_and_uniform_p_values():
    labels, groups = np.arange(24) // 12, np.arange(24) // 2
    reports = [
        trained(
            noise(40, seed, 12)[groups] + noise(40, 99 + seed, 24) / 5,
            labels,
            groups,
            folds=3,
            permutations=19,
            seed=seed,
        )
        for seed in range(40)
    ]
    p_values = np.array([report.permutation.p_value for report in reports])
    assert 0.42 < np.mean([report.cross_validation.accuracy for report in reports]) < 0.58
    assert stats.kstest(p_values - 0.025, "uniform").pvalue > 0.01


def test_replicates_pass_for_a_signal_unless_they_are_grouped():
    groups = np.arange(48) // 4
    values = noise(spectra=12)[groups] + noise(seed=1) / 10
    assert trained(values, group=None).cross_validation.accuracy > 0.95
    assert trained(values, groups=groups).cross_validation.accuracy < 0.8


def test_shuffles_keep_replicates_together_and_batches_balanced():
    rng, spots, batches = np.random.default_rng(0), np.arange(48) // 4, np.arange(48) % 4
    by_spot = np.array([shuffle_labels(LABELS, spots, rng) for _ in range(20)])
    by_batch = np.array([shuffle_labels(LABELS, batches, rng) for _ in range(20)])
    assert (np.ptp(by_spot.reshape(20, 12, 4), axis=2) == 0).all()
    assert (by_batch.reshape(20, 12, 4).sum(axis=1) == 6).all()
    assert np.ptp(by_spot, axis=0).all()
    assert np.ptp(by_batch, axis=0).all()


def test_the_interval_is_wilsons_and_widens_for_replicates_that_agree():
    right = np.arange(40) < 32
    expected = stats.binomtest(32, 40).proportion_ci(method="wilson")
    assert accuracy_interval(right, np.arange(40)) == pytest.approx(expected)
    grouped = stats.binomtest(8, 10).proportion_ci(method="wilson")
    assert accuracy_interval(right, np.arange(40) // 4) == pytest.approx(grouped)


def test_the_temperature_undoes_overconfidence():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 2, (3000, 3))
    labels = np.argmax(scores + rng.gumbel(size=scores.shape), axis=1)
    scaling = fit_scaling(7 * scores[None], labels, np.ones(3000))
    assert scaling.temperature == pytest.approx(7, rel=0.1)
    assert reliability(scaling.probabilities(7 * scores[None]), labels).calibration_error < 0.03
    assert (
        reliability(Scaling(1, 0).probabilities(7 * scores[None]), labels).calibration_error > 0.2
    )


def test_a_few_wild_errors_do_not_soften_every_probability():
    labels = np.arange(100) % 4
    called = np.where(np.arange(100) < 7, (labels + 1) % 4, labels)
    scores = (
        -50.0 * np.abs(np.arange(4) - called[:, None]) * np.where(called == labels, 1, 9)[:, None]
    )
    stated = fit_scaling(scores[None], labels, np.ones(100)).probabilities(scores).max(axis=1)
    assert stated.mean() == pytest.approx(0.93, abs=0.03)


def test_many_replicates_of_a_few_lucky_groups_give_no_confidence():
    labels, called = np.arange(80) // 40, np.repeat([0, 0, 0, 1, 1, 1, 1, 0], 10)
    scores = 30 * np.eye(2)[called]
    assert fit_scaling(scores[None], labels, np.full(80, 0.1)).probabilities(scores).max() < 0.65


def test_repeated_folds_report_their_spread_and_steady_the_result():
    values = noise(30) + 1.5 * LABELS[:, None] * (np.arange(30) < 15)
    once, often = (
        [
            trained(values, method="shrinkage", repeats=repeats, seed=seed).cross_validation
            for seed in range(6)
        ]
        for repeats in (1, 12)
    )
    spread = np.std([result.accuracy for result in once], ddof=1)
    assert np.std([result.accuracy for result in often], ddof=1) < spread / 2
    assert often[0].accuracy_sd == pytest.approx(spread, rel=0.5)
    assert often[0].accuracy_range[0] < often[0].accuracy < often[0].accuracy_range[1]
    assert np.sum(often[0].confusion) == 48


@pytest.mark.parametrize("transform", ["sqrt", "log", "none"])
@pytest.mark.parametrize("groups", [[0, 0, 1, 2, 2, 3], [0, 0, 1, 0, 1, 1], None])
def test_the_smallest_study_trains(groups, transform):
    labels = np.arange(6) // 3
    values = noise(30, spectra=6) + 100 * np.outer(labels, np.arange(30) % 2)
    report = trained(values, labels, groups, permutations=9, transform=transform)
    assert report.cross_validation.accuracy == 1
    assert json.loads(report.model_dump_json())["permutation"]["p_value"] >= 0.1


def test_what_is_left_out_is_named():
    values, metadata = noise(10), labelled(LABELS)
    values[:, 0], values[5, 1] = 3, np.nan
    del metadata[2]["kind"]
    report = train(table_of(values), metadata, TrainSettings(label="kind", permutations=0)).report
    assert report.warnings == [
        "Left out as missing the label 'kind': spectrum 2.",
        "1 of 10 peaks lie beyond some spectrum's record, and were left out.",
        "1 of 10 peaks are constant, and were left out.",
    ]
    assert [size.spectra for size in report.classes] == [23, 24]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": np.zeros(48, int)}, "only one class, '0'"),
        ({"labels": np.arange(48) // 46}, "at least 3, but '1' has 2"),
        ({"groups": LABELS}, "share one 'spot'"),
        ({"label": "species"}, r"key 'species'.*keys present: kind, spot"),
        ({"values": np.ones((48, 5))}, "5 of 5 peaks are constant"),
        ({"shrinkage": 0}, "Too few spectra for plain LDA"),
        ({"peaks": 60}, "Set `peaks` to 36 or fewer"),
    ],
)
def test_refusals_name_their_cause(change, message):
    with pytest.raises(InputError, match=message):
        trained(**{"values": noise()} | change)


def test_a_seed_repeats_exactly():
    assert trained(noise(), permutations=5) == trained(noise(), permutations=5)
