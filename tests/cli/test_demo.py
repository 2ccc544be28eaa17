from tests.support.samples.examples import example_files
from tofpeak_cli.service.demo import run_demo

COUNTS = {
    "spectra": 32,
    "calibrations": 1,
    "tables": 1,
    "comparisons": 1,
    "explorations": 1,
    "models": 2,
    "predictions": 14,
    "images": 3,
    "factorizations": 1,
    "segmentations": 1,
}


def test_the_demo_makes_every_kind_of_result_once(embedded, tmp_path, capsys):
    with embedded.client() as client:
        key = client.headers["Authorization"].removeprefix("Bearer ")
        for _ in range(2):
            run_demo(embedded.url, key, tmp_path)
        assert {kind: len(client.read(f"/v1/{kind}")["items"]) for kind in COUNTS} == COUNTS
        (trained,) = [m for m in client.read("/v1/models")["items"] if m["method"] != "library"]
        for found in client.read("/v1/predictions", input=trained["id"])["items"]:
            truth = client.read(f"/v1/spectra/{found['spectrum_id']}")["metadata"]["fractions"]
            for name, fraction in found["mixture"]["fractions"].items():
                assert abs(fraction["value"] - truth[name]) < 4 * fraction["sigma"] + 0.01
        assert len(client.every("/v1/spectra", search="100% A")) == 6
        assert client.read("/v1/peaks", formula="C8H5O3+")["items"]
        image = client.read("/v1/images")["items"][0]
        assert (image["layers"], image["pixel_size"]) == (8, [2, 2])
    printed = capsys.readouterr().out
    assert printed.count("Adding a simulated study") == 1
    assert str(tmp_path / "examples") in printed
    written = {path.name: path.read_bytes() for path in (tmp_path / "examples").iterdir()}
    assert written == example_files("maldi") | example_files("sims")
