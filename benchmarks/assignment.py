"""Formulas, named calibration sets and upper limits on simulated spectra, and the time they take.

Run `python -m benchmarks.assignment`. Every spectrum is counted, picked and then assigned with no
setting but its polarity. Its axis is off by about 0.3 FWHM. The true ions do not come from the
prior, but from molecules broken at random, from alloys' compositions (`simulation/ions.py`), and
from lists for a steel and a polyester.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.picking_peers import fastest
from tests.support.samples.ions import without_masses
from tofpeak import CalibrationSettings, InputError, PeakList, calibrate, calibrate_peaks, pick
from tofpeak.assignment.assigning import assign
from tofpeak.assignment.formulas.library import build_library
from tofpeak.simulation.ions import blend, draw_surface
from tofpeak.simulation.materials import draw_material
from tofpeak.simulation.sims import Lines, isotope_lines, score_formulas, simulate_sims
from tofpeak.types.assignment import AssignSettings
from tofpeak.types.base import Floats
from tofpeak.types.formulas import parse_formula
from tofpeak.types.peak_list import MEASURES

RESOLUTIONS = (500, 2000, 5000, 8000)
DRAWS = {"organic": 3, "metallic": 3, "mixed": 3, "steel": 1, "polyester": 1}  # for each polarity
FIRST_SEED = 20_000  # the method's constants were chosen on other seeds
POLARITIES = {1: "positive", -1: "negative"}
BRIGHT = 1000  # ions


@dataclass(frozen=True)
class Case:
    surface: str
    polarity: str
    lines: Lines
    peaks: PeakList
    true_mz: Floats


def draw_cases() -> Iterator[Case]:
    surfaces = [surface for surface, count in DRAWS.items() for _ in range(count)]
    every = product(RESOLUTIONS, surfaces, POLARITIES)
    for seed, (resolution, surface, charge) in enumerate(every, FIRST_SEED):
        rng = np.random.default_rng(seed)
        draw = draw_material if surface in ("steel", "polyester") else draw_surface
        errors = {"atomic_offset": rng.uniform(-0.55, 0.05), "scatter": rng.uniform(0.01, 0.06)}
        lines = isotope_lines(draw(surface, charge, rng), resolution, rng, **errors)
        ppm = rng.normal(0, 0.3e6 / resolution)
        peaks = pick(simulate_sims(lines, seed, ppm))
        yield Case(surface, POLARITIES[charge], lines, peaks, peaks.mz / (1 + 1e-6 * ppm))


def formulas(cases: list[Case]) -> None:
    rows = []
    for case in sorted(cases, key=lambda each: each.polarity):
        peaks = assign(case.peaks, AssignSettings(polarity=case.polarity))
        probability, right = score_formulas(case.lines, case.true_mz, peaks)
        bright = (peaks.area >= BRIGHT) & (peaks.mz < 150)
        about = [case.lines.resolution, list(DRAWS).index(case.surface)]
        rows += [(*about, *row) for row in zip(probability, right, bright, strict=True)]
    resolution, surface, probability, right, bright = np.array(rows).T
    print("right among first formulas above 0.9 (their number) / among bright peaks below m/z 150")
    print(f"{'m/Δm':>5}", *(f"{name:>22}" for name in DRAWS))
    for value in RESOLUTIONS:
        cells = []
        for kind in range(len(DRAWS)):
            own = (resolution == value) & (surface == kind)
            sure = right[own & (probability > 0.9)]
            cells.append(
                f"{sure.mean():.1%} ({len(sure)}) / {right[own & (bright > 0)].mean():.1%}"
            )
        print(f"{value:5}", *(f"{cell:>22}" for cell in cells))
    print("\nstated probability → share right")
    for low, high in ((0.01, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 0.97), (0.97, 1)):
        own = (probability > low) & (probability <= high)
        print(f"  {probability[own].mean():.2f} → {right[own].mean():.2f} ({own.sum()})")


def named_sets(cases: list[Case]) -> None:
    print("\naxis        refused  worst error at m/z 12-150 in FWHM: median, most  other polarity")
    for label, scale in (("+2,000 ppm", 1.002), ("−2,000 ppm", 0.998), ("no masses", None)):
        worst, accepted = [], 0
        for case, polarity in product(cases, POLARITIES.values()):
            peaks = replace(case.peaks, mz=case.true_mz * (scale or 1))
            peaks = peaks if scale else without_masses(peaks)
            try:
                law = calibrate(peaks, CalibrationSettings(references=f"sims-{polarity}"))
            except InputError:
                continue
            accepted += polarity != case.polarity
            error = np.abs(calibrate_peaks(peaks, law).mz - case.true_mz)
            inside = (case.true_mz > 12) & (case.true_mz < 150)
            if polarity == case.polarity:
                worst.append((error / case.lines.fwhm(case.true_mz))[inside].max())
        figures = f"{np.median(worst):41.2f}, {max(worst):.2f}"
        print(
            f"{label:10} {len(cases) - len(worst):3} of {len(cases)} {figures}  {accepted} accepted"
        )


def upper_limits(cases: list[Case]) -> None:
    """Ions that are there, from plain to invisible, and absent ones: the same with NH added."""
    covered, false, found = [], [], []
    for case in cases[::3]:
        lines, rng = case.lines, np.random.default_rng(0)
        chosen = rng.permutation(np.flatnonzero(lines.isotope == 0))[:40]
        present = [lines.formula[line] for line in chosen]
        decoys = [str(parse_formula(f"NH{each}")) for each in present]
        decoys = [each for each in decoys if each not in lines.formula]
        settings = AssignSettings(polarity=case.polarity, candidates=present + decoys)
        findings = assign(case.peaks, settings).report.assignment.candidates
        covered += [
            ions <= each.area_upper_limit
            for each, ions in zip(findings, lines.ions[chosen], strict=False)
            if each.area_upper_limit is not None
        ]
        main = np.isin(chosen, lines.strongest(case.true_mz, case.peaks.area))
        found += [findings[i].found for i in np.flatnonzero(main & (lines.ions[chosen] >= BRIGHT))]
        false += [each.found for each in findings[len(present) :]]
    print(f"\nupper limits that hold the true area: {np.mean(covered):.1%} of {len(covered)}")
    print(
        f"bright candidates with a peak of their own, found: {np.mean(found):.1%} of {len(found)}"
    )
    print(f"absent candidates that were found: {np.mean(false):.1%} of {len(false)}")


def speed() -> None:
    rng = np.random.default_rng(FIRST_SEED)
    crowded = blend(*((draw_surface("mixed", 1, rng), 1) for _ in range(3)))
    peaks = pick(simulate_sims(isotope_lines(crowded, 8000, rng)))
    kept = np.flatnonzero(peaks.mz < 300)[:1000]
    peaks = replace(peaks, **{name: getattr(peaks, name)[kept] for name in (*MEASURES, "flags")})
    build_library.cache_clear()
    start = time.process_time()
    assign(peaks)
    first, later = time.process_time() - start, fastest(lambda: assign(peaks), 5)[1]
    print(f"\n{len(peaks)} peaks below m/z 300: {later:.2f} CPU s; {first:.2f} with a new library")


if __name__ == "__main__":
    with threadpool_limits(1):
        speed()
        drawn = list(draw_cases())
        formulas(drawn)
        named_sets(drawn)
        upper_limits(drawn)
