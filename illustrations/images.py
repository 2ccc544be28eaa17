"""What each of the four jobs makes of an image."""

import numpy as np
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure

from illustrations.style import BLUE, COLOURS, GREY, RED, row, show_map, trace, two_rows
from tofpeak import factorize, segment, separate, sharpen
from tofpeak.simulation import images


def draw_sharpening() -> Figure:
    image = images.droplets().image
    sharp, shifts = sharpen(image)
    figure, (left, right) = row((2, 3))
    shown = show_map(left, shifts.shift, "two droplets", cmap="coolwarm", norm=CenteredNorm())
    figure.colorbar(shown, label="shift (channels)")
    right.plot(*trace(image.total_spectrum(), 144.85, 145.35), color=GREY, label="as recorded")
    right.plot(*trace(sharp.total_spectrum(), 144.85, 145.35), color=RED, label="sharpened")
    right.set(title="PF₆⁻ in the total spectrum", xlabel="m/z", ylabel="ions per channel")
    right.legend()
    return figure


def draw_separation() -> Figure:
    pair = images.overlapping_pair()
    maps = {
        "second peak, cut at the valley": images.valley_maps(pair)[1],
        "second peak, separated": images.separated_maps(separate(pair.image)[0], pair.mz)[1],
    }
    figure, (*panels, right) = row((1, 1, 1.1), 2.8)
    for panel, (title, values) in zip(panels, maps.items(), strict=True):
        shown = show_map(panel, values, title, vmin=0, vmax=4)
    figure.colorbar(shown, label="ions", extend="max")
    right.plot(*trace(pair.image.total_spectrum(), 99.93, 100.11), color=BLUE)
    right.set(title="total spectrum", xlabel="m/z", ylabel="ions per channel")
    return figure


def draw_factorization() -> Figure:
    result = factorize(images.three_phases(ions=50, peaks=40))
    figure, panels = two_rows(3, 4.2, sharey="row")
    for number, (top, bottom) in enumerate(panels.T):
        shown = show_map(top, result.scores[number], f"component {number}", vmin=0, vmax=60)
        bottom.vlines(result.mz, 0, result.loadings[number], BLUE)
        bottom.set_xlabel("m/z")
    panels[1, 0].set(ylabel="loading (share)", ylim=0)
    figure.colorbar(shown, label="score (ions)")
    return figure


def draw_segmentation() -> Figure:
    spectra = 20 * images.region_spectra(4, 50, 0.5)
    counts = np.random.default_rng(0).poisson(spectra[images.region_labels(64)])
    result = segment(images.peak_image(counts))
    clearest = int(result.report.regions[0].markers[0].channel)
    figure, (left, middle, right) = row((1, 1, 1), 2.7)
    figure.colorbar(show_map(left, counts[..., clearest], "the clearest marker"), label="ions")
    shown = show_map(
        middle, result.labels, "segments", cmap=ListedColormap(COLOURS), vmin=-0.5, vmax=3.5
    )
    figure.colorbar(shown, label="segment", ticks=range(4))
    shown = show_map(right, result.confidence, "confidence", cmap="gray", vmin=0, vmax=1)
    figure.colorbar(shown, label="probability")
    return figure
