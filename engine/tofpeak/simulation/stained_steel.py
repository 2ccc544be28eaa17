"""A stainless steel with a silicone stain and grains of salt, as a ToF-SIMS image in depth."""

import numpy as np

from tofpeak.simulation.images import Ion, SimulatedImage, simulate_image
from tofpeak.simulation.ions import Yields
from tofpeak.simulation.materials import usual_yields
from tofpeak.simulation.sims import isotope_lines
from tofpeak.simulation.spectra import Instrument
from tofpeak.types.base import Floats

LAYERS = 12
INSTRUMENT = Instrument(
    channels=60_000, mz_range=(0.5, 230.0), fwhm_channels=(4.0, 8.0), background=(0.02, 0.02)
)
_SALT: Yields = {"Na+": 100, "K+": 35, "ClNa2+": 8, "HNa2O+": 3, "ClKNa+": 3}
_GRAINS = ((0.8, 0.2, 0.07), (0.18, 0.8, 0.08), (0.85, 0.78, 0.055), (0.6, 0.88, 0.045))


def stained_steel(side: int = 64, *, ions: float = 80.0, seed: int = 0) -> SimulatedImage:
    """Sputtering removes the stain within a few layers, and the salt hardly at all."""
    rng, layer = np.random.default_rng([seed, 1]), np.arange(LAYERS)
    stain, salt = stain_and_salt(side)
    left = 1 / (1 + np.exp(1.5 * (layer - 3.5)))
    steel, evenly = usual_yields("steel", 1, rng), np.ones(LAYERS)
    parts = (
        (steel, 1 - stain - salt, evenly),
        (steel, stain, 1 - left),
        (usual_yields("siloxane", 1, rng), stain, 1.5 * left),
        (_SALT, salt, 1.5 * np.exp(-layer / 30)),
        (usual_yields("film", 1, rng), 1 - salt, 1.5 * np.exp(-layer / 1.2)),
    )
    kinds = []
    for yields, where, depth in parts:
        lines = isotope_lines(yields, 4000, rng, total=ions * where.sum() * depth.mean())
        kinds += [
            Ion(mz, count * where / where.sum(), depth)
            for mz, count in zip(lines.mz, lines.ions, strict=True)
            if mz < INSTRUMENT.mz_range[1]
        ]
    return simulate_image(kinds, INSTRUMENT, layers=LAYERS, seed=seed)


def stain_and_salt(side: int) -> tuple[Floats, Floats]:
    """Maps [y, x] that are 1 where each lies."""
    y, x = (np.indices((side, side)) + 0.5) / side
    angle = np.arctan2(y - 0.42, x - 0.42)
    edge = 0.27 + 0.04 * np.sin(3 * angle) + 0.02 * np.cos(5 * angle)
    grains = [np.hypot(x - across, y - down) < radius for across, down, radius in _GRAINS]
    return 1.0 * (np.hypot(x - 0.42, y - 0.42) < edge), 1.0 * np.any(grains, axis=0)
