"""Libraries on real spectra, their speed on simulated ones, and exploration.

Run `python -m benchmarks.identification`, or name some parts: `isolates`, `citrobacter`,
`mixtures`, `strangers`, `uneven`, `large`, `exploration`.

The mixtures' F1 stayed between 0.90 and 0.91 for most values of the method's constants that were
tried. Their K. pneumoniae rests on one peak, 20 Da from one of K. oxytoca. Two of the four
bacteria differ only about as much as two cultures of one isolate do.
"""

import re
import resource
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from scipy import ndimage

from benchmarks import study_data
from benchmarks.study_data import tabulate, timed
from tofpeak.classification.library.building import build_library
from tofpeak.classification.prediction import predict
from tofpeak.exploration.exploring import explore
from tofpeak.formats.axis import make_spectrum
from tofpeak.peaks.picking import pick
from tofpeak.simulation.peak_lists import simulate_culture, simulate_organism
from tofpeak.types.base import Bools, Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.prediction import Prediction
from tofpeak.types.studies.study_settings import ExploreSettings, LibrarySettings
from tofpeak.warm_up import warm_up

REFERENCES, GENUS, SEARCHES = 10_000, 10, 200


@dataclass
class Study:
    spectra: list[Spectrum]
    label: str

    def __post_init__(self) -> None:
        self.lists = [pick(spectrum) for spectrum in self.spectra]
        self.labels = self.column(self.label)

    def column(self, key: str) -> np.ndarray:
        return np.array([spectrum.metadata[key] for spectrum in self.spectra])

    def search(self, references: Bools, asked: Bools, group: str | None = None) -> list[Prediction]:
        old, new = np.flatnonzero(references), np.flatnonzero(asked)
        library = build_library(
            [self.lists[i] for i in old],
            [self.spectra[i].metadata for i in old],
            LibrarySettings(label=self.label, group=group),
            load_spectrum=lambda i: self.spectra[old[i]],
        )
        lists = [self.lists[i] for i in new]
        return predict(library, lists, load_spectrum=lambda i: self.spectra[new[i]]).predictions


def isolates() -> None:
    """A blank or `unknown` spectrum counts as wrong."""
    study = Study(study_data.field("isolates"), "isolate")
    culture = np.array([name[-1] for name in study.column("culture")])
    bins = _binned(study.spectra)
    for own in np.unique(culture)[:, None] == culture:
        found, truth = study.search(own, ~own), study.labels[~own]
        right = np.array([one.label if not one.unknown else "" for one in found]) == truth
        sure = np.array([not one.confusable_with and not one.unknown for one in found])
        cosine = np.mean(study.labels[own][(bins[~own] @ bins[own].T).argmax(axis=1)] == truth)
        print(
            f"  culture {culture[own][0]} as library: {right.mean():.3f} (cosine {cosine:.3f}); "
            f"{right[sure].mean():.3f} in the {sure.mean():.0%} that rule out all relatives"
        )


def citrobacter() -> None:
    study = Study(study_data.field("citrobacter"), "species")
    found = [study.search(~held, held)[0] for held in np.eye(len(study.labels), dtype=bool)]
    right = [_present(one) == {name} for one, name in zip(found, study.labels, strict=True)]
    print(f"  leaving one out: {sum(right)} of {len(right)}")


def mixtures() -> None:
    study = Study(study_data.field("mixtures"), "mixture")
    is_pure = study.column("kind") == "reference"
    found = study.search(is_pure, ~is_pure)
    truth = [set(re.findall("..", name)) for name in study.labels[~is_pure]]
    named = [{_initials(name) for name in _present(one)} for one in found]
    print(f"  {_agreement(named, truth)}; {sum(one.unknown for one in found)} unknown")
    for strain in sorted(set().union(*truth)):
        seen = [strain in given for given, true in zip(named, truth, strict=True) if strain in true]
        print(f"    {strain}: found in {sum(seen)} of {len(seen)}")


