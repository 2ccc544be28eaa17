import numpy as np
import pytest

from tests.support.real_data import real_file
from tofpeak.alignment.aligning import align
from tofpeak.classification.prediction import predict
from tofpeak.classification.training import train
from tofpeak.formats.reading import read_spectra
from tofpeak.peaks.picking import pick
from tofpeak.types.studies.study_settings import TrainSettings


@pytest.fixture(scope="module")
def bacteria():
    spectra = read_spectra(real_file("maldi-bacteria.tar.gz")).spectra
    folders = [spectrum.name.split("/") for spectrum in spectra]
    metadata = [{"species": parts[0], "spot": parts[0] + parts[1]} for parts in folders]
    return spectra, [pick(spectrum) for spectrum in spectra], metadata


def learn(bacteria, rows):
    spectra, lists, metadata = ([part[i] for i in rows] for part in bacteria)
    table = align(lists, load_spectrum=spectra.__getitem__)
    settings = TrainSettings(label="species", group="spot", permutations=0, repeats=2)
    return table, train(table, metadata, settings)


def test_bacteria_align_tightly_and_are_told_apart(bacteria):
    table, model = learn(bacteria, range(96))
    species = np.array([entry["species"] for entry in bacteria[2]])
    for own in (table.position[species == name] for name in set(species)):
        common = own[:, np.isfinite(own).sum(axis=0) >= 20]
        assert np.median(np.nanstd(common, axis=0, ddof=1) / np.nanmean(common, axis=0)) < 150e-6
    assert np.isfinite(table.value + table.sigma).mean() > 0.99
    assert model.report.cross_validation.accuracy == 1


def test_a_close_relative_left_out_of_training_is_unknown(bacteria):
    spectra, lists, metadata = bacteria
    stranger = np.array([entry["species"] == "species3" for entry in metadata])
    _, model = learn(bacteria, np.flatnonzero(~stranger))
    new = np.flatnonzero(stranger)
    found = predict(model, [lists[i] for i in new], load_spectrum=lambda i: spectra[new[i]])
    assert np.mean([one.unknown for one in found.predictions]) >= 0.9


def test_alloys_binned_to_one_point_a_peak_keep_their_ions_and_are_told_apart():
    spectra = read_spectra(real_file("sims-alloys.tar.gz")).spectra
    table = align([pick(spectrum) for spectrum in spectra], load_spectrum=spectra.__getitem__)
    unit_mass = table.master.position.round().astype(int)
    for spectrum, row, value in zip(spectra, table.report.spectra, table.value, strict=True):
        counted = np.bincount(spectrum.mz.round().astype(int), spectrum.intensity)[20:420]
        tabulated = np.bincount(unit_mass, np.nan_to_num(value) * row.divisor)[20:420]
        assert np.quantile((tabulated / counted.clip(1))[counted > 5000], 0.9) < 1.1
    metadata = [{"alloy": s.metadata["stem_2"], "ion": s.metadata["stem_3"]} for s in spectra]
    model = train(table, metadata, TrainSettings(label="alloy", group="ion", permutations=0))
    assert model.report.cross_validation.accuracy >= 0.95
