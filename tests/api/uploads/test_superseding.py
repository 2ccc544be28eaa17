"""A later upload takes the place of an earlier one."""

import hashlib

from tests.support.samples.uploads import csv_file, zip_file
from tests.support.service import problem_detail, succeeded


def peak_list(*masses):
    return "\n".join(["mz,intensity", *(f"{mz},{10 * mz}" for mz in masses)]).encode()


def listed(client, **params):
    return [spectrum["id"] for spectrum in client.every("/v1/spectra", **params)]


def searched(client, **params):
    return {peak["spectrum_id"] for peak in client.every("/v1/peaks", mz=30, da=1, **params)}


def test_lists_searches_and_jobs_prefer_the_later_spectrum(client):
    sample = {"metadata": {"sample_id": "S1"}}
    first = client.upload(csv_file()[:20_000].rpartition(b"\n")[0], **sample)
    (cut,), job_id = succeeded(first)["spectrum_ids"], first.json()["id"]
    assert client.upload(b"no spectrum", supersedes=job_id).status_code == 422
    assert listed(client) == [cut]

    (whole,) = client.add_spectra(csv_file(), supersedes=job_id, **sample)

    later, earlier = client.every("/v1/spectra", include_superseded=True)
    assert (earlier["superseded_by"], earlier["supersedes"]) == (whole, [])
    assert (later["superseded_by"], later["supersedes"]) == (None, [cut])
    assert whole in earlier["warnings"][-1]
    for params in ({}, {"sample_id": "S1"}, {"min_strong_peaks": 1}):
        assert (listed(client, **params), searched(client, **params)) == ([whole], {whole})
        assert searched(client, include_superseded=True, **params) == {cut, whole}
    assert searched(client, spectrum_id=cut) == {cut}
    (other,) = client.add_spectra(csv_file(1), **sample)
    table = client.read(f"/v1/tables/{client.run(kind='align', **sample)['table_id']}")
    assert table["inputs"][:2] == [whole, other]


def test_members_give_way_to_their_namesakes(client):
    first = client.upload(zip_file({"a": peak_list(30, 50), "b": peak_list(30, 60)}))
    files = {"b": peak_list(30, 60, 90), "a": peak_list(30, 50, 90)}
    b, a = client.add_spectra(zip_file(files), supersedes=first.json()["id"])
    earlier = (client.read(f"/v1/spectra/{id_}") for id_ in succeeded(first)["spectrum_ids"])
    assert [spectrum["superseded_by"] for spectrum in earlier] == [a, b]


def test_one_of_a_chain_is_current_whatever_is_deleted(client):
    (a,) = client.add_spectra(peak_list(30, 50))
    (b,) = client.add_spectra(peak_list(30, 60), supersedes=a)
    (c,) = client.add_spectra(peak_list(30, 70), supersedes=a)
    assert listed(client) == [c]
    client.delete(f"/v1/spectra/{b}")
    assert client.read(f"/v1/spectra/{a}")["superseded_by"] == c
    client.delete(f"/v1/spectra/{c}")
    assert (listed(client), searched(client)) == ([a], {a})


def test_only_the_projects_own_uploads_can_be_superseded_or_found(client, service):
    content = peak_list(30, 50)
    upload, checksum = client.upload(content), hashlib.sha256(content).hexdigest()
    ids = succeeded(upload)["spectrum_ids"]
    client.add_spectra(peak_list(30, 60))
    assert listed(client, sha256=checksum.upper()) == ids
    picking = client.post("/v1/jobs", json={"kind": "pick", "spectrum_ids": ids}).json()["id"]
    assert "no upload" in problem_detail(client.upload(content, supersedes=picking), 422)
    with service.client() as stranger:
        assert listed(stranger, sha256=checksum) == []
        for id_ in (*ids, upload.json()["id"]):
            assert id_ in problem_detail(stranger.upload(content, supersedes=id_), 422)
