import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.engine.formats.files import counts, flex, zipped
from tests.support.samples.everything import trained_model
from tests.support.samples.uploads import csv_file
from tests.web.pointing import click_point
from tofpeak_cli.demo_data import json_file, mixture_study, pure_and_mixed

CLASSES = {"A": "<b>A</b>", "B": "<a href='/docs'>B</a>", "C": "C &amp; %{x}"}
QUICK = {"method": "shrinkage", "repeats": 1, "permutations": 0}
MZ = 3000.0 + 150 * np.arange(40)
STRAINS = [f"Staphylococcus epidermidis strain {letter}" for letter in "ABCDEFGHIJKLMNOPQRST"]


def test_a_study_from_its_sample_sheet_to_the_mixture_triangle(user):
    pure, mixed = pure_and_mixed(mixture_study())
    user.client.add_spectra(json_file(mixed), metadata={"set": "mixed"})
    ids = user.client.add_spectra(json_file(pure), metadata={"set": "pure"})
    rows = (f"{id_},{CLASSES[s.metadata['component']]}" for id_, s in zip(ids, pure, strict=True))
    user.press("Sample sheet…")
    user.choose_files({"sheet.csv": "\n".join(["spectrum,kind", *rows]).encode()})
    user.press("Start")
    user.sees(f"kind={CLASSES['A']}", "main")
    user.press("Dismiss")

    select_all(user, "set=pure", len(pure))
    user.start("Align")
    table_id = user.id_in_address("tables")
    user.page.get_by_label("Colour").select_option("square root of area")
    values = [row["value"] for row in user.client.read(f"/v1/tables/{table_id}")["items"]]
    np.testing.assert_allclose(user.traces("Heat map")[0]["z"], np.sqrt(np.clip(values, 0, None)))
    user.page.get_by_label("Classes").select_option("kind")
    ticks = user.plot("Heat map").locator(".ytick text").all_text_contents()
    assert sorted(ticks) == sorted(CLASSES.values())
    assert user.download("Areas CSV").count(b"\n") == 1 + len(pure)

    user.start("Compare", label="kind")
    assert len(colours_in(user, "Volcano plot")) == 2
    user.sees("differs")
    user.page.go_back()
    user.start("Train", label="kind", permutations=0)
    user.sees("To see spectra as mixtures")

    user.open("spectra")
    select_all(user, "set=mixed", len(mixed))
    user.start("Predict")
    user.page.get_by_role("link", name="kind model of").first.click()
    (triangle,) = user.traces("Mixture triangle")
    corners = user.plot("Mixture triangle").locator(".g-atitle, .g-btitle, .g-ctitle")
    drawn = dict(zip(corners.all_text_contents(), (triangle[n] for n in "abc"), strict=True))
    for component, name in CLASSES.items():
        true = [spectrum.metadata["fractions"][component] for spectrum in mixed]
        assert drawn[name][::-1] == pytest.approx(true, abs=0.1)
    legend = user.plot("Discriminant plot").locator(".legendtext").all_text_contents()
    assert {*CLASSES.values()} < {*legend}
    assert user.page.locator("main b, .plot a").count() == 0


def test_two_classes_have_one_discriminant_and_bars_for_mixtures(user):
    _, model_id = trained_model(user.client)
    user.client.add_spectra(csv_file(9), model_id=model_id)
    user.open(f"models/{model_id}")
    a, b, *_ = user.traces("Discriminant plot")
    assert (a["y"], b["y"]) == (["a"] * 4, ["b"] * 4)
    assert sum(bar["y"][0] for bar in user.traces("Mixture fractions")) == pytest.approx(1)


def select_all(user, condition, count):
    user.filter(condition)
    expect(user.page.locator("tbody tr")).to_have_count(count)
    user.press("Select all")
    user.sees(f"{count} selected")


def add_strains(user, strains, replicates=4):
    """Peak lists in which the strain at place k has five times as much of peak k."""
    rng, documents = np.random.default_rng(0), []
    for place, strain in enumerate(strains):
        for replicate in range(replicates):
            heights = rng.normal(100, 3, len(MZ)) * np.where(np.arange(len(MZ)) == place, 5, 1)
            documents.append(peak_list(f"{place}-{replicate}", MZ, heights, strain=strain))
    return user.client.add_spectra(json.dumps(documents).encode())


def peak_list(name, mz, heights, **metadata):
    arrays = {"mz": list(mz), "intensity": list(heights)}
    return {"name": name, **arrays, "centroided": True, "metadata": metadata}


def colours_in(user, plot):
    """By the name of each class."""
    named = (trace for trace in user.traces(plot) if trace.get("name") and trace["x"])
    return {
        trace["name"].partition(": mean")[0]: (trace.get("marker") or trace["line"])["color"]
        for trace in named
    }


