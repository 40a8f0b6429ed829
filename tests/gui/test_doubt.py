"""Doubt, notes and atrial activity, as the window and the PDF show them."""

import re
import zlib

import pytest
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QMenu

from ecgstudio.formats.writers.signal_csv import write_signal_csv
from ecgstudio.gui.theme import PAPER
from ecgstudio.methods import METHODS
from tests.methods import strips


@pytest.fixture
def unsure_of_p(desk_with, monkeypatch):
    """A window on a record whose P waves the detector doubts."""
    monkeypatch.setattr("ecgstudio.methods.lssvm.marking._DOUBTFUL_ERROR_MS", (1, 100, 100))
    return desk_with({})


def figures(desk):
    headings, values, _ = desk.window.header.rows
    return {heading.text(): value for heading, value in zip(headings, values, strict=True)}


def is_in_caution_colour(label):
    image, caution = label.grab().toImage(), QColor(PAPER.caution)
    pixels = (image.pixelColor(x, y) for x in range(image.width()) for y in range(image.height()))
    return any(pixel == caution for pixel in pixels)


def test_a_doubtful_figure_looks_doubtful_until_the_record_is_approved(unsure_of_p):
    desk = unsure_of_p
    shown = figures(desk)
    assert shown["PR"].text().endswith(" ms?")
    assert is_in_caution_colour(shown["PR"])
    assert shown["QT"].text().endswith(" ms")
    assert not is_in_caution_colour(shown["QT"])
    assert "Resting on doubtful marks" in desk.window.header.warnings.text()
    desk.press("Return")
    desk.settle()
    assert not any("?" in label.text() for label in shown.values())
    assert not is_in_caution_colour(shown["PR"])


def test_the_atrial_activity_is_shown(desk_with, tmp_path):
    desk = desk_with({})
    assert figures(desk)["Atria"].text() == "P waves"
    write_signal_csv(strips.fibrillating(), path := tmp_path / "af.csv")
    desk.open(path)
    assert figures(desk)["Atria"].text() == "Fibrillation"


def test_the_pdf_prints_doubtful_figures_in_the_caution_colour(unsure_of_p, will_choose, tmp_path):
    def caution_texts():
        path = will_choose(tmp_path / "report.pdf")
        desk.press("Ctrl+P")
        desk.settle()
        streams = re.findall(rb"stream\n(x.*?)\nendstream", path.read_bytes(), re.S)
        page = max(map(zlib.decompress, streams), key=len).decode("latin-1")
        texts = re.findall(r"([\d.]+) ([\d.]+) ([\d.]+) scn\n(?:(?! scn\n).)*?BT", page, re.S)
        colours = [QColor.fromRgbF(*map(float, rgb)).name() for rgb in texts]
        return colours.count(PAPER.caution)

    desk = unsure_of_p
    doubtful = sum("?" in label.text() for label in figures(desk).values())
    assert caution_texts() > doubtful >= 2
    desk.press("Return")
    desk.settle()
    assert caution_texts() == 0


def test_the_global_convention_is_explained_and_marks_all_leads_alike(desk_with):
    desk, method = desk_with({}), METHODS["lssvm-global"]
    desk.choose_in("Method", method.title)
    desk.settle()
    assert desk.said == method.explanation
    menu = next(one for one in desk.window.findChildren(QMenu) if one.title() == "Method")
    assert menu.toolTipsVisible()
    assert "each lead" in menu.actions()[0].toolTip()
    assert all(len({mark[:3:2] for mark in wave.marks}) == 1 for wave in desk.editor.waves)
