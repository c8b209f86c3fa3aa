"""Cutting lists as tables, and the answers that go back to the workshop."""

import json
import warnings

import openpyxl
import pytest
from matplotlib.figure import Figure

import bnp
from problems.bin_packing import BinPacking, Stock
from tests.inputs.samples import rows_of

pytestmark = pytest.mark.filterwarnings("error")

PARTS = "Part,Length (mm),Qty\nBeam,900,3\nPeg,450,1\n"
STOCK = "Stock,Length (m),Qty,Price\nScrap,1,1,0\nNew,2.4,,12.5\n"
LISTED = (Stock(1000, 0, 1), Stock(2400, 12.5))


@pytest.fixture
def read(tmp_path):
    def from_texts(*texts, names="ab", **options):
        paths = [tmp_path / f"{name}.csv" for name, _ in zip(names, texts, strict=False)]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        return BinPacking.read(paths, **options)

    return from_texts


@pytest.mark.parametrize(
    "texts",
    [
        [PARTS, STOCK],
        [STOCK, PARTS],
        [f"{PARTS}\n{STOCK}"],
        [PARTS, "Length (mm),Count,Cost\n1000,1,0\n2400,unlimited,12.5\n"],
        [PARTS, "Stock length (cm),Available,Price\n100,1,0\n240,,12.5\n"],
        ["Type,Length,Qty,Price\nOffcut,1 m,1,0\npart,900 mm,3,\npart,45 cm,1,\nStock,2.4 m,,12.5"],
    ],
)
def test_ways_to_list_stock(read, texts):
    order = read(*texts)
    assert (order.weight.tolist(), order.demand.tolist()) == ([900, 450], [3, 1])
    assert (order.stock, order.unit_of("weight")) == (LISTED, "mm")


def test_a_files_name_tells_stock(read):
    order = read("Length,Qty\n2000,2\n", "Length,Qty\n900,3\n", names=["my_offcuts", "parts"])
    assert (order.stock, order.weight.tolist()) == ((Stock(2000, count=2),), [900])


def test_an_offcut_without_a_price_is_free_but_new_stock_is_not(read):
    with pytest.warns(bnp.InputWarning, match="taken to be free"):
        assert read(PARTS, STOCK.replace("1,1,0", "1,1,")).stock == LISTED
    with pytest.raises(bnp.InputError, match="line 3: the price is missing"):
        read(PARTS, STOCK.replace("12.5", ""))


def test_materials_and_sections(read):
    text = "Length,Material,Profile,Stock length\n6,Oak,2x4,10\n4,oak.,2 × 4.,\n4,Oak,2x6,12\n"
    order = read(text)
    assert order.material == ("Oak 2x4", "Oak 2x4", "Oak 2x6")
    assert order.stock == (Stock(10, material="Oak 2x4"), Stock(12, material="Oak 2x6"))


def test_kerf_in_a_column_or_an_option(read):
    assert read("Length (ft),Kerf (in)\n2,3\n1 1/2,\n", capacity=8).kerf == 0.25
    assert read(PARTS, capacity="8ft", kerf='1/8"').to_dict()["kerf"] == 3.175
    with pytest.raises(bnp.InputError, match="kg and mm cannot be compared"):
        read(PARTS, capacity="8 kg")
    with pytest.warns(bnp.InputWarning, match="the kerf is taken as 3 m"):
        read("Length (m)\n2\n", capacity=6, kerf=3)


def test_json_keeps_every_field(read, tmp_path):
    order = read(PARTS, STOCK, kerf=3, trim=5, max_pieces=4)
    order.write(tmp_path / "order.json")
    assert BinPacking.read(tmp_path / "order.json").to_dict() == order.to_dict()
    assert order.to_dict()["stock"][1] == {"length": 2400, "cost": 12.5}
    assert list(read(PARTS, capacity=2400).to_dict())[2:] == [
        "weight",
        "capacity",
        "demand",
        "names",
    ]


def test_the_answer(read, tmp_path):
    order = read(PARTS, STOCK, kerf=3, trim=10)
    result = bnp.solve(order)
    assert order.headline(result.solution) == "2 bars, cost 12.50, 7.4% waste"
    assert order.report(result.solution).splitlines() == [
        "Take from stock",
        "  1 × Scrap, 1000 mm",
        "Buy",
        "  1 × New, 2400 mm at 12.50 = 12.50",
        "Cut",
        "  1 × Scrap, 1000 mm: Beam (900 mm); 77 mm left",
        "  1 × New, 2400 mm: 2 × Beam (900 mm), Peg (450 mm); 121 mm left",
    ]
    result.write(tmp_path / "answer.csv", order)
    assert rows_of(tmp_path / "answer.csv")[0] == [
        *("pattern", "bins", "Part", "Length (mm)", "copies"),
        *("Stock", "bar length (mm)", "left over (mm)"),
    ]
    result.write(tmp_path / "answer.xlsx", order)
    book = openpyxl.load_workbook(tmp_path / "answer.xlsx")
    assert list(book["Buy"].values)[1:] == [("Scrap", 1000, 1, 0, 0), ("New", 2400, 1, 12.5, 12.5)]
    assert list(book["Plan"].values)[-1] == (None, None, None, None, "Peg", 450, 1, None)
    ax = bnp.plot(order, result, ax=Figure().subplots())
    lefts = [path.get_extents().x0 for path in ax.collections[-1].get_paths()]
    assert {"77 left", "121 left"} <= {text._box.texts[0] for text in ax.texts}
    assert (lefts, ax.get_xlabel()) == ([10, 10, 913, 1816], "Length (mm); grey is unused")


