import os
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from pyimzml.ImzMLWriter import ImzMLWriter

from tests.engine.formats.files import flex
from tests.support.commands import files_in, invoke, write_files
from tests.support.processes import TOFPEAK, Process, free_port
from tests.support.samples.uploads import csv_file, simulated, zip_file
from tests.support.service import MAX_UPLOAD_BYTES
from tests.support.service import Client as HttpClient
from tests.support.stand_ins.stand_in import HANG_UP, KEY, StandIn, failed
from tofpeak.types.errors import InputError
from tofpeak_cli.client import Client, ServiceError
from tofpeak_cli.client.parcels import Choices
from tofpeak_cli.display import show_log
from tofpeak_cli.watch import watcher
from tofpeak_cli.watch.ledger import Ledger
from tofpeak_cli.watch.open_files import OpenFiles
from tofpeak_cli.watch.patterns import PathPattern
from tofpeak_cli.watch.rules import Rules

ONCE = ("--once", "--settle", 0.1)


@pytest.fixture
def once(stand_in, tmp_path):
    def run(*options, exit_code=0, key=KEY):
        arguments = ("watch", tmp_path, "--url", stand_in.url, "--key", key, *ONCE, *options)
        return invoke(*arguments, exit_code=exit_code).stderr

    return run


@pytest.fixture
def after(stand_in, tmp_path, monkeypatch):
    """One round of a watcher, so many seconds later by a clock that the test moves."""

    class Clock:
        now = 0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(watcher, "time", clock := Clock())
    rules = Rules(5, tmp_path / "refused", tmp_path / ".tofpeak", Choices())
    client = Client(stand_in.url, KEY, retry_seconds=0)
    with client, closing(Ledger(rules.state_dir)) as ledger:
        running = watcher.Watcher(tmp_path, client, ledger, rules)

        def step(*pauses):
            for seconds in pauses:
                clock.now += seconds
                running._step()

        yield step


def test_a_real_service_takes_the_good_and_the_bad_is_set_aside(env, tmp_path):
    bruker = flex("B7/S2/1/1SLin", simulated().intensity) | {"B7/S2/1/1SLin/pdata/1/1r": "x"}
    good = {"B7/S1/a.csv": csv_file(), "B7/S1/a.meta.json": '{"by": "Zoë"}'.encode("utf-16")}
    good |= {"B7/S3/half.zip": zip_file({"a.csv": csv_file(1), "b/fid": "abcd"})} | bruker
    bad = {"B7/S4/notes.csv": "hello", "B7/S5/huge.csv": bytes(MAX_UPLOAD_BYTES + 1)}
    bad |= {"B7/S6/a.csv": csv_file(), "B7/S6/a.meta.json": '{"note": "\\u0000"}'}
    write_files(tmp_path, good | bad)
    command = ("watch", tmp_path, *ONCE, "--pattern", "{batch}/{sample_id}")

    invoke(*command, env=env, exit_code=1)

    reasons = {
        "S3/half.zip": "acqu",
        "S4/notes.csv": "job_",
        "S5/huge.csv": "limit",
        "S6/a.csv": "NUL",
    }
    reasons = {f"refused/B7/{name}.reason.txt": word for name, word in reasons.items()}
    assert files_in(tmp_path) == sorted([*good, *reasons, *(f"refused/{name}" for name in bad)])
    for name, word in reasons.items():
        assert word in (tmp_path / name).read_text()
    assert invoke(*command, env=env).stderr == ""
    with Client(*env.values()) as client:
        spectra = {s["metadata"]["sample_id"]: s for s in client.items("/v1/spectra")}
    assert sorted(spectra) == ["S1", "S2", "S3"]
    assert spectra["S1"]["metadata"]["by"] == "Zoë"
    assert spectra["S2"]["name"] == "B7/S2/1/1SLin"


def test_files_wait_for_their_preset_and_are_picked_by_it(env, tmp_path):
    write_files(tmp_path, {"a.csv": csv_file()})
    with pytest.raises(ServiceError, match="strict"):
        invoke("watch", tmp_path, *ONCE, "--preset", "strict", env=env)
    with HttpClient(*env.values()) as http:
        http.put("/v1/presets/strict", json={"settings": {"false_peaks": 0.003}})
        invoke("watch", tmp_path, *ONCE, "--preset", "strict", env=env)
        (spectrum,) = http.read("/v1/spectra")["items"]
        assert http.read(f"/v1/spectra/{spectrum['id']}/peaks")["settings"]["false_peaks"] == 0.003


