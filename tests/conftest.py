import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ecgstudio import Study

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real ECGs. Where ECGSTUDIO_DATA is set, a missing folder fails."""
    folder = os.environ.get("ECGSTUDIO_DATA")
    if not folder:
        pytest.skip("needs real ECGs: set ECGSTUDIO_DATA")
    assert Path(folder).is_dir(), f"ECGSTUDIO_DATA is not a folder: {folder}"
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep settings, logs and default studies out of the user's own folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("ECGSTUDIO_HOME", str(home))
    return home


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A full run, with the real data, must not pass by skipping."""
    report = yield
    if report.skipped and os.environ.get("ECGSTUDIO_DATA"):
        report.outcome = "failed"
        report.longrepr = f"Skipped although ECGSTUDIO_DATA is set: {report.longrepr}"
    return report


@pytest.fixture
def study(tmp_path):
    with Study(tmp_path / "test.ecgstudy") as opened:
        yield opened
