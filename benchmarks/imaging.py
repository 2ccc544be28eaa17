"""Images: accuracy on simulations, and speed on the real wood image beside its peers.

Run `python -m benchmarks.imaging`, or name some parts: `sharpening`, `metal_pads`, `separation`,
`baselines`, `components`, `ranks`, `segments`, `iterations`, `wood`, `imzml`.
`benchmarks.imaging_scale` has the large image.
"""

import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage, optimize

from tofpeak.imaging.factorize import basis
from tofpeak.imaging.factorize.alternation import alternate
from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.segment.segmenting import segment
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.imaging.sparse import columns
from tofpeak.simulation import images
from tofpeak.simulation.spectra import Instrument
from tofpeak.types.base import Floats, Ints, ignore_progress
from tofpeak.types.imaging.factorization import FactorizeSettings
from tofpeak.types.imaging.separation import SeparateSettings
from tofpeak.types.imaging.sharpening import SharpenSettings
from tofpeak.warm_up import warm_up

WOOD = Path(__file__).resolve().parents[2] / "shared" / "data" / "sims-wood-image.npz"
SEEDS = range(8)
Result = TypeVar("Result")


def clocked(what: str, work: Callable[[], Result]) -> tuple[Result, float]:
    """Print the time taken, and return the result with the CPU time."""
    wall, cpu = time.perf_counter(), time.process_time()
    result, cpu = work(), time.process_time() - cpu
    print(f"  {what}: {time.perf_counter() - wall:.2f} s ({cpu:.2f} s CPU)", flush=True)
    return result, cpu


def sharpening() -> None:
    for method, ions in (("tiles", 1), ("tiles", 5), ("tiles", 20), ("regions", 20)):
        settings, rows = SharpenSettings(method=method), []
        for seed in SEEDS:
            light, *_, heavy = sharpen(images.droplets(ions=ions, seed=seed).image, settings)[
                1
            ].report.peaks
            flat = sharpen(images.droplets(ions=ions, shift=0, seed=seed).image, settings)[1].report
            widened = heavy.before.fwhm_channels / flat.peaks[-1].before.fwhm_channels
            rows.append(
                (widened, heavy.narrowing, light.narrowing, heavy.after.maxima, flat.corrected)
            )
        mean, least = np.mean(rows, axis=0), np.min(rows, axis=0)
        print(
            f"  {method}, {ions} ions a pixel: PF6 widened {mean[0]:.2f}x, narrowed {mean[1]:.2f}x "
            f"(least {least[1]:.2f}) into {mean[3]:g} peak; F {mean[2]:.2f}x (least "
            f"{least[2]:.2f}); flat samples changed: {mean[4]:.0%}"
        )


def metal_pads() -> None:
    y, x = (np.indices((32, 32)) + 0.5) / 32
    radius = np.hypot(x - 0.5, y - 0.5)
    pads = radius < 0.35, x < 0.5, np.hypot(x - 0.3, y - 0.6) < 0.15, x * 6 % 2 < 1
    for resolution, ions in product((800, 3000, 8000), (20, 300)):
        dome, changed, left = (1 - (radius / 0.4) ** 2).clip(0) * 1.5 / resolution, 0, []
        for seed in SEEDS:
            make = partial(
                images.metal_pad, pads[seed % 4], ions=ions, resolution=resolution, seed=seed
            )
            changed += sharpen(make().image)[1].report.corrected
            left.append(np.std(sharpen(make(delay=dome).image)[1].slope - dome) / dome.std())
        print(
            f"  m/dm {resolution}, {ions} ions a pixel: {changed} of {len(SEEDS)} flat pads "
            f"changed; {np.median(left):.0%} of a dome is left (most {max(left):.0%})"
        )


