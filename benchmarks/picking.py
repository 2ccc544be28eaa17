"""Peak picking beside SciPy, pyOpenMS and MALDIquant, and its cost on very long records.

Run `python -m benchmarks.picking`, or name a part: `peers`, `scaling`.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.picking_peers import Found, available_peers, fastest
from tofpeak import Instrument, Spectrum, pick, simulate_spectrum
from tofpeak.simulation.scoring import f1_score, findable, match_peaks, spread
from tofpeak.simulation.spectra import SimulatedSpectrum
from tofpeak.types.base import Bools, Floats
from tofpeak.warm_up.joint_picker import warm_up

CASES = {
    "long tails": (
        Instrument(channels=860_000, line_shape="flight_time", fwhm_channels=(7, 220),
                   background=(0.01, 0.01)), 500),
    "sharp, on pedestals": (
        Instrument(channels=900_000, line_shape="pedestal", fwhm_channels=(6, 56),
                   fwhm_scatter=0.1, background=(0.2, 0.005)), 700),
    "broad": (
        Instrument(channels=400_000, line_shape="tailed", fwhm_channels=(10, 370),
                   fwhm_scatter=0.1, background=(0.05, 0.35)), 160),
    "analog": (
        Instrument(channels=21_000, line_shape="tailed", fwhm_channels=(10, 35),
                   fwhm_scatter=0.1, background=(250, 8), gain=12), 120),
}  # fmt: skip
# Imports only what picking needs. Linux's own figure is read, as ru_maxrss starts at the parent's.
COST = """
import sys, time, timeit, numpy, tofpeak
spectrum = tofpeak.Spectrum(*numpy.load(sys.argv[1]))
print(min(timeit.repeat(lambda: tofpeak.pick(spectrum), timer=time.process_time, number=1)))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
SMOOTHINGS = (0.25, 0.5, 1.0)  # of the median FWHM: the grid from which each peer gets its best


def _simulate(instrument: Instrument, peaks: int, seed: int = 1) -> SimulatedSpectrum:
    """Most peaks are weak, as in real spectra."""
    exponent = np.random.default_rng(0).triangular(0, 0, 1, peaks)
    ions = 100 * 400**exponent if instrument.gain else 10 * 10_000**exponent
    return simulate_spectrum(instrument, peaks=peaks, ions=ions, seed=seed)


def peers() -> None:
    others = available_peers()
    print("picker       F1     apex error/FWHM  error/sigma  CPU ms")
    for name, (instrument, count) in CASES.items():
        truth = _simulate(instrument, count)
        owed = findable(instrument, truth)
        print(f"{name}: {instrument.channels:,} channels, {owed.sum()} findable peaks")
        peaks, seconds = fastest(lambda: pick(truth.spectrum), 15)  # noqa: B023
        _print_row("tofpeak", peaks.channel, peaks.channel_sigma, seconds, truth, owed)
        for peer, run in others.items():
            channel, seconds = _tuned(run, truth, owed)
            _print_row(peer, channel, np.full(len(channel), np.nan), seconds, truth, owed)


def _tuned(
    run: Callable[[Spectrum, float], Found], truth: SimulatedSpectrum, owed: Bools
) -> tuple[Floats, float]:
    """The smoothing and the number of peaks kept that give the best F1, truth in hand."""
    options = []
    for smoothing in SMOOTHINGS:
        found = run(truth.spectrum, smoothing * float(np.median(truth.fwhm_channels)))
        best_first = found.channel[np.argsort(-found.score)]
        for share in np.linspace(0.5, 1.5, 21):
            options.append((best_first[: round(share * owed.sum())], found.seconds))
    return max(options, key=lambda option: f1_score(option[0], truth, owed))


def _print_row(
    who: str, channel: Floats, sigma: Floats, seconds: float, truth: SimulatedSpectrum, owed: Bools
) -> None:
    found, true = match_peaks(channel, truth)
    found, true = found[owed[true]], true[owed[true]]
    error = channel[found] - truth.channel[true]
    print(
        f"  {who:10} {f1_score(channel, truth, owed):.3f}  "
        f"{spread(error / truth.fwhm_channels[true]):15.3f}  {spread(error / sigma[found]):11.2f}  "
        f"{1000 * seconds:6.1f}"
    )


def scaling() -> None:
    """Records differ in the rounds that they need, so each length is the mean of several."""
    for channels in (1_000_000, 10_000_000):
        seconds, kilobytes = np.transpose([_cost(channels, seed) for seed in range(1, 7)])
        print(
            f"{channels:>10,} channels: {1000 * seconds.mean():.0f} ms CPU "
            f"({1000 * seconds.min():.0f} to {1000 * seconds.max():.0f}); "
            f"the whole process peaks at {kilobytes.max() * 1.024e-3:.0f} MB"
        )


def _cost(channels: int, seed: int) -> list[float]:
    """Seconds and kilobytes, in a process of its own so that the peak memory is its own."""
    instrument, _ = CASES["sharp, on pedestals"]
    spectrum = _simulate(replace(instrument, channels=channels), channels // 1300, seed).spectrum
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "spectrum.npy")
        np.save(file, [spectrum.intensity, spectrum.channel, spectrum.mz])
        child = subprocess.run([sys.executable, "-c", COST, file], capture_output=True, check=True)
    return [float(figure) for figure in child.stdout.split()]


if __name__ == "__main__":
    started = time.perf_counter()
    warm_up()
    print(f"compiling or loading the kernels: {time.perf_counter() - started:.1f} s")
    with threadpool_limits(1):
        for part in sys.argv[1:] or ("peers", "scaling"):
            {"peers": peers, "scaling": scaling}[part]()
