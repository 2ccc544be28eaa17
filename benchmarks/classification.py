"""Classification: real studies, Chen's mixtures, random labels and the cost of training.

Run `python -m benchmarks.classification`, or name some parts: `bacteria`, `alloys`, `isolates`,
`serum`, `mixtures`, `chance`, `cost`.

The shrinkage target and its estimate, the default normalisation, the handling of coarsely binned
peaks, the stiffness of the background under gaps, the distance for `unknown` and the way heights
are read were all chosen with these real studies in view. Reading the files is not timed.
"""

import sys
from collections.abc import Sequence

import numpy as np
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from benchmarks import study_data
from benchmarks.study_data import tabulate, timed
from tofpeak.alignment.aligning import align
from tofpeak.classification.prediction import predict
from tofpeak.classification.training import train
from tofpeak.peaks.picking import pick
from tofpeak.simulation.peak_lists import simulate_peak_list
from tofpeak.simulation.studies import COMPONENTS, simulate_mixtures
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.model import ModelReport
from tofpeak.types.studies.peak_table import PeakTable
from tofpeak.types.studies.prediction import Prediction
from tofpeak.types.studies.study_settings import TrainSettings
from tofpeak.warm_up import warm_up

MIXTURE_STUDIES, RANDOM_STUDIES = 10, 100


def bacteria() -> None:
    if not study_data.BACTERIA.exists():
        print("  skipped: the bacteria are not in ../shared/data")
        return
    spectra = study_data.bacteria()
    lists, settings = [pick(s) for s in spectra], TrainSettings(label="species", group="spot")
    _print_model(train(tabulate(spectra, lists), [s.metadata for s in spectra], settings).report)
    species, spots = (np.array([s.metadata[key] for s in spectra]) for key in ("species", "spot"))
    for name in np.unique(species):
        found = _predict_held_out(spectra, lists, (species == name).tolist(), settings)
        print(f"  {name} left out: {sum(one.unknown for one in found)} of {len(found)} unknown")
    fold, right, unknown = np.unique(spots, return_inverse=True)[1] % 4, 0, 0
    for held in np.arange(4)[:, None] == fold:
        found = _predict_held_out(spectra, lists, held, settings)
        right += np.sum(species[held] == [one.label for one in found])
        unknown += sum(one.unknown for one in found)
    print(
        f"  spots left out of table and model: {right} of {len(spectra)} right, {unknown} unknown"
    )


def alloys() -> None:
    if not study_data.ALLOYS.exists():
        print("  skipped: the alloys are not in ../shared/data")
        return
    spectra = study_data.alloys()
    lists, settings = [pick(s) for s in spectra], TrainSettings(label="alloy", group="ion")
    _print_model(train(tabulate(spectra, lists), [s.metadata for s in spectra], settings).report)
    alloy, ion = (np.array([s.metadata[key] for s in spectra]) for key in ("alloy", "ion"))
    right = 0
    for held in np.unique(ion)[:, None] == ion:
        found = _predict_held_out(spectra, lists, held, settings)
        right += np.sum(alloy[held] == [one.label for one in found])
    print(f"  ions left out of table and model: {right / len(spectra):.1%}")
    unit = np.array(
        [np.bincount(np.rint(np.asarray(s.mz)).astype(int), s.intensity, 1801) for s in spectra]
    )
    peer = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    roots = np.sqrt(unit / unit.sum(axis=1, keepdims=True))
    guessed = cross_val_predict(peer, roots, alloy, groups=ion, cv=LeaveOneGroupOut())
    print(f"  scikit-learn's shrinkage LDA on unit masses: {np.mean(guessed == alloy):.1%}")


def isolates() -> None:
    """Each fold holds out one culture of every isolate. The two blank spectra count as wrong."""
    if not study_data.FIELD.exists():
        print("  skipped: the isolates are not in ../shared/data")
        return
    spectra = study_data.field("isolates")
    lists, settings = [pick(s) for s in spectra], TrainSettings(label="isolate", group="culture")
    _print_model(train(tabulate(spectra, lists), [s.metadata for s in spectra], settings).report)
    isolate = np.array([s.metadata["isolate"] for s in spectra])
    fold = np.array([s.metadata["culture"][-1] for s in spectra])
    for quantity in ("height", "value"):
        right, chosen = 0, settings.model_copy(update={"quantity": quantity})
        for held in np.unique(fold)[:, None] == fold:
            found = _predict_held_out(spectra, lists, held, chosen)
            right += np.sum(isolate[held] == [str(one.label) for one in found])
        print(f"  cultures left out of table and model, by {quantity}: {right} of {len(spectra)}")


def serum() -> None:
    """A weak study, under five seeds."""
    if not study_data.FIELD.exists():
        print("  skipped: the sera are not in ../shared/data")
        return
    spectra = study_data.field("serum")
    table = tabulate(spectra, [pick(s) for s in spectra])
    for seed in range(5):
        settings = TrainSettings(label="status", group="patient", seed=seed)
        _print_model(train(table, [s.metadata for s in spectra], settings).report)


