import pytest


@pytest.fixture
def read_csv(tmp_path):
    """Reads an instance from one text, or from several by the stems of their files."""

    def read(family, files, **options):
        files = {"plan": files} if isinstance(files, str) else files
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return family.read([tmp_path / f"{name}.csv" for name in files], **options)

    return read
