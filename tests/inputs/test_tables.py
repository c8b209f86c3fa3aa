"""Tables as people type them: what is understood, and what is refused with its reason."""

import pytest

import bnp
from tests.inputs.samples import family, save_workbook

JOBS = "task,agent,cost,weight\nAxle,Lathe,1,2\n"
PEERS = "node,bandwidth,uptime\nA,9,{}\nB,9,1\n\nfrom,to,min,max\n{}\n"
BARS = {"capacity": 9}


@pytest.fixture
def read(tmp_path):
    def read(name, text, **options):
        (path := tmp_path / "plan.csv").write_bytes(text if type(text) is bytes else text.encode())
        return family(name).read(path, **options).to_dict()

    return read


@pytest.mark.parametrize(
    ("text", "options", "weight"),
    [
        ("part;size\na;1,5\nb;1.200\n", {}, [1.5, 1200]),
        ("part;size\na;1.200\n", {"decimal": "point"}, [1.2]),
        ("part;size\na;1.200\n", {"decimal": "comma"}, [1200]),
        ('part,size\na,"1,200.5"\nb,1 300\n', {}, [1200.5, 1300]),
        ("size\n1,5\n2\n", {}, [1.5, 2]),
        ("sep=;\nsize;qty\n3;1\n", {}, [3]),
        ("part,Length (mm)\na,5 mm\nb,6\n", {}, [5, 6]),
        ("part,size\na,2.4 m\nb,900 mm\n", {}, [2400, 900]),
        ("part,size (mm)\na,2.4 m\n", {}, [2400]),
        ("part,Length \uff08mm\uff09\na,5\n", {}, [5]),
        ("part,size\na,5\nb,6\nTotal,11\n", {}, [5, 6]),
        ("part,size\na,5\npart,size\nb,6\n\nChecked on Monday\n", {}, [5, 6]),
        ("No.,part,size,colour\n1,a,5,red\n", {}, [5]),
        ("part,size,price\na,5,2\n", {"ignore": "Price"}, [5]),
        ("Teil,Länge\na,5\n", {"columns": {"länge": "weight"}}, [5]),
        ("Order,17\npart,size\na,5\n", {"header": 2}, [5]),
        ("part,size\nlong\0 one,5\n", {}, [5]),
    ],
)
def test_sizes_are_found(read, text, options, weight):
    assert read("bin-packing", text, **BARS, **options)["weight"] == weight


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("part;size\na;1.200\n", "1.2 with --decimal point and 1200 with --decimal comma"),
        ("part,size\na,1,5\n", "line 2: 5 stands in a column without a heading"),
        ("part,size,Stück\na,5,2\n", "numbers under 'Stück' would go unused"),
        ("part,length,width\na,5,2\n", "both 'length' and 'width' .* --ignore"),
        ("Order,17\npart,size\na,5\n", "17 stands above the header.* --header 2"),
        ("part,size\nSill,\n", "line 2: .* 'size' of Sill, found an empty cell"),
        ("part,size,qty\nSill,5,1.5\n", "a whole number .* of Sill, found 1.5"),
        ("part,size\na,5\nTotal,6\n", "'Total' does not hold the sums"),
        ('part,size\n"a,5\nb,6\n', "line 2: not valid CSV"),
        ("part,size\na,2.4 m\nb,900 kg\n", "line 2: .* units kg and m"),
        ("part,size\na,2.4 m\nb,900\n", "line 3: .* units none and m"),
        ("part,size (mm)\na,2.4 kg\n", "line 2: .* units kg and mm"),
        ("size,capacity\n2,6\n3,7\n", "line 3: the capacity must be the same"),
        ("part,size\n", "no rows under the header"),
        ("a,b\nc,d\n", "no row has headings such as"),
        ("part,size\nЩиты,5\n".encode("cp1251"), "line 2: .* --encoding"),
        (b"part,size\nT\xc3\xbcr,5\nT\xfcr,6\n", "line 2: the text is not UTF-8"),
    ],
)
def test_doubts_are_named(read, text, fault):
    with pytest.raises(bnp.InputError, match=fault):
        read("bin-packing", text, **BARS)


def test_code_pages(read):
    with pytest.warns(UnicodeWarning, match="Windows-1252"):
        western = read("bin-packing", "part,size\nTür,5\n".encode("cp1252"), **BARS)
    other = read("bin-packing", "part,size\nЩиты,5\n".encode("cp1251"), encoding="cp1251", **BARS)
    assert (western["names"], other["names"]) == ({"item": ["Tür"]}, {"item": ["Щиты"]})


PLAN = {"cost": [[4, None], [6, 2]], "demand": [10, 12], "capacity": [30, 25]}


