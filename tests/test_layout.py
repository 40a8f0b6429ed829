"""Rules of the layout that import-linter cannot see."""

import re
from pathlib import Path

import ecgstudio

PACKAGE = Path(ecgstudio.__file__).parent


def modules_with(pattern):
    paths = (path for path in PACKAGE.rglob("*.py") if re.search(pattern, path.read_text("utf-8")))
    return [path.relative_to(PACKAGE).as_posix() for path in paths]


def test_all_sql_is_in_storage():
    found = modules_with(r"\b(SELECT|INSERT|UPDATE|DELETE FROM|PRAGMA) ")
    assert {name.rpartition("/")[0] for name in found} == {"study/storage"}
