"""A mixture of two organisms, mirrored against the references that a library finds in it."""

import numpy as np
from matplotlib.figure import Figure

from illustrations.style import COLOURS, GREY, row
from tofpeak import LibrarySettings, build_library, predict
from tofpeak.simulation.peak_lists import simulate_culture, simulate_organism


def draw() -> Figure:
    rng = np.random.default_rng(0)
    organisms = {f"species {letter}": simulate_organism(rng, 40) for letter in "ABCDEFGH"}
    references = {name: simulate_culture([(each, 1)], rng) for name, each in organisms.items()}
    library = build_library(
        list(references.values()),
        [{"species": name} for name in references],
        LibrarySettings(label="species"),
    )
    sample = simulate_culture([(organisms["species B"], 1), (organisms["species E"], 0.5)], rng)
    found = predict(library, [sample]).predictions[0]
    assert found.mixture is not None

    figure, (mirror, scores) = row((3, 1), 3.3)
    mirror.vlines(sample.mz, 0, sample.area / sample.area.max(), "k", label="sample")
    colours = dict(zip(found.mixture.present, COLOURS, strict=False))
    for name, colour in colours.items():
        own = references[name]
        mirror.vlines(own.mz, 0, -own.area / own.area.max(), colour, label=name)
    mirror.set(xlabel="m/z", ylabel="relative intensity", xlim=(2000, 20_000))
    mirror.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    figure.legend(loc="outside upper left", ncols=3)
    matches = found.matches[::-1]
    scores.barh(
        [match.label for match in matches],
        [match.score for match in matches],
        color=[colours.get(match.label, GREY) for match in matches],
    )
    scores.set(xlabel="score", xlim=(0, 1))
    return figure
