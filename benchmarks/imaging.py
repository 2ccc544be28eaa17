"""Images: accuracy on simulations, and speed on the real wood image beside its peers.

Run `python -m benchmarks.imaging`, or name some parts: `sharpening`, `separation`, `components`,
`iterations`, `wood`, `imzml`. `benchmarks.imaging_scale` has the large image.
"""

import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tofpeak.imaging.factorize import basis
from tofpeak.imaging.factorize.alternation import alternate
from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.imaging.sparse import columns
from tofpeak.simulation import images
from tofpeak.types.base import Floats, ignore_progress
from tofpeak.types.factorization import FactorizeSettings
from tofpeak.types.separation import SeparateSettings
from tofpeak.types.sharpening import SharpenSettings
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
    for part in (sharpening, separation, components, iterations, wood, imzml):
        if not names or part.__name__ in names:
            print(part.__name__)
            if part in (wood, imzml) and not WOOD.exists():
                print("  skipped: the wood image is not in ../shared/data")
            else:
                part()


if __name__ == "__main__":
    main(sys.argv[1:])