@pytest.mark.parametrize(
    ("name", "text", "options", "fields"),
    [
        (
            "gap",
            "agent,capacity\nA,5\nB,6\n\ntask,agent,level,profit,hours\nt,a,slow,1,2\nt,B,fast,3,4",
            {},
            {"cost": [[[1, None]], [[None, 3]]], "capacity": [5, 6], "maximize": True},
        ),
        (
            "gap",
            "task,agent,cost,weight\n\u00e9,A,1,2\ne\u0301,B,3,4\n",
            BARS,
            {"cost": [[1], [3]], "names": {"agent": ["A", "B"], "task": ["é"]}},
        ),
        ("facility-location", "site,a,b,capacity\nN,4,-,30\nS,6,2,25\ndemand,10,12", {}, PLAN),
        ("facility-location", "customer,N,S,demand\na,4,6,10\nb,,2,12\ncapacity,30,25", {}, PLAN),
        (
            "facility-location",
            "site,customer,cost,demand,capacity\nN,a,4,10,30\nS,a,6,10,25\nS,b,2,12,25",
            {},
            PLAN,
        ),
        (
            "facility-location",
            "depot,x,y,rent\nN,0,0,7\n\nshop,x,y,demand\na,3,4,10\n",
            {"per_unit": True, "cost_factor": 2},
            {"cost": [[100]], "fixed_cost": [7]},
        ),
        ("p-median", "x,y\n0,0\n3,4\n", {"medians": 1}, {"cost": [[0, 5], [5, 0]], "max_open": 1}),
        ("level-packing", "w,h,qty\n2,3,2\n4,5,0\n", {"strip_width": 9}, {"height": [3, 3]}),
        ("open-end-packing", "weight,arrival\n2,8\n4,5\n", BARS, {"time": [8, 5]}),
        ("penalized-knapsack", "value,size,penalty\n1,2,3\n", BARS, {"penalty": [3]}),
        ("open-end-knapsack", "value,size,last profit\n1,2,3\n", BARS, {"last_profit": [3]}),
        (
            "multiple-choice-knapsack",
            "group,value,size\nb,1,2\na,1,2\nb,1,2\n",
            BARS,
            {"group": [0, 1, 0], "names": {"group": ["b", "a"]}},
        ),
        ("overlay", PEERS.format("57%", "B,A,,"), {}, {"uptime": [0.57, 1], "links": [[1, 0]]}),
        (
            "project-scheduling",
            "job,days,after,CREW\nA,2,,1\nB,3,a,2\nB,1,,4\n\nresource,capacity\nCrew,4\n",
            {},
            {"duration": [[2], [3, 1]], "demand": [[[1]], [[2], [4]]], "successors": [[1], []]},
        ),
    ],
)
def test_layouts_of_families(read, name, text, options, fields):
    found = read(name, text, **options)
    assert {key: found[key] for key in fields} == fields


def test_latitudes_give_kilometres(read):
    plan = read("p-median", "town,lat,lon\nPole,90,0\nEquator,0,30\n", medians=1)
    assert plan["cost"][0][1] == pytest.approx(10_007.6, abs=0.1)


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("gap", JOBS + "axle,Mill,1,2\n", "line 3: the task 'axle' is nearly 'Axle'"),
        ("gap", JOBS + "Axle,Lathe,3,4\n", "line 3: an earlier row has the same task and agent"),
        ("gap", JOBS + "\nagent,capacity\nLath,5\n", "line 2: there is no agent called 'Lathe'"),
        ("gap", JOBS, "'capacity' is missing; give it with --capacity"),
        ("facility-location", "site,a,b\nN,4,5\nDraft\n", "line 3: the site 'Draft' has no costs"),
        ("facility-location", "name,x,y\nN,4,\n", "line 2: the site 'N' has no y"),
        ("project-scheduling", "job,days,after\nA,1,B\nB,1,A\n", "A -> B -> A wait for each other"),
        ("overlay", PEERS.format(95, "A,B,,"), "line 2: the uptime of 'A'"),
        ("overlay", PEERS.format(1, "A,A,,"), "line 6: the link joins 'A' to itself"),
        ("overlay", PEERS.format(1, "A,B,3,2"), "line 6: the min_rate 3 is above"),
    ],
)
def test_faults_name_the_users_things(read, name, text, fault):
    with pytest.raises(bnp.InputError, match=fault):
        read(name, text)


def test_sheets_and_formulas_of_a_workbook(tmp_path):
    path, packing = tmp_path / "plan.xlsx", family("bin-packing")
    save_workbook(path, May=[["size"], [3]], June=[["size"], [0.1 + 0.2]])
    assert packing.read(path, sheet="june", **BARS).weight.tolist() == [0.3]
    with pytest.raises(bnp.InputError, match=r"sheet 'June'.* --sheet"):
        packing.read(path, **BARS)
    with pytest.raises(bnp.InputError, match="formula in cell A2 has no saved value"):
        packing.read(save_workbook(path, May=[["size"], ["=1+2"]]), **BARS)


def test_an_overlay_keeps_its_names_as_it_changes():
    network = family("overlay")([5, 5], [1, 1], [[0, 1]]).with_names(node=["a", "b"])
    network = network.resume({"rate": [1]}).join(bandwidth=1, uptime=1, neighbours=[1], name="c")
    assert network.leave([0]).names == {"node": ("b", "c")}
