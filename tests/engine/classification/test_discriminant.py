import numpy as np
import pytest
from sklearn.covariance import oas
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from tofpeak.classification.discriminant import ALL_PEAKS, Sample, fit_rules
from tofpeak.classification.mchenry import select_peaks
from tofpeak.types.studies.study_settings import TrainSettings

LABELS = np.repeat([0, 1, 2], [20, 12, 28])


def correlated(peaks, seed=0):
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=(60, 3)) @ rng.normal(size=(3, peaks))
    return rng.normal(size=(60, peaks)) + shared + rng.normal(0, 0.5, (3, peaks))[LABELS]


def select(features, most):
    sample = Sample.of(features, LABELS, 3)
    return select_peaks(sample.centred, np.sqrt(sample.sizes)[:, None] * sample.means, most)


def sums_of_squares(features):
    sample = Sample.of(features, LABELS, 3)
    return sample.residuals().T @ sample.residuals(), sample.centred.T @ sample.centred


@pytest.mark.parametrize("seed", range(3))
def test_no_exchange_lowers_the_lambda_of_a_selected_set(seed):
    features = correlated(30, seed)
    within, total = sums_of_squares(features)

    def wilks(peaks):
        cells = np.ix_(peaks, peaks)
        return np.linalg.det(within[cells]) / np.linalg.det(total[cells])

    sets, inverses = select(features, 6)
    for size in range(1, 7):
        chosen = sets[size - 1, :size].tolist()
        exchanged = [
            wilks([*chosen[:slot], other, *chosen[slot + 1 :]])
            for slot in range(size)
            for other in set(range(30)) - set(chosen)
        ]
        assert wilks(chosen) < min(exchanged) * (1 + 1e-5)
        product = inverses[size - 1, :size, :size] @ within[np.ix_(chosen, chosen)]
        np.testing.assert_allclose(product, np.eye(size), atol=1e-5)


def test_selection_copes_with_perfect_repeated_and_constant_peaks():
    features = correlated(8)
    features[:, 0], features[:, 1], features[:, 2] = LABELS == 1, LABELS == 1, 5.0
    sets, inverses = select(features, 4)
    assert sets[0, 0] in (0, 1)
    assert len({0, 1, 2} & set(sets[3])) == 1
    assert np.isfinite(inverses).all()


@pytest.mark.parametrize("size", [ALL_PEAKS, 8])
def test_plain_lda_agrees_with_scikit_learn(size):
    features, new = correlated(8), correlated(8, seed=1)
    settings = TrainSettings(label="kind", shrinkage=0, priors="observed")
    rules = fit_rules(Sample.of(features, LABELS, 3), [size], settings)
    peer = LinearDiscriminantAnalysis(solver="lsqr").fit(features, LABELS)
    # The peer divides the sums of squares by n, where the unbiased divisor is n − classes.
    log_prior = np.log([20, 12, 28])
    ours = (rules.scores(new)[0].T - log_prior) * 60 / 57 + log_prior
    theirs = peer.decision_function(new)
    np.testing.assert_allclose(ours - ours[:, :1], theirs - theirs[:, :1], atol=1e-4)
    axes = LinearDiscriminantAnalysis(solver="eigen").fit(features, LABELS).scalings_[:, :2]
    np.testing.assert_allclose(abs(rules.discriminant(0).axes), abs(axes) * (57 / 60) ** 0.5, 1e-4)


@pytest.mark.parametrize("peaks", [20, 200])
def test_shrinkage_equals_the_direct_formula(peaks):
    features = correlated(peaks)
    sample = Sample.of(features, LABELS, 3)
    rules = fit_rules(sample, [ALL_PEAKS], TrainSettings(label="kind"))
    covariance, share = sums_of_squares(features)[0] / 57, rules.shrinkage
    target = covariance.diagonal() + np.median(covariance.diagonal())
    target *= np.mean(covariance.diagonal() / target)
    shrunk = (1 - share) * covariance + share * np.diag(target)
    np.testing.assert_allclose(rules.weights[0] @ shrunk, sample.means, atol=1e-9)
    peer = oas(sample.residuals() / np.sqrt(target), assume_centered=True)[1]
    assert share == pytest.approx(peer * 61 / 58, rel=4 / peaks)  # it drops the terms in 2 / peaks
