"""Valid files, damaged at random: each gives a model or an InputError, and no number is ignored."""

import random
import re
import warnings
from contextlib import suppress

import pytest
from hypothesis import settings

import bnp
from problems.mip import MIP
from tests.problems.mip.files import test_dec, test_lp, test_mps
from tests.problems.mip.files.plain import read

MPS = """NAME all
OBJSENSE
 MAX
ROWS
 N cost
 L a
 G b
 E c
COLUMNS
 m 'MARKER' 'INTORG'
 x cost 1.5 a 2
 m 'MARKER' 'INTEND'
 y b -3e1 c 4
RHS
 r a 8 cost -7
 r b 1 c 2
RANGES
 g a 3 c -2
BOUNDS
 UP d x 6
 LO d y -1
ENDATA
"""
TIGHT = "max\n 3x+2y-4\nst\n a:x+2y<=14\n -5<=3x-y<=2.5e1\nbounds\n -2<=x<=40\ngen\n x\nend"
MODELS = [test_lp.GUROBI.replace("Constraints 2", "Constraints"), test_lp.JUMP, TIGHT, MPS]
MODELS += [test_mps.FIXED.replace("bound 1", "bound a")]
DEC = f"PRESOLVED 0\nINCOMPLETE 1\n{test_dec.BLOCKS}BLOCKVARS 2\nd\nMASTERCONSS\nlink\n"
JUNK = [*"-+.,:;<>=[]()*^\\$'\n\t \0é9e", "1e999", "nan", "-inf", "1e-400", "9" * 400, "٣", "²"]
ROUNDS = settings().max_examples * 3


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = rng.choice([list(text), re.split(r"(\s+)", text), text.splitlines(keepends=True)])
        at, other = rng.randrange(len(parts) + 1), rng.choice([*parts, ""])
        parts[at : at + rng.choice([0, 1, 1, 3])] = [rng.choice(["", other, rng.choice(JUNK)])]
        text = "".join(parts)
    return text


@pytest.mark.parametrize("text", MODELS, ids=range(len(MODELS)))
def test_a_damaged_model_is_read_or_refused(tmp_path, text):
    rng, accepted = random.Random(0), 0
    for _ in range(ROUNDS):
        with suppress(bnp.InputError):
            model, _ = read(tmp_path, changed := damaged(text, rng))
            accepted += 1
            assert all(
                name.replace("_", " ") in changed.replace("_", " ") for name in model.variables
            )
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize("text", MODELS, ids=range(len(MODELS)))
def test_every_digit_and_every_line_counts(tmp_path, text):
    before = read(tmp_path, text)
    digits = [
        text[: at.start()] + str((int(at[0]) + 3) % 10) + text[at.end() :]
        for at in re.finditer(r"\d", text)
    ]
    lines = [line for line in text.splitlines(keepends=True) if re.search(r"\d", line)]
    for changed in digits + [text.replace(line, "") for line in lines]:
        with suppress(bnp.InputError):
            assert read(tmp_path, changed) != before, changed


def test_a_damaged_decomposition_is_refused_or_keeps_the_optimum(tmp_path):
    rng, seen = random.Random(0), set()
    for _ in range(ROUNDS):
        try:
            with warnings.catch_warnings(action="ignore"):
                blocks = test_dec.blocks_of(tmp_path, damaged(DEC, rng))
        except bnp.InputError:
            continue
        if str(blocks) not in seen:
            seen.add(str(blocks))
            with warnings.catch_warnings(action="ignore"):
                problem = MIP.read(tmp_path / "model.lp")
            assert bnp.solve(problem, method="compact").objective == 2
    assert len(seen) > 2