def baselines() -> None:
    mz = np.array([4150, 4165, 4420, 4600, 4760])
    usual = Instrument(
        channels=1000,
        mz_range=(4000, 5000),
        fwhm_channels=(7, 8),
        fwhm_scatter=0,
        background=(60, 20),
    )
    instruments = {
        "analog": replace(usual, gain=20),
        "analog, wide and correlated": replace(
            usual, gain=20, fwhm_channels=(14, 16), correlation=0.75
        ),
        "analog, baseline subtracted": replace(usual, gain=20, offset=-800),
        "counted": usual,
        "counted, sparse": replace(usual, background=(0.02, 0.02)),
    }
    for (name, instrument), ions in product(instruments.items(), (200, 2000)):
        absent, scatter = [], []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            has, baseline = rng.random((len(mz), 16, 16)) < 0.5, rng.uniform(0.5, 1.5, (16, 16))
            cube = separate(
                images.analog_section(instrument, mz, ions * has, baseline=baseline, seed=seed)
            )[0]
            found, variance = (
                images.separated_maps(each, mz)
                for each in (cube, replace(cube, intensity=cube.variance))
            )
            absent.append(found[~has].mean() / found[has].mean())
            scatter.append(
                np.std((found[has] - ions * (instrument.gain or 1)) / np.sqrt(variance[has]))
            )
        print(
            f"  {name}, {ions} ions a peak: absent peaks {np.mean(absent):.1%} of present ones "
            f"(most {np.abs(absent).max():.1%}); errors are {np.mean(scatter):.2f} sigma"
        )


def separation() -> None:
    for ions in (2, 5, 20):
        for method in ("likelihood", "overlap_rule"):
            settings, gains, errors = SeparateSettings(method=method), [], []
            for seed in SEEDS:
                pair = images.overlapping_pair(ions=ions, seed=seed)
                maps = images.separated_maps(separate(pair.image, settings)[0], pair.mz)
                gains.append(
                    images.misassigned(images.valley_maps(pair)) / images.misassigned(maps)
                )
                mixed = images.overlapping_pair(ions=ions, mixed=True, seed=seed)
                cube, report = separate(mixed.image, settings)
                totals = images.separated_maps(cube, mixed.mz).sum(axis=(1, 2))
                errors.append(np.abs(totals / mixed.counts.sum(axis=(1, 2)) - 1).max())
            print(
                f"  {method}, {ions} ions a pixel: {np.median(gains):.1f}x fewer misassigned than "
                f"at the valley (least {min(gains):.1f}); mixed totals off by "
                f"{np.median(errors):.1%} (most {max(errors):.1%}); compression "
                f"{report.compression:.3%}"
            )


def components() -> None:
    for ions in (20, 100):
        for method in ("full", "basis"):
            cosines, ranks = [], set()
            for seed in SEEDS:
                image = images.three_phases(ions=ions, seed=seed)
                result = factorize(image, FactorizeSettings(method=method))
                likeness = _unit(images.phase_spectra(100, seed)) @ _unit(result.loadings).T
                cosines.append(likeness.max(axis=1).min())
                ranks.add(result.report.suggested_rank)
            print(f"  {method}, {ions} ions a pixel: least cosine {min(cosines):.4f}, rank {ranks}")


def ranks() -> None:
    right, cases = 0, list(product((1, 2, 4), (8, 40, 200), (12, 32), (0.05, 0.3), SEEDS[:3]))
    for regions, peaks, side, noise, seed in cases:
        mean = images.region_spectra(regions, peaks, 1, seed)[images.region_labels(side) % regions]
        image = images.peak_image(
            mean * np.random.default_rng(seed).lognormal(0, noise, mean.shape)
        )
        right += factorize(image, FactorizeSettings(method="pca")).report.suggested_rank == regions
    print(f"  analog images with the right rank: {right} of {len(cases)}")


def segments() -> None:
    from sklearn.cluster import KMeans

    truth = images.region_labels(64)
    for contrast in (0.3, 0.5, 1.0):
        rows = []
        for seed in SEEDS:
            rng, spectra = (
                np.random.default_rng(seed),
                20 * images.region_spectra(4, 50, contrast, seed),
            )
            cube, uniform = rng.poisson(spectra[truth]), rng.poisson(spectra[0 * truth])
            found, alone = (segment(images.peak_image(each)) for each in (cube, uniform))
            features = (
                np.sqrt(cube),
                np.sqrt(ndimage.gaussian_filter(cube.astype(float), 1, axes=(0, 1))),
            )
            peers = [
                KMeans(4, n_init=10, random_state=0).fit_predict(each.reshape(truth.size, -1))
                for each in features
            ]
            scores = [_accuracy(labels, truth) for labels in (found.labels, *peers)]
            counts = len(found.report.regions) == 4, len(alone.report.regions) == 1
            rows.append((*scores, found.confidence.mean(), *counts))
        ours, plain, smoothed, confidence, four, one = np.mean(rows, axis=0)
        print(
            f"  contrast {contrast}: {ours:.1%} right (least {np.min(rows, axis=0)[0]:.1%}), mean "
            f"confidence {confidence:.1%}; k-means {plain:.1%}, after smoothing {smoothed:.1%}; "
            f"4 regions found in {four:.0%}, and 1 in {one:.0%} of uniform images"
        )


