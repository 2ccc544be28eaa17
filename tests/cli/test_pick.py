import csv
import io
import json
import subprocess
import sys

import numba
import pytest

import tofpeak
from tests.engine.formats.files import mzml, mzml_array, mzml_spectrum
from tests.support.commands import invoke, write_files
from tests.support.samples.uploads import assert_has_the_masses, csv_file, zip_file
from tofpeak.types.errors import InputError


@pytest.fixture
def file(tmp_path):
    write_files(tmp_path, {"=a.csv": csv_file()})
    return tmp_path / "=a.csv"


def test_pick_prints_a_table_json_or_csv(file):
    (spectrum,) = json.loads(invoke("pick", file, "--json", "-s", '{"false_peaks": 1}').stdout)
    assert spectrum["settings"]["false_peaks"] == 1
    assert_has_the_masses(spectrum["items"])
    rows = list(csv.DictReader(io.StringIO(invoke("pick", file, "--csv").stdout)))
    assert_has_the_masses([{name: float(row[name]) for name in ("mz", "area")} for row in rows])
    assert rows[0]["spectrum"] == "'=a.csv"
    assert invoke("pick", file).stdout.count("±") > 12


def test_a_method_is_chosen_by_name_and_the_largest_peaks_kept(file):
    options = ("--method", "wavelet", "-s", "min_snr=4", "--json")
    (whole,) = json.loads(invoke("pick", file, *options).stdout)
    (top,) = json.loads(invoke("pick", file, *options, "--top", 2).stdout)
    assert (top["settings"]["method"], top["settings"]["min_snr"]) == ("wavelet", 4)
    largest = sorted(whole["items"], key=lambda peak: peak["area"])[-2:]
    assert top["items"] == sorted(largest, key=lambda peak: peak["mz"])


def test_good_spectra_are_printed_beside_bad_ones(tmp_path):
    archive = zip_file({"a.csv": csv_file(), "b/fid": "abcd", "c.csv": csv_file(1)})
    write_files(tmp_path, {"bad.csv": "hello", "many.zip": archive})
    result = invoke("pick", tmp_path / "bad.csv", tmp_path / "many.zip", "--json", exit_code=1)
    assert [spectrum["name"] for spectrum in json.loads(result.stdout)] == ["a.csv", "c.csv"]
    assert result.stderr.count("failed: ") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-s", "false_peaks=0"], "--settings: false_peaks: .*greater"),
        (["-s", "min_snr=3"], "no 'min_snr'. Choose from .*false_peaks"),
        (["-s", "method=best"], "'joint', 'odds'"),
        (["-s", "method=snr", "--method", "odds"], "--method says odds"),
        (["-s", "{'a': 1}"], "--settings is not JSON"),
        (["-s", "@absent.json"], "absent.json cannot be read"),
        (["--options", "column"], "--options takes NAME=VALUE"),
        (["--json", "--csv"], "Choose one"),
    ],
)
def test_a_wrong_option_is_named(file, options, message):
    with pytest.raises(InputError, match=message):
        invoke("pick", file, *options)


@pytest.mark.parametrize("kind", ["text", "mzml"])
def test_picking_loads_no_server_and_no_reader_of_another_format(tmp_path, kind):
    unneeded = {"httpx", "openpyxl", "pandas", "psims", "pyarrow", "rich", "sqlalchemy"}
    content = mzml(mzml_spectrum("s", mzml_array("mz", [10, 20]), mzml_array("i", [5, 6]), 2))
    if kind == "text":
        content = b"mz,intensity\n10.5,5\n20.5,6\n"
        unneeded |= {"lxml", "pyteomics", "scipy", "tofpeak_cli.commands.watch"}
    (path := tmp_path / "a").write_bytes(content)
    code = (
        "import atexit, sys, tofpeak_cli.main;"
        "atexit.register(lambda: print(*filter(sys.modules.get, list(sys.modules))));"
        "tofpeak_cli.main.main()"
    )
    output = subprocess.check_output([sys.executable, "-c", code, "pick", path, "--csv"], text=True)
    assert "tofpeak.peaks.picking" in output.split()
    assert not unneeded & set(output.split())


def test_compiling_is_announced_once_and_loading_not_at_all(file, monkeypatch):
    assert "Compiling" not in invoke("pick", file).stderr
    pick = tofpeak.pick

    def compile_and_pick(*arguments):
        numba.njit(lambda: 1)()
        return pick(*arguments)

    monkeypatch.setattr(tofpeak, "pick", compile_and_pick)
    assert invoke("pick", file, file).stderr.count("Compiling the picker") == 1
