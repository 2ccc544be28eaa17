import pytest

from tofpeak.alignment.cells.rows import empty_report
from tofpeak.classification.verdicts import reach_verdicts, samples_of
from tofpeak.types.errors import InputError
from tofpeak.types.studies.prediction import Prediction

BLANK = Prediction(unknown=True, alignment=empty_report(""), warnings=[])


def spot(a, unknown=False):
    answer = {"label": "ab"[a < 0.5], "probabilities": {"a": a, "b": 1 - a}, "unknown": unknown}
    return BLANK.model_copy(update=answer)


def verdict(*spots):
    return reach_verdicts({"s": list(range(len(spots)))}, spots)[0]


def test_probabilities_are_averaged_and_a_dissenting_spot_is_named():
    found = verdict(spot(0.9), spot(0.9), spot(0.3))
    assert (found.label, found.unknown, found.agreement) == ("a", False, 2 / 3)
    assert found.probabilities["a"] == pytest.approx(0.7)
    assert found.warnings == ["The spectra disagree: 2 a, 1 b."]


def test_blank_and_unknown_spots_do_not_choose_the_label():
    found = verdict(BLANK, BLANK, spot(0.0, unknown=True), spot(0.8))
    assert (found.label, found.unknown, found.agreement) == ("a", False, 0.25)


def test_a_sample_is_unknown_if_most_of_its_spots_are():
    assert verdict(spot(1, unknown=True), spot(1, unknown=True), spot(1)).unknown
    assert (verdict(BLANK).label, verdict(BLANK).unknown) == (None, True)


def test_an_even_split_leaves_both_open():
    assert verdict(spot(0.9), spot(0.2)).confusable_with == ["b"]


def test_samples_keep_their_order_and_every_spectrum_needs_one():
    assert samples_of([{"s": 2}, {"s": 1}, {"s": "2"}], "s", "xyz") == {"2": [0, 2], "1": [1]}
    with pytest.raises(InputError, match="missing from y"):
        samples_of([{"s": 1}, {}], "s", "xy")
