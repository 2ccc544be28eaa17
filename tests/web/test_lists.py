import re

import pytest
from playwright.sync_api import expect

from tests.support.samples.uploads import csv_file, zip_file


def add_plate(client, plate, count):
    """Spectra named 1.csv, 2.csv and so on."""
    files = {f"{n}.csv": csv_file(n) for n in range(1, count + 1)}
    return client.add_spectra(zip_file(files), metadata={"plate": plate})


def labelled(client, **metadata):
    found = client.read("/v1/spectra", **{f"metadata.{k}": v for k, v in metadata.items()})
    return [spectrum["id"] for spectrum in reversed(found["items"])]


def ticked(user):
    script = "boxes => boxes.map(box => box.ariaLabel.replace('Select ', ''))"
    return user.page.locator("td :checked").evaluate_all(script)


def test_a_key_is_checked_shared_between_tabs_and_forgotten(visitor):
    stored = "[sessionStorage.length, localStorage.length]"
    visitor.enter_key("wrong")
    visitor.sees("unknown or revoked")
    visitor.enter_key(visitor.key)
    for section in ("Calibrations", "Tables", "Comparisons", "Models", "Images", "Factors"):
        visitor.page.get_by_role("link", name=section).click()
        visitor.sees(f"No {section.lower()} yet")
    visitor.page.reload()
    visitor.sees("No factors yet")

    tab = visitor.page.context.new_page()
    tab.goto(visitor.url)
    expect(tab.locator("main")).to_contain_text("No spectra yet")
    assert tab.evaluate(stored) == [1, 0]
    visitor.press("Forget key")
    for page in (visitor.page, tab):
        expect(page.locator("main")).to_contain_text("Enter your key")
        assert page.evaluate(stored) == [0, 0]

    tab.close()
    visitor.page.get_by_label("Remember on this computer").check()
    visitor.enter_key(visitor.key)
    visitor.sees("No factors yet")
    assert visitor.page.evaluate(stored) == [0, 1]


def test_a_filter_and_a_selection_last_and_no_action_takes_hidden_spectra(user):
    shown, hidden = add_plate(user.client, "A", 3), add_plate(user.client, "B", 2)
    user.page.reload()
    user.press("Select all")
    user.sees("5 spectra, 5 selected")
    user.filter("plate=A")
    user.sees("3 spectra, 3 selected")

    user.press("Sample sheet…")
    user.choose_files({"sheet.csv": b"file,kind\n1.csv,x\n2.csv,y\n3.csv,y"})
    user.press("Start")
    user.sees("kind=x", "main")
    user.sees("3 spectra, 3 selected")
    assert labelled(user.client, kind="y") == shown[1:]
    user.tick("1.csv")
    user.press("Label…")
    user.page.get_by_role("dialog").get_by_label("Label").fill("kind")
    user.page.get_by_label("Value").fill("z")
    user.sees("replaces the value that 2 of them have")
    user.confirm("Label")
    user.sees("kind=z", "main")
    assert labelled(user.client, kind="z") == shown[1:]

    user.press("Align…")
    expect(user.page.get_by_label("Warp").locator(":checked")).to_have_text("linear")
    user.press("Start")
    table = user.client.read(f"/v1/tables/{user.id_in_address('tables')}")
    assert [row["spectrum_id"] for row in table["items"]] == shown[1:]
    for step in (user.page.go_back, user.page.reload):
        step()
        user.sees("3 spectra, 2 selected")
        assert ticked(user) == ["3.csv", "2.csv"]

    user.client.run(kind="pick", spectrum_ids=[shown[0], hidden[0]])
    user.open("jobs")
    for place, expected in enumerate([[hidden[0], shown[0]], hidden[::-1]]):
        user.page.get_by_role("link", name="2 spectra", exact=True).nth(place).click()
        user.sees("2 spectra, 0 selected")
        links = user.page.locator("tbody a").evaluate_all("links => links.map(a => a.hash)")
        assert links == [f"#/spectra/{id_}" for id_ in expected]
        user.page.go_back()


