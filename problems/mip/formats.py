"""LP and MPS files. SCIP parses them, from a copy in plain UTF-8 with plain line ends."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from pyscipopt import Model

from bnp import InputError, new_model
from bnp.inputs import Source
from bnp.scip.linear import LinearModel

_LP_START = re.compile(r"^\s*(m(in|ax)(imi[sz]e|imum)?|subject\s+to|s\.?t\.?)(\s|$)", re.I | re.M)
_MPS_START = re.compile(r"^ROWS\s*$", re.M)
_FREE_ROW = re.compile(r"^[ \t]+N[ \t]+(\S+)[ \t]*$", re.M)
_COMPLAINT = re.compile(r"(?:Syntax error in|Warning) line (\d+)(.*)", re.I)
_TRIAL = """
import sys, pyscipopt
model = pyscipopt.Model()
model.setParam("display/verblevel", 5)
model.readProblem(sys.argv[1])
"""


def parse_lp(source: Source) -> list[dict[str, Any]]:
    if _MPS_START.search(source.text) or not _LP_START.search(source.text):
        raise InputError(f"{source.path}: it has no Minimize or Maximize")
    return [_fields(source, "lp", "End")]


def parse_mps(source: Source) -> list[dict[str, Any]]:
    if not _MPS_START.search(source.text):
        raise InputError(f"{source.path}: it has no section ROWS")
    return [_fields(source, "mps", "ENDATA")]


def _fields(source: Source, extension: str, last_word: str) -> dict[str, Any]:
    if not re.search(rf"(^|\s){last_word}\s*(\\.*)?$", source.text, re.I | re.M):
        raise source.error(source.text.count("\n") + 1, f"the file ends before {last_word}")
    model = new_model()
    try:
        _read(model, source, extension)
        try:
            linear = LinearModel.of(model)
        except InputError as error:
            raise InputError(f"{source.path}: {str(error).removeprefix('model: ')}") from None
    finally:
        model.free()
    return {"model": linear, "decomposition": _decomposition_beside(source.path)}


def _read(model: Model, source: Source, extension: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model.{extension}")
        copy.write_text(source.text + "\n", "utf-8", errors="replace")
        _try_reading(source, copy)
        model.hideOutput()
        model.readProblem(str(copy))


def _try_reading(source: Source, copy: Path) -> None:
    """Refuse whatever SCIP complains of: it would skip an entry of an unknown row, and go on.

    This takes a process of its own, because SCIP's readers crash on some damaged files.
    """
    done = subprocess.run(
        [sys.executable, "-P", "-c", _TRIAL, str(copy)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    said = (done.stderr + done.stdout).decode("utf-8", "replace")
    free_rows = set(_FREE_ROW.findall(source.text))  # they limit nothing, so they may be skipped
    for complaint in _COMPLAINT.finditer(said):
        row = re.search(r'row "([^"]*)"', complaint[2], re.I)
        if not (row and row[1] in free_rows):
            reason = complaint[2].strip(" :\r").replace("ignored", "is not understood")
            raise source.error(int(complaint[1]), f"{reason or 'syntax error':.200}")
    if done.returncode:
        reason = said.partition("ERROR: ")[2].partition("\n")[0] or "it seems to be damaged"
        raise InputError(f"{source.path}: SCIP cannot read it: {reason:.200}")


def _decomposition_beside(path: Path) -> Path | None:
    stem = (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem
    beside = (path.with_name(stem + ending) for ending in (".dec", ".DEC", ".dec.gz"))
    return next(filter(os.path.isfile, beside), None)
