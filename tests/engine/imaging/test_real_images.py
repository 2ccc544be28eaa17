import numpy as np
import pytest

from tests.support.real_data import real_file
from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.segment.segmenting import segment
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.types.imaging.factorization import FactorizeSettings
from tofpeak.types.imaging.segmentation import SegmentSettings
from tofpeak.types.reading import FlightTimeLaw, ReadOptions


@pytest.fixture(scope="module")
def wood():
    return read_image(real_file("sims-wood-image.npz"))


def test_the_wood_image_is_the_same_in_both_formats(wood):
    other = read_image(real_file("sims-wood-image.imzML.zip"))
    assert (wood.report.total, wood.shape) == (1_859_292, (256, 256))
    assert wood.report.centroided and other.report.centroided
    assert (~other.present).sum() == 4664
    for name in ("start", "pixel", "intensity", "mz"):
        np.testing.assert_array_equal(getattr(other, name), getattr(wood, name))


def test_three_components_fit_the_wood_as_well_as_any_peer(wood):
    report = factorize(wood, FactorizeSettings(components=3, scaling="none")).report
    assert 0.517 < report.relative_residual <= 0.518


def test_the_cell_walls_show_without_settings(wood):
    main = factorize(wood).scores[0]
    assert np.corrcoef(main.ravel(), wood.pixel_totals.ravel())[0, 1] > 0.9


def test_the_further_components_are_particles_and_not_single_ions(wood):
    found = factorize(wood, FactorizeSettings(components=3))
    assert found.mz[found.loadings.argmax(axis=1)].round().tolist() == [43, 24, 23]  # Mg and Na
    assert (found.scores.sum(axis=(1, 2)) > 1000).all()


def test_the_wood_falls_into_walls_and_lumens(wood):
    walls = segment(wood, SegmentSettings(segments=2)).labels == 0
    assert np.mean(walls == (wood.pixel_totals > 12)) > 0.85


def test_the_gold_corner_is_a_region_that_gold_marks():
    law = ReadOptions(calibration=FlightTimeLaw(time_zero=-5320.7838, scale=1334.69058))
    found = segment(read_image(real_file("images/tissue-and-gold-events.csv"), law))
    corner = found.labels[-1, -1]
    assert round(found.report.regions[corner].markers[0].mz) == 197
    assert np.argwhere(found.mask(corner)).min() >= 20


def test_the_protein_sections_main_peak_keeps_its_contrast():
    image = read_image(real_file("images/protein-section.imzML"))
    cube = separate(image)[0]
    found = cube.ion_image(cube.mz_window(4960, 4966))
    top, side = image.mz_window(4958, 4968), image.mz_window(4840, 4885)
    plain = np.subtract(*(image.ion_image(w) / (w.stop - w.start) for w in (top, side)))
    assert found.std() / found.mean() == pytest.approx(plain.std() / plain.mean(), rel=0.15)


def test_an_aligned_table_of_real_peaks_is_no_profile():
    report = read_image(real_file("images/peak-table.imzML")).report
    assert (report.centroided, report.channels, report.pixel_size) == (True, 1052, (100, 100))


def test_uncalibrated_tissue_events_go_through_every_job():
    image = read_image(real_file("sims-tissue-events.csv"))
    assert (image.report.total, image.shape, image.mz) == (72_060, (32, 32), None)
    sharp, sharpening = sharpen(image)
    assert all(0.95 < peak.narrowing < 1.05 for peak in sharpening.report.peaks)
    cube, report = separate(sharp)
    assert report.compression > 0.95
    assert report.signal_kept > 0.85
    assert factorize(cube).report.converged


@pytest.mark.parametrize(("pair", "shape"), [("Example_{}", (3, 3)), ("tiny_{}", (1, 2))])
def test_other_writers_imzml_is_read(pair, shape):
    case = str.title if pair.startswith("Example") else str.lower
    for mode in ("continuous", "processed"):
        image = read_image(real_file(f"formats/{pair.format(case(mode))}.imzML"))
        assert image.shape == shape
        if shape == (3, 3):
            assert len(image.mz) == 8399
            assert image.pixel_totals[0, :2] == pytest.approx([121.85039, 182.31835])
        else:
            assert image.pixel_totals[0, 0] == 40
