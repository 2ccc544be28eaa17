from tests.support.service import problem_detail
from tests.support.uploads import csv_file, zip_file


def test_a_spectrum_goes_with_its_peaks_and_the_last_one_takes_the_archive(service, client):
    before = service.stored_files()
    first, second = client.add_spectra(zip_file({f"{n}.csv": csv_file(n) for n in range(2)}))
    spectrum = client.read(f"/v1/spectra/{first}")
    lists = [
        spectrum["peak_list_id"],
        *client.run(kind="pick", spectrum_ids=[first])["peak_list_ids"],
    ]

    assert client.delete(f"/v1/spectra/{first}").json() == {
        "spectrum_id": first,
        "peak_list_ids": lists,
        "upload": "kept",
        "dependents": [],
    }
    for path in (f"spectra/{first}", *(f"peak-lists/{id_}" for id_ in lists)):
        assert client.get(f"/v1/{path}").status_code == 404
    assert {peak["spectrum_id"] for peak in client.every("/v1/peaks", mz=55, da=50)} == {second}
    assert client.get(f"/v1/spectra/{second}/file").status_code == 200

    assert client.delete(f"/v1/spectra/{second}").json()["upload"] == "deleted"
    assert client.get(f"/v1/uploads/{spectrum['upload']['id']}").status_code == 404
    assert service.stored_files() == before
    assert "has no" in problem_detail(client.delete(f"/v1/spectra/{second}"), 404)