def test_thousands_are_selected_by_mouse_or_keys_and_fit_in_the_address(user):
    (first,) = add_plate(user.client, "A", 1)
    model = user.client.read(f"/v1/spectra/{first}")
    rows = [model | {"id": f"spectrum_{n}", "name": f"s{n}"} for n in range(3000)]

    def page_of_rows(route):
        start = int(re.search(r"cursor=(\d+)|$", route.request.url)[1] or 0)
        more = str(start + 500) if start + 500 < len(rows) else None
        route.fulfill(json={"items": rows[start : start + 500], "next": more})

    user.page.route("**/v1/spectra?*", page_of_rows)
    user.page.reload()
    user.tick("s5")
    user.tick("s2", modifiers=["Shift"])
    assert ticked(user) == ["s2", "s3", "s4", "s5"]
    user.tick("s3", modifiers=["Shift"])
    assert ticked(user) == ["s4", "s5"]

    keys, focused = user.page.keyboard, user.page.locator(":focus")
    user.page.get_by_role("button", name="Delete…").focus()
    for key in ("Tab", "Home", "Space", "Shift+ArrowDown", "ArrowRight", "ArrowRight"):
        keys.press(key)
    assert ticked(user) == ["s0", "s1", "s4", "s5"]
    expect(focused).to_have_text("s1")
    keys.press("Tab")
    expect(focused).to_have_text("Load older ones")

    user.press("Select all")
    user.sees("3,000 spectra, 3,000 selected")
    user.tick("s7")
    assert len(user.page.url) < 200
    user.page.reload()
    user.sees("3,000 spectra, 2,999 selected")
    rows.insert(1, model)
    user.page.reload()
    user.sees("part of the selection was dropped")
    user.sees("3,001 spectra, 2,992 selected")


def test_things_are_found_renamed_and_deleted(user):
    ids = add_plate(user.client, "A", 3)
    table_id = user.client.run(kind="align", spectrum_ids=ids[:2])["table_id"]
    user.open("tables")
    user.press("Select all")
    user.press("Rename…")
    user.page.get_by_role("dialog").get_by_label("Name").fill("Monday")
    user.confirm("Rename")
    user.sees("Monday", "main")
    assert user.client.read(f"/v1/tables/{table_id}")["name"] == "Monday"

    user.open("spectra")
    user.page.get_by_label("Search by name").fill("2.CSV")
    user.sees("1 spectrum, 0 selected")
    user.page.get_by_label("Search by name").fill("")
    user.press("Select all")
    user.press("Rename…")
    user.page.get_by_label("Replace").fill(".csv")
    user.page.get_by_label("With", exact=True).fill(" $&")
    user.confirm("Rename")
    expect(user.page.locator("tbody a")).to_have_text(["3 $&", "2 $&", "1 $&"])

    user.press("Delete…")
    user.confirm("Delete")
    user.sees("1 deleted. 2 spectra are in use", "dialog")
    user.sees("table Monday", "dialog")
    assert labelled(user.client, plate="A") == ids[:2]
    user.page.get_by_label("Delete anyway").check()
    user.confirm("Delete")
    user.sees("No spectra yet")

    user.open(f"tables/{table_id}")
    user.press("Delete…")
    user.confirm("Delete")
    user.sees("No tables yet")


def test_notices_cover_nothing(user):
    for name, width in (("one.txt", 1400), ("two.txt", 420)):
        user.page.set_viewport_size({"width": width, "height": 500})
        user.choose_files({name: b"no numbers"})
        user.sees(f"{name}: the text holds no rows", "#tray")
        view, tray = (user.page.locator(each).bounding_box() for each in ("main", "#tray"))
        assert view["y"] + view["height"] <= tray["y"] + 0.5
        assert tray["y"] + tray["height"] == pytest.approx(500, abs=0.5)
        assert user.cut_off() == []
