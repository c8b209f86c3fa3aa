"""Every cell of a table is used, or the user is told."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from tests.inputs.samples import SAMPLES, as_csv, paths, read_with_notes

BAR = {"capacity": 500}
PARTS = "Part,Length,Qty\nJamb,210,4\nCill,90,3\nStop,35,6\n"
PLACES = "Name,Type,X,Y,{},{},{}\nP,site,0,0,,40,{}\nQ,site,8,0,,50,7\nu,customer,3,4,2,,\n"
JOBS = "Task,Machine,Cost,Hours\nBore,Drill,4,1\nBore,Press,5,2\nBend,{},6,3\nBend,Press,7,5\n"
NUMERAL = re.compile(r"\d+")

TABLES = [
    *(
        (name, [path.read_text("utf-8") for path in paths(name)], SAMPLES[name][1])
        for name in SAMPLES
    ),
    ("bin-packing", ["No.,Part,Length,Qty\n1,Jamb,210,4\n2,Cill,90,3\n,Total,300,7\n"], BAR),
    ("facility-location", ["Site,u,v,Capacity,Total\nP,4,7,30,11\nQ,6,2,25,8\nDemand,10,12"], {}),
    ("p-median", ["km,A,B,C\nA,-\nB,4,-\nC,7,9,-\n"], {"medians": 1}),
    ("p-median", ["Site,Customer,Distance\nP,u,4\nP,v,9\nQ,u,6\n"], {"medians": 1}),
    ("gap", ["Cost,Saw,Mill\nBore,4,5\n", "Hours,Saw,Mill\nBore,1,2\nCapacity,7,8"], {}),
    (
        "bin-packing",
        [
            "Part,Length,Qty,Material\nJamb,21,4,oak\n",
            "Stock,Length,Qty,Price,Material\nBar,60,9,5,oak\n",
        ],
        {},
    ),
    ("bin-packing", ["Type,Length,Qty,Price\nstock,60,9,5\npart,21,4,\n"], {}),
    ("knapsack", ["Item,Value,Weight,Volume,Max volume\nTent,9,4,6,20\nPot,5,3,7,\n"], BAR),
    ("gap", ["Task,Agent,Cost,Hours,Penalty\nBore,Saw,4,2,30\nBend,Saw,6,7,\n"], BAR),
    ("p-median", ["Site,Customer,Cost,Distance\nP,u,4,8\nQ,u,6,3\n"], {"medians": 1}),
    ("project-scheduling", ["Job,Mode,Days\nDig,1,4\nDig,2,3\nFill,1,5\n"], {}),
]


def outcome(heard, name, texts, options):
    try:
        return heard(name, *texts, **options)
    except bnp.InputError as error:
        return None, str(error)


def assert_each_number_counts(heard, name, texts, options, new, most=None):
    """Changing a number must change the instance or the notes, unless they say it is unused."""
    found, told = outcome(heard, name, texts, options)
    spots = [(k, match) for k, text in enumerate(texts) for match in NUMERAL.finditer(text)]
    for k, match in spots[:: 1 + len(spots) // most if most else 1]:
        if int(match[0]) != new:
            text = texts[k][: match.start()] + str(new) + texts[k][match.end() :]
            other, said = outcome(heard, name, [*texts[:k], text, *texts[k + 1 :]], options)
            is_told = said != told or found is None or "no use is made" in said
            assert other != found or (said and is_told), f"{match[0]} is passed over in {texts[k]}"
    return found, told


@pytest.mark.parametrize(("name", "texts", "options"), TABLES)
def test_each_number_of_a_sample_counts(heard, name, texts, options):
    if "ignore" in options:
        name, options = "facility-location", {}
    found, told = assert_each_number_counts(heard, name, texts, options, new=17, most=60)
    assert found and (not told or "diagonal" in told or "rows are read" in told)


NUMBERS = st.integers(1, 99).map(str)
FORMS = st.sampled_from(["{}", "{}x", "CHF {}", "{} kg", "{} pallets", "no. {}", "{}/4", "A-{}"])
HEADINGS = st.sampled_from(["No.", "ID", "#", "", "Needed", "Remark", "SKU", "Label", "Total"])
LABELS = st.sampled_from(["Total", "Summe", "Zbroj", "Total pieces", ""])
OWN_COLUMNS = {
    "bin-packing": (["Length", "Qty"], BAR),
    "knapsack": (["Weight", "Value"], BAR),
    "p-median": (["X", "Y", "Demand"], {"medians": 1, "per_unit": True}),
    "facility-location": (["u", "v", "w"], {}),
}


@st.composite
def untidy_tables(draw):
    """Draw a family's table, with more columns, a row of sums, a title or a footnote."""
    name = draw(st.sampled_from(list(OWN_COLUMNS)))
    headings, options = OWN_COLUMNS[name]
    labels = ["Ash", "Birch", "Cedar", "Elm"][: draw(st.integers(1, 4))]
    rows = [[label, *(draw(NUMBERS) for _ in headings)] for label in labels]
    if draw(st.booleans()):
        sums = [sum(int(row[k]) for row in rows) for k in range(1, len(headings) + 1)]
        rows.append([draw(LABELS), *sums])
    rows.insert(0, ["Site" if name == "facility-location" else "Name", *headings])
    for _ in range(draw(st.integers(0, 2))):
        form, is_run, at = draw(FORMS), draw(st.booleans()), draw(st.sampled_from([0, 9]))
        for number, row in enumerate(rows):
            cell = form.format(number if is_run else draw(NUMBERS)) if number else draw(HEADINGS)
            row.insert(at, cell)
    remark = st.lists(FORMS.map(lambda form: [f"See {form.format(3)}"]), max_size=1)
    return name, [as_csv([*draw(remark), *rows, [], *draw(remark)])], options


