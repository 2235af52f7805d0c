import pytest


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """Checks and jobs keep files in the working folder."""
    monkeypatch.chdir(tmp_path)
