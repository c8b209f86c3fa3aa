"""A mutated file gives the instance that it now describes, a note, or an InputError.

test_damage.py makes sure that nothing else is raised. Here another reading says what is right.
"""

import csv
import json
import re
from collections import Counter

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import bnp
from tests.inputs.test_damage import EDITS, damaged, some
from tests.inputs.test_frozen_files import FROZEN
from tests.inputs.test_round_trips import FAMILIES, as_text, layouts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# Each number of these is in the instance as it stands.
TABLES = [
    ("bin-packing", "Part,Length,Qty\nJamb,210,4\nCill,90,3\nStop,35,6\n", {"capacity": 1e15}),
    ("knapsack", "Item;Value;Weight\nTent;51;14\nPot;26;8\nRope;33;5\n", {"capacity": 20}),
    ("gap", "Task,Agent,Cost,Hours,Limit\nBore,Saw,4,2,9\nBore,Mill,5,3,8\nBend,Saw,6,7,\n", {}),
    ("facility-location", "Site,u,v,Capacity\nP,4,7,30\nQ,6,2,25\nDemand,10,12\n", {}),
    ("p-median", "Town\tX\tY\nUlm\t14\t71\nHof\t26\t35\nBonn\t53\t8\n", {"medians": 1}),
    ("network-design", "From,To,Unit cost\nP,Q,4\nQ,R,7\n\nFrom,To,Demand\nP,R,12\n", {}),
    ("overlay", "Node,Bandwidth,Uptime\nP,40,1\nQ,70,0\n\nFrom,To,Max\nP,Q,12\n", {}),
    ("project-scheduling", "Job,Days,Crew\nDig,4,2\nFill,7,3\n\nResource,Limit\nCrew,5\n", {}),
    ("routing", "Stop,X,Y,Load\nDepot,14,71,\nHof,26,35,4\nBonn,53,8,7\n", {"capacity": 9}),
]


def silently(heard, name, file, **options):
    """Return the instance, unless there was an error or a note."""
    try:
        found, told = heard(name, file, **options)
    except bnp.InputError:
        return None
    return None if told else found


def leaves(value):
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from leaves(each)
    else:
        yield value


@pytest.mark.parametrize(("name", "text", "options"), TABLES)
@some(60)
@given(edits=EDITS)
def test_no_number_of_a_table_is_lost(heard, name, text, options, edits):
    delimiter = re.search("[,;\t]", text)[0]
    text = damaged(text.encode(), edits).decode(errors="replace")
    if found := silently(heard, name, text, **options):
        cells = [
            x.strip() for row in csv.reader(text.split("\n"), delimiter=delimiter) for x in row
        ]
        kept = list(leaves(found))
        for cell in filter(re.compile(r"-?\d+(\.\d)?").fullmatch, cells):
            assert float(cell) in kept or cell in kept or "Total" in text, text


@some(25)
@example(34, "")  # a mode of a project's first job, without its duration
@given(st.integers(0, 99), st.sampled_from(["", "98 98", "9x", "x", "-", "98,98,"]))
def test_a_benchmark_file_with_a_word_more_or_less(heard, place, words):
    for name, format, lines, fields in layouts([3, 4, 2], [5, 6, 9], [7, 8, 3]):
        text = as_text(lines)
        spots = list(re.finditer(r"\b\d+\b", text))
        spot = spots[place % len(spots)]
        text = text[: spot.start()] + words + text[spot.end() :]
        if found := silently(heard, name, ("instance", text), format=format):
            assert {key: found[key] for key in fields} == fields, (format, text)


@some(25)
@given(st.integers(0, 2), st.integers(0, 2), st.integers(1, 49), st.sampled_from(" \t\n"))
def test_a_benchmark_file_with_another_number(heard, which, place, number, space):
    lists = [[3, 4, 2], [5, 6, 9], [7, 8, 3]]
    lists[which][place] = number
    for name, format, lines, fields in layouts(*lists):
        text = as_text(lines).replace("\n", f"{space}\n")
        found = silently(heard, name, ("instance", text), format=format)
        assert {key: found[key] for key in fields} == fields


@pytest.mark.parametrize("name", FAMILIES)
@some(30)
@given(edits=EDITS)
def test_no_number_of_a_json_file_is_lost(heard, name, edits):
    text = damaged((FROZEN / f"{name}.json").read_bytes(), edits).decode(errors="replace")
    if found := silently(heard, name, ("instance.json", text)):
        given = json.loads(text.rstrip("\0 \n"))
        for field in given.keys() - {"names", "version", "regions"}:
            stated = Counter(x for x in leaves(given[field]) if x not in (None, float("inf")))
            assert stated <= Counter(leaves(found.get(field))), field
