import io
import os
import tarfile
import time
import tracemalloc
from email.utils import formatdate

import pytest

from tests.support.commands import write_files
from tests.support.processes import free_port
from tests.support.samples.uploads import assert_has_the_masses, csv_file, zip_file
from tests.support.stand_ins.stand_in import HANG_UP, KEY
from tofpeak.types.errors import InputError
from tofpeak_cli.client import Client, ServiceError


@pytest.fixture
def client(stand_in):
    with Client(stand_in.url, KEY, retry_seconds=5) as client:
        yield client


@pytest.fixture
def file(tmp_path):
    write_files(tmp_path, {"a.csv": "1,2"})
    return tmp_path / "a.csv"


def test_a_folder_goes_to_a_real_service_and_everything_is_read_back(env, tmp_path):
    write_files(tmp_path, {f"plate/µ {n}.csv": csv_file(n) for n in range(3)})
    with Client(env["TOFPEAK_URL"] + "/v1", env["TOFPEAK_API_KEY"] + "\r\n") as client:
        job = client.wait(client.upload(tmp_path / "plate", metadata={"site": "Köln"}).id)
        assert (job.status, job.faults) == ("succeeded", [])
        spectra = list(client.items("/v1/spectra", metadata={"site": "Köln"}, limit=2))
        assert sorted(s["name"] for s in spectra) == [f"plate/µ {n}.csv" for n in range(3)]
        assert_has_the_masses([dict(peak) for peak in client.peaks(spectra[0]["id"]).items])
        table = client.get_bytes(f"/v1/spectra/{spectra[0]['id']}/peaks", format="csv")
        assert b"mz_sigma" in table.splitlines()[0]
        assert client.upload(tmp_path / "plate", metadata={"site": "Köln"}).id == job.id
        with pytest.raises(ServiceError, match="already succeeded") as refusal:
            client.cancel(job.id)
        assert (refusal.value.status, refusal.value.temporary) == (409, False)


def test_a_folder_gives_the_same_bytes_whatever_its_dates_order_and_place(
    client, stand_in, tmp_path
):
    files = {"run/1SLin/fid": "x" * 513, "run/1SLin/acqu": "y", f"run/{'é' * 120}": "z"}
    write_files(tmp_path / "one", files | {"run/Thumbs.db": "clutter"})
    write_files(tmp_path / "two", dict(reversed(files.items())))
    os.utime(tmp_path / "two/run/1SLin/fid", (1, 1))

    assert client.upload(tmp_path / "one/run").id == client.upload(tmp_path / "two/run").id
    assert stand_in.posts[0].sha256 == stand_in.posts[1].sha256
    with tarfile.open(fileobj=io.BytesIO(stand_in.posts[0].parts["file"])) as tar:
        assert {entry.name: tar.extractfile(entry).read().decode() for entry in tar} == files


def test_any_difference_makes_a_new_upload(client, file):
    choices = [{}, {"again": True}, {"preset": "p"}, {"metadata": {"a": 1}}, {"image": True}]
    ids = {client.upload(file, **choice).id for choice in choices}
    file.write_text("1,3")
    assert len(ids | {client.upload(file).id}) == 6


def test_presets_go_with_spectra_and_images_go_to_their_route(client, stand_in, file, tmp_path):
    write_files(tmp_path, {"i.imzML": "x", "i.IBD": "y", "z.zip": zip_file({"j.imzML": "x"})})
    for path in (file, tmp_path / "i.imzML", tmp_path / "z.zip"):
        client.upload(path, preset="daily qc")
    assert [(post.route, post.query) for post in stand_in.posts] == [
        ("/v1/spectra", {"filename": "a.csv", "preset": "daily qc"}),
        ("/v1/images", {"filename": "i.imzML.tar"}),
        ("/v1/images", {"filename": "z.zip"}),
    ]
    assert b"i.IBD" in stand_in.posts[1].parts["file"]


def test_outages_and_a_lost_answer_store_the_file_once(client, stand_in, file):
    stand_in.answers = [(status, {}, "later") for status in (429, 500, 503, 507)] + [HANG_UP]
    job = client.upload(file, again=True)
    assert [post.parts["file"] for post in stand_in.posts] == [b"1,2"] * 6
    assert list(stand_in.stored) == [job.id]
    assert job.new_field == 1


def test_a_key_is_not_made_twice_when_its_answer_is_lost(client, stand_in):
    stand_in.answers = [(429, {}, "later"), HANG_UP]
    with pytest.raises(ServiceError, match="No answer"):
        client.keys.create("maldi-1")
    assert len(stand_in.posts) == 2


def test_a_failed_download_leaves_the_file_that_was_there(client, file):
    with pytest.raises(ServiceError):
        client.uploads.download("upload_1", file)
    assert (file.read_text(), list(file.parent.iterdir())) == ("1,2", [file])


@pytest.mark.parametrize("as_date", [False, True])
def test_a_retry_after_beyond_the_patience_is_passed_on(client, stand_in, file, as_date):
    when = formatdate(time.time() + 600, usegmt=True) if as_date else "600"
    stand_in.answers = [(503, {"Retry-After": when}, "away")]
    with pytest.raises(ServiceError, match="away") as error:
        client.upload(file)
    assert error.value.retry_after == pytest.approx(600, abs=30)


def test_a_file_that_changes_on_its_way_is_not_stored(client, stand_in, file):
    file.write_bytes(bytes(3 * 2**20))
    with pytest.raises(OSError, match="changed"):
        client.upload(file, progress=lambda share: file.write_bytes(b"x" * 3 * 2**20))
    assert stand_in.posts == []


def test_memory_does_not_grow_with_the_file(client, stand_in, tmp_path):
    write_files(tmp_path, {"i.imzML": "x"})
    with (tmp_path / "i.ibd").open("wb") as sparse:
        sparse.truncate(100 * 2**20)
    shares = []
    tracemalloc.start()
    try:
        client.upload(tmp_path / "i.imzML", progress=shares.append)
        assert tracemalloc.get_traced_memory()[1] < 12 * 2**20
    finally:
        tracemalloc.stop()
    assert (len(stand_in.stored), shares[-1]) == (1, 1)


def test_a_wait_can_time_out(client, stand_in, file):
    stand_in.ending = {"status": "running"}
    with pytest.raises(TimeoutError, match="still running"):
        client.wait(client.upload(file).id, timeout=0)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, {}, "Log in to the guest network"), "not tofpeak's"),
        ((308, {"Location": "/b"}, "moved"), "moved"),
    ],
)
def test_an_answer_that_is_no_job_is_no_success(client, stand_in, file, answer, message):
    stand_in.answers = [answer]
    with pytest.raises(ServiceError, match=message):
        client.upload(file)
    assert len(stand_in.posts) == 1


def test_faults_of_the_setup_are_named_without_the_key(stand_in, file):
    with pytest.raises(InputError, match="http://HOST"):
        Client("127.0.0.1:8000", KEY)
    with pytest.raises(InputError, match="characters") as malformed:
        Client(stand_in.url, "secret\nmore")
    with Client(stand_in.url, "secret") as client:
        with pytest.raises(ServiceError, match="Unknown") as echoed:
            client.upload(file)
        with pytest.raises(InputError, match="no other address"):
            client.get(f"{stand_in.url}/v1/jobs")
    assert "secret" not in f"{malformed.value} {echoed.value}"
    absent = Client(f"http://127.0.0.1:{free_port()}", KEY, retry_seconds=0)
    with absent, pytest.raises(ServiceError, match="No answer from"):
        absent.job("job_1")