def _accuracy(labels: Ints, truth: Ints) -> float:
    table = np.histogram2d(labels.ravel(), truth.ravel(), np.arange(22))[0]
    return float(table[optimize.linear_sum_assignment(table, maximize=True)].sum() / truth.size)


def iterations() -> None:
    settings = FactorizeSettings(tolerance=0, max_iterations=30)
    start = np.random.default_rng(0).random((100, 3))
    for side in (128, 256, 512):
        image, seconds = images.three_phases(side), []
        grid = factorize(image, FactorizeSettings(method="basis")).report.basis
        assert grid is not None
        table = columns(image, slice(None)).tocsr().astype(float)
        for data in (table, basis.project(table, image.shape, grid)):
            began = time.process_time()
            alternate(data, start, settings, ignore_progress)
            seconds.append((time.process_time() - began) / settings.max_iterations)
        print(
            f"  {side} x {side}: full {seconds[0] * 1e3:.2f} ms CPU, basis of {grid.rows} x "
            f"{grid.columns} {seconds[1] * 1e3:.3f} ms, {seconds[0] / seconds[1]:.0f}x faster"
        )


def wood() -> None:
    image = read_image(WOOD)
    counts = columns(image, slice(None)).toarray().astype(float)
    settings = FactorizeSettings(components=3, scaling="none")
    result, ours = clocked("tofpeak", partial(factorize, image, settings))
    print(f"    relative residual {result.report.relative_residual:.4f}")
    for name, peer in (("scikit-learn NMF", _nmf), ("pyMCR, 10 iterations", _pymcr)):
        (scores, loadings), theirs = clocked(name, partial(peer, counts))
        residual = np.linalg.norm(counts - scores @ loadings) / np.linalg.norm(counts)
        print(f"    relative residual {residual:.4f}; tofpeak is {theirs / ours:.1f}x faster")


def imzml() -> None:
    from pyimzml.ImzMLParser import ImzMLParser

    def peer(path: Path) -> float:
        with ImzMLParser(str(path)) as parser:
            return sum(
                float(parser.getspectrum(n)[1].sum()) for n in range(len(parser.coordinates))
            )

    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(WOOD.with_suffix(".imzML.zip")) as archive:
            archive.extractall(folder)
        path = next(Path(folder).glob("*.imzML"))
        image, ours = clocked("tofpeak", partial(read_image, path))
        ions, theirs = clocked("pyimzML", partial(peer, path))
    print(
        f"  {image.report.total:,.0f} and {ions:,.0f} ions; tofpeak is {theirs / ours:.1f}x faster"
    )


def _nmf(counts: Floats) -> tuple[Any, Any]:
    from sklearn.decomposition import NMF

    model = NMF(3, random_state=0)
    return model.fit_transform(counts), model.components_


def _pymcr(counts: Floats) -> tuple[Any, Any]:
    from pymcr.mcr import McrAR

    model = McrAR(c_regr="NNLS", st_regr="NNLS", max_iter=10)
    model.fit(counts, ST=np.random.default_rng(0).random((3, counts.shape[1])))
    return model.C_opt_, model.ST_opt_


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    clocked("compiling, or loading from the cache", warm_up)
    simulated = sharpening, metal_pads, separation, baselines, components, ranks, segments
    for part in (*simulated, iterations, wood, imzml):
        if not names or part.__name__ in names:
            print(part.__name__)
            if part in (wood, imzml) and not WOOD.exists():
                print("  skipped: the wood image is not in ../shared/data")
            else:
                part()


if __name__ == "__main__":
    main(sys.argv[1:])