def test_pieces_without_names_go_by_their_length():
    order = BinPacking(['23 1/2"', "23.5 in", "12 in"], "5 ft", [3, 1, 2])
    assert order.report(bnp.solve(order).solution).endswith(
        "2 × 60 in: 2 × 23 1/2 in, 12 in; 1 in left"
    )


STEEL = "Section,Grade,Length\nIPE 200,S355,4\nIPE 200,S275,3\nHEA 140,S355,2\n"


def test_grades_never_share_a_bar(read):
    order = read(STEEL, capacity=12)
    assert (bnp.solve(order).objective, order.heading_of("material")) == (3, "Grade, Section")


def test_stock_of_a_section_serves_each_of_its_grades(read):
    stock = "Section,Length,Available\nIPE200,12,\nHEA 140,6,2\nIPE 300,6,\n"
    served = ["S355 IPE 200", "S275 IPE 200", "S355 HEA 140", "IPE 300"]
    with warnings.catch_warnings(action="ignore"):  # IPE200 is nearly IPE 300
        assert [entry.material for entry in read(STEEL, stock).stock] == served
        with pytest.raises(bnp.InputError, match=r"line 2: .* S355 IPE 200 or S275 IPE 200"):
            read(STEEL, stock.replace("12,", "12,5"))


def test_a_grade_that_no_part_asks_for(read):
    with pytest.warns(bnp.InputWarning, match="no use is made of 'Grade'"):
        order = read("Section,Length\nL50,4\n", "Section,Grade,Length,Available\nL50,S275,6,1\n")
    assert bnp.solve(order).objective == 1


def test_offcuts_without_any_prices_get_a_note(read):
    with pytest.warns(bnp.InputWarning, match="line 4: without prices, an offcut counts"):
        read("Type,Length,Qty\npart,12,3\nstock,37,\noffcut,15,3\n")


@pytest.mark.parametrize(
    "fields",
    [{"weight": ["2.1 m", "900 mm"]}, {"weight": [2100, 900], "units": {"weight": "millimetres"}}],
)
def test_stock_in_json_may_have_a_unit_of_its_own(tmp_path, fields):
    path = tmp_path / "order.json"
    path.write_text(json.dumps({"problem": "bin-packing", "stock": [{"length": "6 m"}]} | fields))
    order = BinPacking.read(path, kerf="0.3cm")
    assert (order.weight.tolist(), order.stock, order.kerf) == ([2100, 900], (Stock(6000),), 3)


def test_the_table_numbers_patterns_as_the_sheet_does_and_has_no_row_numbers():
    order = BinPacking([6, 9, 6], 12, [1, 1, 3], material=["pine", "oak", "pine"])
    rows = [list(row.values()) for row in order.tabulate(bnp.solve(order).solution)]
    assert rows == [[1, 1, 9, 1, "oak", 12, 3], [2, 2, 6, 2, "pine", 12, 0]]


def test_stock_is_bought_in_feet():
    order = BinPacking(['30"'], "8 ft")
    assert "Buy\n  1 × 96 in (8 ft)\n" in order.report(bnp.solve(order).solution)


def test_boards_of_different_thickness_or_width_are_different_materials(read):
    parts = "Thickness,Width (in),Length (in),Species\n3/4,4,40,Oak\n0.75,4,40,Oak\n8/4,2,9,Oak\n"
    stock = "Species,Thickness,Width,Stock length (ft),Price\nOak,¾,4,8,20\nOak,8/4,,6,30\n"
    with pytest.warns(bnp.InputWarning, match="nothing is ripped"):
        order = read(parts, stock)
    assert order.material == ("Oak 3/4 × 4", "Oak 3/4 × 4", "Oak 8/4 × 2")
    assert (order.stock[0].length, bnp.solve(order).objective) == (96, 50)


def test_coils_are_slit_by_width(read):
    order = read("Thickness,Width,Stock length\n1,400,1000\n2,300,1000\n")
    assert (order.weight.tolist(), order.material) == ([400, 300], ("1", "2"))


def test_what_is_sawn_has_a_length():
    assert BinPacking(["2 m"], 6, kerf="3 mm").heading_of("weight") == "length (m)"
