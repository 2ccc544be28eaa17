"""Other pickers. Each takes a smoothing width in points, and scores what it finds."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import ndimage, signal

from tofpeak.types.base import Floats
from tofpeak.types.spectrum import Spectrum

Result = TypeVar("Result")
R_SCRIPT = Path(__file__).with_name("picking_maldiquant.R")


class Found(NamedTuple):
    channel: Floats
    score: Floats  # higher for a peak that the peer believes in more
    seconds: float


def fastest(work: Callable[[], Result], runs: int) -> tuple[Result, float]:
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def scipy_peaks(spectrum: Spectrum, width: float) -> Found:
    def work() -> tuple[Floats, Floats]:
        smooth = ndimage.gaussian_filter1d(spectrum.intensity, width / 2.355)
        tops, found = signal.find_peaks(smooth, prominence=0, wlen=max(8 * width, 3))
        return spectrum.channel[tops], found["prominences"] / np.sqrt(smooth[tops])

    (channel, score), seconds = fastest(work, 3)
    return Found(channel, score, seconds)


def openms_peaks(spectrum: Spectrum, width: float) -> Found:
    import pyopenms

    def work() -> tuple[Floats, Floats]:
        raw, picked = pyopenms.MSSpectrum(), pyopenms.MSSpectrum()
        raw.set_peaks((spectrum.channel + 1, spectrum.intensity))  # so that widths are in points
        smoother = pyopenms.GaussFilter()
        settings = smoother.getParameters()
        settings.setValue("gaussian_width", 8 * width / 2.355)
        smoother.setParameters(settings)
        smoother.filter(raw)
        pyopenms.PeakPickerHiRes().pick(raw, picked)
        position, height = picked.get_peaks()
        return position - 1, height.astype(float)

    (channel, height), seconds = fastest(work, 1)
    # OpenMS removes no baseline in these steps, so that favour is done for it, untimed.
    floor = ndimage.percentile_filter(height, 30, size=15)
    return Found(channel, (height - floor) / np.sqrt(height), seconds)


def maldiquant_peaks(spectrum: Spectrum, width: float) -> Found:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "spectrum"), Path(folder, "peaks")
        np.concatenate([spectrum.channel + 1, spectrum.intensity]).tofile(given)
        command = ["Rscript", str(R_SCRIPT), str(given), str(max(round(width), 2)), str(found)]
        seconds = float(subprocess.run(command, check=True, capture_output=True).stdout)
        position, height = np.fromfile(found).reshape(2, -1)
    return Found(position - 1, height, seconds)


def available_peers() -> dict[str, Callable[[Spectrum, float], Found]]:
    peers = {"SciPy": scipy_peaks}
    if find_spec("pyopenms"):
        peers["pyOpenMS"] = openms_peaks
    else:
        print("pyOpenMS is left out: `make benchmark-tools` installs it")
    check = "command -v Rscript && Rscript -e 'library(MALDIquant)'"
    if subprocess.run(["sh", "-c", check], capture_output=True).returncode == 0:
        peers["MALDIquant"] = maldiquant_peaks
    else:
        print("MALDIquant is left out: Debian's r-cran-maldiquant installs it")
    return peers
