"""LP and MPS files, with the decomposition that lies beside them."""

import os
from pathlib import Path
from typing import Any

from bnp import InputError
from bnp.inputs import Source
from problems.mip.files.lp import read_lp
from problems.mip.files.mps import ROWS, read_mps


def parse_lp(source: Source) -> list[dict[str, Any]]:
    if ROWS.search(source.text) and "\nCOLUMNS" in source.text:
        raise InputError(f"{source.path}: it has the sections of an MPS file")
    return [{"model": read_lp(source), "decomposition": _decomposition_beside(source.path)}]


def parse_mps(source: Source) -> list[dict[str, Any]]:
    return [{"model": read_mps(source), "decomposition": _decomposition_beside(source.path)}]


def _decomposition_beside(path: Path) -> Path | None:
    stem = (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem
    beside = (path.with_name(stem + ending) for ending in (".dec", ".DEC", ".dec.gz"))
    return next(filter(os.path.isfile, beside), None)
