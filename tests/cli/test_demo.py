from tofpeak_cli.service.demo import run_demo

COUNTS = {
    "spectra": 29,
    "calibrations": 1,
    "tables": 1,
    "comparisons": 1,
    "models": 1,
    "predictions": 7,
    "images": 3,
    "factorizations": 1,
}


def test_the_demo_makes_every_kind_of_result_once(embedded, tmp_path, capsys):
    with embedded.client() as client:
        key = client.headers["Authorization"].removeprefix("Bearer ")
        for _ in range(2):
            run_demo(embedded.url, key, tmp_path)
        assert {kind: len(client.read(f"/v1/{kind}")["items"]) for kind in COUNTS} == COUNTS
        for found in client.read("/v1/predictions")["items"]:
            truth = client.read(f"/v1/spectra/{found['spectrum_id']}")["metadata"]["fractions"]
            for name, fraction in found["mixture"]["fractions"].items():
                assert abs(fraction["value"] - truth[name]) < 4 * fraction["sigma"] + 0.01
    assert capsys.readouterr().out.count("Adding a simulated study") == 1
