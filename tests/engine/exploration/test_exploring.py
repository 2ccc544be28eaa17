import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support.samples.studies import as_centroids, drifted_lists, labelled, table_of
from tofpeak import InputError, align
from tofpeak.exploration import exploring
from tofpeak.exploration.exploring import explore
from tofpeak.types.studies.exploration import Exploration
from tofpeak.types.studies.study_settings import ExploreSettings

LABELS, SPOTS = np.arange(24) // 12, np.arange(24) // 4
SETTINGS = ExploreSettings(label="kind", group="spot", bootstraps=40)


def ions():
    rng = np.random.default_rng(0)
    marked = np.where(np.outer(LABELS, np.arange(60) < 15), 3, 1)
    return rng.lognormal(8, 0.7, 60) * marked * rng.lognormal(0, 0.1, (24, 60))


@pytest.mark.parametrize("form", [lambda peaks: peaks, as_centroids])
def test_two_classes_part_on_the_first_component_and_in_the_dendrogram(form):
    table = align([form(peaks) for peaks in drifted_lists(ions())])
    found = explore(table, labelled(LABELS, SPOTS), SETTINGS)
    report, merges = found.report, found.report.dendrogram.merges
    assert report.explained_by_label[0] > 0.95
    assert set(np.argsort(-np.abs(found.loadings[0]))[:10]) <= set(range(15))
    assert [(merge.size, merge.support) for merge in merges if merge.size >= 12] == [
        (12, 1),
        (12, 1),
        (24, 1),
    ]
    assert np.median([merge.support for merge in merges]) < 0.7
    assert np.count_nonzero(np.diff(LABELS[report.dendrogram.order])) == 1
    assert found.similarity[0, :12].min() > found.similarity[0, 12:].max()
    assert report.doubtful == []


def test_a_faint_steady_marker_outweighs_a_bright_noisy_peak():
    sigma = np.tile([1.0, 1, 1, 300], (24, 1))
    values = np.random.default_rng(1).normal([50, 50, 50, 1e4], sigma)
    values[:, 0] += 20 * LABELS
    found = explore(replace(table_of(values), sigma=sigma))
    assert found.loadings[0, 0] > 0.98
    np.testing.assert_allclose(found.mean + found.noise * (found.scores @ found.loadings), values)
    assert sum(found.report.explained_variance) == pytest.approx(1)


def test_each_kind_of_doubtful_spectrum_is_found_with_its_reason():
    counts = ions()
    counts[1], counts[5, 15:], counts[9] = 0, 0, counts[20]
    lists = drifted_lists(counts)
    lists[13], lists[17] = replace(lists[13], fwhm=2 * lists[13].fwhm), lists[16]
    lists[21] = drifted_lists([np.full(47, 1e3)])[0]
    found = explore(align(lists), labelled(LABELS, SPOTS), SETTINGS)
    assert {each.row: each.reasons[0] for each in found.report.doubtful} == {
        1: "blank",
        5: "few_peaks",
        9: "far_from_replicates",
        13: "odd_resolution",
        17: "duplicate",
        21: "unrelated",
    }
    back = Exploration.restore(json.loads(found.report.model_dump_json()), found.arrays())
    assert np.isnan(back.scores).any(axis=1).nonzero()[0].tolist() == [1]
    assert sorted(back.report.dendrogram.order) == [0, *range(2, 24)]


def test_the_smallest_and_the_largest_tables(monkeypatch):
    assert len(explore(table_of(np.ones((2, 3)))).report.dendrogram.merges) == 1
    with pytest.raises(InputError, match="two are needed"):
        explore(table_of(np.ones((1, 3))))
    monkeypatch.setattr(exploring, "MOST_CLUSTERED", 10)
    large = explore(table_of(ions()))
    assert (large.similarity, large.report.dendrogram, large.scores.shape) == (None, None, (24, 10))
