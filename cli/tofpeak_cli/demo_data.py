"""The demo's simulated data, as the files that instruments would send."""

import io
import json
from dataclasses import replace

import numpy as np

from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.simulation.studies import SimulatedStudy, simulate_mixtures
from tofpeak.types.imaging.image import Image
from tofpeak.types.reading import FlightTimeLaw, ReadOptions
from tofpeak.types.spectrum import Spectrum

_PURE_SPOTS = 6
_SHORT_RECORD = Instrument(
    channels=20_000, mz_range=(20.0, 200.0), fwhm_channels=(6.0, 10.0), background=(0.5, 0.1)
)


def spectrum_file() -> bytes:
    spectrum, file = simulate_spectrum(seed=0).spectrum, io.BytesIO()
    assert spectrum.mz is not None
    table = np.column_stack([spectrum.mz, spectrum.intensity])
    np.savetxt(file, table, ["%.6f", "%d"], ",", header="mz,intensity", comments="")
    return file.getvalue()


def mixture_study() -> SimulatedStudy:
    return simulate_mixtures(_PURE_SPOTS, instrument=_SHORT_RECORD, peaks=60)


def pure_and_mixed(study: SimulatedStudy) -> tuple[list[Spectrum], list[Spectrum]]:
    """Every spectrum of a pure component, and one of each mixture."""
    pure = [spectrum for spectrum in study.spectra if "component" in spectrum.metadata]
    return pure, study.spectra[len(pure) :: _PURE_SPOTS]


def named_by_composition(spectrum: Spectrum) -> Spectrum:
    shares = (f"{share:.0%} {of}" for of, share in spectrum.metadata["fractions"].items() if share)
    spot = spectrum.metadata["spot"].rpartition("-")[2]
    return replace(spectrum, name=f"{' + '.join(shares)}, spot {spot}")


def json_file(spectra: list[Spectrum]) -> bytes:
    documents = [
        {
            "name": spectrum.name,
            "mz": np.round(np.asarray(spectrum.mz), 6).tolist(),
            "intensity": spectrum.intensity.astype(int).tolist(),
            "metadata": spectrum.metadata,
        }
        for spectrum in spectra
    ]
    return json.dumps(documents).encode()


def event_file(image: Image) -> tuple[bytes, ReadOptions]:
    """An image of counted ions as rows of x, y and channel, and the law that gives them masses."""
    y, x = np.divmod(image.pixel, image.report.width)
    channel = np.repeat(image.channel, np.diff(image.start))
    rows, file = np.column_stack([x, y, channel]).astype(np.int32), io.BytesIO()
    np.save(file, np.repeat(rows, image.intensity.astype(int), axis=0))
    return file.getvalue(), ReadOptions(calibration=flight_time_law(image))


def flight_time_law(image: Image) -> FlightTimeLaw:
    assert image.mz is not None
    scale, time_zero = np.polyfit(np.sqrt(image.mz), image.channel, 1)
    return FlightTimeLaw(time_zero=time_zero, scale=scale)
