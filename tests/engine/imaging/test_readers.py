import gzip
import io
import struct

import numpy as np
import pytest

from tests.support.samples.uploads import zip_file
from tofpeak.imaging import limits
from tofpeak.imaging.readers import layers
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.sparse import columns
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import FlightTimeLaw, ReadOptions

EVENTS = np.array([[0, 0, 100], [2, 0, 103], [2, 1, 103], [2, 1, 103], [1, 1, 107], [0, 1, 104]])
X, Y, CHANNEL = EVENTS.T
COUNTS = np.zeros((2, 3, 8))
np.add.at(COUNTS, (Y, X, CHANNEL - 100), 1)
MZ = np.array([1.0, 12, 15, 23, 27, 39, 41, 73])


def cube_of(image):
    return columns(image, slice(None)).toarray().reshape(*image.shape, -1)


def text(heading, row="{0},{1},{2}"):
    return "\n".join([*filter(None, [heading]), *(row.format(*event) for event in EVENTS)]) + "\n"


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


def bif6(windows, images):
    body = b"".join(
        struct.pack("<I3f", number, *window) + image.astype("<u4").tobytes()
        for number, (window, image) in enumerate(zip(windows, images, strict=True))
    )
    return b"\0\0BIF6" + struct.pack("<3H", len(windows), 3, 2) + body


def ion_text(counts, heading="# exported\n"):
    """Rows of x, y, perhaps z, and counts, from `counts[y, x]` or `counts[z, y, x]`."""
    rows = (" ".join(map(str, (*at[::-1], int(n)))) for at, n in np.ndenumerate(counts))
    return (heading + "\n".join(rows) + "\n").encode()


def ion_files(cube, *heading):
    return {
        f"run ({8 - n}) - {mz:.2f} u.txt": ion_text(cube[..., n], *heading)
        for n, mz in enumerate(MZ)
    }


GRD = np.c_[np.zeros(6), np.arange(6), EVENTS].astype("<u4").tobytes()
EVENT_FILES = {
    "csv": text("x,y,channel").encode(),
    "no headings": text("", "{0} {1} {2}").encode(),
    "reordered": text("Channel;Y (px);X (px);Shot", "{2};{1};{0};7").encode("utf-16"),
    "gzip": gzip.compress(text("x\ty\tchannel\tcounts", "{0}\t{1}\t{2}\t1").encode()),
    "rows": npy(EVENTS.astype(">u2")),
    "columns": npy(EVENTS.T),
    "records": npy(np.rec.fromarrays([CHANNEL, X, Y], names="channel,x,y")),
    "arrays": npz(x=X, y=Y, channel=CHANNEL, note="wood"),
    "grd": {"a.grd": GRD},
}


@pytest.mark.parametrize("form", EVENT_FILES)
def test_every_form_of_event_list_gives_the_same_image(form):
    image = read_image(EVENT_FILES[form])
    np.testing.assert_array_equal(cube_of(image), COUNTS)
    np.testing.assert_array_equal(image.channel, np.arange(100, 108))
    assert image.mz is None
    assert not image.report.centroided


def test_events_are_calibrated_by_a_law_a_properties_file_or_a_table():
    expected = ((np.arange(100, 108) + 20.5) / 10) ** 2
    law = ReadOptions(calibration=FlightTimeLaw(time_zero=-20.5, scale=10))
    properties = (
        b"Context.MassScale.K0\t-20.5 \xb5\t-20.5\r\nContext.MassScale.SF\t1e1\t1.0E+01\r\n"
    )
    table = ((np.arange(108) + 20.5) / 10) ** 2
    for image in (
        read_image(EVENT_FILES["csv"], law),
        read_image({"a.properties.txt": properties, "a.grd": GRD}),
        read_image(npz(x=X, y=Y, channel=CHANNEL, mz=table)),
    ):
        np.testing.assert_allclose(image.mz[-8:], expected)
        np.testing.assert_array_equal(cube_of(image)[..., -8:], COUNTS)


