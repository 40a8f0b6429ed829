import pytest
from PySide6.QtWidgets import QApplication, QFileDialog

from ecgstudio import Study
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.preferences import Preferences
from tests.gui.desk import Desk
from tests.study.building import add_synthetic


@pytest.fixture
def new_desk(qtbot):
    """Opens windows, and fails the test if one leaks or shows a message that went unanswered."""
    desks = []
    Preferences().set("reader", "Reader A")

    def new_desk(**settings):
        desks.append(Desk(**settings))
        return desks[-1]

    yield new_desk
    unanswered = [message.text for desk in desks for message in desk.dialogs(Message)]
    for desk in desks:
        desk.close()
    assert not unanswered
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]


@pytest.fixture
def desk_with(new_desk, tmp_path):
    """Opens a window on a study of generated records, each given by its settings."""

    def desk_with(*records):
        with Study(tmp_path / "desk.ecgstudy") as study:
            for seed, settings in enumerate(records):
                add_synthetic(study, **{"seed": seed, "analysed": False} | settings)
        desk = new_desk()
        desk.open(study.path)
        return desk

    return desk_with


@pytest.fixture
def desk(desk_with):
    """Three records whose marks are the generator's true ones."""
    return desk_with(
        {"labelled": True}, {"labelled": True, "rhythm": "bigeminy"}, {"labelled": True}
    )


@pytest.fixture
def will_choose(monkeypatch):
    """Stands in for the system's file chooser."""

    def will_choose(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        return path

    return will_choose
