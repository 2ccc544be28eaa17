import pytest

from tofpeak.classification.sample_sheet import read_sample_sheet
from tofpeak.types.errors import InputError
from tofpeak.types.studies.sample_sheet import SheetOptions

NAMES = ["run/a.txt", "run/b.txt"]
CLEAN = "file,kind,spot\na.txt,Müller,01\nb.txt,control,02\n"
EXPECTED = [{"kind": "Müller", "spot": "01"}, {"kind": "control", "spot": "02"}]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode(),
        ("sep=;\nPlate 7;;\n;;\n" + CLEAN.replace(",", " ; ") + ";;\n").encode(),
        ("Plate 7, first try\n" + CLEAN).encode(),
        CLEAN.replace("a.txt", "RUN\\A").encode(),
        ",kind,file,spot\n0,Müller,a,01\n1,control,b,02\n".encode(),
    ],
)
def test_a_sheet_reads_alike_however_it_was_saved(data):
    sheet = read_sample_sheet(data, NAMES)
    assert (sheet.key, sheet.metadata, sheet.warnings) == ("file", EXPECTED, [])


def test_a_guessed_code_page_is_pointed_out():
    data = CLEAN.encode("cp1252")
    assert read_sample_sheet(data, NAMES).metadata == EXPECTED
    assert "Windows-1252" in read_sample_sheet(data, NAMES).warnings[0]
    assert not read_sample_sheet(data, NAMES, options=SheetOptions(encoding="cp1252")).warnings


def test_a_folder_labels_all_it_holds_and_an_id_overrules_it():
    data = b"spectrum,kind\nx2,odd\nsick,ill\n1.txt,vague\n"
    sheet = read_sample_sheet(data, ["sick/1.txt", "sick/2.txt", "well/1.txt"], ["x1", "x2", "x3"])
    assert sheet.metadata == [{"kind": "ill"}, {"kind": "odd"}, {}]
    assert "'1.txt' (line 4)" in sheet.warnings[0]
    assert "well/1.txt" in sheet.warnings[1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "needs a row of headings"),
        (b"file,kind\n", "needs a row of headings"),
        (b"PK\x03\x04", "Save it as CSV"),
        (b"a.txt,x\nb.txt,y\n", "Add headings"),
        (b"file,kind\nc.txt,x\n", "such as run/a.txt"),
        (b"file,kind,kind\na,x,y\n", "heading 'kind' twice"),
        (b"file,kind\na,x\nb,y\na,z\n", "Line 4 .* an earlier line gave 'x'"),
        (b"file,kind\na,x\nb,y,z\n", "Line 3 .* more cells"),
        (b'file,kind\na,"x\nb,y\n', "quotation mark"),
    ],
)
def test_refusals_name_their_cause(data, message):
    with pytest.raises(InputError, match=message):
        read_sample_sheet(data, NAMES)
