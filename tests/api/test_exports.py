"""Each export is read back by pyteomics, which shares no code with the writers."""

import csv
import functools
import io
import json
from importlib.resources import files

import numpy as np
from lxml import etree
from psims.controlled_vocabulary import ControlledVocabulary
from psims.controlled_vocabulary.vendor import _use_vendored_psims_obo
from pyteomics import mgf, mzml, mztab

from tests.support.service import problem_detail
from tests.support.uploads import csv_file, simulated
from tofpeak.types.peak_list import MEASURES

NAME = '=1+1 <b a="é">&amp;]]>\r\nEND IONS\x0b.csv'
NAME_ON_ONE_LINE = '=1+1 <b a="é">&amp;]]>  END IONS .csv'


def export(client, content, format_, **params):
    (id_,) = client.add_spectra(content, **params)
    path = f"/v1/spectra/{id_}/peaks"
    return client.get(path, params={"format": format_}), client.read(path)["items"]


@functools.cache
def vocabulary():
    return ControlledVocabulary.from_obo(_use_vendored_psims_obo())


def read_mzml(content):
    schema = files("psims.validation.xsd").joinpath("mzML1.1.0.xsd").read_bytes()
    document = etree.fromstring(content)
    etree.XMLSchema(etree.fromstring(schema)).assertValid(document)
    for term in document.iter("{*}cvParam"):
        assert vocabulary()[term.get("accession")].name == term.get("name")
    (spectrum,) = mzml.MzML(io.BytesIO(content), cv=vocabulary(), use_index=False)
    return spectrum


def test_mzml_is_valid_and_holds_every_number_and_the_users_text(client):
    metadata = {"polarity": "negative", "note": "</mzML>\x01\n"}
    reply, peaks = export(client, csv_file(), "mzml", filename=NAME, metadata=metadata)
    spectrum = read_mzml(reply.content)

    arrays = {name: name for name in MEASURES if name != "mz"}
    for array, name in (arrays | {"m/z array": "mz", "intensity array": "area"}).items():
        np.testing.assert_array_equal(spectrum[array], np.array([p[name] for p in peaks], float))
    assert {"centroid spectrum", "negative scan", "flags"} <= set(spectrum)
    assert spectrum["spectrum title"] == NAME_ON_ONE_LINE
    assert json.loads(spectrum["metadata"]).items() >= metadata.items()
    assert reply.headers["content-disposition"].endswith(".mzML")

    (again,) = client.add_spectra(reply.content)
    reread = client.read(f"/v1/spectra/{again}/peaks")
    assert reread["centroided"]
    assert [peak["mz"] for peak in reread["items"]] == [peak["mz"] for peak in peaks]
    (centroids,) = mgf.MGF(io.StringIO(client.get(f"/v1/spectra/{again}/peaks?format=mgf").text))
    assert centroids["intensity array"].tolist() == [peak["area"] for peak in peaks]


def test_mgf_holds_the_peaks_and_a_name_cannot_end_it(client):
    reply, peaks = export(client, csv_file(), "mgf", filename=NAME)
    (spectrum,) = mgf.MGF(io.StringIO(reply.text))

    assert spectrum["m/z array"].tolist() == [peak["mz"] for peak in peaks]
    assert spectrum["intensity array"].tolist() == [peak["area"] for peak in peaks]
    assert spectrum["params"]["title"] == NAME_ON_ONE_LINE


def test_no_peaks_make_an_empty_spectrum_and_no_masses_a_refusal(client):
    zeros = "\n".join(f"{10 + n / 100},0" for n in range(500))
    assert len(read_mzml(export(client, zeros, "mzml")[0].content)["m/z array"]) == 0
    uncalibrated = "\n".join(map("{:.0f}".format, simulated().intensity))
    assert "Calibrate" in problem_detail(export(client, uncalibrated, "mgf")[0], 422)


def test_a_file_name_stays_inside_its_header(client):
    (id_,) = client.add_spectra(csv_file(), filename='a"; b\r\nX-Extra: é.csv')
    headers = client.get(f"/v1/spectra/{id_}/file").headers

    assert "x-extra" not in headers
    assert headers["content-disposition"].endswith("''a%22%3B%20b%0D%0AX-Extra%3A%20%C3%A9.csv")


def test_a_table_in_mztab_and_csv_holds_every_number_and_no_formula(client):
    names = [NAME, "@b\tc.csv", "plain.csv"]
    metadata = {"polarity": "positive"}
    ids = [
        client.add_spectra(csv_file(seed), filename=name, metadata=metadata)[0]
        for seed, name in enumerate(names)
    ]
    path = f"/v1/tables/{client.run(kind='align', spectrum_ids=ids)['table_id']}"
    table = client.read(path)
    read = mztab.MzTab(io.StringIO(client.get(f"{path}?format=mztab").text), table_format="dict")

    assert (read.version, read.variant) == ("2.0.0-M", "M")
    molecules, features = (
        read.small_molecule_table["rows"],
        read.small_molecule_feature_table["rows"],
    )
    assert [f["exp_mass_to_charge"] for f in features] == [p["mz"] for p in table["master"]]
    assert [f["opt_global_mz_sigma"] for f in features] == [p["mz_sigma"] for p in table["master"]]
    for number, row in enumerate(table["items"], 1):
        assert [m[f"abundance_assay[{number}]"] for m in molecules] == row["value"]
        assert [f[f"abundance_assay[{number}]"] for f in features] == row["value"]
        for quantity in ("sigma", "origin"):
            assert [f[f"opt_assay[{number}]_{quantity}"] for f in features] == row[quantity]
        assert read.metadata[f"ms_run[{number}]-scan_polarity[1]"] == "positive scan"
    assays = [read.metadata[f"assay[{number}]"] for number in (1, 2, 3)]
    assert assays == [f"'{NAME_ON_ONE_LINE}", "'@b c.csv", "plain.csv"]

    _, *rows = csv.reader(io.StringIO(client.get(f"{path}?format=csv").text, newline=""))
    assert [row[1] for row in rows] == [f"'{NAME}", "'@b\tc.csv", "plain.csv"]
    assert [list(map(float, row[3:])) for row in rows] == [row["value"] for row in table["items"]]
