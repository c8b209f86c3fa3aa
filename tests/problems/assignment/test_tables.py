import pytest

import bnp
from problems.assignment import Assignment
from problems.knapsack import Knapsack

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*is read as (a matrix|costs)")

COSTS = "Task,Ann,Bo\ns,4,9\nt,3,5\n"
LOADS = "Item,Value,Weight (kg),Volume (l)\na,5,2,3\nb,4,3,2\nc,3,1,1\n"


@pytest.mark.parametrize(
    ("files", "options", "optimum"),
    [
        ("Task,Agent,Cost\ns,Ann,4\ns,Bo,9\nt,Ann,3\nt,Bo,5\n", {"capacity": 1}, 9),
        (COSTS, {"capacity": 1}, 9),
        (COSTS, {"capacity": 1, "maximize": True}, 12),
        (COSTS + "Capacity,2,0\n", {}, 7),
        ({"cost": COSTS, "hours": "Task,Bo,Ann\nt,1,5\ns,1,5\n"}, {"capacity": 4}, 14),
        ({"cost": COSTS, "tasks": "Task,Time (min)\ns,90\nt,60\n"}, {"capacity": "2 h"}, 9),
        ("Task,Ann,Bo,Penalty\ns,4,9,\nt,3,5,4\n", {"capacity": 1}, 8),
        ({"cost": COSTS, "tasks": "Task,Optional\ns,yes\nt,no\n"}, {"capacity": 1}, 3),
        (COSTS, {"capacity": 1, "optional": True, "penalty": 4.5}, 7.5),
        ("Task,Agent,Profit,Optional\ns,A,4,x\nt,A,3,\n", {"capacity": 1}, 3),
        (
            {
                "items": "Item,Value,Weight\na,5,6\nb,4,6\nc,3,6\n",
                "bags": "Bag,Capacity\nA,10\nB,7",
            },
            {"optional": True},
            9,
        ),
        (
            {"items": LOADS, "vans": "Truck,Max weight (t),Max volume (l)\nA,0.005,4\n"},
            {"optional": True},
            8,
        ),
        (LOADS + "\nTruck,Max weight,Max volume\nA,5,4\n", {"optional": True}, 8),
        (
            "Task,Agent,Cost,Hours,Capacity,Space,Space limit\n"
            "s,A,1,1,9,2,3\nt,A,1,1,9,2,3\nt,B,5,1,9,2,9\n",
            {},
            6,
        ),
        (
            "Task,Agent,Cost,Hours,Space\ns,A,1,1,2\nt,A,1,1,2\nt,B,5,1,2\n",
            {"capacity": 9, "resources": "space=3"},
            6,
        ),
    ],
)
def test_ways_to_state_an_assignment(read_csv, files, options, optimum):
    assert bnp.solve(read_csv(Assignment, files, **options)).objective == optimum


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LOADS, {"capacity": 5, "resources": "volume=4"}),
        (LOADS, {"resources": {"Volume": "4000 ml", "weight": 5}}),
        (
            "Item,Value,Volume (l),Weight (kg),Capacity (kg),Max volume\n"
            "a,5,3,2,5,4\nb,4,2,3\nc,3,1,1",
            {},
        ),
    ],
)
def test_ways_to_limit_a_knapsack_twice(read_csv, text, options):
    problem = read_csv(Knapsack, text, **options)
    report = problem.report(bnp.solve(problem).solution).splitlines()
    assert report == [
        "weight 3 kg for a capacity of 5 kg",
        "Volume 4 l for a capacity of 4 l",
        "items: a, c",
    ]


def test_each_copy_of_an_item_takes_every_resource(read_csv):
    problem = read_csv(
        Knapsack, "Value,Weight,Price,Qty\n5,1,3,4\n", capacity=9, resources="price=7"
    )
    assert bnp.solve(problem).objective == 10


def test_a_knapsack_without_weights_says_how_it_is_read(read_csv):
    with pytest.warns(bnp.InputWarning, match="the capacity is a number of items"):
        problem = read_csv(Knapsack, "Item,Value\na,5\nb,4\nc,6\n", capacity=2)
    assert bnp.solve(problem).objective == 11


@pytest.mark.parametrize(
    ("files", "options", "fault"),
    [
        (COSTS, {}, "give it with --capacity"),
        (COSTS, {"capacity": 1, "resources": "space=3"}, "--resources"),
        ("Task,Agent,Cost,Effort\ns,A,1,2\n", {"capacity": 1}, "'Effort' would go unused"),
        ("Task,Agent,Cost\ns,A,1\n", {"resources": "space=3"}, "there is no column 'space'"),
        ("Task,Agent,Cost,Space\ns,A,1,2\n", {"resources": "space"}, "expected capacities as"),
        ("Task,Agent,Cost,Optional\ns,A,1,no\ns,B,1,yes\n", {}, "line 3: the optional of 's'"),
        ("Task,Agent,Cost,Optional\ns,A,1,no\n", {"optional": True}, "marked as not so"),
    ],
)
def test_faults_are_named(read_csv, files, options, fault):
    with pytest.raises(bnp.InputError, match=fault):
        read_csv(Assignment, files, **options)
