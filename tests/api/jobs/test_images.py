import io
import zipfile

import numpy as np
import pytest
from PIL import Image as Bitmap
from pyimzml.ImzMLParser import ImzMLParser
from pyimzml.ImzMLWriter import ImzMLWriter

from tests.support.samples.uploads import zip_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak.simulation.images import droplets, three_phases
from tofpeak_cli.demo_data import event_file

COUNTS = np.random.default_rng(0).poisson(5, (3, 5, 4)) + 1
MZ = np.array([12.0, 23.0, 39.0, 56.0])


def cube_file(counts=COUNTS, mz=MZ):
    file = io.BytesIO()
    np.savez(file, counts=counts, mz=mz)
    return file.getvalue()


def post(client, content=None, files=None, **params):
    return client.post("/v1/images", content=content, files=files, params=params, headers=WAIT)


def pixels(client, url, **params):
    return np.array(client.read(url, **params)["values"], float)


def test_every_view_of_a_cube_keeps_its_counts_and_orientation(client):
    made = succeeded(post(client, cube_file(), metadata='{"sample": "S"}'))
    url = f"/v1/images/{made['image_id']}"
    image = client.read(url)
    assert (image["width"], image["height"], image["metadata"]["sample"]) == (5, 3, "S")
    assert [peak["area"] for peak in image["peaks"]] == COUNTS.sum(axis=(0, 1)).tolist()
    assert client.read(f"/v1/spectra/{made['spectrum_id']}/peaks")["items"] == image["peaks"]

    np.testing.assert_array_equal(pixels(client, f"{url}/total-ion-image"), COUNTS.sum(axis=2))
    np.testing.assert_array_equal(pixels(client, f"{url}/ion-image", peak=2), COUNTS[..., 2])
    array = client.get(f"{url}/ion-image?mz_min=20&mz_max=40&format=npy").content
    np.testing.assert_array_equal(np.load(io.BytesIO(array)), COUNTS[..., 1:3].sum(axis=2))
    png = client.get(f"{url}/ion-image?peak=0&scale=false", headers={"Accept": "image/png"})
    assert Bitmap.open(io.BytesIO(png.content)).size == (5, 3)

    for query, cause in (("peak=4", "4 peaks"), ("mz_min=1", "mz_max"), ("", "give peak")):
        assert cause in problem_detail(client.get(f"{url}/ion-image?{query}"), 422)
    assert "sharpen" in problem_detail(client.get(f"{url}/shift-map"), 422)


def test_a_region_becomes_an_ordinary_spectrum(client):
    id_ = succeeded(post(client, cube_file()))["image_id"]
    mask = np.zeros((3, 5), int)
    mask[1:, 2:] = 1
    rectangle = {"x": 2, "y": 1, "width": 3, "height": 2}
    for region in ({"mask": mask.tolist()}, {"rectangle": rectangle}):
        spectrum_id = client.run(kind="region", image_id=id_, **region)["spectrum_id"]
        trace = client.read(f"/v1/spectra/{spectrum_id}/trace")
        assert trace["intensity"] == COUNTS[1:, 2:].sum(axis=(0, 1)).tolist()
    assert len(client.read("/v1/spectra", **{"metadata.image_id": id_})["items"]) == 3
    spec = {"kind": "region", "image_id": id_, "mask": mask.T.tolist()}
    assert "3 rows of 5" in problem_detail(client.post("/v1/jobs", json=spec, headers=WAIT), 422)


def test_layers_give_depth_profiles_and_views_of_a_range(client):
    volume = np.random.default_rng(0).poisson(0.7, (4, 3, 5, 4))
    z, y, x, index = np.repeat(np.argwhere(volume), volume[volume > 0], axis=0).T
    np.savez(file := io.BytesIO(), x=x, y=y, z=z, mz=MZ[index], pixel_size=2)
    id_ = succeeded(post(client, file.getvalue(), options='{"centroided": true}'))["image_id"]
    url = f"/v1/images/{id_}"
    profile, ions = client.read(f"{url}/depth-profile", peak=1), volume[..., 1].sum(axis=(1, 2))
    assert profile["intensity"] == ions.tolist()
    assert profile["intensity_sigma"] == pytest.approx(np.sqrt(ions))
    table = client.get(f"{url}/depth-profile?peak=1&x=1&y=0&width=2&height=3&format=csv").text
    assert [float(row.split(",")[2]) for row in table.split()[1:]] == volume[:, :, 1:3, 1].sum(
        axis=(1, 2)
    ).tolist()
    np.testing.assert_array_equal(
        pixels(client, f"{url}/ion-image", peak=1, layer_min=2), volume[2:, ..., 1].sum(axis=0)
    )
    spectrum_id = client.run(kind="region", image_id=id_, layer_max=1)["spectrum_id"]
    assert (
        client.read(f"/v1/spectra/{spectrum_id}/trace")["intensity"]
        == volume[:2].sum(axis=(0, 1, 2)).tolist()
    )
    assert client.read(f"{url}/total-ion-image", bin=2)["pixel_size"] == [4, 4]
    for query, cause in (
        ("ion-image?peak=0&layer_max=4", "from 0 to 3"),
        ("depth-profile?peak=0&x=1", "width"),
    ):
        assert cause in problem_detail(client.get(f"{url}/{query}"), 422)


