import hashlib
import io
import re
import uuid
import zipfile
import zlib

import numpy as np
import pytest

from tofpeak.imaging.readers import imzml_index
from tofpeak.imaging.readers.reading import read_image
from tofpeak.imaging.sparse import columns
from tofpeak.types.errors import InputError, LimitError

UUID = uuid.UUID("12345678-90ab-4cde-af12-34567890abcd")
MZ = np.array([12.0, 27.0, 41.0, 55.0, 73.0])
CUBE = np.random.default_rng(0).poisson(2, (2, 3, 5)).astype(float)
PIXELS = [(x + 1, y + 1, MZ, CUBE[y, x]) for y in range(2) for x in range(3)]


def term(accession, value="", name="misspelt"):
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value="{value}"/>\n'


def write(pixels=PIXELS, *, packed=False, shared=False, start=16, header=""):
    """The XML, and the `.ibd` from the byte `start` on."""
    data, spectra = b"", ""
    for number, (x, y, mz, intensity) in enumerate(pixels):
        arrays = ""
        for group, values in (("mz", np.array(mz, "<f8")), ("counts", np.array(intensity, "<f4"))):
            raw = zlib.compress(values.tobytes()) if packed else values.tobytes()
            offset = start + (0 if shared and group == "mz" else len(data))
            data += raw
            arrays += (
                f'<binaryDataArray encodedLength="0"><referenceableParamGroupRef ref="{group}"/>'
                f"{term('IMS:1000102', offset)}{term('IMS:1000103', len(values))}"
                f"{term('IMS:1000104', len(raw))}<binary/></binaryDataArray>"
            )
        spectra += (
            f'<spectrum id="s{number}" index="{number}"><scanList><scan>{term("IMS:1000050", x)}'
            f"{term('IMS:1000051', y)}</scan></scanList>"
            f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
        )
    compression = term("MS:1000574" if packed else "MS:1000576")
    groups = "".join(
        f'<referenceableParamGroup id="{group}">{term(role)}{term(kind)}{compression}'
        "</referenceableParamGroup>"
        for group, role, kind in (
            ("mz", "MS:1000514", "MS:1000523"),
            ("counts", "MS:1000515", "MS:1000521"),
        )
    )
    xml = (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">'
        f"<fileContent>{term('IMS:1000080', f'{{{UUID}}}')}{term('IMS:1000030')}{header}"
        f"</fileContent>{groups}<run><spectrumList>{spectra}</spectrumList></run></mzML>"
    )
    return xml, data


def read(xml, data, *, start=UUID.bytes, encoding="latin-1"):
    return read_image({"a.imzML": xml.encode(encoding), "a.ibd": start + data})


def cube_of(image):
    return columns(image, slice(None)).toarray().reshape(*image.shape, -1)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("shared", [False, True])
def test_continuous_and_processed_give_the_cube(packed, shared):
    image = read(*write(packed=packed, shared=shared))
    np.testing.assert_array_equal(cube_of(image), CUBE)
    np.testing.assert_array_equal(image.mz, MZ)


def test_a_file_marked_continuous_may_have_an_axis_for_each_pixel():
    image = read(
        *write([(x, y, mz[counts > 0], counts[counts > 0]) for x, y, mz, counts in PIXELS])
    )
    np.testing.assert_array_equal(cube_of(image), CUBE)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: xml.replace('value="16"', 'value="1.6e+01"'),
        lambda xml: xml.replace('"', "'"),
        lambda xml: xml.replace("\n", "\r\n  "),
        lambda xml: re.sub(r'(accession="\S+") (name="\S+") (value="\S*")', r"\3 \2 \1", xml),
        lambda xml: xml.replace('<spectrum id="s3"', '<!-- <spectrum> --><spectrum id="s3"'),
        lambda xml: re.sub(r'index="(\d)"', r'index="\1" note\1="Gießen"', xml),
        lambda xml: re.sub(r"<cvParam[^>]*IMS:1000104[^>]*>", "", xml),
    ],
    ids=["exponent", "quotes", "blanks", "order", "comment", "all different", "no byte count"],
)
def test_the_way_the_xml_is_written_does_not_matter(rewrite, monkeypatch):
    monkeypatch.setattr(imzml_index, "_CHUNK", 2000)
    monkeypatch.setattr(imzml_index, "_MOST_PATTERNS", 3)
    xml, data = write()
    np.testing.assert_array_equal(cube_of(read(rewrite(xml), data)), CUBE)


