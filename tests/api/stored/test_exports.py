"""Each export is read back by pyteomics, which shares no code with the writers."""

import csv
import functools
import io
import json
import re
import shutil
import subprocess
from importlib.resources import files

import numpy as np
import pytest
from lxml import etree
from psims.controlled_vocabulary import ControlledVocabulary
from psims.controlled_vocabulary.vendor import _use_vendored_psims_obo
from pyteomics import mgf, mzml, mztab

from tests.support.samples.uploads import csv_file, simulated
from tests.support.service import problem_detail
from tofpeak.types.peak_list import MEASURES
from tofpeak_api.exports.mztab import _line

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


def test_a_mass_fingerprint_is_bare_lines_of_plain_decimals(client):
    centroids = json.dumps({"mz": [1000.5, 2000.25], "intensity": [1.5e-7, 2e20]})
    reply, _ = export(client, centroids, "pmf", options={"centroided": True})
    assert reply.text == "1000.5 0.00000015\n2000.25 200000000000000000000.0\n"
    assert export(client, b"m/z\n1000.5\n1500.75\n2000.25\n", "pmf")[0].text.split() == [
        "1000.5",
        "1500.75",
        "2000.25",
    ]


def test_mztab_spells_out_small_and_large_numbers():
    assert _line("SMF", [np.float64(2.5e-9), 1e16, np.nan]) == (
        "SMF\t0.0000000025\t10000000000000000.0\tnull\n"
    )


def test_no_peaks_make_an_empty_spectrum_and_no_masses_a_refusal(client):
    zeros = "\n".join(f"{10 + n / 100},0" for n in range(500))
    assert len(read_mzml(export(client, zeros, "mzml")[0].content)["m/z array"]) == 0
    uncalibrated = "\n".join(map("{:.0f}".format, simulated().intensity))
    assert "Calibrate" in problem_detail(export(client, uncalibrated, "mgf")[0], 422)


def test_a_file_name_stays_inside_its_header(client):
    (id_,) = client.add_spectra(csv_file(), filename='a"; b\r\nX-Extra: é.csv')
    headers = client.get(f"/v1/spectra/{id_}/file").headers

    assert "x-extra" not in headers
    assert headers["content-disposition"] == (
        'attachment; filename="a__ b__X-Extra: e.csv"; '
        "filename*=UTF-8''a%22%3B%20b%0D%0AX-Extra%3A%20%C3%A9.csv"
    )


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_curl_saves_a_file_under_a_readable_name(embedded, tmp_path):
    with embedded.client() as client:
        (id_,) = client.add_spectra(csv_file(), filename="Probe 5% (März).csv")
    key = f"Authorization: {client.headers['authorization']}"
    command = [
        "curl",
        "-fsOJ",
        "--noproxy",
        "*",
        "-H",
        key,
        f"{embedded.url}/v1/spectra/{id_}/file",
    ]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / "Probe 5% (Marz).csv").read_bytes() == csv_file()


def assert_meets_the_rules_of_mztab(text):
    """The parents are those that the mapping file of its validator, jmzTab-M, demands."""
    assert not re.search(r"\t-?[0-9.]+[eE][-+]?[0-9]+\s", text)
    fields = dict(re.findall(r"(?m)^MTD\t(.*)\t(.*)$", text))
    parents = {"quantification_method": "MS:1001833", "id_confidence_measure[1]": "MS:1002888"}
    for field, parent in parents.items():
        _, accession, name, _ = fields[field].split(", ")
        term = vocabulary()[accession]
        assert (term.name, term.is_of_type(parent)) == (name, True)
    for section in ("small_molecule", "small_molecule_feature"):
        assert fields[f"{section}-quantification_unit"].startswith("[PRIDE, PRIDE:0000330,")
    assert [fields[f"cv[{number}]-label"] for number in (1, 2)] == ["MS", "PRIDE"]


def test_a_table_in_mztab_and_csv_holds_every_number_and_no_formula(client):
    names = [NAME, "@b\tc.csv", "plain.csv"]
    metadata = {"polarity": "positive"}
    ids = [
        client.add_spectra(csv_file(seed), filename=name, metadata=metadata)[0]
        for seed, name in enumerate(names)
    ]
    path = f"/v1/tables/{client.run(kind='align', spectrum_ids=ids)['table_id']}"
    table = client.read(path)
    text = client.get(f"{path}?format=mztab").text
    read = mztab.MzTab(io.StringIO(text), table_format="dict")
    assert_meets_the_rules_of_mztab(text)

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