def test_ions_from_before_time_zero_are_left_out_with_a_warning():
    law = ReadOptions(calibration=FlightTimeLaw(time_zero=101.5, scale=1))
    image = read_image(EVENT_FILES["csv"], law)
    np.testing.assert_array_equal(cube_of(image), COUNTS[..., 2:])
    assert "time zero" in image.report.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        npz(counts=COUNTS.astype(np.uint8), mz=MZ),
        npz(cube=np.asfortranarray(COUNTS), masses=MZ),
        npz(data=COUNTS.transpose(2, 0, 1), mz=MZ),
        npz(counts=COUNTS[..., ::-1], mz=MZ[::-1]),
        bif6([(m + 0.5, m - 0.5, m) for m in MZ], COUNTS.transpose(2, 0, 1)),
        bif6(
            [(0, 50, 100), *((m - 0.5, m, m + 0.5) for m in MZ)],
            [COUNTS.sum(2), *COUNTS.transpose(2, 0, 1)],
        ),
        bif6(
            [(np.nan,) * 3, *((m - 0.5, m, m + 0.5) for m in MZ)],
            [COUNTS.sum(2), *COUNTS.transpose(2, 0, 1)],
        ),
        ion_files(COUNTS) | {"run (9) - total.txt": ion_text(COUNTS.sum(2))},
        zip_file(ion_files(COUNTS, "# x\ty\tintensity\r\n")),
    ],
    ids=[
        "cube",
        "column-major",
        "mass first",
        "descending",
        "bif6",
        "bif6 with total",
        "bif6 with NaN",
        "a text for each ion",
        "those in a zip",
    ],
)
def test_every_form_of_cube_gives_the_same_image(content):
    image = read_image(content)
    np.testing.assert_array_equal(cube_of(image), COUNTS)
    np.testing.assert_array_equal(image.mz, MZ)
    assert image.report.centroided


def test_nan_marks_absent_pixels_and_a_stray_one_is_reported():
    cube = COUNTS.copy()
    cube[0, 1] = cube[1, 0, 0] = np.nan
    image = read_image(npz(counts=cube, mz=MZ, pixel_size=2.5))
    np.testing.assert_array_equal(cube_of(image), COUNTS)
    assert image.present.tolist() == [[True, False, True], [True] * 3]
    assert "1 NaN" in image.report.warnings[0]
    assert image.report.pixel_size == (2.5, 2.5)


@pytest.mark.parametrize("name", ["", "film - 34.97 u.txt"])
@pytest.mark.parametrize("shape", [(3, 4), (5, 3, 4)])
def test_one_ions_text_is_not_taken_for_events(name, shape):
    counts = np.random.default_rng(0).poisson(3, shape)
    counts[..., -1] = 0
    image = read_image(ion_text(counts, "# Field of View: 100.0 x 75.0 µm\n"), name=name)
    scans = counts.reshape(-1, 3, 4)
    np.testing.assert_array_equal(image.total_ion_image(), scans.sum(axis=0))
    assert image.depth_profile(slice(None)).intensity == scans.sum(axis=(1, 2)).tolist()
    assert image.report.mz_range == ((34.97, 34.97) if name else None)
    assert image.report.pixel_size == (25, 25)


def test_a_full_table_of_channels_is_not_taken_for_layers():
    rows = (f"{x} {y} {n} {COUNTS[y, x, n]:.0f}" for y, x, n in np.ndindex(COUNTS.shape))
    np.testing.assert_array_equal(cube_of(read_image("\n".join(rows).encode())), COUNTS)


SCAN = np.array([0, 0, 1, 3, 3, 3])


@pytest.mark.parametrize(
    "source",
    [
        {"a.grd": np.c_[SCAN, np.arange(6), EVENTS].astype("<u4").tobytes()},
        npz(x=X, y=Y, z=SCAN + 1, channel=CHANNEL),
        "\n".join(["x,y,channel,Scan", *map("{},{},{},{}".format, X, Y, CHANNEL, SCAN)]).encode(),
    ],
    ids=["grd", "arrays", "text"],
)
def test_scans_are_kept_and_add_up_to_the_image_without_them(source):
    image = read_image(source)
    np.testing.assert_array_equal(cube_of(image), COUNTS)
    assert (image.report.layers, image.report.entries) == (4, 5)
    assert image.depth_profile(slice(None)).intensity == [2, 1, 0, 3]


