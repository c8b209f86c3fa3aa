"""Rows that refer to other rows: the predecessors of jobs, and the ends of arcs."""

import re

import pytest


@pytest.mark.parametrize(
    ("header", "first", "last"),
    [
        ("ID,Task,Duration,Predecessors", "", '"10,20"'),
        ("ID,Task name,Duration,Dependencies", "none", "10;Pour"),
        ("No.,Activity,Days,Immediate predecessors", "–", "Dig Pour"),
        ("Task ID,Task,Days,After", "-", "10 and 20"),
    ],
)
def test_predecessors_by_name_or_id(heard, header, first, last):
    text = f"{header}\n10,Dig,2,{first}\n20,Pour,3,10\n30,Roof,4,{last}\n"
    found, told = heard("project-scheduling", text)
    assert (found["successors"], told) == ([[1, 2], [2], []], "")
    assert found["names"]["job"] == ["Dig", "Pour", "Roof"]


@pytest.mark.parametrize(
    ("text", "duration", "note"),
    [
        ("ID,Task name,Days\n1,Check,2\n2,Check,3", [[2], [3]], "^$"),
        ("Task,Days\nCheck,2\nFix,5\nCheck,3", [[2, 3], [5]], "line 4: .* modes of one job"),
        (
            "ID,Task,Days,Crew\n1,Check,2,1\n2,Check,3,1\n\nResource,Limit\nCrew,1",
            [[2, 3]],
            "modes",
        ),
        ("Task,Days,Crew\nCheck,2,2\nCheck,3,1\n\nResource,Limit\nCrew,2", [[2, 3]], "^$"),
    ],
)
def test_jobs_of_one_name(heard, text, duration, note):
    found, told = heard("project-scheduling", text)
    assert found["duration"] == duration and re.search(note, told), told


@pytest.mark.parametrize(
    ("arcs", "note"),
    [
        ("P,Q,1\nQ,R,1", "^$"),
        ("P,Q,1\nQ,R,", "line 3: this arc has no unit_cost"),
        ("P,Q,1\nR,Q,1\nP,R,5", "line 2: .* none leads out of 'Q'"),
        ("P,R,5\nQ,P,1\nQ,R,1", "line 3: .* none leads into 'Q'"),
    ],
)
def test_arcs_that_may_be_meant_otherwise(heard, arcs, note):
    told = heard("network-design", f"From,To,Unit cost\n{arcs}", "From,To,Demand\nP,R,6")[1]
    assert re.search(note, told), told
