import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace


@cache
def example(name):
    """Return the names of a script in `examples/`, without running its main part."""
    path = Path(__file__).resolve().parents[2] / "examples" / f"{name}.py"
    return SimpleNamespace(**runpy.run_path(str(path)))