@settings(max_examples=settings().max_examples * 3 // 4)
@given(untidy_tables(), st.integers(0, 120))
def test_changing_any_number_changes_the_instance_or_brings_a_note(heard, table, new):
    assert_each_number_counts(heard, *table, new)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PARTS + "Total,335,13\n", {}),
        (PARTS + "Total,1320,13\n", {}),  # the length of all pieces
        ("Doors\n\n" + PARTS + "\nChecked\n", {}),
        ("Order 17\n" + PARTS, {"header": 2}),
        (PARTS + "Zbroj,335,13\n", {"ignore": "Zbroj"}),
        (PARTS.replace("Qty\n", "Qty\nTotal,335,13\n"), {}),
        (PARTS.replace("Stop", "Subtotal,300,7\nStop") + "Subtotal,35,6\nTotal,335,13", {}),
        (PARTS.replace("Qty\n", "Qty\n,mm,pcs\n"), {}),
        (PARTS.replace("Qty\n", "Qty\n-,[mm],[-]\n"), {}),
        (PARTS.replace("Qty\n", "Qty\nUnits,mm,each\n"), {}),
        (PARTS.replace("Qty\n", "Qty\n,-,-\n"), {}),
        (PARTS + "\nChecked\nAsk Jo\n", {}),
        (f"```csv\n{PARTS}```\n", {}),
        ("| Length | Qty |\n|:--|--:|\n| 210 | 4 |\n| 90 | 3 |\n| 35 | 6 |\n", {}),
        (PARTS.replace("Jamb", "#8 rod").replace("Cill", "Cill x2"), {}),
        (PARTS.replace(",", "  "), {}),
        ("#,Length,Qty\n1,210,4\n2,90,3\n3,35,6\n", {}),
        ("Part,Length,Qty\n,210,4x\nCill,90,x3\nStop,35,6 pcs\n", {}),
        ("Länge (mm);Anzahl\n210;4\n90;3\n35;6", {"columns": {"Länge": "size", "anzahl": "qty"}}),
        ("Length,Qty,Use\n210,4,no\n90,3,no\n35,6,yes\n", {"ignore": "use"}),
        ("Length,Qty,Width (mm)\n210,4,7\n90,3,7\n35,6,7\n", {"ignore": "Width"}),
        ("Length (mm),Qty,Length\n210,4,7\n90,3,7\n35,6,7\n", {"ignore": "Length"}),
        ("Length,Qty\n210,4,,7\n90,3\n35,6\n", {"ignore": ""}),
    ],
)
def test_what_needs_no_note(heard, text, options):
    found, told = heard("bin-packing", text, **BAR, **options)
    assert (found["weight"], found["demand"], told) == ([210, 90, 35], [4, 3, 6], "")


