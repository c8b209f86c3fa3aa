import pytest

from bnp.scip import nodes
from bnp.search import cluster, driver
from bnp.search.crew import Budgets
from problems._shared import depth_first
from problems.bin_packing import opening
from problems.bin_packing.search import Search
from problems.project_scheduling import tree
from tests.problems._leaders.test_search import bare  # noqa: F401


@pytest.fixture
def short_steps(monkeypatch, bare):  # noqa: F811
    """Small searches then take many steps, and go to the workers at once."""
    monkeypatch.setattr(depth_first, "_SLICE", 1e-9)
    monkeypatch.setattr(tree, "_SLICE", 20)
    monkeypatch.setattr(Search, "plunge", lambda _: iter(()))
    monkeypatch.setattr(opening, "suits_repacking", lambda _: False)
    monkeypatch.setattr(nodes, "_TURN_WORK", 0.0)
    monkeypatch.setattr(driver, "_CLUSTER_WORK", 0.0)
    monkeypatch.setattr(cluster.Cluster, "budgets", Budgets(0.0, 1e-4, 1e-3))
