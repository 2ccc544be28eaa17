"""What sharpen, separate, factorize and segment all promise."""

from dataclasses import replace

import numpy as np
import pytest

from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.segment.segmenting import segment
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.imaging.sparse import columns, flattened, make_image, read_only
from tofpeak.simulation.images import Ion, droplets, simulate_image

JOBS = [sharpen, separate, factorize, segment]


class Cancelled(Exception):
    pass


@pytest.fixture(scope="module")
def image():
    """Not square, with absent pixels, and read-only as mapped files are."""
    whole, present = droplets(48).image, np.ones((40, 48), bool)
    present[:3, 40:] = False
    matrix = columns(whole, slice(None)).tocsr()[: present.size].multiply(present.reshape(-1, 1))
    made = make_image(matrix, present, whole.channel, whole.mz)
    return replace(made, **{name: read_only(array) for name, array in made.arrays().items()})


@pytest.mark.parametrize("job", JOBS)
def test_progress_rises_to_one(job, image):
    shares = []
    job(image, None, shares.append)
    assert len(shares) > 4
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize("job", JOBS)
def test_progress_can_cancel(job, image):
    def cancel(share):
        if share > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        job(image, None, cancel)


def test_absent_pixels_stay_masked_through_all_jobs(image):
    sharp, sharpening = sharpen(image)
    cube = separate(sharp)[0]
    for values in (
        sharpening.shift,
        cube.total_ion_image(),
        segment(cube).confidence,
        *factorize(cube).scores,
    ):
        np.testing.assert_array_equal(np.isnan(values), ~image.present)


def test_layers_change_no_result_and_outlive_sharpening():
    tilt, depth = 2e-5 * np.arange(32) * np.ones((24, 1)), np.arange(1.0, 6)
    kinds = [Ion(mz, np.full(tilt.shape, 12.0), depth**n) for n, mz in enumerate((40, 90, 150))]
    layered = simulate_image(kinds, delay=tilt, layers=5).image
    (sharp, shifts), (flat, same) = sharpen(layered), sharpen(flattened(layered))
    assert shifts.report.corrected and shifts.report == same.report
    np.testing.assert_array_equal(flattened(sharp).intensity, flat.intensity)
    window = layered.mz_window(149, 151)
    before, after = (each.depth_profile(window).intensity for each in (layered, sharp))
    np.testing.assert_allclose(after, before, atol=10)


@pytest.mark.parametrize("job", [sharpen, separate])
def test_the_same_input_gives_the_same_image(job, image):
    first, second = (job(image)[0].arrays() for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)
