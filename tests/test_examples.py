"""Every example script finds its optima, and the Python in the README and the docs runs."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

import bnp

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# The optimum of each solve in a script. SCIP or HiGHS on a compact model, a volume bound or
# backtracking confirmed each, but for those that are noted: they rest on bnp's own proof.
OPTIMA = {
    "assignment": [22, 525, 306],
    "benders": [1124.25],
    "bin_packing": [40, 785_000, 120],
    "cutting_stock": [57],
    "graph_colouring": [8],
    "knapsack": [15, 327_129, 284_825, 46_036],
    "lagrangean": [171],
    "level_packing": [420, 1019, 2635, 1332],  # 1019 and 1332
    "load_balancing": [10, 20, 30],
    "location": [45_057, 64_881, 44_708],
    "lot_sizing": [2896],
    "mip": [115],
    "network_design": [5643],
    "open_end_packing": [4, 27, 29, 39],  # the last three
    "project_scheduling": [23],
    "rostering": [154],
    "scenario_clusters": [200.0653908] * 3,
    "spanning_tree": [812],  # this one
    "steiner_tree": [225],
    "traffic_counters": [1783],
    "vehicle_routing": [220.3357215, 9.248812041],  # the second
}
UNPROVED = {"traffic_counters"}  # its Lagrangean bound stops short


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def in_a_folder_with_the_samples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def results_of(capsys, monkeypatch):
    """Run an example as a script, and return the result of each of its solves."""

    def run(name):
        script, results, solve = str(ROOT / "examples" / f"{name}.py"), [], bnp.solve

        def recorded(problem, **settings):
            settings["time_limit"] = 120  # a busy machine must not change the answer
            results.append(solve(problem, **settings))
            return results[-1]

        monkeypatch.setattr(bnp, "solve", recorded)
        monkeypatch.setattr("sys.argv", [script])
        runpy.run_path(script, run_name="__main__")
        assert capsys.readouterr().out.strip()
        return results

    return run


@pytest.mark.parametrize("name", sorted({p.stem for p in ROOT.glob("examples/*.py")} - {"overlay"}))
def test_an_example_finds_its_optima(name, results_of):
    results = results_of(name)
    assert [result.objective for result in results] == pytest.approx(OPTIMA[name], rel=1e-9)
    assert name in UNPROVED or {result.status for result in results} == {"optimal"}


def test_the_overlay_example_reaches_the_gap_that_it_asks_for(results_of):
    assert [result.gap <= 0.005 for result in results_of("overlay")] == [True] * 4


@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda path: path.name)
def test_the_code_of_a_page_runs(page):
    namespace = {"__name__": "page"}
    for block in python_blocks(page):
        exec(compile(block, page.name, "exec"), namespace)
    assert any(not name.startswith("__") for name in namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:\s]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
