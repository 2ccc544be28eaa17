import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support.samples.studies import as_centroids
from tofpeak import InputError, pick, predict, simulate_classes
from tofpeak.classification.library.building import build_library
from tofpeak.simulation.peak_lists import (
    Organism,
    simulate_culture,
    simulate_organism,
    simulate_peak_list,
)
from tofpeak.types.studies.library import Library
from tofpeak.types.studies.study_settings import LibrarySettings

RNG = np.random.default_rng(0)
GENERA = [simulate_organism(RNG, 60) for _ in range(10)]
KINDS = [simulate_organism(RNG, 60, genus, shared=0.6) for genus in GENERA * 4]
BY_KIND = LibrarySettings(label="kind")


def cultures(kinds, seed, **drift):
    rng = np.random.default_rng(seed)
    return [simulate_culture([(kind, 1)], rng, **drift) for kind in kinds]


def library_of(lists, labels=None, **settings):
    labels = range(len(lists)) if labels is None else labels
    metadata = [{"kind": label, "spot": row} for row, label in enumerate(labels)]
    return build_library(lists, metadata, LibrarySettings(label="kind", **settings))


def found_in(library, lists):
    return predict(library, lists).predictions


@pytest.fixture(scope="module")
def library():
    return library_of(cultures(KINDS, seed=1))


@pytest.mark.parametrize("form", [lambda peaks: peaks, as_centroids])
def test_one_reference_names_a_drifted_spectrum(form):
    library = library_of([form(peaks) for peaks in cultures(KINDS, seed=1)])
    found = found_in(library, [form(peaks) for peaks in cultures(KINDS[:10], 2, drift_ppm=1200)])
    for label, one in enumerate(found):
        assert (one.label, one.unknown, one.confusable_with) == (str(label), False, [])
        assert one.mixture.present == [str(label)]
        scores = [match.score for match in one.matches]
        assert scores == sorted(scores, reverse=True)
        assert sum(one.probabilities.values()) == pytest.approx(1)


def test_a_match_gives_its_drift_and_its_matched_and_missing_peaks():
    (reference,) = cultures(KINDS[:1], seed=3)
    lost = reference.area == np.sort(reference.area)[-3]
    moved = replace(reference, mz=1.003 * reference.mz, area=reference.area * ~lost)
    (found,) = found_in(library_of([reference]), [moved])
    (match,), warp, time = found.matches, found.alignment.warp, np.sqrt(moved.mz)
    assert match.drift_ppm == pytest.approx(3000, abs=20)
    assert match.missing == pytest.approx(reference.mz[lost])
    assert match.matched == pytest.approx(reference.mz[~lost])
    assert (time + warp.shift + warp.stretch * time) ** 2 == pytest.approx(reference.mz, rel=3e-5)


def test_strangers_are_unknown_and_chance_gives_no_odds(library):
    rng = np.random.default_rng(4)
    unrelated = found_in(library, cultures([simulate_organism(rng, 60) for _ in range(20)], 5))
    kin = found_in(library, cultures([simulate_organism(rng, 60, g, 0.6) for g in GENERA], 6))
    assert all(one.unknown for one in unrelated + kin)
    assert sum(len(one.mixture.present) for one in unrelated + kin) <= 2
    assert (
        np.mean([match.log_odds > np.log(20) for one in unrelated for match in one.matches]) < 0.05
    )
    assert np.median([one.matches[0].log_odds for one in kin]) > 5


def test_an_uneven_mixture_is_named_and_its_shares_are_covered(library):
    rng, amounts, covered = np.random.default_rng(7), np.array([1, 0.4, 0.15]), []
    named = 0
    for first in range(8):
        own = [first, first + 10, first + 21]
        peaks = simulate_culture([*zip([KINDS[k] for k in own], amounts, strict=True)], rng)
        (found,) = found_in(library, [peaks])
        assert set(found.mixture.present) >= set(map(str, own))
        assert not found.unknown
        named += len(found.mixture.present)
        for kind, share in zip(own, amounts / amounts.sum(), strict=True):
            low, high = found.mixture.fractions[str(kind)].interval
            covered.append(low < share < high and high - low < 0.3)
    assert named <= 3 * 8 + 1
    assert np.mean(covered) > 0.8


