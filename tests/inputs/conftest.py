from itertools import count

import pytest

from tests.inputs.samples import read_with_notes


@pytest.fixture
def heard(tmp_path):
    """Read some texts, or pairs of a file's name and its text. Return the fields and the notes."""
    folders = count()

    def read(name, *files, **options):
        (folder := tmp_path / str(next(folders))).mkdir()
        named = [x if type(x) is tuple else (f"t{k}.csv", x) for k, x in enumerate(files)]
        for title, text in named:
            (folder / title).write_text(text, encoding="utf-8")
        return read_with_notes(name, [folder / title for title, _ in named], **options)

    return read
