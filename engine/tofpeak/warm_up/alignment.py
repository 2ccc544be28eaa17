"""Compile the alignment kernels."""

from dataclasses import replace

from tofpeak.alignment.aligning import align
from tofpeak.peaks.picking import pick
from tofpeak.simulation.spectra import Instrument, simulate_spectrum


def warm_up() -> None:
    spectrum = simulate_spectrum(Instrument(channels=4000), peaks=30).spectrum
    whole = pick(spectrum)
    with_gap = replace(whole, area=whole.area * (whole.area < whole.area.max()))
    align([whole, whole, with_gap], load_spectrum=lambda _: spectrum)
