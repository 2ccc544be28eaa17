"""One verdict for each sample, from the predictions for its replicate spectra."""

from collections import Counter
from collections.abc import Iterable, Sequence

from tofpeak.alignment.design import values_of
from tofpeak.alignment.metadata import Metadata, some_of
from tofpeak.types.errors import InputError
from tofpeak.types.studies.prediction import Prediction, Verdict


def samples_of(metadata: Metadata, key: str, names: Sequence[str]) -> dict[str, list[int]]:
    """The places of each sample's spectra, in the order of first appearance."""
    values, samples = values_of(metadata, key, "sample"), dict[str, list[int]]()
    if missing := [name for name, value in zip(names, values, strict=True) if value is None]:
        raise InputError(
            f"The sample key '{key}' is missing from {some_of(missing)}. "
            "Give it to every spectrum, or name no sample."
        )
    for place, value in enumerate(values):
        samples.setdefault(str(value), []).append(place)
    return samples


def reach_verdicts(samples: dict[str, list[int]], found: Sequence[Prediction]) -> list[Verdict]:
    return [_verdict(name, places, [found[i] for i in places]) for name, places in samples.items()]


def _verdict(sample: str, places: list[int], found: list[Prediction]) -> Verdict:
    """Replicates share their errors, so their probabilities are averaged and not multiplied."""
    with_signal = [one for one in found if one.label is not None]
    known = [one for one in with_signal if not one.unknown]
    unknown, voters = 2 * len(known) < max(len(with_signal), 1), known or with_signal
    probabilities = {
        name: sum(one.probabilities.get(name, 0) for one in voters) / len(voters)
        for name in dict.fromkeys(name for one in voters for name in one.probabilities)
    }
    label = max(probabilities, key=probabilities.__getitem__, default=None)
    answers = Counter(None if one.unknown else one.label for one in found)
    rivals = _in_half([str(one.label), *one.confusable_with] for one in known)
    present = _in_half(one.mixture.present if one.mixture else [] for one in with_signal)
    tally = [f"{count} {name or 'unknown'}" for name, count in answers.most_common()]
    return Verdict(
        sample=sample,
        spectra=places,
        label=label,
        probabilities=probabilities,
        unknown=unknown,
        agreement=answers[None if unknown else label] / len(found),
        confusable_with=[name for name in rivals if name != label],
        present=present,
        warnings=[f"The spectra disagree: {some_of(tally)}."] if len(tally) > 1 else [],
    )


def _in_half(lists: Iterable[list[str]]) -> list[str]:
    every = list(lists)
    counts = Counter(name for names in every for name in names)
    return [name for name, count in counts.most_common() if 2 * count >= len(every)]
