import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tofpeak.imaging.segment import segmenting
from tofpeak.imaging.segment.segmenting import segment
from tofpeak.simulation.images import peak_image, region_labels, region_spectra
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.segmentation import Segmentation, SegmentReport, SegmentSettings

TRUTH, SPECTRA = region_labels(40), region_spectra(4, 40, 0.5)
SHADING = np.exp(0.7 * np.sin(np.arange(40) / 4) * np.cos(np.arange(40) / 6)[:, None])[..., None]
DETECTORS = {
    "counted": lambda rng, mean: rng.poisson(mean),
    "pulse heights": lambda rng, mean: rng.gamma(3 * rng.poisson(mean)),
    "relative noise": lambda rng, mean: mean * rng.lognormal(0, 0.4, mean.shape),
    "baseline subtracted": lambda rng, mean: rng.normal(mean, 0.4),
}


def image_of(mean, detector="counted"):
    return peak_image(DETECTORS[detector](np.random.default_rng(1), mean))


def accuracy(labels, truth=TRUTH):
    table = np.histogram2d(labels.ravel(), truth.ravel(), np.arange(22))[0]
    return table[linear_sum_assignment(table, maximize=True)].sum() / truth.size


@pytest.mark.parametrize("detector", DETECTORS)
def test_four_shaded_regions_are_found_at_20_ions_a_pixel(detector):
    found = segment(image_of(20 * SHADING * SPECTRA[TRUTH], detector))
    assert found.report.settings.segments == 4
    assert accuracy(found.labels) > 0.95
    assert found.confidence.mean() == pytest.approx(accuracy(found.labels), abs=0.015)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_uniform_image_is_one_region_however_it_is_shaded(detector):
    (region,) = segment(image_of(20 * SHADING * SPECTRA[0], detector)).report.regions
    assert (region.pixels, region.confidence, region.markers) == (1600, 1, [])


def test_scattered_pixels_are_not_smoothed_away():
    salt = np.random.default_rng(0).integers(3, size=(24, 24))
    found = segment(image_of(200 * SPECTRA[salt]))
    assert accuracy(found.labels, salt) > 0.99
    assert found.report.smoothness < 0.3


def test_a_search_on_tiles_is_drawn_on_the_pixels(monkeypatch):
    monkeypatch.setattr(segmenting, "_SEARCH_PIXELS", 500)
    assert accuracy(segment(image_of(20 * SPECTRA[TRUTH])).labels) > 0.97


def test_markers_are_the_peaks_that_a_region_has_more_of():
    spectra = np.ones((2, 12))
    spectra[1, [3, 7]] = 6, 3
    found = segment(image_of(spectra[1 * (TRUTH == 2)]))
    first, second = found.report.regions[1].markers
    assert (first.mz, second.mz) == (4, 8)
    assert (first.share, first.share_elsewhere) == pytest.approx((6 / 19, 1 / 12), rel=0.1)
    report = SegmentReport.model_validate_json(found.report.model_dump_json())
    assert Segmentation.restore(report, found.arrays()).mask(1).sum() == report.regions[1].pixels


@pytest.mark.parametrize(
    ("dimmer", "settings", "regions"),
    [(3, {}, 1), (3, {"normalise": False}, 2), (20, {}, 2), (20, {"voids": False}, 1)],
)
def test_brightness_alone_makes_a_region_only_of_a_void_or_if_asked(dimmer, settings, regions):
    hole = TRUTH == 2
    image = image_of(np.where(hole, 40 / dimmer, 40)[..., None] * SPECTRA[0])
    found = segment(image, SegmentSettings(**settings))
    assert len(found.report.regions) == regions
    assert accuracy(found.labels, hole * (regions - 1)) > 0.99


def test_the_number_of_segments_can_be_set():
    image = image_of(20 * SPECTRA[TRUTH])
    assert segment(image, SegmentSettings(segments=2)).labels.max() == 1
    with pytest.raises(InputError, match="only 4 pixels"):
        segment(peak_image(np.ones((2, 2, 3))), SegmentSettings(segments=5))
    alike = segment(peak_image(np.ones((4, 4, 3))), SegmentSettings(segments=3)).report
    assert "only 1 of the 3" in alike.warnings[0]


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("shape", [(1, 1, 4), (1, 9, 3), (4, 4, 1), (2, 2, 50)])
def test_tiny_images_need_no_settings(shape, detector):
    assert not segment(image_of(np.full(shape, 20.0), detector)).labels.any()