def test_a_persons_labels_are_proposed_before_codes_and_the_instruments_constants(user):
    files = {}
    for n in range(6):
        plate = {"ML1": 5e6 + n // 3, "TgIDS": f"<plate {'AB'[n // 3]}>", "NoSHOTS": 200 + n // 3}
        files |= flex(f"{n}/1/1SLin", counts(seed=0) + n % 2, **plate)
    ids = user.client.add_spectra(zipped(files))
    for n, id_ in enumerate(ids):
        given = {"day": 1 + n % 2, "lims": f"specimen {n}", "organism": ["ab", "cd", "ef"][n % 3]}
        user.client.patch(f"/v1/spectra/{id_}", json={"metadata": given})
    user.open(f"tables/{user.client.run(kind='align', spectrum_ids=ids)['table_id']}")
    expect(user.page.get_by_label("Classes")).to_have_value("organism")
    for job in ("Compare…", "Train…"):
        user.press(job)
        choice = user.page.get_by_role("dialog").get_by_label("Label", exact=True)
        expect(choice).to_have_value("organism")
        keys = choice.locator("option").evaluate_all("all => all.map((each) => each.value)")
        assert keys[:3] == ["organism", "day", "lims"]
        assert {"target", "ml1", "shots"} < {*keys[3:]}
        user.page.keyboard.press("Escape")


def test_the_confusion_matrix_of_twenty_long_names_is_seen_whole(user):
    ids, classes = add_strains(user, STRAINS, replicates=3), len(STRAINS)
    table_id = user.client.run(kind="align", spectrum_ids=ids)["table_id"]
    model_id = user.client.run(kind="train", table_id=table_id, label="strain", **QUICK)["model_id"]
    user.open(f"models/{model_id}")
    matrix = user.page.locator(".confusion")
    expect(matrix.locator("td")).to_have_count(classes**2)
    cells = np.reshape(matrix.locator("td").all_text_contents(), (classes, classes)).astype(int)
    assert (cells == 3 * np.eye(classes)).all()
    assert user.cut_off() == []
    assert matrix.evaluate("table => table.parentElement.clientHeight >= table.offsetHeight")


def test_a_marker_leads_to_its_peak_and_a_class_keeps_its_colour(user):
    ids = add_strains(user, STRAINS[:3])
    stranger = peak_list("stranger", MZ[:4] + 70, [9, 8, 7, 6])
    user.client.add_spectra(json.dumps([stranger]).encode())
    table_id = user.client.run(kind="align", metadata={})["table_id"]
    user.open(f"tables/{table_id}")
    colours = colours_in(user, "Spectra by class")
    assert (list(colours), len({*colours.values()})) == (STRAINS[:3], 3)

    user.start("Compare")
    assert colours_in(user, "Volcano plot") == {name: colours[name] for name in STRAINS[1:3]}
    third = user.traces("Volcano plot")[1]
    click_point(user, "Volcano plot", *max(zip(third["x"], third["y"], strict=True)))
    user.sees(f"m/z {MZ[2]:g} by class")
    user.press("Means")
    user.page.reload()
    assert np.mean(user.range_of("Spectra by class")) == pytest.approx(MZ[2], abs=0.1)
    tops = [max(filter(None, mean["y"])) for mean in user.traces("Spectra by class")[:3]]
    assert np.divide(tops, tops[0]) == pytest.approx([1, 1, 5], rel=0.1)
    assert colours_in(user, "Values by class") == colours

    user.open(f"tables/{table_id}")
    user.start("Explore", bootstraps=5)
    for plot in ("Principal components", "Dendrogram"):
        assert colours.items() <= colours_in(user, plot).items()
    leaves = [each["x"] for each in user.traces("Dendrogram") if each.get("name") in colours]
    assert [np.ptp(places) for places in leaves] == [3, 3, 3]
    expect(user.card("Doubtful spectra")).to_contain_text("stranger")

    model = user.client.run(kind="train", table_id=table_id, label="strain", **QUICK)
    user.open(f"models/{model['model_id']}")
    assert colours_in(user, "Discriminant plot") == colours
    assert user.cut_off() == []
    user.press(f"{MZ[1]:.3f}")
    user.sees(f"m/z {MZ[1]:g} by class")
    assert np.mean(user.range_of("Spectra by class")) == pytest.approx(MZ[1], abs=0.1)
    points = user.traces("Values by class")[1]
    click_point(user, "Values by class", points["x"][0], points["y"][0])
    assert user.id_in_address("spectra") in ids[4:8]

    assert user.client.delete(f"/v1/tables/{table_id}?force=true").status_code == 200
    user.page.go_back()
    user.sees("The table has been deleted.")
    assert colours_in(user, "Discriminant plot") == colours


def test_a_spectrum_is_mirrored_against_its_match_and_its_sample_gets_a_verdict(user):
    rng = np.random.default_rng(1)
    mz, heights = np.sort(rng.uniform(3000, 12000, (3, 20))), rng.uniform(50, 100, (3, 20))
    references = [peak_list(f"reference {n}", mz[n], heights[n], genus="ABC"[n]) for n in range(3)]
    ids = user.client.add_spectra(json.dumps(references).encode())
    model_id = user.client.run(kind="library", spectrum_ids=ids, label="genus")["model_id"]
    lacking = np.argmax(heights[1])
    query = np.delete(mz[1], lacking) * 1.0005, np.delete(heights[1], lacking)
    spots = [peak_list(f"spot {n}", *query, patient="P7") for n in range(2)]
    ids = user.client.add_spectra(json.dumps(spots).encode())
    spec = {"kind": "predict", "model_id": model_id, "spectrum_ids": ids, "sample": "patient"}
    job = user.client.finished(user.client.post("/v1/jobs", json=spec).json()["id"])

    user.open(f"predictions?job_id={job['id']}")
    verdict = user.page.get_by_role("row").filter(has_text="P7").first.get_by_role("cell")
    expect(verdict).to_have_text(["P7", "B", "100%", "2", "100%"])
    user.page.get_by_role("link", name="spot 0").click()
    expect(user.page.locator(".verdict h2")).to_have_text("B")
    above, found, missing, *_ = user.traces("Spectrum against its match")
    assert above["x"][::3] == pytest.approx(query[0])
    assert found["x"][::3] == pytest.approx(query[0], rel=1e-4)
    assert found["y"][1::3] == pytest.approx(-np.sqrt(query[1] / heights[1].max()))
    assert missing["x"][::3] == pytest.approx([mz[1, lacking] * 1.0005], rel=1e-4)

    user.open(f"models/{model_id}?label=C")
    assert user.traces("References of C")[0]["x"][::3] == pytest.approx(mz[2])
