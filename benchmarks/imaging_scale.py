"""A 512 × 512 image of 50 million events in 100 layers: read, viewed, and put through every job.

Run `python -m benchmarks.imaging_scale [EVENTS]`. It writes 2 GB of temporary files. As in the
service, each job maps its input from `.npy` files and saves its result, in a process of its own.
"""

import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.imaging import clocked
from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.segment.segmenting import segment
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.imaging.sparse import voxel_columns
from tofpeak.simulation import images
from tofpeak.types.imaging.image import Image, ImageReport, Rectangle
from tofpeak.types.imaging.ion_map import IonMap
from tofpeak.types.imaging.picture import render_png
from tofpeak.warm_up import warm_up

SIDE, PEAKS, LAYERS = 512, 300, 100
INSTRUMENT = replace(
    images.IMAGING_INSTRUMENT,
    channels=100_000,
    mz_range=(10, 300),
    line_shape="tailed",
    background=(10, 10),
)


def simulate(folder: Path, events: float) -> None:
    """Three materials on waves. A sixth of the ions overlap another; all change with depth."""
    mz = np.r_[np.arange(12.0, 262), np.arange(14.0, 262, 5) * 1.0004]
    maps, spectra = images.phase_maps(SIDE), images.phase_spectra(PEAKS) * events / SIDE**2
    depth = np.exp(np.outer(np.linspace(-2, 2, PEAKS), np.linspace(0, 1, LAYERS)))
    ions = [images.Ion(mz[n], np.tensordot(spectra[:, n], maps, 1), depth[n]) for n in range(PEAKS)]
    y, x = np.indices((SIDE, SIDE))
    image = images.simulate_image(
        ions, INSTRUMENT, delay=3e-4 * np.sin(x / 40) * np.cos(y / 55), layers=LAYERS
    ).image
    rows = voxel_columns(image, slice(None)).tocsr()
    with (folder / "events.grd").open("wb") as file:
        for scan in range(LAYERS):
            part = rows[scan::LAYERS].tocoo()
            records = np.c_[
                0 * part.row + scan, part.row, part.row % SIDE, part.row // SIDE, part.col
            ]
            file.write(np.repeat(records, part.data.astype(int), axis=0).astype("<u4").tobytes())
    zero, scale = float(INSTRUMENT.channel(0)), float(INSTRUMENT.channel(1) - INSTRUMENT.channel(0))
    (folder / "events.properties.txt").write_text(f"K0 {zero}\nSF {scale}\n")


def read(folder: Path) -> None:
    image = read_image(folder / "events.grd")
    _save(image, folder / "read")
    report = image.report
    print(f"  {report.total:,.0f} events in {report.channels:,} channels, {report.layers} layers")


def view(folder: Path) -> None:
    image = _load(folder / "read")
    region = Rectangle(x=100, y=100, width=200, height=150)
    clocked("total-ion PNG", lambda: render_png(image.total_ion_image()))
    clocked("ion image of one peak", lambda: image.ion_image(image.mz_window(99.5, 100.5)))
    clocked("ion image of every channel", lambda: image.ion_image(slice(None)))
    clocked("spectrum of a rectangle", lambda: image.region_spectrum(region))
    window, top = image.mz_window(99.5, 100.5), slice(0, 10)
    clocked("depth profile of a rectangle", lambda: image.depth_profile(window, region))
    clocked(
        "normalised, smoothed image of 10 layers",
        IonMap(image, window, top, slice(None), smooth="auto").values,
    )


def sharpen_job(folder: Path) -> None:
    image, result = sharpen(_load(folder / "read"))
    _save(image, folder / "sharp")
    print(f"  median narrowing {np.median([peak.narrowing for peak in result.report.peaks]):.2f}x")


def separate_job(folder: Path) -> None:
    cube, report = separate(_load(folder / "sharp"))
    _save(cube, folder / "cube")
    print(f"  {len(report.peaks)} peaks of {PEAKS}, {report.signal_kept:.1%} of the signal kept")


def factorize_job(folder: Path) -> None:
    report = factorize(_load(folder / "cube")).report
    print(f"  {report.settings.components} components in {report.iterations} iterations")


def segment_job(folder: Path) -> None:
    cube = _load(folder / "cube")
    found = segment(cube)
    spectra = [cube.region_spectrum(found.mask(n)) for n in range(len(found.report.regions))]
    print(f"  {len(spectra)} segments with their spectra, confidence {found.confidence.mean():.2f}")


def _save(image: Image, folder: Path) -> None:
    folder.mkdir()
    (folder / "report.json").write_text(image.report.model_dump_json())
    for name, array in image.arrays().items():
        np.save(folder / name, array)


def _load(folder: Path) -> Image:
    report = ImageReport.model_validate_json((folder / "report.json").read_text())
    return Image.restore(report, {p.stem: np.load(p, "r") for p in folder.glob("*.npy")})


def _measured(step: Callable[[Path], None], folder: Path) -> tuple[float, float, float]:
    """Seconds, CPU seconds, and the most gigabytes resident, mapped files included (Linux)."""
    warm_up()
    wall, cpu = time.perf_counter(), time.process_time()
    step(folder)
    sys.stdout.flush()
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return time.perf_counter() - wall, time.process_time() - cpu, int(peak) * 1024 / 1e9


def main(events: float) -> None:
    spawn, rows = multiprocessing.get_context("spawn"), []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        pool.submit(partial(simulate, events=events), Path(folder)).result()
        for step in (read, view, sharpen_job, separate_job, factorize_job, segment_job):
            print(step.__name__, flush=True)
            rows.append(pool.submit(_measured, step, Path(folder)).result())
            print("  {:.1f} s ({:.1f} s CPU), {:.2f} GB".format(*rows[-1]), flush=True)
    wall, cpu, _ = np.sum(rows, axis=0)
    print(f"in all: {wall:.1f} s ({cpu:.1f} s CPU), at most {np.max(rows, axis=0)[2]:.2f} GB")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 50e6)