def strangers() -> None:
    """Each species is left out of the library in turn."""
    references = Study(study_data.field("mixtures")[:12], "mixture")
    bacteria = Study(study_data.bacteria(), "species")
    for name, study, group in (
        ("references of the mixtures", references, None),
        ("citrobacter", Study(study_data.field("citrobacter"), "species"), None),
        ("bacteria", bacteria, None),
        ("bacteria, grouped by spot", bacteria, "spot"),
    ):
        kinds = np.unique(study.labels)[:, None] == study.labels
        unknown = [one.unknown for held in kinds for one in study.search(~held, held, group)]
        print(f"  {name}: {sum(unknown)} of {len(unknown)} unknown")
    mixed = Study(study_data.field("mixtures"), "mixture")
    is_pure, is_vibrio = mixed.column("kind") == "reference", np.char.startswith(mixed.labels, "V")
    found = [
        one
        for own in (is_vibrio, ~is_vibrio)
        for one in mixed.search(is_pure & ~own, ~is_pure & own)
    ]
    unknown = [one.unknown for one in found]
    print(f"  mixtures, with all their genera left out: {sum(unknown)} of {len(unknown)} unknown")
    folds = np.arange(4)[:, None] == np.unique(bacteria.column("spot"), return_inverse=True)[1] % 4
    unknown = [one.unknown for held in folds for one in bacteria.search(~held, held, "spot")]
    print(f"  members of the bacteria, from other spots: {sum(unknown)} of {len(unknown)} unknown")


def uneven() -> None:
    """Sums of two raw spectra of five kinds; the references are other spectra of those kinds."""
    related = study_data.field("citrobacter")
    kinds = [
        [spectrum for spectrum in related if spectrum.metadata["species"] == name][:2]
        for name in sorted({spectrum.metadata["species"] for spectrum in related})
    ] + [study_data.bacteria()[:4:3], study_data.field("serum")[:2]]
    metadata = [{"kind": number} for number in range(len(kinds))]
    library = build_library(
        [pick(kind[0]) for kind in kinds], metadata, LibrarySettings(label="kind")
    )
    mz = np.geomspace(2100, 9900, 20_000)
    levelled = [
        np.interp(mz, np.asarray(other.mz), other.intensity)
        / np.sort(pick(other).height)[-10:].mean()
        for _, other in kinds
    ]
    pairs = list(permutations(range(len(kinds)), 2))
    for ratio in (1, 3, 10, 30):
        sums = [make_spectrum(levelled[a] + levelled[b] / ratio, mz=mz) for a, b in pairs]
        found = predict(library, [pick(spectrum) for spectrum in sums]).predictions
        truth = [set(map(str, pair)) for pair in pairs]
        print(f"  {ratio} to 1: {_agreement([_present(one) for one in found], truth)}")


