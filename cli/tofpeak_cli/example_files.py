"""The tutorials' simulated files, in the formats that instruments export."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from tofpeak.simulation.bacteria import simulate_spot
from tofpeak.simulation.materials import draw_material
from tofpeak.simulation.sims import isotope_lines, simulate_sims
from tofpeak.simulation.stained_steel import stained_steel
from tofpeak.types.imaging.image import Image
from tofpeak.types.spectrum import Spectrum
from tofpeak_cli.demo_data import flight_time_law

SPECIES = ("Exemplia alba", "Exemplia rubra", "Demococcus minor", "Simulobacter lentus")
UNKNOWNS = {
    "sample-1": {"Exemplia rubra": 1.0},
    "sample-2": {"Simulobacter lentus": 0.6},
    "sample-3": {"Exemplia alba": 0.6, "Demococcus minor": 0.4},
    "sample-4": {"Ignotella nova": 1.0},
}
AXIS_ERROR_PPM = 900.0
PIXEL_MICROMETRES = 2.0
_SPOTS_EACH = 3
_CHANNEL_NS = 2.0


def write_examples(folder: Path) -> None:
    """The folder appears only when it is whole."""
    draft = folder.with_suffix(".part")
    draft.mkdir(exist_ok=True)
    for name, content in (maldi_files() | sims_files()).items():
        (draft / name).write_bytes(content)
    draft.rename(folder)


def maldi_files() -> dict[str, bytes]:
    """A plate of references as Bruker flex folders, its sample sheet, and unknowns as text."""
    plate, sheet = dict[str, bytes](), ["folder,species"]
    for row, species in zip("ABCD", SPECIES, strict=True):
        for column in range(1, _SPOTS_EACH + 1):
            spot, spectrum = f"{row}{column}", simulate_spot({species: 1.0}, seed=len(sheet))
            plate[f"reference-{spot}/1/1SLin/fid"] = spectrum.intensity.astype("<i4").tobytes()
            plate[f"reference-{spot}/1/1SLin/acqu"] = _acqu(spectrum, spot)
            sheet.append(f"reference-{spot},{species}")
    unknowns = {
        f"{name}.txt": _two_columns(simulate_spot(amounts, seed))
        for seed, (name, amounts) in enumerate(UNKNOWNS.items(), start=100)
    }
    return {
        "references.zip": _zipped(plate),
        "sample-sheet.csv": "\n".join([*sheet, ""]).encode(),
        "unknowns.zip": _zipped(unknowns),
    }


def sims_files() -> dict[str, bytes]:
    """A poorly calibrated spectrum of steel, and an image of a stain on it, as IONTOF exports."""
    stain = iontof_events(stained_steel().image, "stain")
    return {"steel.txt": iontof_text("steel"), "stain.zip": stain}


def iontof_text(material: Literal["steel", "polyester"]) -> bytes:
    rng = np.random.default_rng(0)
    lines = isotope_lines(draw_material(material, 1, rng), 4000, rng, total=1e6)
    spectrum = simulate_sims(lines, seed=1, axis_ppm=AXIS_ERROR_PPM, shape_scatter=0)
    assert spectrum.mz is not None
    rows = zip(spectrum.channel, spectrum.mz, spectrum.intensity, strict=True)
    header = "# Polarity: positive\n# Binning: 1 channels\nChannel\tm/z\tIntensity\n"
    return (header + "".join(f"{c:.0f}\t{mz:.6f}\t{ions:.0f}\n" for c, mz, ions in rows)).encode()


def iontof_events(image: Image, name: str) -> bytes:
    """A zip of a layered image's `.grd` and its properties."""
    assert image.layer is not None
    law, (y, x) = flight_time_law(image), np.divmod(image.pixel, image.report.width)
    channel = np.repeat(image.channel, np.diff(image.start))
    rows = np.column_stack([image.layer, image.pixel, x, y, channel]).astype("<u4")
    events = np.repeat(rows, image.intensity.astype(int), axis=0)
    properties = {
        "Context.MassScale.K0": law.time_zero,
        "Context.MassScale.SF": law.scale,
        "Registration.Raster.FieldOfView": 1e-6 * PIXEL_MICROMETRES * image.report.width,
        "Registration.Raster.Resolution": image.report.width,
    }
    text = "".join(f"{key}\t{value:.12g}\n" for key, value in properties.items())
    in_order = events[np.lexsort((events[:, 1], events[:, 0]))]
    return _zipped({f"{name}.grd": in_order.tobytes(), f"{name}.properties.txt": text.encode()})


def _acqu(spectrum: Spectrum, spot: str) -> bytes:
    assert spectrum.mz is not None
    first, second = np.sqrt(spectrum.mz[:2])
    scale = _CHANNEL_NS / (second - first)
    fields = {
        "TD": len(spectrum.intensity),
        "DELAY": first * scale,
        "DW": _CHANNEL_NS,
        "ML1": 1e12 / scale**2,
        "ML2": 0,
        "POLARI": 1,
        "AQOP_m": 0,
        "SPOTNO": f"<{spot}>",
    }
    return "".join(f"##${key}= {value}\n" for key, value in fields.items()).encode()


def _two_columns(spectrum: Spectrum) -> bytes:
    assert spectrum.mz is not None
    rows = zip(spectrum.mz, spectrum.intensity, strict=True)
    return "".join(f"{mz:.3f} {intensity:.0f}\n" for mz, intensity in rows).encode()


def _zipped(files: Mapping[str, bytes]) -> bytes:
    """With no date, so that the same files always give the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()
