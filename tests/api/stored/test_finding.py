"""The feed, the filters and the search for peaks."""

from typing import get_args

import pytest

from tests.support.samples.uploads import MASSES, csv_file, zip_file
from tests.support.service import problem_detail
from tofpeak.types.peak_list import Flag, flag_names
from tofpeak_api.routers.peak_search import FlagName


def ids(client, path, **params):
    return [item["id"] for item in client.every(path, **params)]


def test_the_feed_gives_each_finished_job_once(client):
    empty = client.read("/v1/feed")
    assert (empty["items"], empty["more"]) == ([], False)
    good, bad = client.upload(csv_file()).json(), client.upload(b"no spectrum").json()

    first = client.read("/v1/feed", cursor=empty["next"], limit=1)
    assert (first["items"], first["more"]) == ([good], True)
    second = client.read("/v1/feed", cursor=first["next"], limit=1)
    assert ([job["id"] for job in second["items"]], second["more"]) == ([bad["job_id"]], False)
    assert client.read("/v1/feed", cursor=second["next"]) == second | {"items": []}
    assert "start over" in problem_detail(client.get("/v1/feed?cursor=nonsense"), 422)


def test_jobs_are_found_by_what_was_sent_what_the_file_says_and_their_spectra(client):
    headed = b"# Sample: S1\n# Instrument: TOF-A\n" + csv_file()
    first = client.upload(headed, metadata={"batch": 7}).json()
    failed = client.upload(b"no spectrum", metadata={"sample_id": "S1"}).json()["job_id"]
    client.run(kind="pick", spectrum_ids=first["result"]["spectrum_ids"])
    client.upload(csv_file(), metadata={"sample_id": "S2", "batch": 7})
    other, again, *_ = ids(client, "/v1/jobs")

    assert ids(client, "/v1/jobs", sample_id="S1", limit=1) == [again, failed, first["id"]]
    assert ids(client, "/v1/jobs", sample_id="S1", status="failed") == [failed]
    assert ids(client, "/v1/jobs", instrument="TOF-A", kind="ingest") == [first["id"]]
    assert ids(client, "/v1/jobs?metadata.batch=7&sample_id=S2") == [other]
    assert ids(client, "/v1/jobs", metadata='{"batch": 8}') == []

    moment = client.read(f"/v1/jobs/{again}")["created_at"]
    assert ids(client, "/v1/jobs", created_after=moment) == [other, again]
    assert ids(client, "/v1/jobs", created_before=moment) == [failed, first["id"]]
    assert (
        len(ids(client, "/v1/jobs", created_after="1900-01-01", created_before="9999-01-01")) == 4
    )
    assert "created_after" in problem_detail(client.get("/v1/jobs?created_after=today"), 422)


@pytest.fixture
def stored(client):
    """Every peak of four spectra, of which the last is sample B."""
    spectra = client.add_spectra(zip_file({f"{n}.csv": csv_file(n) for n in range(3)}))
    spectra += client.add_spectra(csv_file(3), metadata={"sample_id": "B"})
    lists = {id_: client.read(f"/v1/spectra/{id_}/peaks")["items"] for id_ in spectra}
    return [peak | {"spectrum_id": id_} for id_, peaks in lists.items() for peak in peaks]