def test_an_imzml_and_its_ibd_become_one_image(env, tmp_path):
    with ImzMLWriter(str(tmp_path / "leaf.imzML")) as writer:
        for x in (1, 2, 3):
            writer.addSpectrum([12.0, 27.0, 41.0], [x, 2.0, 3.0], (x, 1))
    given = ("--pattern", "{sample_id}.imzML", "--preset", "for-spectra", "-s", "false_peaks=1")
    invoke("watch", tmp_path, *ONCE, *given, env=env)
    with Client(*env.values()) as client:
        (image,) = client.items("/v1/images")
    assert (image["metadata"]["sample_id"], image["width"]) == ("leaf", 3)


def test_a_wrong_key_or_setting_is_not_the_files_fault(env, tmp_path):
    with Process([*TOFPEAK, "watch", tmp_path, "--key", "wrong"], tmp_path / ".log", env) as idle:
        assert idle.popen.wait(60) == 1
    assert idle.output.startswith("tofpeak: The key is unknown")
    idle.log.unlink()
    write_files(tmp_path, {"a.csv": csv_file()})
    with pytest.raises(ServiceError, match="unknown or revoked"):
        invoke("watch", tmp_path, "--key", "wrong", *ONCE, env=env)
    with pytest.raises(ServiceError, match="false_peaks"):
        invoke("watch", tmp_path, "-s", "false_peaks=0", *ONCE, env=env)
    assert files_in(tmp_path) == ["a.csv"]
    assert "a.csv is done" in invoke("watch", tmp_path, *ONCE, env=env).stderr


def test_a_process_outlasts_an_outage_a_kill_and_a_rival(tmp_path):
    folder, port = tmp_path / "in", free_port()
    write_files(folder, {"a.csv": "1"})
    command = ["watch", folder, "--url", f"http://127.0.0.1:{port}", "--settle", 0.1]
    env = {"TOFPEAK_API_KEY": KEY}
    with Process([*TOFPEAK, *command], tmp_path / "first.log", env) as first:
        first.wait_until(lambda: "No answer" in first.output, 60)
        with pytest.raises(InputError, match="Another"):
            invoke(*command, env=env)
        with StandIn(port) as service:
            service.answers = [(507, {"Retry-After": 1}, "full"), HANG_UP]
            first.wait_until(lambda: service.stored, 60)
            first.stop(signal.SIGKILL)
            assert service.posts[-1].time - service.posts[0].time >= 1
            write_files(folder, {"b.csv": "2"})
            with Process([*TOFPEAK, *command], tmp_path / "second.log", env) as second:
                second.wait_until(lambda: second.output.count("is done") == 2, 60)
                assert second.stop(signal.SIGINT) == 0
    assert service.names == ["a.csv", "b.csv"]
    assert KEY not in first.output + second.output
    assert "Traceback" not in second.output


def test_a_growing_file_waits_and_only_a_real_change_is_sent_again(after, stand_in, tmp_path):
    for content in ("", "1", "12", "123"):
        write_files(tmp_path, {"a.csv": content})
        after(4, 4)
    assert stand_in.posts == []
    after(2, 1)
    os.utime(tmp_path / "a.csv", (1, 1))
    after(1, 6, 1)
    write_files(tmp_path, {"a.csv": "1234"})
    after(1, 6, 1)
    assert [post.parts["file"] for post in stand_in.posts] == [b"123", b"1234"]


def test_halves_wait_for_each_other_and_clutter_is_never_sent(after, stand_in, tmp_path):
    clutter = ["~$a.xlsx", "a.csv.part", "a.TMP", ".hidden/a.csv", "Thumbs.db", "b.meta.json"]
    write_files(tmp_path, dict.fromkeys([*clutter, "i.ibd", "j.imzML", "s/fid", "s/sptype"], "x"))
    after(0, 6)
    assert stand_in.posts == []
    write_files(tmp_path, {name: name for name in ("I.imzML", "j.ibd", "s/acqu")})
    (tmp_path / "a.csv.part").rename(tmp_path / "a.csv")
    after(1, 6)
    write_files(tmp_path, {"s/pdata/1/peaklist.xml": "x"})
    after(1, 6)
    assert stand_in.names == ["I.imzML.tar", "a.csv", "j.imzML.tar", "s.tar"]


