import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image as Bitmap
from scipy import sparse

from tofpeak.imaging.sparse import make_image
from tofpeak.types.errors import InputError
from tofpeak.types.imaging import image as image_module
from tofpeak.types.imaging.image import Image, ImageReport, Rectangle
from tofpeak.types.imaging.picture import colour_limits, render_png

PRESENT = np.ones((3, 5), bool)
PRESENT[0, 4] = False
CUBE = np.random.default_rng(0).poisson(0.6, (3, 5, 12)) * PRESENT[..., None]
CUBE[..., [0, 5, 6, 11]] = 0


@pytest.fixture(params=[3, 1000], ids=["small blocks", "one block"])
def image(request, tmp_path, monkeypatch):
    """The image as the service holds it: a JSON report and read-only mapped files."""
    monkeypatch.setattr(image_module, "_BLOCK", request.param)
    channel = np.arange(100.0, 112)
    made = make_image(sparse.csr_array(CUBE.reshape(15, 12)), PRESENT, channel, channel / 10)
    for name, array in made.arrays().items():
        np.save(tmp_path / name, array, allow_pickle=False)
    arrays = {path.stem: np.load(path, mmap_mode="r") for path in tmp_path.iterdir()}
    return Image.restore(ImageReport.model_validate_json(made.report.model_dump_json()), arrays)


def masked(values):
    return np.where(PRESENT, values, np.nan)


def test_totals_match_the_cube(image):
    np.testing.assert_array_equal(image.total_ion_image(), masked(CUBE.sum(axis=2)))
    np.testing.assert_array_equal(image.total_spectrum().intensity, CUBE.sum(axis=(0, 1)))
    assert (image.report.pixels, image.report.total) == (14, CUBE.sum())


def test_an_ion_image_sums_its_window_with_both_ends(image):
    expected = masked(CUBE[..., 2:8].sum(axis=2))
    np.testing.assert_array_equal(image.ion_image(image.mz_window(10.2, 10.7)), expected)
    np.testing.assert_array_equal(image.ion_image(image.channel_window(102, 107)), expected)
    np.testing.assert_array_equal(image.ion_image(image.peak_window(104.5, 2.5)), expected)


def test_a_region_gives_an_ordinary_spectrum(image):
    spectrum = image.region_spectrum(Rectangle(x=1, y=1, width=3, height=2))
    np.testing.assert_array_equal(spectrum.intensity, CUBE[1:3, 1:4].sum(axis=(0, 1)))
    np.testing.assert_array_equal(spectrum.mz, image.mz)
    mask = CUBE[..., 3] > 0
    np.testing.assert_array_equal(image.region_spectrum(mask).intensity, CUBE[mask].sum(axis=0))


@pytest.mark.parametrize(
    ("view", "cause"),
    [
        (lambda image: image.mz_window(50, 60), "outside the image's range"),
        (lambda image: image.mz_window(11, 10), "lower first"),
        (lambda image: image.region_spectrum(PRESENT.T), "3 rows of 5"),
        (lambda image: image.region_spectrum(~PRESENT), "no measured pixel"),
        (lambda image: image.region_spectrum(Rectangle(x=0, y=2, width=1, height=2)), "outside"),
    ],
)
def test_a_view_that_makes_no_sense_is_refused(image, view, cause):
    with pytest.raises(InputError, match=cause):
        view(image)


def test_a_picture_keeps_its_orientation_and_masks_absent_pixels():
    values = masked(np.zeros((3, 5)))
    values[2, 0] = 7
    pixels = np.asarray(Bitmap.open(io.BytesIO(render_png(values, scale=False)))).astype(int)
    assert pixels.shape == (3, 5, 4)
    np.testing.assert_array_equal(pixels[..., 3] > 0, PRESENT)
    assert np.unravel_index(pixels.sum(axis=2).argmax(), (3, 5)) == (2, 0)


def test_the_colour_scale_stands_beside_the_enlarged_map():
    pixels = np.asarray(Bitmap.open(io.BytesIO(render_png(masked(CUBE[..., 3])))))
    assert (pixels[..., 3] == 0).sum() == 77**2
    assert len(np.unique(pixels[:, 5 * 77 + 15], axis=0)) > 200


def test_colour_limits_ignore_a_hot_pixel_and_centre_signed_maps():
    assert colour_limits(np.r_[np.ones(5000), 1e6]) == (0, 1)
    assert colour_limits(np.array([-1.0, 3, np.nan])) == (-3, 3)
    assert colour_limits(np.zeros(3)) == (0, 1)


def test_the_views_need_neither_numba_nor_scipy():
    names = ("image", "picture", "factorization", "separation", "sharpening")
    imports = "; ".join(f"import tofpeak.types.imaging.{name}" for name in names)
    check = f"{imports}; import sys; assert not {{'numba', 'scipy'}} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", check], check=True)