def test_a_search_gives_what_a_look_at_every_peak_gives(client, stored):
    def check(keep, masses=MASSES[::-1], **params):
        found = client.every("/v1/peaks", mz=masses, limit=3, **params)
        by_mass = sorted(stored, key=lambda peak: peak["mz"])
        expected = [(mz, p["mz"]) for mz in masses for p in by_mass if keep(p, p["mz"] - mz, mz)]
        assert [(peak["query_mz"], peak["mz"]) for peak in found] == expected
        assert 0 < len(expected) < len(masses) * len(stored)
        return found

    errors = sorted(min(abs(peak["mz"] / mz - 1) for mz in MASSES) * 1e6 for peak in stored)
    ppm = (errors[5] + errors[6]) / 2
    found = check(lambda _, off, mz: abs(off) <= mz * ppm * 1e-6, ppm=ppm)
    assert max(abs(peak["error_ppm"]) for peak in found) == pytest.approx(errors[5])
    check(lambda _, off, __: abs(off) <= 26, da=26)
    near = stored[0]["mz"] + 2 * stored[0]["mz_sigma"]
    counts = [
        len(check(lambda p, off, _, k=k: abs(off) <= k * p["mz_sigma"], [near, *MASSES], sigmas=k))
        for k in (1.99, 2.01)
    ]
    assert counts[0] < counts[1]

    for name in ("snr", "area", "log_odds"):
        low = sorted(peak[name] for peak in stored)[-5]
        check(lambda p, *_, n=name, low=low: p[n] >= low, [55], da=99, **{f"min_{name}": low})
    first, last = stored[0]["spectrum_id"], stored[-1]["spectrum_id"]
    check(lambda p, *_: p["spectrum_id"] == last, da=99, sample_id="B")
    check(lambda p, *_: p["spectrum_id"] in (first, last), da=99, spectrum_id=f"{first},{last}")
    assert client.read("/v1/peaks?mz=30,55&mz=30&da=1") == client.read("/v1/peaks?mz=30&mz=55&da=1")


def test_a_bad_search_is_refused_by_name(client):
    for query, word in [
        ("", "mz"),
        ("mz=55&ppm=1&da=1", "not both"),
        ("mz=nan", "mz"),
        ("mz=55,x", "mz.1"),
        ("mz=" + ",".join(map(str, range(1, 1002))), "1000"),
        ("mz=55&without_flags=overlap,odd", "poor_fit"),
        ("mz=55&minsnr=3", "minsnr"),
        ("mz=55&cursor=-1_5_1_1", "cursor"),
    ]:
        assert word in problem_detail(client.get(f"/v1/peaks?{query}"), 422)


def test_every_flag_can_be_searched_by():
    assert list(get_args(FlagName)) == flag_names(sum(Flag))


def test_spectra_are_found_by_sample_instrument_and_time(client):
    early = {"sample_id": "S1", "instrument": "A", "acquired_at": "2024-03-01T00:30:00+01:00"}
    (a,) = client.add_spectra(csv_file(), metadata=early)
    (b,) = client.add_spectra(csv_file(), metadata={"sample": "S1", "acquired_at": "last week"})

    assert ids(client, "/v1/spectra", sample_id="S1") == [b, a]
    assert ids(client, "/v1/spectra", sample_id="S1", instrument="A") == [a]
    assert ids(client, "/v1/spectra", acquired_before="2024-03-01") == [a]
    assert ids(client, "/v1/spectra", acquired_after="2024-03-01") == []
    client.patch(f"/v1/spectra/{b}", json={"metadata": {"acquired_at": "2024-03-01"}})
    assert ids(client, "/v1/spectra", acquired_after="2024-03-01") == [b]
    moment = client.read(f"/v1/spectra/{b}")["created_at"]
    assert ids(client, "/v1/spectra", created_before=moment) == [a]


def test_a_search_by_metadata_follows_new_lists_and_changed_metadata(client):
    def found(batch):
        peaks = client.every("/v1/peaks", mz=55, da=0.2, **{"metadata.batch": batch})
        return {peak["peak_list_id"] for peak in peaks}

    (id_,) = client.add_spectra(csv_file(), metadata={"batch": 1})
    latest = set(client.run(kind="pick", spectrum_ids=[id_])["peak_list_ids"])
    assert found(1) == latest
    for new, old in ((2, 1), (1, 2)):
        client.patch(f"/v1/spectra/{id_}", json={"metadata": {"batch": new}})
        assert (found(new), found(old)) == (latest, set())
