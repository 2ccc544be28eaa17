"""Replicates of odd records give a sound table or a clear refusal, however they were picked."""

from dataclasses import replace

import numpy as np

import tofpeak.alignment as alignment
from tests.support.kernels import kernels_of
from tests.support.samples.odd_records import odd_record
from tofpeak import AlignSettings, InputError, SnrSettings, WaveletSettings, align, pick
from tofpeak.types.studies.peak_table import Origin
from tofpeak.warm_up.alignment import warm_up


def check(seed):
    """Returns the number of cells filled."""
    rng, spectrum = np.random.default_rng(seed), odd_record(seed)
    picker = (None, None, None, SnrSettings(), WaveletSettings())[seed % 5]
    whole = pick(spectrum, picker)
    lists = [
        replace(whole, area=whole.area * (rng.uniform(size=len(whole)) < 0.8)) for _ in range(4)
    ]
    end = int(rng.integers(2, len(spectrum) + 1))
    cut = replace(spectrum, intensity=spectrum.intensity[:end], channel=spectrum.channel[:end])
    settings = AlignSettings(
        warp=("none", "linear")[seed % 2], min_frequency=0, normalisation="none"
    )
    try:
        table = align(lists, settings, load_spectrum=lambda row: spectrum if row else cut)
    except InputError:
        return 0
    filled = table.origin == Origin.FILLED
    assert np.isfinite(table.value[filled] + table.sigma[filled]).all(), seed
    assert (table.sigma[filled] >= 0).all(), seed
    assert not (np.abs(table.position - table.master.position) > table.master.width).any(), seed
    return filled.sum()


def test_odd_studies_need_nothing_compiled_after_warming_up():
    warm_up()
    kernels = kernels_of(alignment)
    compiled = {kernel: len(kernel.signatures) for kernel in kernels}
    assert sum(map(check, range(200))) > 200
    assert [kernel for kernel in kernels if len(kernel.signatures) > compiled[kernel]] == []