def test_utf16_and_a_uuid_in_microsofts_byte_order_are_read():
    image = read(*write(), start=UUID.bytes_le, encoding="utf-16")
    np.testing.assert_array_equal(cube_of(image), CUBE)


@pytest.mark.parametrize(("shift", "origin"), [(-1, 0), (0, 1), (5000, 5001)])
def test_sparse_coordinates_leave_absent_pixels(shift, origin):
    image = read(*write([(x + shift, y + shift, *rest) for x, y, *rest in PIXELS[:2] + PIXELS[5:]]))
    assert image.present.tolist() == [[True, True, False], [False, False, True]]
    assert image.report.origin == (origin, origin)


@pytest.mark.parametrize(("declared", "shape"), [(4, (4, 4)), (1, (2, 3)), (4000, (2, 3))])
def test_a_declared_size_counts_only_if_the_pixels_bear_it_out(declared, shape):
    header = term("IMS:1000042", declared) + term("IMS:1000043", declared)
    assert read(*write(header=header)).shape == shape


def test_offsets_past_2_gib(tmp_path):
    xml, data = write(start=2**31 + 5)
    (tmp_path / "far.imzML").write_text(xml)
    with (tmp_path / "far.ibd").open("wb") as ibd:
        ibd.write(UUID.bytes)
        ibd.seek(2**31 + 5)
        ibd.write(data)
    np.testing.assert_array_equal(cube_of(read_image(tmp_path / "far.imzML")), CUBE)


def test_an_archive_may_hold_clutter():
    (xml, data), packed = write(), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("run\\a.ibd", UUID.bytes + data)
        archive.writestr("__MACOSX/run/._a.imzML", b"\0\5")
        archive.writestr("run/notes.txt", "cut on Monday")
        archive.writestr("run\\a.imzML", xml)
    image = read_image(packed.getvalue())
    np.testing.assert_array_equal(cube_of(image), CUBE)
    assert "run/notes.txt" in image.report.warnings[0]