def test_a_watched_bruker_folder_gives_only_its_fid(once, stand_in, tmp_path):
    write_files(tmp_path, {"fid": "1", "acqu": "2", "pdata/1/peaklist.xml": "<pklist></pklist>"})
    once()
    assert stand_in.names == ["bruker.tar"]


def test_a_locked_file_waits_while_others_go(after, stand_in, tmp_path, monkeypatch):
    def open_unless_locked(path, *arguments, real=Path.open, **options):
        if path.name == "a.csv":
            raise PermissionError(13, "used by another process")
        return real(path, *arguments, **options)

    write_files(tmp_path, {"a.csv": "1", "b.csv": "2"})
    with monkeypatch.context() as lock:
        lock.setattr(Path, "open", open_unless_locked)
        after(0, 6, 1)
    assert stand_in.names == ["b.csv"]
    after(1)
    assert stand_in.names == ["a.csv", "b.csv"]


def test_a_file_mended_during_its_job_is_not_set_aside(after, stand_in, tmp_path):
    stand_in.ending = failed("input")
    write_files(tmp_path, {"a.csv": "half"})
    after(0, 6)
    stand_in.ending = {"status": "succeeded"}
    write_files(tmp_path, {"a.csv": "half and half"})
    after(1, 6, 1)
    assert stand_in.posts[-1].parts["file"] == (tmp_path / "a.csv").read_bytes()


def test_a_writer_that_cannot_be_seen_gets_its_file_back(after, stand_in, tmp_path, monkeypatch):
    monkeypatch.setattr(OpenFiles, "_is_open", lambda *_, **__: False)
    stand_in.ending = failed("input")
    with (tmp_path / "a.csv").open("wb", buffering=0) as writer:
        writer.write(b"half")
        after(0, 6, 1, 1)
        assert (tmp_path / "refused/a.csv").exists()
        writer.write(b" and half")
    stand_in.ending = {"status": "succeeded"}
    after(1, 6, 1)
    assert stand_in.posts[-1].parts["file"] == (tmp_path / "a.csv").read_bytes() == b"half and half"


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not show open files")
def test_an_open_file_waits_for_ten_minutes_and_is_never_moved(after, stand_in, tmp_path):
    stand_in.ending = failed("input")
    write_files(tmp_path, {"read.csv": "1"})
    with (tmp_path / "a.csv").open("wb", buffering=0) as writer, (tmp_path / "read.csv").open():
        writer.write(b"2")
        after(0, 9, 500)
        assert stand_in.names == ["read.csv"]
        after(100, 1)
    assert stand_in.names == ["a.csv", "read.csv"]
    reasons = [f"refused/{name}.reason.txt" for name in stand_in.names]
    assert files_in(tmp_path) == [*stand_in.names, *reasons]


def test_only_exports_are_sent_and_only_finished_ones_are_moved(once, stand_in, tmp_path):
    others = {
        "run.itm": b"ITStrF01" + bytes(range(99)),
        "run.log": "1 2\n3 4\n5 6\n",
        "run.log.1.gz": b"\x1f\x8b",
        "notes.txt": "Cleaned the source; mass 23 has 500 counts.\n\nAnn".encode("utf-16"),
        "empty.txt": "",
        "method.xml": "<method><shots>500</shots></method>",
        "vacuum.csv": "time,mbar\n10:00,1e-7\n10:01,2e-7\n10:02,1e-7\n",
        "report.docx": b"PK\x03\x04" + bytes(9),
    }
    staying = {
        "depth.txt": "#Sputter Time (s)\tIntensity\n0\t5\n2\t6\n4\t7\n",
        "half.mzML": "<?xml version='1.0'?><mzML><run>",
        "half.mgf": "BEGIN IONS\n100 5\n",
        "backup.zip": zip_file({"a": "b"}),
        "s/fid": "1",
        "s/acqu": "2",
    }
    moved = {
        "bad.txt": "m/z\tIntensity\r\n100\toops\r\n".encode("utf-16"),
        "bad.mzML": "<mzML></mzML>\n",
    }
    write_files(tmp_path, others | staying | moved)
    stand_in.ending = failed("input")

    log = once(exit_code=1)

    sent = {*staying, *moved, "s"} - {"s/fid", "s/acqu"}
    assert {name.removesuffix(".tar") for name in stand_in.names} == sent
    set_aside = [f"refused/{name}" for name in (*moved, *(f"{name}.reason.txt" for name in sent))]
    assert files_in(tmp_path) == sorted([*others, *staying, *set_aside])
    assert log.count("is left alone") == len(others)
    once()
    once("--include", "*.ITM", exit_code=1)
    assert len(stand_in.posts) == len(sent) + 1
    assert (tmp_path / "run.itm").exists()


