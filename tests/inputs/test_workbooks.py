"""What a workbook holds beside its values: merged and hidden cells, and formulas."""

import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

import bnp
from tests.inputs.samples import read_with_notes, save_workbook

PARTS = [["Part", "Length", "Qty"], ["Jamb", 21, 4], ["Cill", 9, 3]]


@pytest.fixture
def read(tmp_path):
    """Read a workbook once `edit` has had its first sheet, and `swaps` the XML of all parts."""

    def read(rows, edit=None, swaps=(), name="bin-packing", **options):
        book = openpyxl.load_workbook(path := save_workbook(tmp_path / "a.xlsx", Parts=rows))
        if edit:
            edit(book["Parts"])
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {part: archive.read(part) for part in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for part, xml in parts.items():
                for old, new in swaps:
                    xml = (
                        xml.replace(b"<v />", b"<v/>")
                        .replace(b"<v></v>", b"<v/>")
                        .replace(old, new)
                    )
                archive.writestr(part, xml)
        return read_with_notes(name, path, capacity=50, **options)

    return read


def merging(*ranges):
    return lambda sheet: list(map(sheet.merge_cells, ranges))


def test_a_merged_number_counts_for_each_row(read):
    found, told = read(PARTS, merging("C2:C3"))
    assert found["demand"] == [4, 4] and "row 3: under 'Qty', a merged number" in told


def test_a_merged_name_counts_for_each_row(read):
    rows = [["Task", "Agent", "Cost", "Hours"], ["Bore", "Saw", 1, 2], [None, "Mill", 3, 4]]
    found, told = read(rows, merging("A2:A3"), name="gap")
    assert (found["cost"], told) == ([[1], [3]], "")


def test_merging_that_only_makes_cells_larger(read):
    rows = [["Doors"], ["Length", None, "Qty"], [21, None, 4], [], [9, None, 3]]
    found, told = read(rows, merging("A1:C1", "A2:B2", "A3:B4", "C3:C4", "A5:B5"))
    assert (found["weight"], found["demand"], told) == ([21, 9], [4, 3], "")


def test_a_header_of_two_rows(read):
    rows = [["Part", "Size", "Qty"], [None, "Length", None], *PARTS[1:]]
    assert read(rows, merging("A1:A2", "C1:C2"))[0]["weight"] == [21, 9]


def test_a_number_merged_across_a_matrix(read):
    rows = [["Site", "u", "v"], ["P", 4, None], ["Q", 5, 6], ["Demand", 1, 1]]
    found, told = read(rows, merging("B2:C2"), name="facility-location")
    assert found["cost"] == [[4, None], [5, 6]] and "under 'v', a merged number" in told


@pytest.mark.parametrize(
    ("edit", "note"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "row 3: a hidden or"),
        (lambda sheet: setattr(sheet.column_dimensions["C"], "hidden", True), "'Qty', a hidden"),
        (lambda sheet: setattr(sheet["A2"], "font", Font(strike=True)), "is struck out"),
    ],
)
def test_cells_that_look_cancelled_are_read_with_a_note(read, edit, note):
    found, told = read(PARTS, edit)
    assert found["demand"] == [4, 3] and note in told


def test_a_hidden_sheet_never_refuses_the_book(read):
    def add_hidden(sheet):
        hidden = sheet.parent.create_sheet("Old")
        hidden.sheet_state = "hidden"
        for row in [["Length", "Odd"], [7, "=A2*2"]]:
            hidden.append(row)

    found, told = read(PARTS, add_hidden)
    assert found["weight"] == [21, 9] and "hidden sheets are left out: 'Old'" in told
    assert read(PARTS, add_hidden, sheet="Old", ignore="Odd")[0]["weight"] == [7]


def test_numbers_on_a_sheet_of_notes(read):
    told = read(PARTS, lambda sheet: sheet.parent.create_sheet("Info").append(["Blade 2 mm"]))[1]
    assert "sheet 'Info', row 1: no use is made of 'Blade 2 mm'" in told


AS_ZERO = (b"<v/>", b"<v>0</v>")  # as XlsxWriter saves a formula
WITH_FORMULA = [*PARTS[:2], ["Cill", 9, "=C2-4"]]


@pytest.mark.parametrize("swaps", [[], [AS_ZERO]])
def test_a_formula_that_was_never_computed(read, swaps):
    with pytest.raises(bnp.InputError, match="'Qty' of Cill, but the formula in cell C3 has no"):
        read(WITH_FORMULA, swaps=swaps)
    assert read(WITH_FORMULA, swaps=swaps, ignore="Qty")[0]["weight"] == [21, 9]
    found, told = read([*PARTS, ["Total", None, "=SUM(C2:C3)"]], swaps=swaps)
    assert (found["demand"], told) == ([4, 3], "")


def test_formulas_that_were_computed(read):
    as_excel = (b' fullCalcOnLoad="1"', b"")
    found, told = read(WITH_FORMULA, swaps=[AS_ZERO, as_excel])
    assert found["demand"] == [4, 0] and "a formula is saved as 0" in told
    rows = [PARTS[0], ["Jamb", 21, "=2+2"], WITH_FORMULA[2]]
    found, told = read(rows, swaps=[(b"2+2</f><v/>", b"2+2</f><v>4</v>"), AS_ZERO, as_excel])
    assert found["demand"] == [4, 0] and "formula" not in told


def test_another_kind_of_archive(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "<office/>")
    with pytest.raises(bnp.InputError, match=r"no xlsx workbook.* save it as xlsx or CSV"):
        read_with_notes("knapsack", path)


@pytest.mark.parametrize(("code", "is_told"), [('0.0" m"', True), ('0 "off"', False)])
def test_a_unit_in_a_number_format(tmp_path, code, is_told):
    book = openpyxl.Workbook()
    for row in ["Length"], [2100], [0.9]:
        book.active.append(row)
    book.active["A3"].number_format = code
    book.save(path := tmp_path / "parts.xlsx")
    found, told = read_with_notes("bin-packing", path, capacity=3000)
    assert found["weight"] == [2100, 0.9]
    assert ("row 3: under 'Length', the unit m is only in" in told) == is_told
