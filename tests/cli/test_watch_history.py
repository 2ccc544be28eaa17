"""Files that grow, move or come again, with a real service."""

import shutil

import pytest

from tests.engine.formats.files import flex
from tests.support.commands import invoke, write_files
from tests.support.samples.uploads import csv_file, simulated
from tofpeak_cli.client import Client

PEAKS = "mz,intensity\n30.1,5\n55.2,9\n"


@pytest.fixture
def watch(env, tmp_path):
    """Watch once, and give every spectrum, oldest first."""

    def run(*options):
        invoke("watch", tmp_path, "--once", "--settle", 0, *options, env=env)
        with Client(*env.values()) as client:
            return list(client.items("/v1/spectra", include_superseded=True))[::-1]

    return run


@pytest.mark.parametrize("final_name", ["a.csv", "b.csv"])
def test_the_whole_file_supersedes_the_part_sent_in_a_pause(watch, tmp_path, final_name):
    content = csv_file()
    write_files(tmp_path, {"a.csv": content[:20_003]})
    watch()
    with (tmp_path / "a.csv").open("ab") as file:
        file.write(content[20_003:])
    (tmp_path / "a.csv").rename(tmp_path / final_name)
    part, whole = watch()
    assert (part["superseded_by"], whole["superseded_by"]) == (whole["id"], None)
    assert part["points"] < whole["points"] == 3000
    shutil.rmtree(tmp_path / ".tofpeak")
    assert watch() == [part, whole]


def test_a_late_sidecar_supersedes_but_a_reused_name_does_not(watch, tmp_path):
    for files in (
        {"a.csv": PEAKS},
        {"a.meta.json": '{"n": 1}'},
        {"a.csv": PEAKS.replace("9", "8")},
    ):
        write_files(tmp_path, files)
        spectra = watch()
    assert [spectrum["superseded_by"] for spectrum in spectra] == [spectra[1]["id"], None, None]


def test_a_renamed_folder_is_not_stored_again_and_gives_its_new_metadata(watch, tmp_path):
    write_files(tmp_path, {"B7/a.csv": PEAKS} | flex("B7/A1/1/1SLin", simulated().intensity))
    ids = [spectrum["id"] for spectrum in watch("--pattern", "{batch}")]
    assert len(ids) == 2
    for old, new in (("B7", "B8"), ("B8", "B7")):
        (tmp_path / old).rename(tmp_path / new)
        spectra = watch("--pattern", "{batch}")
        assert [(s["id"], s["metadata"]["batch"]) for s in spectra] == [(id_, new) for id_ in ids]


def test_a_copy_is_not_stored_again_even_without_the_ledger(watch, tmp_path):
    write_files(tmp_path, {"day/a.csv": PEAKS})
    stored = watch()
    shutil.copytree(tmp_path / "day", tmp_path / "backup")
    assert watch() == stored
    shutil.rmtree(tmp_path / ".tofpeak")
    assert watch() == stored
    shutil.rmtree(tmp_path / ".tofpeak")
    assert len(watch("--options", "centroided=false")) == 2


def test_another_sample_with_the_same_bytes_is_stored_and_changes_no_other(watch, tmp_path):
    write_files(tmp_path, {"S1.csv": PEAKS})
    watch("--pattern", "{sample_id}.csv")
    (tmp_path / "S1.csv").unlink()
    write_files(tmp_path, {"S2.csv": PEAKS})
    spectra = watch("--pattern", "{sample_id}.csv")
    assert [spectrum["metadata"]["sample_id"] for spectrum in spectra] == ["S1", "S2"]