def test_segments_have_maps_markers_and_spectra_and_ions_can_be_compared(client):
    left = np.arange(16) < 10 * np.ones((12, 1))
    counts = np.random.default_rng(0).poisson(
        np.where(left[..., None], [12, 8, 1, 4], [1, 1, 15, 4])
    )
    id_ = succeeded(post(client, cube_file(counts)))["image_id"]
    made = client.run(kind="segment", image_id=id_)
    url, image_url = f"/v1/segmentations/{made['segmentation_id']}", f"/v1/images/{id_}"
    found = client.read(url)
    np.testing.assert_array_equal(pixels(client, f"{url}/labels"), ~left)
    assert pixels(client, f"{url}/confidence").min() > 0.9
    assert [region["markers"][0]["mz"] for region in found["regions"]] == [12, 39]
    trace = client.read(f"/v1/spectra/{found['spectrum_ids'][1]}/trace")
    assert trace["intensity"] == counts[~left].sum(axis=0).tolist()
    inside = {"segmentation_id": made["segmentation_id"], "segment": 1}
    assert client.read(f"{image_url}/depth-profile", peak=2, **inside)["intensity"] == [
        counts[~left, 2].sum()
    ]
    labels = Bitmap.open(io.BytesIO(client.get(f"{url}/labels?format=png&scale=false").content))
    assert len(labels.getcolors()) == 2

    assert [
        each["peak"] for each in client.read(f"{image_url}/similar-peaks", peak=0)["items"]
    ] == [1, 3, 2]
    shares = pixels(client, f"{image_url}/ion-image", peak=0, normalise="total")
    np.testing.assert_allclose(shares, counts[..., 0] / counts.sum(axis=2))
    colours = {"red": "peak:0", "blue": "mz:38-40", "smooth": "auto"}
    png = client.get(f"{image_url}/overlay", params=colours | {"format": "png", "scale": False})
    red, green, blue, _ = np.moveaxis(np.array(Bitmap.open(io.BytesIO(png.content))), 2, 0)
    assert np.array_equal(red > blue, left) and not green.any()
    assert client.read(f"{image_url}/overlay", **colours)["green"] is None
    for query, cause in (("overlay", "Give `red`"), ("overlay?red=Na", "names no ion")):
        assert cause in problem_detail(client.get(f"{image_url}/{query}"), 422)


@pytest.mark.parametrize("by_layer", [False, True])
def test_pyimzml_reads_the_export(client, tmp_path, by_layer):
    places = [(x + 1, y + 1, z) for z in (1, 2) for y, x in list(np.ndindex(3, 5))[z:]]
    with ImzMLWriter(str(tmp_path / "a.imzML"), mode="continuous") as writer:
        for x, y, z in places:
            writer.addSpectrum(MZ, z * COUNTS[y - 1, x - 1], (x, y, z))
    files = {name: (tmp_path / f"a.{name}").read_bytes() for name in ("imzML", "ibd")}
    id_ = succeeded(post(client, files=files, metadata='{"pixel_size_x": 5}'))["image_id"]
    packed = client.get(f"/v1/images/{id_}/imzml", params={"by_layer": by_layer}).content
    zipfile.ZipFile(io.BytesIO(packed)).extractall(tmp_path)
    with ImzMLParser(str(tmp_path / f"{id_}.imzML")) as parser:
        assert parser.coordinates == (places if by_layer else places[:14])
        assert parser.imzmldict["pixel size x"] == 5
        for number, (x, y, z) in enumerate(parser.coordinates):
            times = z if by_layer else 1 + 2 * ((x, y, 2) in places)
            np.testing.assert_array_equal(
                parser.getspectrum(number), [MZ, times * COUNTS[y - 1, x - 1]]
            )
    again = client.read(f"/v1/images/{succeeded(post(client, packed))['image_id']}")
    assert (again["total"], again["warnings"]) == (client.read(f"/v1/images/{id_}")["total"], [])


