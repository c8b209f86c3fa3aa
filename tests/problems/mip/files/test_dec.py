import pytest

import bnp
from problems.mip import MIP

LP = """Minimize
 a + b + c + d
Subject To
 left: a + b >= 1
 also_left: a - b <= 4
 right: c + d >= 1
 link: a + c >= 1
End
"""
BLOCKS = "NBLOCKS\n2\nBLOCK 1\nleft\nBLOCK 2\nright\n"
LISTED, COMPLETED = [["left"], ["right"]], [["left", "also_left"], ["right"]]


def blocks_of(folder, dec):
    (folder / "model.lp").write_text(LP)
    (folder / "model.dec").write_text(dec, "utf-8")
    return MIP.read(folder / "model.lp").decomposition


@pytest.mark.parametrize(
    ("dec", "blocks"),
    [
        (BLOCKS, LISTED),
        ("\\\\ ndetectors\n\\\\ 1\nCONSDEFAULTMASTER\n1\n" + BLOCKS.lower(), LISTED),
        ("INCOMPLETE\n1\n" + BLOCKS, COMPLETED),
        ("CONSDEFAULTMASTER 0\n" + BLOCKS, COMPLETED),
        ("INCOMPLETE 1\n" + BLOCKS + "MASTERCONS\nalso_left", LISTED),
        ("INCOMPLETE 1\nNBLOCKS 3\nBLOCKVARS 1\nc d", [["right"]]),
        (BLOCKS + "BLOCKVARS 1\nb\nMASTERVARS\nSTATICVAR\nd\nLINKINGVARS\na", LISTED),
        ("PRESOLVED 1\n" + BLOCKS.replace("left", "t_left") + "LINKINGVARS\nt_a", LISTED),
        ("PRESOLVED 0\nNBLOCKS 0\nMASTERCONSS\nleft right link", []),
    ],
)
def test_what_gcg_writes_is_read(tmp_path, dec, blocks):
    assert blocks_of(tmp_path, dec) == blocks


def test_constraints_that_presolving_made_are_left_out_with_a_note(tmp_path):
    with pytest.warns(bnp.InputWarning, match="line 8.*'clique_1'.*left out: 2"):
        assert blocks_of(tmp_path, f"PRESOLVED 1\n{BLOCKS}clique_1\nclique_2") == LISTED
    with pytest.raises(bnp.InputError, match="not the presolved one"):
        blocks_of(tmp_path, "PRESOLVED 1\nNBLOCKS 1\nBLOCK 1\nclique_1")