@pytest.mark.parametrize(
    ("text", "weight", "note"),
    [
        ("Length,No.\n21,4\n9,4\n", [21, 9], r"'No\.' \(4\).* --column \"No\.=FIELD\""),
        ("Length,No.\n21,1\n9,2\n", [21, 9], "no use is made of 'No.'"),
        ("ID,Part,Length\n7,Jamb,21\n3,Cill,9\n", [21, 9], "no use is made of 'ID'"),
        ("Part,Length,Wanted\nJamb,21,4x\n", [21], r"'Wanted' \(4x\)"),
        ("Length,Wanted\n21,4x\n9,2x\n", [21, 9], "'Wanted' .* serves only for names"),
        ("Piece,Length\n4,21\n4,9\n", [21, 9], "'Piece' .* serves only for names"),
        ("Part,Length,Aktiv\nJamb,21,tak\nCill,9,nie\n", [21, 9], r"'Aktiv' \(tak, nie\)"),
        ("Length,Use\n21,yes\n9,no\n", [21, 9], r"'Use' \(yes, no\)"),
        ("Length,Qty,Run\n21,2,42\n9,3,27\n", [21, 9], "no use is made of 'Run'"),
        ("Blade 2 mm\nLength\n21\n", [21], "line 1: .*'Blade 2 mm'.* --header 2"),
        ("Length\n21\n9\n\nTwice, 2 sets\n", [21, 9], "line 5: .*2 sets"),
        ("Length,Qty (dozens)\n21,2\n", [21], "'dozens' in the heading"),
        ("All in feet\nLength\n21\n", [21], "no use is made of 'All in feet'"),
        ("Part,Length\nJamb,21\n\nBar length,60\n", [21, 60], "line 4: 'Bar length' is read as a"),
        ("Make two sets\nLength\n21\n", [21], "no use is made of 'Make two sets'"),
        ("Part,Length\nTop rail,21\n\nTop rail is cut\n", [21], "line 4: .*'Top rail is cut'"),
        ("Part,Length\nJamb,21\n# Cill,9\n", [21, 9], "line 3: '# Cill 9' is read like any"),
        ("Type,Length\nOak,21\nOak,8\nAsh,9\n", [21, 8, 9], "types have no effect"),
        ("Length,Qty (per door)\n21,2\n", [21], "not as that per door"),
        ("Length,Qty (boxes)\n21,2\n", [21], "number of single pieces"),
        ("Length,Qty\n21,2 m\n", [21], "number of single pieces"),
        ("Size\n25%\n", [0.25], "read as fractions"),
        *(
            (f"Part,Length\nStud 2 x 4,9\n{name},21\n", [9, 21], "line 3: .* counts once")
            for name in ["Jamb x4", "4x Jamb", "4 × Jamb", "Jamb (4)", "Jamb 4 pcs", "Jamb (4x)"]
        ),
        ("Length (max 40)\n21\n", [21], "'40' in the heading"),
        ("Length,Qty\n1.200,2\n80,1\n", [1.2, 80], "'1.200' .* --decimal comma"),
        ("Length,Capacity\n21,60\n", [21], "--capacity replaces the numbers under 'Capacity'"),
        *(
            (f"{PARTS}{label},335,13\n", [210, 90, 35], "line 5: .* left out as a row of sums")
            for label in ["Summe", "Total pieces", "ИТОГО:", "合計", ""]
        ),
        ("#,Part,Length\n1,Jamb,21\n7,Total,21\n", [21], "7 is not the sum"),
        (PARTS + "Total,999,13\n", [210, 90, 35], "999 is not the sum"),
        (PARTS + "Zbroj,335,13\n", [210, 90, 35, 335], '--ignore "Zbroj"'),
        ("Length\n2\n3\n5\n", [2, 3, 5], "line 4: .* if it sums them up"),
        (PARTS + "Total station,50,13\n", [210, 90, 35, 50], "'Total station' is read like"),
        (PARTS + "Average,111,4\n", [210, 90, 35, 111], "'Average' is read like"),
    ],
)
def test_what_is_kept_and_noted(heard, text, weight, note):
    found, told = heard("bin-packing", text, **BAR)
    assert found["weight"] == weight and re.search(note, told), told


