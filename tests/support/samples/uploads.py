"""Small files to upload, with three bright peaks."""

import io
import zipfile

import numpy as np

from tofpeak import Instrument, simulate_spectrum

MASSES = [30.0, 55.0, 80.0]


def simulated(seed=0):
    instrument = Instrument(channels=3000, mz_range=(10.0, 100.0))
    return simulate_spectrum(instrument, peaks=MASSES, ions=50_000, seed=seed).spectrum


def csv_file(seed=0):
    spectrum = simulated(seed)
    rows = map("{:.6f},{:.0f}".format, spectrum.mz, spectrum.intensity)
    return "\n".join(["mz,intensity", *rows]).encode()


def zip_file(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def assert_has_the_masses(peaks):
    brightest = sorted(peaks, key=lambda peak: peak["area"])[-len(MASSES) :]
    np.testing.assert_allclose(sorted(peak["mz"] for peak in brightest), MASSES, atol=0.1)
