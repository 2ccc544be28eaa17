"""Compile the imaging kernels."""

from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.simulation.images import droplets
from tofpeak.types.imaging.factorization import FactorizeSettings


def warm_up() -> None:
    image = sharpen(droplets(32).image)[0]
    # A profile is separated on its way to being factorized.
    factorize(image, FactorizeSettings(components=2, max_iterations=2))
