"""Cohorts and tables whose truth is known."""

from dataclasses import replace

import numpy as np

from tofpeak.alignment.aligning import align
from tofpeak.simulation.line_shapes import named_line_shape
from tofpeak.simulation.peak_lists import simulate_peak_list
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.studies.study_settings import AlignSettings


def masses(peaks):
    """Well apart, and unevenly, so that no shift maps the list onto itself."""
    steps = np.random.default_rng(peaks).uniform(0.4, 1.6, peaks)
    return 50 * 20 ** (np.cumsum(steps) / steps.sum())


def drifted_lists(ions, seed=0, shift=2e-3, stretch=2e-4, curvature=0.0, mz=None):
    rng = np.random.default_rng(seed)
    time = np.sqrt(masses(len(ions[0])) if mz is None else mz)
    drifts = rng.normal(0, [curvature, stretch, shift], (len(ions), 3))
    return [
        simulate_peak_list((time + np.polyval(drift, time)) ** 2, row, rng)
        for drift, row in zip(drifts, ions, strict=True)
    ]


def table_of(values, **settings):
    """A table holding exactly these values, each with a sigma of 1."""
    values = np.asarray(values, float)
    lists = drifted_lists(np.full(values.shape, 1e4), shift=0, stretch=0)
    table = align(lists, AlignSettings(warp="none", normalisation="none", **settings))
    return replace(table, value=values, sigma=np.ones(values.shape))


def labelled(labels, groups=None):
    groups = range(len(labels)) if groups is None else groups
    return [{"kind": str(k), "spot": int(g)} for k, g in zip(labels, groups, strict=True)]


def as_centroids(peaks):
    unknown = {name: np.full(len(peaks), np.nan) for name in MEASURES if name not in ("mz", "area")}
    return replace(peaks, **unknown, report=peaks.report.model_copy(update={"centroided": True}))


def true_list(made, instrument, listed):
    """The list of a picker that knows a counted spectrum's truth, and reports only `listed`."""
    shape, knots = named_line_shape(instrument.line_shape), [0, instrument.channels - 1]
    slope = instrument.mz(made.channel + 0.5) - instrument.mz(made.channel - 0.5)
    known = {
        "mz": made.mz,
        "mz_sigma": 0.01 * slope,
        "channel": made.channel,
        "area": made.area,
        "area_sigma": np.sqrt(made.area),
        "height": made.area * max(shape.density) / made.fwhm_channels,
        "fwhm": made.fwhm_channels * slope,
        "fwhm_channels": made.fwhm_channels,
    }
    columns = {name: known.get(name, made.mz * np.nan)[listed] for name in MEASURES}
    return PeakList(
        **columns,
        flags=np.zeros(len(columns["mz"]), np.int64),
        report=PickReport(
            settings=JointSettings(), noise=NoiseModel(kind="poisson"), line_shape=shape
        ),
        background=Curve(channel=knots, value=list(instrument.background)),
    )