@pytest.mark.parametrize(
    ("name", "text", "fields", "note"),
    [
        (
            "facility-location",
            "Site,Customer,Unit cost (€/t),Demand (kg)\nP,u,4,5",
            {"cost": [[20]]},
            "'Unit cost .*' is not converted",
        ),
        (
            "facility-location",
            "X,Y,Lat,Lon\n1,2,3,4\n",
            {"site_points": [[3, 4]]},
            "no use .* x and y",
        ),
        ("knapsack", "Value,Size,Qty,Capacity\n4,5,0,9\n6,7,1\n", {"profit": [6]}, "quantity of 0"),
        (
            "bin-packing",
            "Size,Wood,Capacity\n4,Birch,9\n5,Birch\n7,Brich",
            {},
            "line 4: .* 'Brich'",
        ),
        ("bin-packing", "Length (inches),Stock length (ft)\n7,2\n", {"capacity": 24}, "^$"),
        (
            "facility-location",
            PLACES.format("Demand (kg)", "Capacity (t)", "Rent", 6),
            {"capacity": [40_000, 50_000]},
            "^$",
        ),
        (
            "facility-location",
            PLACES.format("Demand (boxes)", "Capacity (pallets)", "Rent", 6),
            {"capacity": [40, 50]},
            "one is in boxes and the other in pallets",
        ),
        (
            "facility-location",
            PLACES.format("Demand", "Capacity", "Rent", "n/a"),
            {"fixed_cost": [0, 7]},
            "'P' has no fixed_cost but 'n/a'",
        ),
        (
            "facility-location",
            PLACES.format("Demand", "Capacity", "Rent", "CHF 6"),
            {"fixed_cost": [6, 7]},
            "^$",
        ),
        (
            "facility-location",
            PLACES.format("Demand", "Capacity", "Rent (k€)", 6),
            {"fixed_cost": [6, 7]},
            "'k€' in the heading",
        ),
        (
            "facility-location",
            "Site,Customer,Cost ($),Rent (EUR)\nP,u,4,9\n",
            {"fixed_cost": [9]},
            "one currency",
        ),
        (
            "facility-location",
            "Name,X,Y,Demand\nP,0,0,4\n",
            {"demand": [4]},
            "no effect.* --per-unit",
        ),
        (
            "facility-location",
            "Name;Lat;Lon\nP;47,376;8,541\n",
            {"site_points": [[47.376, 8.541]]},
            "^$",
        ),
        (
            "facility-location",
            "Name,Lat,Lon\nP,47.376,8.541\n",
            {"site_points": [[47.376, 8.541]]},
            "^$",
        ),
        (
            "facility-location",
            "Origin,Destination,Cost\nP,u,4\nQ,u,5\n",
            {"cost": [[4], [5]]},
            "^$",
        ),
        (
            "facility-location",
            "Site,X,Y,Origin\nP,0,0,Peru\nQ,3,4,Peru\n",
            {"cost": [[0, 5], [5, 0]]},
            "'Origin'",
        ),
        ("facility-location", "From,To,Cost\nP,Q,4\nQ,R,7\n", {}, "'Q' has no cost to itself"),
        ("gap", "Task,Agent,Cost,Hours,Limit (min)\nBore,Saw,1,2,90\n", {"capacity": [1.5]}, "^$"),
        (
            "gap",
            "Task,Agent,Cost,Hours,Limit (days)\nBore,Saw,1,2,3\n",
            {"capacity": [3]},
            "as they stand",
        ),
        (
            "network-design",
            "From,To,Unit cost\nP,Q,unlimited\n\nFrom,To,Demand\nP,Q,1",
            {"unit_cost": [0]},
            "'unlimited' is read like an empty cell, as 0",
        ),
    ],
)
def test_units_and_blanks(heard, name, text, fields, note):
    found, told = heard(name, text)
    assert {key: found[key] for key in fields} == fields and re.search(note, told), told


