"""One study of three classes, explored, compared and classified."""

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import COLOURS, GREY, row
from tofpeak import (
    CompareSettings,
    TrainSettings,
    align,
    compare,
    explore,
    pick,
    simulate_classes,
    train,
)


def draw() -> Figure:
    study = simulate_classes(spots=8, fold_change=1.6)
    lists = [pick(spectrum) for spectrum in study.spectra]
    table = align(lists, load_spectrum=study.spectra.__getitem__)
    exploration = explore(table)
    comparison = compare(table, study.metadata, CompareSettings(label="class", group="spot"))
    settings = TrainSettings(label="class", group="spot", permutations=0)
    model = train(table, study.metadata, settings).report

    figure, (left, middle, right) = row((1, 1, 1), 3.3)
    coordinates = np.array([spectrum.coordinates for spectrum in model.spectra])
    for colour, size in zip(COLOURS, model.classes, strict=False):
        members = np.array([entry["class"] == size.name for entry in study.metadata])
        left.plot(*exploration.scores[members, :2].T, "o", color=colour, label=size.name)
        right.plot(*coordinates[members].T, "o", color=colour)
    first, second = exploration.report.explained_variance[:2]
    left.set(title="explore", xlabel=f"PC 1 ({first:.0%})", ylabel=f"PC 2 ({second:.0%})")
    right.set(title="train", xlabel="discriminant 1 (σ)", ylabel="discriminant 2 (σ)")

    treated = [size.name for size in comparison.report.classes].index("treated")
    ratio, p_value = comparison.contrasts.ratio[treated], comparison.contrasts.p_value[treated]
    raised = [
        mz for entry in study.metadata if entry["class"] != "resistant" for mz in entry["markers"]
    ]
    is_marker = np.abs(table.master.position[:, None] - raised).min(axis=1) < 0.05
    middle.plot(ratio[~is_marker], p_value[~is_marker], ".", color=GREY)
    middle.plot(ratio[is_marker], p_value[is_marker], "k^", label="peak that truly differs")
    middle.set(title="compare", xlabel="ratio, treated / control", ylabel="p-value", yscale="log")
    middle.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=4)
    return figure