def test_a_known_component_is_named_beside_a_stranger(library):
    rng = np.random.default_rng(8)
    peaks = simulate_culture([(KINDS[0], 0.5), (simulate_organism(rng, 200), 1)], rng)
    (found,) = found_in(library, [peaks])
    assert (found.unknown, found.mixture.present) == (True, ["0"])


def strain(raised):
    return Organism(KINDS[0].mz, KINDS[0].ions * np.where(np.arange(60) // 10 == raised, 6, 1))


def test_close_relatives_are_told_apart_by_heights_or_said_not_to_be():
    kinds = [strain(0), strain(1), strain(1), KINDS[1]]
    library = library_of(cultures(kinds * 4, seed=9), "abcd" * 4)
    distinct, twins = (found_in(library, cultures([strain(k)] * 10, seed=10)) for k in (0, 1))
    assert library.report.close_relatives == [["a", "b", "c"]]
    assert [one.label for one in distinct] == ["a"] * 10
    assert sum(bool(one.confusable_with) for one in distinct) <= 2
    doubted = [one for one in twins if {one.label, *one.confusable_with} >= {"b", "c"}]
    assert len(doubted) >= 7
    assert "cannot be told apart" in doubted[0].warnings[0]


def test_groups_show_when_heights_are_beyond_those_of_any_relative():
    rng = np.random.default_rng(11)

    def steady(kind):
        return simulate_peak_list(kind.mz, 100 * kind.ions * rng.lognormal(0, 0.1, 60), rng, 700)

    library = library_of([steady(strain(k)) for k in [0, 1] * 4], "ab" * 4, group="spot")
    member, stranger = found_in(library, [steady(strain(0)), steady(strain(2))])
    assert (member.unknown, stranger.unknown, stranger.mixture.present) == (False, True, [])


def test_relatives_are_measured_on_raw_spectra_and_survive_storage():
    study = simulate_classes(spots=2, fold_change=5)
    lists, spectra = [pick(spectrum) for spectrum in study.spectra], study.spectra
    metadata = [entry if entry["spot"].endswith("1") else {} for entry in study.metadata]
    settings = LibrarySettings(label="class")
    library = build_library(lists, metadata, settings, load_spectrum=spectra.__getitem__)
    back = Library.restore(json.loads(library.report.model_dump_json()), library.arrays())
    made = predict(
        back, lists, load_spectrum=spectra.__getitem__, metadata=study.metadata, sample="spot"
    )
    assert library.relatives.from_profiles.all()
    assert [one.label for one in made.predictions] == [entry["class"] for entry in study.metadata]
    assert [(each.label, each.agreement) for each in made.verdicts[1::2]] == [
        (name, 1) for name in ("control", "treated", "resistant")
    ]


@pytest.mark.parametrize("peaks", [0, 1, 2, 3])
def test_a_spectrum_with_hardly_a_peak_is_unknown(library, peaks):
    few = simulate_peak_list(np.linspace(3000, 9000, peaks), np.full(peaks, 1e3), RNG, 700)
    assert found_in(library, [few])[0].unknown


def test_what_cannot_serve_is_named(library):
    good, other = cultures(KINDS[:2], seed=1)
    blank, bare = replace(good, area=0 * good.area), replace(good, mz=np.nan * good.mz)
    assert library_of([good, blank, other], ["a", "b", None]).report.warnings == [
        "Left out as having fewer than 3 peaks: spectrum 1.",
        "Left out as missing the label 'kind': spectrum 2.",
        "No reference is left for b.",
    ]
    with pytest.raises(InputError, match="No spectrum can serve"):
        library_of([blank])
    with pytest.raises(InputError, match="keys present: species"):
        build_library([good], [{"species": "a"}], BY_KIND)
    for call in (lambda: library_of([bare]), lambda: found_in(library, [bare])):
        with pytest.raises(InputError, match="Calibrate it first"):
            call()