def mixtures() -> None:
    """The model sees 20 spectra of each pure sample; the other 240 spectra test it."""
    squares, covered = [], []
    for seed in range(MIXTURE_STUDIES):
        study = simulate_mixtures(seed=seed)
        lists = [pick(spectrum) for spectrum in study.spectra]
        held = [row >= 90 or row % 30 >= 20 for row in range(len(lists))]
        found = _predict_held_out(study.spectra, lists, held, TrainSettings(label="component"))
        truth = np.array([[m["fractions"][k] for k in COMPONENTS] for m in study.metadata])[held]
        parts = [one.mixture.fractions.values() for one in found if one.mixture]
        value, low, high = np.transpose([[(f.value, *f.interval) for f in p] for p in parts])
        squares.append(np.mean((value - truth.T) ** 2))
        covered.append(np.mean((low <= truth.T) & (high >= truth.T)))
    print(
        f"  {MIXTURE_STUDIES} studies: fractions within {np.sqrt(np.mean(squares)):.3f} RMS (worst "
        f"{np.sqrt(max(squares)):.3f}); 95% intervals cover {np.mean(covered):.1%} "
        f"(by study {min(covered):.1%} to {max(covered):.1%})"
    )


def chance() -> None:
    """Three classes of ten spots in triplicate; the spots differ, and the classes do not.

    Averaging the repeats makes the test conservative, so its p-values are not quite uniform.
    """
    reports = []
    for seed in range(RANDOM_STUDIES):
        metadata = [{"class": row // 30, "spot": row // 3} for row in range(90)]
        settings = TrainSettings(label="class", group="spot", permutations=39, repeats=3, seed=seed)
        reports.append(train(_noise_table(seed, replicates=3), metadata, settings).report)
    p_values = np.array([report.permutation.p_value for report in reports], float)
    accuracy = np.mean([report.cross_validation.accuracy for report in reports])
    uniform = stats.chisquare(np.histogram(p_values - 1e-9, 10, (0, 1))[0]).pvalue
    print(
        f"  {RANDOM_STUDIES} studies: mean accuracy {accuracy:.3f} (chance 0.333); p ≤ 0.05 in "
        f"{np.mean(p_values <= 0.05):.1%}; χ² test of uniform p-values: {uniform:.2f}"
    )
    bins = [r.cross_validation.reliability.bins for r in reports if r.cross_validation.reliability]
    confident = np.mean([sum(each.share for each in own if each.low >= 0.8) for own in bins])
    print(f"  held-out spectra given a probability of 0.8 or more: {confident:.2%}")


def cost() -> None:
    if study_data.FIELD.exists():
        spectra = study_data.field("mixtures")[12:]
        real = align([pick(spectrum) for spectrum in spectra])
        with timed("409 peak lists in 67 classes, default settings"):
            model = train(real, [s.metadata for s in spectra], TrainSettings(label="mixture"))
        _print_model(model.report)
    table, metadata = _noise_table(0, replicates=1), [{"class": row % 3} for row in range(90)]
    with timed("90 × 400, 1,000 permutations, method auto"):
        train(table, metadata, TrainSettings(label="class", permutations=1000))
    with timed("the same, selecting 5 peaks"):
        five = TrainSettings(label="class", permutations=1000, method="mchenry", peaks=5)
        train(table, metadata, five)


def _noise_table(seed: int, replicates: int) -> PeakTable:
    rng, mz = np.random.default_rng(seed), np.geomspace(50, 1000, 400)
    ions = np.repeat(rng.lognormal(8, 0.2, (90 // replicates, 400)), replicates, axis=0)
    return align([simulate_peak_list(mz, row, rng) for row in ions])


def _predict_held_out(
    spectra: list[Spectrum], lists: list[PeakList], held: Sequence[bool], settings: TrainSettings
) -> list[Prediction]:
    """Align and train without the held spectra, then treat those as new uploads."""
    old, new = np.flatnonzero(np.logical_not(held)), np.flatnonzero(held)
    table = tabulate([spectra[i] for i in old], [lists[i] for i in old])
    quick = settings.model_copy(update={"permutations": 0})
    model = train(table, [spectra[i].metadata for i in old], quick)
    found = predict(model, [lists[i] for i in new], load_spectrum=lambda i: spectra[new[i]])
    return found.predictions


def _stated(report: ModelReport) -> str:
    held = report.cross_validation.reliability
    assert held is not None
    return f"mean probability {held.mean_probability:.3f}, off by {held.calibration_error:.3f}"


def _print_model(report: ModelReport) -> None:
    result, (low, high) = report.cross_validation, report.cross_validation.accuracy_interval
    print(
        f"  {result.folds} folds by {report.settings.group}: {result.accuracy:.1%} "
        f"({low:.0%} to {high:.0%}); {report.method}; p = {report.permutation.p_value}; "
        f"{result.repeats} repeats, {np.round(result.accuracy_range or (), 3)}; {_stated(report)}"
    )


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (bacteria, alloys, isolates, serum, mixtures, chance, cost)
    }
    warm_up()
    for name in sys.argv[1:] or parts:
        print(name)
        parts[name]()
