import io

import numpy as np
import pytest
from PIL import Image as Bitmap

from tofpeak.simulation.images import peak_image
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.ion_map import IonMap, comparing_bin
from tofpeak.types.imaging.picture import render_png

FIRST, SECOND, TOTAL = slice(0, 1), slice(1, 2), slice(None)
Y, X = np.indices((60, 64))
PATCH = 1.0 * (np.hypot(X - 30, Y - 25) < 15)


def counted(*maps):
    return peak_image(
        np.random.default_rng(0).poisson(np.stack(np.broadcast_arrays(*maps, X)[:-1], 2))
    )


def test_bins_add_up_before_dividing_and_a_cut_one_is_scaled_up():
    image = peak_image(np.array([[[1, 0], [0, 4], [2, 0]], [[0, 0], [1, 4], [1, 0]]]))
    np.testing.assert_array_equal(IonMap(image, FIRST, bin=2).values(), [[2, 6]])
    np.testing.assert_array_equal(
        IonMap(image, FIRST, normalise=SECOND, bin=2).values(), [[0.25, np.nan]]
    )


@pytest.mark.parametrize("normalise", [None, SECOND, TOTAL])
@pytest.mark.parametrize("pooling", [{}, {"bin": 2}, {"smooth": 1.0}])
def test_sigmas_are_the_scatter_of_a_uniform_image(normalise, pooling):
    shown = IonMap(counted(40, 90, 20), FIRST, normalise=normalise, **pooling)
    assert shown.values().std() == pytest.approx(np.sqrt((shown.sigmas() ** 2).mean()), rel=0.08)


def test_analog_values_have_no_sigma_even_if_they_are_whole():
    image = peak_image(np.random.default_rng(0).normal(500, 100, (20, 20, 3)).round())
    assert image.depth_profile(FIRST).intensity_sigma is None
    with pytest.raises(InputError, match="no sigma"):
        IonMap(image, FIRST).sigmas()


def test_automatic_smoothing_follows_the_noise():
    widths = []
    for ions in (0.3, 5, 5000):
        truth = ions * (0.2 + PATCH)
        shown = IonMap(image := counted(truth, 1), FIRST, smooth="auto").resolved()
        assert np.std(shown.values() - truth) <= np.std(image.ion_image(FIRST) - truth)
        widths.append(shown.smooth)
    assert widths[0] > widths[1] > widths[2] == 0


def test_a_faint_ion_of_the_same_place_is_found_and_shading_can_be_taken_out():
    shading = np.exp(X / 20)
    image = counted(0.1 * PATCH * shading, 0.05 * PATCH * shading, 5 * shading, 0)
    side, others = comparing_bin(image, FIRST, TOTAL), [slice(n, n + 1) for n in (1, 2, 3)]
    alike, shaded, empty = IonMap(image, FIRST, normalise=TOTAL, bin=side).correlations(others)
    assert alike > 0.8 > 0 > shaded
    assert np.isnan(empty)


def test_the_scale_bar_has_a_round_length():
    png = render_png(np.ones((10, 96)), pixel_size=(2.0, 2.0))
    row = np.array(Bitmap.open(io.BytesIO(png)).convert("L"))[55, :384]
    assert np.argmax(row[10:] > 0) == 4 * 50 / 2  # 50 µm, enlarged 4 times
