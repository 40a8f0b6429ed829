import shutil

import pytest

from ecgstudio import Study
from tests.durability.activities import START, prepare


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    prepare(folder)
    return folder


@pytest.fixture
def path(prepared, tmp_path):
    """A study of three edited and approved records, alone in its folder."""
    (tmp_path / "work").mkdir()
    return shutil.copy(prepared / START, tmp_path / "work" / "clinic.ecgstudy")


@pytest.fixture
def study(path):
    with Study(path) as opened:
        yield opened