def test_a_log_that_never_settles_is_not_waited_for(after, stand_in, tmp_path, capsys):
    show_log()
    for lines in range(1, 9):
        write_files(tmp_path, {"status.txt": "pumping\n" * lines})
        after(2)
    assert capsys.readouterr().err.count("status.txt seems no export") == 1
    assert stand_in.posts == []


def test_a_file_that_upsets_the_service_does_not_hold_up_the_rest(after, stand_in, tmp_path):
    write_files(tmp_path, {"a.csv": "1", "b.csv": "2"})
    stand_in.answers = [(500, {}, "oops")]
    with pytest.raises(ServiceError):
        after(0, 6)
    after(1)
    assert [post.query["filename"] for post in stand_in.posts] == ["a.csv", "b.csv", "a.csv"]


def test_a_job_that_the_service_has_lost_is_sent_again(after, stand_in, tmp_path):
    write_files(tmp_path, {"a.csv": "1"})
    after(0, 6)
    stand_in.jobs.clear()
    after(1)
    assert len(stand_in.posts) == 2


def test_a_long_queue_is_not_polled_job_by_job(after, stand_in, tmp_path, monkeypatch):
    stand_in.ending, asked = {"status": "queued"}, []
    write_files(tmp_path, {f"{n}.csv": str(n) for n in range(40)})
    after(0, 6)
    real = Client.job
    monkeypatch.setattr(Client, "job", lambda self, id_: asked.append(id_) or real(self, id_))
    after(1)
    assert (len(stand_in.stored), len(asked)) == (40, 8)


def test_refused_files_never_overwrite_and_can_be_moved_back(once, stand_in, tmp_path):
    stand_in.ending = failed("input")
    for content in ("first", "second"):
        write_files(tmp_path, {"a.csv": content})
        once(exit_code=1)
    assert (tmp_path / "refused/a.csv").read_text() == "first"
    assert (tmp_path / "refused/2/a.csv").read_text() == "second"
    stand_in.ending = {"status": "succeeded"}
    (tmp_path / "refused/2/a.csv").rename(tmp_path / "a.csv")
    assert "a.csv is done" in once()


def test_a_pair_that_cannot_be_moved_whole_stays_whole(once, stand_in, tmp_path, monkeypatch):
    def rename_unless_open(path, target, real=Path.rename):
        if path.suffix == ".ibd":
            raise PermissionError(13, "used by another process")
        return real(path, target)

    monkeypatch.setattr(Path, "rename", rename_unless_open)
    stand_in.ending = failed("input")
    write_files(tmp_path, {"i.imzML": "x", "i.ibd": "y"})
    assert "stays where it is" in once(exit_code=1)
    once()
    assert files_in(tmp_path) == ["i.ibd", "i.imzML", "refused/i.imzML.reason.txt"]
    assert len(stand_in.posts) == 1


def test_a_sidecar_that_another_file_needs_stays(once, stand_in, tmp_path):
    stand_in.answers = [(413, {}, "too large")]
    write_files(tmp_path, {"a.csv": "1", "a.txt": "2", "a.meta.json": '{"n": 1}'})
    once(exit_code=1)
    assert files_in(tmp_path) == [
        "a.meta.json",
        "a.txt",
        "refused/a.csv",
        "refused/a.csv.reason.txt",
    ]


@pytest.mark.parametrize(
    ("cause", "options", "posts"), [("crash", (), 2), ("input", ("--leave-refused",), 1)]
)
def test_a_file_may_stay_with_only_its_reason_written(
    once, stand_in, tmp_path, cause, options, posts
):
    stand_in.ending = failed(cause, "the cause")
    write_files(tmp_path, {"a.csv": "1"})
    once(*options, exit_code=1)
    assert "the cause" in (tmp_path / "refused/a.csv.reason.txt").read_text()
    stand_in.ending = {"status": "succeeded"}
    once(*options)
    assert len(stand_in.stored) == posts


