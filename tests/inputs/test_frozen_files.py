"""Users keep the files of a release, so these must open for ever.

Never write them anew. Add a file for a new field or family, and a folder for a new version.
"""

import inspect
import json
from importlib.metadata import entry_points
from pathlib import Path

import pytest

import bnp
from tests.inputs.samples import family

FROZEN = Path(__file__).parent / "version_1"
RESULTS = sorted(FROZEN.glob("*.result.json"))
INSTANCES = sorted(set(FROZEN.glob("*.json")) - set(RESULTS))


def document(path):
    return json.loads(path.read_text("utf-8"))


def file_name(path):
    return path.name


@pytest.mark.parametrize("name", sorted(entry_points(group="bnp.problems").names))
def test_every_field_of_every_family_is_in_a_frozen_file(name):
    saved = [found for found in map(document, INSTANCES) if found["problem"] == name]
    saved += [found["model"] for found in saved if name == "mip"]  # which holds `maximize`
    fields = inspect.signature(family(name)).parameters.keys() - {"pricers"}  # code is never saved
    assert fields <= set().union(*saved)


@pytest.mark.parametrize("path", INSTANCES, ids=file_name)
def test_an_instance_opens_and_accepts_its_solution(path):
    fields = document(path)
    problem = family(fields["problem"]).read(path)
    del fields["version"]
    assert {key: problem.to_dict()[key] for key in fields} == fields
    result = bnp.Result.read(path.with_suffix(".result.json"))
    assert problem.evaluate(result.solution) == pytest.approx(result.objective)


@pytest.mark.parametrize("path", RESULTS, ids=file_name)
def test_a_result_opens_with_all_that_it_holds(path):
    saved, found = document(path), json.loads(json.dumps(bnp.Result.read(path).to_dict()))
    keys = saved.keys() - {"version", "problem", "names", "digest", "settings"}
    assert {key: found[key] for key in keys} == {key: saved[key] for key in keys}


def test_the_frozen_results_have_every_status():
    statuses = {document(path)["status"] for path in RESULTS}
    assert statuses == {"optimal", "feasible", "infeasible", "unknown"}


def test_the_saved_columns_of_a_decomposition_are_a_solution():
    master = bnp.Decomposition(rows=[(4, 4), (1, 1)], pricer=lambda duals, node: bnp.Priced([]))
    saved = bnp.Result.read(FROZEN / "decomposition.result.json")
    assert master.evaluate(saved.solution) == saved.objective == 7.5
