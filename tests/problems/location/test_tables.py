import pytest

import bnp
from problems.location import Location, PMedian

PLACES = "Name,X (km),Y (km),Demand\nA,0,0,1\nB,3,4,10\nC,6,8,1\n"
PAIRS = "Site,Customer,Cost,Distance (km)\nP,a,1,9\nQ,a,5,2\n"


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ("Name,X,Y,Existing\nP,0,0,no\nQ,1,0,Yes\n", {}),
        ("Name,X,Y,Already open\nP,0,0,\nQ,1,0,x\n", {}),
        ("Name,X,Y\nP,0,0\nQ,1,0\n", {"existing": "Q"}),
        ("Name,X,Y\nP,0,0\nQ,1,0\n", {"existing": ["Q"]}),
        ("Name,X,Y,Type\nP,0,0,candidate\nQ,1,0,existing\na,2,0,customer\n", {}),
        ("Site,a,b,Existing\nP,1,2,0\nQ,3,4,1\n", {}),
        ("Site,Customer,Cost,Existing\nP,a,1,no\nQ,a,2,yes\nQ,b,2,yes\n", {}),
        ({"one": "Name,X,Y,Existing\nP,0,0,0\nQ,1,0,1\n", "two": "Customer,X,Y\na,2,2\n"}, {}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ways_to_mark_an_existing_site(read_csv, files, options):
    problem = read_csv(PMedian, files, medians=1, **options)
    assert (problem.names["site"], problem.existing) == (("P", "Q"), (1,))
    assert problem.report(bnp.solve(problem).solution).startswith("Site Q (existing)")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Name,X,Y,Type,Existing\nP,0,0,site,\na,1,0,customer,yes\n", "line 3: 'a' is said to"),
        ("Name,X,Y,Existing\nP,0,0,maybe\n", "expected yes or no"),
    ],
)
def test_faults_in_the_column_existing(read_csv, text, fault):
    with pytest.raises(bnp.InputError, match=fault):
        read_csv(PMedian, text, medians=1)


def test_a_greatest_distance_is_not_weighted_and_may_name_its_unit(read_csv):
    problem = read_csv(
        PMedian, PLACES, medians=1, per_unit=True, cost_factor=2, max_distance="5000 m"
    )
    solution = bnp.solve(problem).solution
    assert problem.headline(solution) == "1 site open, total cost 20, greatest distance 5 km"
    assert (
        bnp.solve(read_csv(PMedian, PLACES, medians=1, per_unit=True, minimax=True)).objective == 5
    )


@pytest.mark.parametrize(
    "files", [PAIRS, {"cost": "Site,a\nP,1\nQ,5\n", "distance (km)": "Site,a\nP,9\nQ,2\n"}]
)
def test_distances_beside_costs(read_csv, files):
    assert bnp.solve(read_csv(Location, files)).objective == 1
    assert bnp.solve(read_csv(Location, files, max_distance="3 mi")).objective == 5
    assert bnp.solve(read_csv(Location, files, minimax=True)).objective == 2


def test_costs_that_stand_in_for_distances_get_a_note(read_csv):
    with pytest.warns(bnp.InputWarning, match="the costs are taken for them"):
        read_csv(Location, "Site,Customer,Cost\nP,a,1\n", max_distance=3)


def test_a_split_answer_has_the_users_headings(read_csv, tmp_path):
    sites, shops = (
        "Depot,X,Y,Capacity (kg)\nP,0,0,1000\nQ,9,0,1000\n",
        "Shop,X,Y,Demand (t)\nc,4,0,1.6",
    )
    problem = read_csv(Location, {"depots": sites, "shops": shops}, split=True)
    bnp.solve(problem).write(path := tmp_path / "answer.csv", problem)
    assert path.read_text("utf-8-sig").splitlines() == [
        "Depot,Shop,share,Demand (t),cost",
        "P,c,0.625,1,2.5",
        "Q,c,0.375,0.6,1.875",
    ]