def large() -> None:
    """Genera of ten species, each of which keeps half of its genus' 100 proteins."""
    rng = np.random.default_rng(0)
    genera = [simulate_organism(rng) for _ in range(REFERENCES // GENUS)]
    kinds = [simulate_organism(rng, like=genus, shared=0.5) for genus in genera * GENUS]
    lists = [simulate_culture([(kind, 1)], rng) for kind in kinds]
    with timed(f"building a library of {REFERENCES:,}"):
        metadata = [{"kind": number} for number in range(REFERENCES)]
        library = build_library(lists, metadata, LibrarySettings(label="kind"))
    for amounts in ((1.0,), (1.0, 0.3, 0.1)):
        chosen = [rng.choice(REFERENCES, len(amounts), replace=False) for _ in range(SEARCHES)]
        named, seconds = [], []
        for own in chosen:
            peaks = simulate_culture(
                [*zip([kinds[k] for k in own], amounts, strict=True)], rng, 1000
            )
            start = time.process_time()
            named.append(_present(predict(library, [peaks]).predictions[0]))
            seconds.append(time.process_time() - start)
        print(
            f"  amounts {amounts}: {1e3 * np.median(seconds):.0f} ms CPU, at most "
            f"{1e3 * max(seconds):.0f}; {_agreement(named, [set(map(str, own)) for own in chosen])}"
        )
    novel = [simulate_organism(rng, like=genus, shared=0.5) for genus in genera[:SEARCHES]]
    found = predict(library, [simulate_culture([(kind, 1)], rng) for kind in novel]).predictions
    print(
        f"  new species of known genera: {sum(one.unknown for one in found)} of {SEARCHES} unknown"
    )
    megabytes = sum(part.nbytes for part in library.arrays().values()) / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"  the library takes {megabytes:.0f} MB, and this process {peak:.0f} MB at most")


def exploration() -> None:
    """The soils' two fields were exported with masses up to 0.4 apart, which splits their peaks.

    So they are also explored on one list of masses, where that cannot be what parts them.
    """
    study = Study(study_data.field("isolates"), "isolate")
    table, metadata = tabulate(study.spectra, study.lists), [s.metadata for s in study.spectra]
    with timed("isolates"):
        report = explore(table, metadata, ExploreSettings(group="culture")).report
    for each in report.doubtful:
        print(f"    row {each.row}: {', '.join(each.reasons)}")
    study = Study(study_data.field("soils"), "field")
    masses = np.asarray(study.spectra[0].mz)
    whole = [pick(replace(spectrum, mz=masses)) for spectrum in study.spectra]
    _print_fields("soils", study, study.lists)
    _print_fields("soils on one list of masses", study, whole)


def _print_fields(name: str, study: Study, lists: list[PeakList]) -> None:
    metadata = [spectrum.metadata for spectrum in study.spectra]
    found = explore(tabulate(study.spectra, lists), metadata, ExploreSettings(label="field"))
    tree, first = found.report.dendrogram, study.labels == study.labels[0]
    assert tree is not None
    changes = [np.sum(np.diff(first[np.argsort(score)])) for score in found.scores.T[:3]]
    top = [each for each in (tree.merges[-1].left, tree.merges[-1].right) if each >= len(first)]
    branches = [tree.merges[each - len(first)] for each in top]
    print(
        f"  {name}: the field changes {np.array(changes)} times along the first components, and "
        f"{np.sum(np.diff(first[tree.order]))} along the dendrogram, whose main branches have "
        f"sizes and support {[(branch.size, branch.support) for branch in branches]}"
    )


def _binned(spectra: list[Spectrum]) -> Floats:
    """The peer: square roots of 3 Da bins above a running minimum, of unit length."""
    edges = np.arange(2000, 20_000, 3)
    rows = np.array([np.interp(edges, np.asarray(s.mz), s.intensity, 0, 0) for s in spectra])
    roots = np.sqrt(rows - ndimage.grey_opening(rows, (1, 100)))
    unit: Floats = roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-300)
    return unit


def _present(found: Prediction) -> set[str]:
    return set(found.mixture.present if found.mixture else ())


def _initials(name: str) -> str:
    """As the mixtures are named, where Ec is taken by E. coli."""
    return "El" if name.startswith("Enterobacter") else "".join(w[0] for w in name.split()[:2])


def _agreement(named: Sequence[set[str]], truth: Sequence[set[str]]) -> str:
    pairs = list(zip(named, truth, strict=True))
    right, given, true = (
        sum(len(a & b) for a, b in pairs),
        sum(map(len, named)),
        sum(map(len, truth)),
    )
    return (
        f"F1 {2 * right / (given + true):.3f} (precision {right / max(given, 1):.3f}, recall "
        f"{right / true:.3f}), all right in {np.mean([a == b for a, b in pairs]):.0%}"
    )


if __name__ == "__main__":
    every = (large, isolates, citrobacter, mixtures, strangers, uneven, exploration)
    parts = {part.__name__: part for part in every}
    warm_up()
    for name in sys.argv[1:] or parts:
        print(name)
        if name == "large" or study_data.FIELD.exists():
            parts[name]()
        else:
            print("  skipped: the real spectra are not in ../shared/data")