@pytest.mark.parametrize("name", ["Dril", "Dirll", "Drell", "Drills", "Brill"])
def test_a_name_that_occurs_once_and_is_nearly_another(heard, name):
    assert (
        f"{name!r} occurs once, and is nearly 'Drill'" in heard("gap", JOBS.format(name), **BAR)[1]
    )


@pytest.mark.parametrize("name", ["Drill", "Press 2", "Press B", "PressB", "Lathe"])
def test_names_that_only_resemble_others(heard, name):
    assert not heard("gap", JOBS.replace("Press", "Press A").format(name), **BAR)[1]


@pytest.mark.parametrize(
    ("name", "file", "options", "fault"),
    [
        ("bin-packing", "2,48\n3,30\n4,24\n", BAR, "no headings; .* --format bpplib"),
        ("bin-packing", "48,2\n30,3\n", BAR, "the columns have no headings"),
        ("bin-packing", PARTS + "Zbroj,,13\n", BAR, "line 5: .* if this is a row of sums"),
        (
            "bin-packing",
            "Länge,Qty\n4,2\n",
            {"columns": {"Lang": "size"}},
            "no column has .*'Lang'",
        ),
        (
            "knapsack",
            ("a.txt", "Dear Sir\n"),
            {},
            "read from JSON, tables in CSV or xlsx, pisinger",
        ),
        ("knapsack", ("a.pdf", "%PDF-1.7\n"), {}, "is not a text file .*pisinger"),
        ("p-median", "Stadt,Breite,Länge\nUlm,48,9\n", {}, "'Breite', 'Länge'; --column"),
        ("p-median", "Name,Lat,Lon\nUlm,48.4,9990\n", {}, "-180 to 360 for 'Lon' of Ulm"),
        ("bin-packing", PARTS + "Stock length:,600\n", {}, "if this row gives the capacity"),
        ("bin-packing", ("a.txt", "210\n90\n35\n"), BAR, "as a table: .* no row has headings"),
        ("project-scheduling", "Job,Days,Crew\nDig,4,2\n", {}, "If it is a resource, add a table"),
        ("gap", JOBS.format("Dril") + "\nMachine,Limit\nDrill,9\nPress,9", {}, "is it 'Drill'"),
    ],
)
def test_errors_name_the_real_cause(heard, name, file, options, fault):
    with pytest.raises(bnp.InputError, match=fault):
        heard(name, file, **options)


def test_a_file_of_nothing_but_texts_is_not_passed_over(heard):
    found, told = heard("bin-packing", PARTS, "Apart\nAll the red ones\n", **BAR)
    assert found["demand"] == [4, 3, 6] and "no use is made of 'Apart'" in told


def test_a_benchmark_layout_in_a_csv_file_is_never_read_in_silence(heard):
    found, told = heard("knapsack", "2,9\n5,4\n6,3\n")
    assert found["profit"] == [5, 6] and "--format pisinger" in told
    assert heard("knapsack", "2,9\n5,4\n6,3\n", format="pisinger") == (found, "")


@pytest.mark.parametrize(
    ("text", "note"),
    [("2 9\n5 4\n6 3\n\0\0\0\0 7 1\n", "NUL .* '7 1'"), ("Trim 2\n2 9\n5 4\n6 3\n", "'Trim 2'")],
)
def test_what_a_benchmark_layout_leaves_out(heard, text, note):
    found, told = heard("knapsack", ("items.txt", text))
    assert found["weight"] == [4, 3] and re.search(note, told)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_need_no_note(name):
    assert read_with_notes(name, paths(name), **SAMPLES[name][1])[1] == ""