def test_nearer_metadata_wins_and_a_file_without_its_own_waits(once, stand_in, tmp_path):
    sidecars = {"p.meta.json": '{"c": 3, "d": 3}', "p/S1.csv.meta.json": '\ufeff{"d": 4}'}
    waiting = {
        "p/S2.csv": "1",
        "p/S2.meta.json": "{",
        "p/S3.txt": "1",
        "q/S4.csv": "1",
        "p/e.csv": "",
    }
    write_files(tmp_path, sidecars | waiting | {"p/S1.csv": "1", "p/run.LOG": "1"})
    given = ("-m", "a=007", "-m", '{"b": 1}', "--pattern", "{c}/{b}.csv", "--preset", "qc")

    log = once(*given, "--require-sidecar", "--ignore", "*.log", exit_code=1)

    (post,) = stand_in.posts
    assert post.metadata == {"a": "007", "b": "S1", "c": 3, "d": 4}
    assert post.query == {"filename": "p/S1.csv", "preset": "qc"}
    for why in ("S2.meta.json is not JSON", "fits no --pattern", "lacks its sidecar", "is empty"):
        assert log.count(why) == 1
    assert "run.LOG" not in log


def test_a_name_that_is_no_text_is_sent_and_remembered(once, stand_in, tmp_path):
    try:
        write_files(tmp_path, {os.fsdecode(b"caf\xe9.csv"): "1"})
    except (OSError, UnicodeError):
        pytest.skip("this file system takes only Unicode names")
    once("--pattern", "{sample}.csv")
    once()
    assert [post.metadata for post in stand_in.posts] == [{"sample": "caf\ufffd"}]


def test_a_lost_ledger_stores_nothing_twice_and_a_strange_one_is_named(once, stand_in, tmp_path):
    write_files(tmp_path, {"a.csv": "1"})
    once()
    ledger = tmp_path / ".tofpeak/sent.sqlite"
    with closing(sqlite3.connect(ledger)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer tofpeak"):
        once()
    ledger.write_text("damaged" * 100)
    with pytest.raises(InputError, match="delete it"):
        once()
    ledger.unlink()
    once()
    assert (len(stand_in.posts), len(stand_in.stored)) == (2, 1)


def test_the_first_releases_ledger_and_keys_still_hold(once, stand_in, tmp_path):
    """Otherwise an upgrade would send every file again."""
    write_files(tmp_path, {"a.csv": "1", "s/fid": "1", "s/acqu": "2", ".tofpeak/sent.sqlite": ""})
    rows = [
        (b"a.csv", "fbfdac2c4d2aa2bc48d3fad673786757d11c5e3ec841633937c29f09f18006f9"),
        (b"s", "6859eb7b9e80aad6e9f817fd1f4d2e2aae4168297953921f15363b016621b7d4"),
    ]
    with closing(sqlite3.connect(tmp_path / ".tofpeak/sent.sqlite")) as database, database:
        columns = "name BLOB PRIMARY KEY, signature, stage, key, job_id, failures"
        database.executescript(f"CREATE TABLE entries ({columns}); PRAGMA user_version = 1")
        database.executemany("INSERT INTO entries VALUES (?, '1:1:1', 'done', ?, 'job', 0)", rows)
    once("-m", "by=Zoë")
    assert stand_in.posts == []


def test_what_the_first_release_sent_is_known_after_a_rename(once, stand_in, tmp_path):
    write_files(tmp_path, {"day/a.csv": "1"})
    once()
    with closing(sqlite3.connect(tmp_path / ".tofpeak/sent.sqlite")) as database:
        database.executescript("DROP TABLE contents; PRAGMA user_version = 1")
    (tmp_path / "day").rename(tmp_path / "monday")
    assert "was sent before, as day/a.csv" in once()
    assert len(stand_in.posts) == 1


@pytest.mark.parametrize(
    ("pattern", "path", "fields"),
    [
        ("{a}/{b}_*.csv", "x/y_z_1.CSV", {"a": "x", "b": "y_z"}),
        (r"{a}\{b}", "x/y/1/1SLin", {"a": "x", "b": "y"}),
        ("**/{a}.csv", "x/y/z.csv", {"a": "z"}),
        ("**/{a}.csv", "z.csv", {"a": "z"}),
        ("{a}.csv", "x/z.csv", None),
        ("(1)+{a}", "(1)+z", {"a": "z"}),
    ],
)
def test_patterns(pattern, path, fields):
    assert PathPattern(pattern).read(path) == fields


@pytest.mark.parametrize("pattern", ["{a", "{}", "{a}/{a}"])
def test_a_faulty_pattern_is_named(pattern):
    with pytest.raises(InputError, match="The pattern has"):
        PathPattern(pattern)
