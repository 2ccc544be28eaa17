import csv
import io
import json
from functools import cache

import numpy as np
import pytest

from tests.support.commands import invoke
from tests.support.samples.uploads import csv_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak import Instrument, simulate_spectrum
from tofpeak.simulation.sims import isotope_lines

IONS = {"CH3+": 2, "C2H3+": 5, "C2H5+": 4, "C3H3+": 2, "C3H5+": 9, "C3H7+": 6, "C4H7+": 4}
IONS |= {"C4H5+": 1, "C2H2+": 0.5, "C+": 0.3, "CH+": 0.2, "Na+": 3, "Al+": 1, "Fe+": 20}
FEW = {"elements": ["C", "H", "O", "Na", "Al", "Fe"]}
ION_COLUMNS = [
    "charge",
    "isotope_of",
    "formula",
    "formula_mz",
    "probability",
    "candidate",
    "alternatives",
]
SOUGHT = FEW | {"candidates": [{"name": "=iron", "formula": "Fe"}, "Li"]}


@cache
def sims_file(axis=1.002):
    lines = isotope_lines(IONS, 2000, np.random.default_rng(0), total=2e5)
    instrument = Instrument(channels=20_000, mz_range=(5, 62), fwhm_channels=(6, 8))
    spectrum = simulate_spectrum(instrument, peaks=lines.mz, ions=lines.ions).spectrum
    rows = map("{:.5f},{:.0f}".format, spectrum.mz * axis, spectrum.intensity)
    return "\n".join(["mz,intensity", *rows]).encode()


def named(peaks):
    return {peak["assignments"][0]["formula"]: peak for peak in peaks if peak["assignments"]}


def test_a_preset_calibrates_and_assigns_so_that_formulas_can_be_found_and_exported(client):
    preset = {"calibrate": "sims-positive", "assign": SOUGHT}
    assert client.put("/v1/presets/sims", json=preset).status_code == 201
    ids = [client.add_spectra(sims_file(), preset="sims", metadata={"n": n})[0] for n in (1, 2)]
    path = f"/v1/spectra/{ids[0]}/peaks"
    reply = client.read(path)
    peaks, (iron, lithium) = named(reply["items"]), reply["assignment"]["candidates"]

    assert set(IONS) <= set(peaks)
    assert peaks["C3H5+"]["mz"] == pytest.approx(41.0386, abs=1e-3)
    assert reply["items"][peaks["[54Fe]+"]["isotope_of"]] == reply["items"][iron["peak"]]
    assert (lithium["found"], lithium["area_upper_limit"] > 0) == (False, True)
    calibration = client.read(f"/v1/calibrations/{reply['calibration_id']}")
    assert calibration["settings"]["reference_set"] == "sims-positive"
    trace = client.read(f"/v1/spectra/{ids[0]}/trace")
    assert np.interp(peaks["Na+"]["channel"], trace["channel"], trace["mz"]) < 23

    found = client.every("/v1/peaks", formula="H5C3,[54Fe]+", limit=1)
    assert [hit["spectrum_id"] for hit in found] == ids * 2
    assert found[0]["assignments"] == peaks["C3H5+"]["assignments"]
    assert found[0]["query_mz"] == pytest.approx(41.038577)
    (hit,) = client.get("/v1/peaks?formula=Fe+&metadata.n=2").json()["items"]
    assert (hit["spectrum_id"], hit["charge"]) == (ids[1], 1)
    as_csv = client.get("/v1/peaks?formula=Fe+&metadata.n=2&format=csv").text
    (row,) = csv.DictReader(io.StringIO(as_csv))
    assert (row["formula"], row["charge"], float(row["mz"])) == ("Fe+", "1", hit["mz"])
    assert client.every("/v1/peaks", formula="Fe+", min_probability=1) == []
    assert client.every("/v1/peaks", mz=22.989)[0]["assignments"][0]["formula"] == "Na+"

    key = client.headers["authorization"].removeprefix("Bearer ")
    printed = invoke("peaks", "--url", client.base_url, "--key", key, "--formula", "Na+").stdout
    assert [line.split()[-2] for line in printed.splitlines()[1:]] == ["Na+", "Na+"]

    rows = list(csv.DictReader(io.StringIO(client.get(f"{path}?format=csv").text)))
    assert (rows[iron["peak"]]["formula"], rows[iron["peak"]]["candidate"]) == (
        "Fe+",
        "'=iron [M]+",
    )
    assert list(rows[0])[-7:] == ION_COLUMNS
    first = [peak for peak in reply["items"] if peak["isotope_of"] is None]
    assert len(client.get(f"{path}?format=pmf").text.splitlines()) == len(first) < len(rows)
    assert " 1+\n" in client.get(f"{path}?format=mgf").text
    assert "charge array" in client.get(f"{path}?format=mzml").text

    table = f"/v1/tables/{client.run(kind='align', spectrum_ids=ids)['table_id']}"
    assert named(client.read(table)["master"])["Na+"]["mz"] == pytest.approx(22.989, abs=2e-3)
    plain, with_formulas = (
        next(csv.reader(io.StringIO(client.get(f"{table}?format=csv&formulas={wish}").text)))
        for wish in (False, True)
    )
    assert [heading.split()[0] for heading in with_formulas] == plain
    assert set(IONS) <= {heading.split()[-1] for heading in with_formulas}

    assert client.delete(f"/v1/spectra/{ids[0]}?force=true").is_success
    assert [hit["spectrum_id"] for hit in client.every("/v1/peaks", formula="Fe+")] == ids[1:]


