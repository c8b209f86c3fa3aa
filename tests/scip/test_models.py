import ast
from pathlib import Path

import pytest
from pyscipopt import Model

import bnp
import problems
from problems.mip import MIP
from problems.open_end_packing import OpenEndPacking

SYMMETRIC = OpenEndPacking(weight=[5, 11, 8, 11, 0, 7, 5, 8, 11], capacity=12)


class WithPlainModel(OpenEndPacking):
    def compact_model(self):
        compact = super().compact_model()
        compact.model.setParam("misc/usesymmetry", Model().getParam("misc/usesymmetry"))
        return compact


@pytest.mark.parametrize("kind", [OpenEndPacking, WithPlainModel])
def test_a_model_whose_symmetries_crash_scip_is_solved(kind):
    result = bnp.solve(kind(weight=SYMMETRIC.weight, capacity=12), method="compact")
    assert (result.status, result.objective) == ("optimal", 4)


def test_so_is_that_model_as_a_mip():
    result = bnp.solve(MIP(SYMMETRIC.compact_model().model), method="compact")
    assert (result.status, result.objective) == ("optimal", 4)


def test_one_file_alone_makes_scip_models():
    def makes_a_model(path):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module == "pyscipopt"]
        calls = [ast.unparse(n.func) for n in nodes if isinstance(n, ast.Call)]
        return "pyscipopt.Model" in calls or (imports and "Model" in calls)

    sources = [path for top in (bnp, problems) for path in Path(top.__path__[0]).rglob("*.py")]
    assert {path.name for path in sources if makes_a_model(path)} <= {"models.py"}