def test_too_many_scans_are_added_up_in_runs(monkeypatch):
    monkeypatch.setattr(layers, "MAX_LAYERS", 2)
    image = read_image(npz(x=X, y=Y, z=SCAN, channel=CHANNEL))
    assert (image.z.tolist(), image.depth_profile(slice(None)).intensity) == ([0, 2], [3, 3])
    assert "each holds 2" in image.report.warnings[0]


def test_a_grds_pixel_size_is_its_field_of_view_over_its_raster():
    properties = b"K0 0\nSF 10\nRegistration.Raster.FieldOfView\t64 um\t6.4E-05\n"
    properties += b"Registration.Raster.Resolution\t128\t128\n"
    image = read_image({"a.grd": GRD, "a.properties.txt": properties})
    assert image.report.pixel_size == pytest.approx((0.5, 0.5))


def test_a_cubes_mask_marks_absent_pixels():
    mask = np.array([[True, True, False], [True, True, True]])
    image = read_image(npz(counts=COUNTS, mz=MZ, mask=mask))
    np.testing.assert_array_equal(cube_of(image), COUNTS * mask[..., None])
    np.testing.assert_array_equal(image.present, mask)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"", "no image"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no image"),
        (b"mz,intensity\n1,2\n3,4\n", "columns x, y and channel"),
        (b"x,y,channel\n", "no rows"),
        (text("x,y,channel").replace("107", "lost").encode(), "line 6"),
        (text("x,y,channel", "{0}.5,{1},{2}").encode(), "whole numbers"),
        (text("x;y;channel", "{0};{1};4.{2}").encode(), "thousands"),
        (npz(counts=COUNTS, mz=MZ[:5]), "fits neither end"),
        (npz(counts=COUNTS * np.nan, mz=MZ), "NaN"),
        (npz(counts=COUNTS * 0, mz=MZ), "no ions"),
        (npz(intensity=MZ, mz=MZ), "no image"),
        (npy(np.array([{}, {}, {}])), "pickle"),
        (npy(COUNTS)[:-8], "cut short"),
        (npy(COUNTS).replace(b"(2, 3, 8), }      ", b"(4000,4000,4000),}"), "cut short"),
        (bif6([(1, 2, 3)], [COUNTS[..., 0]])[:-1], "cut short"),
        ({"a.grd": GRD[:-3]}, "cut short"),
        ({"a.grd": GRD, "a.properties.txt": b"Raster 128"}, "K0"),
        ({"a.grd": GRD, "b.grd": GRD}, "2 images"),
        ({"a.csv": EVENT_FILES["csv"], "b.csv": EVENT_FILES["csv"]}, "2 images"),
        ({"a 1 u.txt": ion_text(COUNTS[0]), "b 2 u.txt": ion_text(COUNTS)}, "b 2 u.txt: some"),
        ({"a 1 u.txt": ion_text(COUNTS[0]), "b 1 u.txt": ion_text(COUNTS[1])}, "same mass"),
        (bif6([(np.nan,) * 3], [COUNTS[..., 0]]), "only images of total"),
        (npz(counts=COUNTS + np.inf, mz=MZ), "infinite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(source, cause):
    with pytest.raises(InputError, match=cause):
        read_image(source)


def test_limits_hold(monkeypatch):
    with pytest.raises(LimitError, match="pixels"):
        read_image(b"x,y,channel\n0,0,5\n900000,900000,6\n")
    with pytest.raises(LimitError, match="channels"):
        read_image(b"x,y,channel\n0,0,5\n1,1,2000000000\n")
    monkeypatch.setattr(limits, "MAX_ENTRIES", 5)
    with pytest.raises(LimitError, match="events"):
        read_image(EVENT_FILES["rows"])