def test_jobs_calibrate_and_assign_in_any_order_without_losing_track(client):
    (id_,) = client.add_spectra(sims_file())
    picked = client.read(f"/v1/spectra/{id_}/peaks")
    assert "assignments" not in picked["items"][0]

    def assign():
        (made,) = client.run(kind="assign", spectrum_ids=[id_], **FEW)["peak_list_ids"]
        return client.read(f"/v1/peak-lists/{made}")

    first = assign()
    assert (first["inputs"], first["calibration_id"]) == ([id_, picked["id"]], None)
    assert "calibrate first" in first["warnings"][-1]
    made = client.run(kind="calibrate", spectrum_id=id_, references="sims-positive")
    assert client.every("/v1/peaks", formula="Fe+") == []
    for reply in (assign(), assign()):
        assert reply["inputs"] == [
            id_,
            made["calibration_id"],
            picked["id"],
            *made["peak_list_ids"],
        ]
        assert (reply["warnings"], "Fe+" in named(reply["items"])) == (picked["warnings"], True)
    client.run(kind="pick", spectrum_ids=[id_], calibrate="sims-positive", assign=FEW)
    assert abs(client.every("/v1/peaks", formula="C3H5+")[0]["error_ppm"]) < 30


def test_an_upload_overrides_its_preset_and_keeps_a_spectrum_that_does_not_fit(client):
    client.put("/v1/presets/sims", json={"calibrate": "sims-negative", "assign": FEW})
    result = succeeded(client.upload(sims_file(), preset="sims"))
    assert "but not calibrated" in result["failures"][0]["reason"]
    assert len(result["spectrum_ids"]) == 1
    (id_,) = client.add_spectra(
        sims_file(), preset="sims", calibrate="sims-positive", assign="false"
    )
    own = client.read(f"/v1/spectra/{id_}/peaks")
    assert (own["assignment"], own["calibration_id"] is None) == (None, False)
    (id_,) = client.add_spectra(sims_file(), preset="sims", calibration_id=own["calibration_id"])
    assert client.read(f"/v1/spectra/{id_}/peaks")["calibration_id"] == own["calibration_id"]


def test_malformed_formulas_and_wide_searches_are_refused_at_once(client):
    (id_,) = client.add_spectra(csv_file())
    for given, cause in (
        ({"candidates": ["C6H5("]}, "not an ion formula"),
        ({"max_formula_mz": 3000}, "too wide"),
    ):
        job = {"kind": "assign", "spectrum_ids": [id_], **given}
        assert cause in problem_detail(client.post("/v1/jobs", json=job, headers=WAIT), 422)
        assert cause in problem_detail(client.put("/v1/presets/p", json={"assign": given}), 422)
    for query, cause in (("formula=Qq", "not an ion formula"), ("formula=Fe&mz=56", "either mz")):
        assert cause in problem_detail(client.get(f"/v1/peaks?{query}"), 422)
    assert "sims-positive" in problem_detail(client.upload(csv_file(), calibrate="sims"), 422)
    assert len(client.every("/v1/jobs")) == 1


def test_the_pick_command_prints_formulas(tmp_path):
    (path := tmp_path / "steel.csv").write_bytes(sims_file())
    asked = ["pick", path, "--calibrate", "sims-positive", "--candidate", "salt=Li"]
    asked += ["--assign-settings", "elements=C,H,Fe", "--top", "3"]
    table = invoke(*asked).stdout
    assert "Fe+ 9" in table or "Fe+ 100%" in table
    assert table.splitlines()[-2].split()[:2] == ["salt", "[M]+"]
    rows = list(csv.DictReader(io.StringIO(invoke(*asked, "--csv").stdout)))
    assert [row["formula"] for row in rows] == ["C3H5+", "C3H7+", "Fe+"]
    assert list(rows[0])[-7:] == ION_COLUMNS
    (document,) = json.loads(invoke(*asked, "--json").stdout)
    assert [str(peak["index"]) for peak in document["items"]] == [row["index"] for row in rows]
