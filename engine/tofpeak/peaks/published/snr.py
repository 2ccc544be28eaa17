"""Si's picker (2014, ch. 2 and 3).

The noise level σ comes from the central slope of the distribution of differences 2 FWHM apart. A
first scan, with a floating baseline, finds the stretches to leave out of the baseline's moving
average. A second scan, with that baseline subtracted, finds the peaks.

Departures from the paper:

- Equations 23 (the SNR) and 25 (the stretch left out) depend on the unit of intensity, so both are
  scaled by σ. Noise alone then gives a limit near 3, where Si has 2.2 to 2.5.
- A region is divided where the amplitude dips by 3 standard deviations, or a bright peak could be
  lost to a faint neighbour that fits better.
- The apex is refined as in Chen's picker. Errors come from the full Hessian, in place of equation
  18 and the rule of thumb FWHM / SNR.
- No exponential is subtracted first, and the shoulder correction is left to alignment.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import signal as scipy_signal

from tofpeak.peaks.assembly import no_peaks
from tofpeak.peaks.published.noise import measure_noise, stationary_noise
from tofpeak.peaks.published.results import Peak, is_featureless, list_peaks
from tofpeak.peaks.published.scans import scan_snr
from tofpeak.peaks.published.shapes import GAUSSIAN
from tofpeak.peaks.published.sliding import around, slide
from tofpeak.peaks.published.widths import find_obvious_peaks, resolve_widths
from tofpeak.peaks.published.window_fit import WindowModel, distinct, refine
from tofpeak.signal_model.axes import curve_on_axis
from tofpeak.types.base import Bools, Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.published_settings import SnrSettings
from tofpeak.types.spectrum import Spectrum

# Equation 25 has 2A/FWHM under its root, in the units of data with FWHM 10 and noise 30.
EXCLUSION_GROWTH = 2 * 30 / 10
VALLEY = 3.0  # standard deviations by which the amplitude must dip to part a region in two
WIDEST_EXCLUSION = 20.0  # FWHM; more would leave a crowded record no baseline at all


@dataclass(frozen=True, eq=False)
class Scan:
    """For an apex at each point. `misfit` is εA, which is least where the likelihood is highest."""

    height: Floats
    snr: Floats
    misfit: Floats
    limit: Floats


def pick_snr(spectrum: Spectrum, settings: SnrSettings) -> PeakList:
    if is_featureless(spectrum):
        return no_peaks(spectrum, settings)
    signal = spectrum.intensity
    noise = measure_noise(signal)
    obvious = find_obvious_peaks(signal, noise)
    widths = resolve_widths(spectrum, settings.fwhm_channels, settings.fwhm_scatter, obvious)
    width = widths.points
    lag = min(round(2 * np.median(width)), len(signal) // 2)
    sigma = settings.noise_level or stationary_noise(signal, lag)

    floating = scan_record(signal, width, sigma, settings.threshold_window_fwhm, floating=True)
    quiet = _peak_free(floating, width, sigma)
    baseline, averaged = _baseline(signal, quiet, settings.baseline_window_fwhm * width)
    scan = scan_record(signal - baseline, width, sigma, settings.threshold_window_fwhm)
    scan = replace(scan, limit=settings.threshold_factor * scan.limit)
    model = WindowModel(signal, noise, GAUSSIAN, width, widths.scatter)
    baseline_sigma = np.sqrt(noise.variance(baseline) * noise.correlation_length / averaged)
    peaks = _locate(model, scan, baseline, baseline_sigma)

    knots = _knots(width, 2.0)
    return list_peaks(
        spectrum,
        distinct(peaks),
        settings.model_copy(update={"noise_level": sigma}),
        noise=noise,
        shape=GAUSSIAN,
        widths=widths,
        background=curve_on_axis(spectrum, knots, baseline[knots.astype(int)]),
    )


def _locate(model: WindowModel, scan: Scan, baseline: Floats, baseline_sigma: Floats) -> list[Peak]:
    """In each region, the likeliest window within half a FWHM of the highest SNR (§3.5)."""
    above, slope, peaks = scan.snr > scan.limit, np.gradient(baseline), []
    deep = VALLEY * np.sqrt(model.noise.variance(baseline + scan.height))
    reach = 2 * int(3 * model.width.max()) + 1
    valleys = scipy_signal.find_peaks(
        -scan.height, prominence=deep, wlen=reach, plateau_size=(1, 3)
    )
    above[valleys[0]] = False
    for region in _runs(above):
        top = region.start + int(scan.snr[region].argmax())
        near = around(top, model.width[top] / 2, len(above))
        likeliest = near.start + int(np.where(above[near], scan.misfit[near], np.inf).argmin())
        # A bright peak that is no Gaussian fits best on its flank, too far out to refine from.
        for at in (likeliest, region.start + int(scan.height[region].argmax())):
            if peak := refine(model, at, baseline[at], baseline_sigma[at], slope[at]):
                peaks.append(replace(peak, snr=float(scan.snr[top])))
                break
    return peaks


def scan_record(
    signal: Floats, width: Floats, sigma: float, threshold_window: float, floating: bool = False
) -> Scan:
    scan = partial(scan_snr, noise=float(sigma), floating=floating)
    height, snr, misfit = slide(signal, width, GAUSSIAN, scan, rows=3)
    knots = _knots(width, threshold_window / 4)
    limits = [
        snr_limit(snr[around(knot, threshold_window / 2 * width[knot], len(snr))])
        for knot in knots.astype(int).tolist()
    ]
    return Scan(height, snr, misfit, np.interp(np.arange(len(snr)), knots, limits))


def snr_limit(snr: Floats) -> float:
    """Where a line through the middle half of the ranked log SNR reaches the top rank."""
    ranked = np.log(np.sort(snr[snr > 0]))
    if len(ranked) < 8:
        return 3.0  # too few to rank; this is what pure noise gives
    rank = (np.arange(len(ranked)) + 0.5) / len(ranked) - 0.5
    middle = np.abs(rank) < 0.25
    slope = rank[middle] @ ranked[middle] / (rank[middle] @ rank[middle])
    return float(np.exp(ranked[middle].mean() + slope / 2))


def _knots(width: Floats, spacing: float) -> Floats:
    """Positions `spacing` FWHM apart, and both ends."""
    steps = np.flatnonzero(np.diff(np.floor(np.cumsum(1 / width) / spacing)))
    return np.unique(np.r_[0, steps, len(width) - 1]).astype(float)


def _runs(above: Bools) -> list[slice]:
    edges = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, stop) for start, stop in edges.tolist()]


def _peak_free(scan: Scan, width: Floats, sigma: float) -> Bools:
    """Everything but a stretch about each peak, which is wider for a higher peak (eq. 25)."""
    quiet = np.ones(len(width), bool)
    for region in _runs(scan.snr > scan.limit):
        top = region.start + int(scan.snr[region].argmax())
        reach = (1 + np.sqrt(EXCLUSION_GROWTH * scan.height[top] / sigma)) / 2
        quiet[around(top, min(reach, WIDEST_EXCLUSION) * width[top] / 2, len(width))] = False
    return quiet


def _baseline(signal: Floats, quiet: Bools, window: Floats) -> tuple[Floats, Floats]:
    """The moving average of the quiet points, bridged by lines, and how many points it rests on."""
    position = np.arange(len(signal))
    if not quiet.any():
        quiet = signal <= np.median(signal)
    bridged = np.interp(position, position[quiet], signal[quiet])
    # Shortened evenly near the ends, where a one-sided average would lag behind a slope.
    half = np.minimum(window / 2, np.maximum(np.minimum(position, position[::-1]), window / 10))
    start = np.maximum(position - half.astype(int), 0)
    stop = np.minimum(position + half.astype(int) + 1, len(signal))
    total, count = np.r_[0, np.cumsum(bridged)], np.r_[0, np.cumsum(quiet)]
    # A bridge hangs on the two single points at its ends, however many points it spans.
    size = stop - start
    measured = (count[stop] - count[start]) / size
    averaged = 1 / (measured / size + (1 - measured) ** 2 / 2)
    return (total[stop] - total[start]) / size, averaged
