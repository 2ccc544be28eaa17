import re

from tests.reference.writing import PAGE, reference, settings_classes, shown_fields


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run `make reference`"


def test_each_heading_has_an_anchor_of_its_own():
    headings = re.findall(r"^#+ (.*)", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    anchors = [heading.replace(".", "").lower() for heading in headings]
    assert {"jointsettings", "peaktable", "clientjob"} <= set(anchors)
    assert len(set(anchors)) == len(anchors)


def test_every_setting_says_what_it_means():
    fields = [(cls.__name__, each) for cls in settings_classes() for each in shown_fields(cls)]
    assert len(fields) > 100
    assert [f"{name}.{each.name}" for name, each in fields if not each.meaning] == []
