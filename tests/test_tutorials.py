"""The tutorials' scripts find what was simulated. `tests/web` walks their steps in a browser."""

import csv
import json

from tests.support.manual import needs_curl, run_page
from tests.support.samples.examples import write_example_files
from tofpeak_cli.example_files import SPECIES, UNKNOWNS


@needs_curl
def test_the_maldi_script_names_pure_mixed_and_unknown_samples(embedded, tmp_path):
    write_example_files("maldi", tmp_path)
    with embedded.client() as client:
        lines = run_page("tutorial-maldi.md", "sh", tmp_path, client).splitlines()

    for found, truth in zip(map(json.loads, lines), UNKNOWNS.values(), strict=True):
        known = truth.keys() & set(SPECIES)
        assert (found["unknown"], set(found["present"])) == (not known, known)


@needs_curl
def test_the_sims_script_finds_steel_silicone_and_salt(embedded, tmp_path):
    write_example_files("sims", tmp_path)
    with embedded.client() as client:
        lines = run_page("tutorial-sims.md", "python", tmp_path, client).splitlines()
        in_text_file = {"metadata.format": "iontof_text"}
        (iron,) = client.read("/v1/peaks", formula="Fe+", **in_text_file)["items"]
        (image,) = client.every("/v1/images")
        run_page("image-views.md", "sh", tmp_path, client, IMAGE=image["id"])

    clean, bare, stain, grains = (set(line.split()) for line in lines)
    assert round(iron["mz"], 2) == 55.93
    assert {"Fe+", "Cr+"} <= clean & bare
    assert "C3H9Si+" in stain - bare
    assert grains == {"Na+", "K+", "ClNa2+"}
    for name in ("sodium.png", "colours.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "depth.csv").open() as file:
        silicone = [float(layer["intensity"]) for layer in csv.DictReader(file)]
    assert silicone[0] > 20 * max(silicone[7:])
