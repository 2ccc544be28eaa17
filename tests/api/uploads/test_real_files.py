"""Real files through the whole service. The engine's own tests judge the peaks closely."""

import numpy as np

from tests.support.real_data import real_file


def posted(client, name):
    return client.add_spectra(real_file(name).read_bytes(), filename=name)


def distances(client, name, field, expected):
    (id_,) = posted(client, name)
    found = [peak[field] for peak in client.read(f"/v1/spectra/{id_}/peaks")["items"]]
    return np.abs(np.subtract.outer(expected, found)).min(axis=1)


def test_wood_gives_its_hydrocarbons(client):
    assert distances(client, "sims-wood.tsv", "mz", [15.023, 27.023, 41.039, 43.054]).max() < 0.03


def test_the_seldi_standards_are_found_on_their_tick_axis(client):
    ticks, widths = [8088, 10653, 12531, 16375, 20737, 24757], np.array([24, 25, 31, 95, 160, 240])
    assert (distances(client, "seldi-standards.csv", "channel", ticks) < widths / 3).all()


def test_the_reflector_gives_its_bright_isotopes(client):
    isotopes = 1296.717 + 1.003 * np.arange(4)
    assert distances(client, "maldi-reflector.zip", "mz", isotopes).max() < 0.25


def test_the_bacteria_keep_their_folder_names(client):
    assert len(posted(client, "maldi-bacteria.tar.gz")) == 96
    species = client.read("/v1/spectra", **{"metadata.folder_1": "species1"})["items"]
    assert len(species) == 24