def wandering(mz, side, ppm, *, seen=1.0, seed=0):
    """Pixels of centroids, each ion in a share of them, and the intensities [pixel, ion]."""
    rng = np.random.default_rng(seed)
    heights = (rng.random((side**2, len(mz))) < seen) * np.arange(1, len(mz) + 1)
    masses = mz * rng.normal(1, 1e-6 * ppm, heights.shape)
    rows = enumerate(zip(masses, heights, strict=True))
    return [(n % side, n // side, m[h > 0], h[h > 0]) for n, (m, h) in rows], heights


@pytest.mark.parametrize(("side", "ppm", "seen"), [(3, 10, 1), (5, 1, 0.5), (20, 20, 0.3)])
def test_centroids_are_grouped_by_their_own_scatter(side, ppm, seen):
    mz = np.sort(np.r_[np.geomspace(300, 900, 25), 500, 500 * (1 + 12e-6 * ppm)])
    pixels, heights = wandering(mz, side, ppm, seen=seen)
    image = read(*write(pixels))
    assert image.report.centroided
    np.testing.assert_array_equal(columns(image, slice(None)).toarray(), heights)
    np.testing.assert_allclose(image.mz, mz, rtol=1.5e-6 * ppm)


def test_a_far_outlier_joins_its_ion():
    pixels, heights = wandering(MZ, 10, 2)
    pixels[7][2][3] *= 1 + 50e-6
    np.testing.assert_array_equal(columns(read(*write(pixels)), slice(None)).toarray(), heights)


def test_single_ions_that_cluster_in_peaks_stay_a_profile():
    rng = np.random.default_rng(0)
    arrivals = [np.sort(rng.choice(MZ, 8) * rng.normal(1, 2e-4, 8)) for _ in range(200)]
    pixels = [(n % 20, n // 20, mz, np.ones(8)) for n, mz in enumerate(arrivals)]
    image = read(*write(pixels, header=term("MS:1000127")))
    assert (image.report.centroided, image.report.total) == (False, 1600)


def test_an_aligned_peak_table_is_no_profile_but_an_even_axis_is():
    rng = np.random.default_rng(0)
    heights = rng.uniform(0.5, 2, (4, 700)) * (rng.random(700) < 0.7)
    for steps, centroided in ((rng.uniform(0.4, 1, 700), True), (np.full(700, 0.1), False)):
        pixels = [(n, 0, 100 + np.cumsum(steps), row) for n, row in enumerate(heights)]
        report = read(*write(pixels, shared=True, header=term("MS:1000127"))).report
        assert (report.centroided, report.channels) == (centroided, 700)


def test_layers_keep_their_own_pixels_and_the_pixel_size_is_read():
    xml, data = write([*PIXELS, *PIXELS[1:]], header=term("IMS:1000046", 12.5))
    depths = iter([3] * 6 + [4] * 5)
    xml = re.sub("</scan>", lambda _: term("IMS:1000052", next(depths)) + "</scan>", xml)
    image = read(xml, data)
    assert (image.z.tolist(), image.report.pixel_size) == ([3, 4], (12.5, 12.5))
    assert image.depth_profile(slice(1, 2)).pixels == [6, 5]
    lower = CUBE[..., 1].copy()
    lower[0, 0] = np.nan
    np.testing.assert_array_equal(image.ion_image(slice(1, 2), slice(1, 2)), lower)
    assert not any("repeat" in warning for warning in image.report.warnings)


def test_a_wrong_checksum_is_reported():
    right = hashlib.sha1(UUID.bytes + write()[1]).hexdigest().upper()
    for digest, doubted in ((right, False), ("00", True)):
        warnings = read(*write(header=term("IMS:1000091", digest))).report.warnings
        assert any("checksum" in warning for warning in warnings) == doubted


def test_a_missing_truncated_or_foreign_ibd_is_named():
    xml, data = write()
    with pytest.raises(InputError, match="ibd is missing"):
        read_image(xml.encode())
    with pytest.raises(InputError, match=r"without its \.imzML"):
        read_image(UUID.bytes + data, name="a.ibd")
    with pytest.raises(InputError, match=r"spectrum 6 .* truncated"):
        read(xml, data[:-1])
    with pytest.raises(InputError, match="another UUID"):
        read(xml, data, start=bytes(16))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("MS:1000523", "MS:1000521", "spectrum 1 .* contradicts"),
        ('value="16"', 'value="many"', "spectrum 1 .* not a whole number"),
        ('value="16"', 'value="-16"', "valid offset"),
        ("IMS:1000050", "IMS:1000000", "no position x"),
        ('MS:1000576" name="misspelt', 'IMS:1005002" name="lz4 compression', "lz4"),
        ("</spectrumList></run></mzML>", "", "cut short"),
        ("<mzML", '<!DOCTYPE mzML [<!ENTITY a "b">]><mzML', "DOCTYPE"),
    ],
)
def test_a_faulty_index_is_refused(old, new, cause):
    xml, data = write()
    with pytest.raises(InputError, match=cause):
        read(xml.replace(old, new), data)


def test_declared_sizes_allocate_nothing():
    xml, data = write(packed=True)
    with pytest.raises(InputError, match="fewer than"):
        read(xml.replace('value="5"', 'value="8000000"'), data)
    with pytest.raises(LimitError, match="channels"):
        read(xml.replace('value="5"', 'value="1e12"'), data)
    with pytest.raises(LimitError, match="pixels"):
        read(*write([PIXELS[0], (10**6, 10**6, MZ, MZ)]))