def test_imzml_comes_as_two_parts_or_an_archive_and_absent_pixels_are_null(client, tmp_path):
    with ImzMLWriter(str(tmp_path / "a.imzML"), mode="continuous") as writer:
        for y, x in list(np.ndindex(3, 5))[1:]:
            writer.addSpectrum(MZ, COUNTS[y, x], (x + 1, y + 1, 1))
    xml, ibd = ((tmp_path / name).read_bytes() for name in ("a.imzML", "a.ibd"))
    expected = COUNTS.sum(axis=2).astype(float)
    expected[0, 0] = np.nan
    for reply in (
        post(client, files=[("file", ("a.ibd", ibd)), ("file", ("a.imzML", xml))], filename="a"),
        post(client, files={"imzml": xml, "ibd": ibd}),
        post(client, zip_file({"a.imzML": xml, "a.ibd": ibd})),
    ):
        url = f"/v1/images/{succeeded(reply)['image_id']}/total-ion-image"
        np.testing.assert_array_equal(pixels(client, url), expected)
    assert ".ibd is missing" in problem_detail(post(client, xml, filename="a.imzML"), 422)


def test_droplets_are_sharpened_separated_and_factorized_within_their_project(client, service):
    simulated = droplets(48).image
    content, options = event_file(simulated)
    raw = succeeded(post(client, content, options=options.model_dump_json()))["image_id"]
    sharp = client.run(kind="sharpen", image_id=raw)["image_id"]
    cube = client.run(kind="separate", image_id=sharp)["image_id"]
    id_ = client.run(kind="factorize", image_id=cube, components=2)["factorization_id"]

    sharpened, separated = (client.read(f"/v1/images/{each}") for each in (sharp, cube))
    assert (sharpened["total"], sharpened["source_image_id"]) == (simulated.report.total, raw)
    assert max(peak["narrowing"] for peak in sharpened["sharpening"]["peaks"]) > 4
    assert np.nanstd(pixels(client, f"/v1/images/{sharp}/shift-map")) > 1
    assert separated["separation"]["compression"] > 0.95
    assert "Run `separate`" in problem_detail(client.get(f"/v1/images/{sharp}/imzml"), 422)
    assert np.nanmin(pixels(client, f"/v1/images/{cube}/ion-image", peak=0, quantity="sigma")) == 1
    made = client.read(f"/v1/factorizations/{id_}")
    assert made["relative_residual"] < 0.5
    heaviest = np.array(made["mz"])[np.argmax(made["loadings"], axis=1)]
    scores = pixels(client, f"/v1/factorizations/{id_}/scores", component=heaviest.argmax())
    assert heaviest.max() == pytest.approx(144.964, abs=0.3)
    assert scores[14, 14] > 10 > scores[40, 5]
    assert pixels(client, f"/v1/factorizations/{id_}/residual").shape == (48, 48)
    problem_detail(client.get(f"/v1/factorizations/{id_}/scores?component=2"), 422)

    first = client.read("/v1/images", limit=2)
    rest = client.read("/v1/images", cursor=first["next"])
    assert [image["id"] for image in first["items"] + rest["items"]] == [cube, sharp, raw]
    assert client.read("/v1/factorizations", input=cube)["items"][0]["id"] == id_
    with service.client() as stranger:
        for view in ("", "/total-ion-image", "/ion-image?peak=0", "/shift-map"):
            assert "no image" in problem_detail(stranger.get(f"/v1/images/{sharp}{view}"), 404)
        problem_detail(stranger.get(f"/v1/factorizations/{id_}/residual"), 404)
        problem_detail(stranger.post("/v1/jobs", json={"kind": "sharpen", "image_id": raw}), 422)


def test_a_long_image_job_reports_progress_and_can_be_cancelled(client):
    phases = three_phases(32)
    counts = np.stack([phases.ion_image(slice(i, i + 1)) for i in range(len(phases.mz))], axis=2)
    id_ = succeeded(post(client, cube_file(counts, phases.mz)))["image_id"]
    endless = {"components": 12, "tolerance": 0, "max_iterations": 100_000}
    job = client.post("/v1/jobs", json={"kind": "factorize", "image_id": id_, **endless}).json()
    url = f"/v1/jobs/{job['id']}"
    while job["progress"] == 0 and job["status"] in ("queued", "running"):
        job = client.get(url, headers={"Prefer": "wait=1"}).json()
    assert client.post(f"{url}/cancel").json()["status"] == "cancelled"
    assert client.read("/v1/factorizations")["items"] == []
