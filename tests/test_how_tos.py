"""The how-tos work as they are written."""

import json

from tests.support.manual import code, needs_curl, run_page
from tests.support.processes import wait_until
from tests.support.uploads import MASSES, assert_has_the_masses, csv_file, zip_file


@needs_curl
def test_connecting_a_lims(embedded, receiver, tmp_path):
    (tmp_path / "spectrum.csv").write_bytes(csv_file())
    with embedded.client("admin") as admin:
        run_page("lims.md", "sh", tmp_path, admin, RECEIVER=receiver.url("/how-to"))
    saved = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("*.json")}

    assert_has_the_masses(saved["peaks"]["items"])
    (job,) = saved["jobs"]["items"]
    assert (tmp_path / "handled.txt").read_text() == f"{job['id']} succeeded\n"
    assert saved["accepted"].keys() == saved["blurred"].keys() == {"items", "next"}
    assert saved["both"]["items"][1]["superseded_by"] in saved["later"]["result"]["spectrum_ids"]
    assert saved["strict"]["spec"]["settings"]["false_peaks"] == 0.01
    assert saved["deleted"]["spectrum_id"] == saved["peaks"]["spectrum_id"]

    defined = {}
    exec(code("lims.md", "python"), defined)
    (request,) = wait_until(lambda: receiver.requests("/how-to"))
    secret = (tmp_path / "secret").read_text().strip()
    assert defined["ended_job"](secret, request.body, request.headers) == saved["strict"]["id"]


def test_using_tofpeak_from_another_service(embedded, tmp_path):
    with embedded.client() as client:
        client.add_spectra(zip_file({f"{n}.csv": csv_file(n) for n in range(3)}))
        output = run_page("other-services.md", "python", tmp_path, client)

    assert output.count("±") == 3 * len(MASSES)
    starts = {path.name: path.read_text()[:9] for path in tmp_path.iterdir()}
    assert abs(float(starts.pop("peaks.pmf")) - MASSES[0]) < 0.1
    assert starts == {
        "peaks.csv": "mz,mz_sig",
        "peaks.mzml": "<?xml ver",
        "peaks.mgf": "BEGIN ION",
        "table.csv": "spectrum_",
        "table.mztab": "MTD\tmzTab",
    }
