import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support.samples.studies import as_centroids, drifted_lists, labelled
from tofpeak.alignment.aligning import align
from tofpeak.classification.prediction import predict
from tofpeak.classification.training import train
from tofpeak.peaks.picking import pick
from tofpeak.simulation.studies import SIMPLEX_DESIGN, simulate_classes
from tofpeak.types.errors import InputError
from tofpeak.types.studies.model import Model
from tofpeak.types.studies.study_settings import TrainSettings

RNG = np.random.default_rng(0)
PATTERNS = 10 ** RNG.uniform(2, 4.5, (5, 120)) * (RNG.random((5, 120)) < 0.35)
PURE, SUBSTRATE = PATTERNS[:4] * np.array([[1], [0.4], [2], [1]]), PATTERNS[4]
LABELS = np.arange(90) // 30


def samples(fractions, seed):
    rng, count = np.random.default_rng(seed), len(fractions)
    ions = fractions @ PURE[: fractions.shape[1]] + SUBSTRATE * rng.lognormal(0, 0.3, (count, 1))
    return drifted_lists(
        ions * rng.lognormal(0, 0.1, ions.shape) * rng.lognormal(0, 0.1, (count, 1)), seed
    )


def trained(lists):
    table = align(lists, metadata=[{"polarity": "positive"}] * 90)
    return train(table, labelled(LABELS), TrainSettings(label="kind", permutations=0, repeats=1))


@pytest.fixture(scope="module")
def model():
    return trained(samples(np.eye(3)[LABELS], seed=1))


def test_new_members_are_recognised_and_strangers_are_not(model):
    labels = np.arange(80) % 4
    found = predict(model, samples(np.eye(4)[labels], seed=2)).predictions
    members = [(one, str(label)) for one, label in zip(found, labels, strict=True) if label < 3]
    assert all(one.label == label and one.probabilities[label] > 0.99 for one, label in members)
    assert sum(one.unknown for one, _ in members) <= 3
    assert all(one.unknown for one in found[3::4])


def test_a_member_swamped_by_new_peaks_is_unknown(model):
    new = np.where(PATTERNS[[0, 1, 2, 4]].any(axis=0), 0, 5e4)
    (found,) = predict(model, drifted_lists([PURE[0] + SUBSTRATE + new])).predictions
    assert (found.label, found.unknown) == ("0", True)
    assert "new to the model" in found.warnings[0]


def test_mixture_fractions_allow_for_yield_and_their_intervals_cover():
    truth, errors, covered = np.repeat(SIMPLEX_DESIGN, 4, axis=0), [], []
    for seed in range(5):
        model = trained(samples(np.eye(3)[LABELS], seed))
        found = predict(model, samples(truth, seed + 50)).predictions
        parts = [one.mixture.fractions.values() for one in found]
        value, low, high = np.transpose([[(f.value, *f.interval) for f in p] for p in parts])
        np.testing.assert_allclose(value.sum(axis=0), 1)
        errors.append(value - truth.T)
        covered.append((low <= truth.T) & (high >= truth.T))
    assert np.sqrt(np.mean(np.square(errors))) < 0.03
    assert 0.90 <= np.mean(covered) <= 0.98


def test_a_stored_model_predicts_the_same(model):
    back = Model.restore(json.loads(model.report.model_dump_json()), model.arrays())
    lists = samples(SIMPLEX_DESIGN, seed=3)
    assert all(array.dtype.kind in "fib" for array in model.arrays().values())
    assert predict(back, lists) == predict(model, lists)


def test_centroids_train_and_predict():
    model = trained([as_centroids(peaks) for peaks in samples(np.eye(3)[LABELS], seed=1)])
    lists = [as_centroids(peaks) for peaks in samples(np.array([[0.7, 0.3, 0]]), seed=4)]
    (found,) = predict(model, lists).predictions
    assert found.mixture.fractions["0"].value == pytest.approx(0.7, abs=0.05)


def test_an_empty_spectrum_has_no_class_and_the_rest_go_on(model):
    empty, good = predict(model, drifted_lists([np.zeros(120), PURE[1] + SUBSTRATE])).predictions
    assert (empty.label, empty.unknown, empty.alignment.status) == (None, True, "empty")
    assert good.label == "1"


def test_spectra_of_another_kind_are_refused(model):
    (peaks,) = samples(np.eye(3)[:1], seed=5)
    with pytest.raises(InputError, match="positive in the model; negative in spectrum 0"):
        predict(model, [peaks], metadata=[{"polarity": "negative"}])
    with pytest.raises(InputError, match="Calibrate it first"):
        predict(model, [replace(peaks, mz=peaks.mz * np.nan)])


def test_from_raw_spectra_to_a_prediction():
    study = simulate_classes(spots=5)
    lists, last = [pick(spectrum) for spectrum in study.spectra], [9, 19, 29]
    table = align(lists, load_spectrum=study.spectra.__getitem__)
    metadata = [{} if entry["spot"].endswith("5") else entry for entry in study.metadata]
    model = train(table, metadata, TrainSettings(label="class", group="spot", permutations=0))
    found = predict(model, [lists[i] for i in last], load_spectrum=lambda i: study.spectra[last[i]])
    assert model.report.cross_validation.accuracy == 1
    assert [one.label for one in found.predictions] == ["control", "treated", "resistant"]
    assert model.report.quantity == "height"
    bare = predict(model, [lists[i] for i in last]).predictions
    assert [one.label for one in bare] == ["control", "treated", "resistant"]
    assert "peak list alone" in bare[0].warnings[-1]
