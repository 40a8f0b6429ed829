"""Zooming and panning, hiding the masks, and the lane's labels."""

import itertools

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QNativeGestureEvent, QPointingDevice
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.paper.masks import lane_labels, lane_track
from ecgstudio.gui.theme import PAPER
from tests.gui.desk import CTRL, PLAIN, SHIFT, looks_like, pixels, wait


def under(canvas, x, y):
    geometry = canvas.paper_geometry()
    return geometry.sample_at(x), geometry.panel_at(QPointF(x, y)).lead


def pinch(canvas, amount, x, y):
    spot, device = QPointF(x, y), QPointingDevice.primaryPointingDevice()
    kind = Qt.NativeGestureType.ZoomNativeGesture
    event = QNativeGestureEvent(kind, device, 2, spot, spot, spot, amount, QPointF())
    QApplication.sendEvent(canvas.viewport(), event)


@pytest.mark.parametrize("by", ["wheel", "pinch"])
@pytest.mark.parametrize("lead", [0, 6, 11])
def test_zoom_keeps_what_is_under_the_pointer(desk, by, lead):
    x, y = desk.point(4000, lead).toTuple()
    for _ in range(5):
        desk.wheel(120, CTRL, (x, y)) if by == "wheel" else pinch(desk.canvas, 0.25, x, y)
    assert under(desk.canvas, x, y) == (pytest.approx(4000, abs=4), lead)
    assert "paper at 305%" in desk.canvas.display.caption


def test_enlarged_rows_spread_and_scroll_and_squares_stay_square(desk):
    def row_mm():
        geometry = desk.canvas.paper_geometry()
        return geometry.panels[0].area.height() / geometry.display.px_per_mm

    before_mm = row_mm()
    desk.press(*["Ctrl+="] * 4)
    assert (desk.canvas.display.zoom, row_mm()) == (3, pytest.approx(before_mm, rel=0.03))
    across_mm, down_mm = desk.canvas.box.viewPixelSize()
    assert across_mm == pytest.approx(down_mm, rel=1e-3)
    start = desk.canvas.paper_geometry().start
    desk.wheel(12_000)
    geometry = desk.canvas.paper_geometry()
    peak_mv = desk.canvas.tracing.signal.signal_mv[0].max()
    assert geometry.y_of(geometry.panels[0], 0, peak_mv) >= geometry.paper.top() - 1
    desk.wheel(-12_000)
    geometry = desk.canvas.paper_geometry()
    assert geometry.panels[11].baseline_y < geometry.paper.bottom()
    assert geometry.start == start
    desk.wheel(-120, SHIFT)
    assert desk.canvas.paper_geometry().start > start


def test_a_boundary_is_dragged_where_it_is_drawn_after_zooming(desk):
    end = desk.waves(Kind.T)[5].overall.offset
    desk.wheel(600, CTRL, desk.point(end, 9).toTuple())
    before = desk.waves(Kind.T)[5].mark(9).offset
    desk.drag(before, before + 12, lead=9)
    assert desk.waves(Kind.T)[5].mark(9).offset == pytest.approx(before + 12, abs=3)


def test_a_middle_drag_pans_and_edits_nothing(desk):
    desk.wheel(600, CTRL, (500, 400))
    held, viewport = under(desk.canvas, 500, 400), desk.canvas.viewport()
    QTest.mousePress(viewport, Qt.MouseButton.MiddleButton, PLAIN, QPoint(500, 400))
    QTest.mouseMove(viewport, QPoint(380, 250))
    QTest.mouseRelease(viewport, Qt.MouseButton.MiddleButton, PLAIN, QPoint(380, 250))
    assert under(desk.canvas, 380, 250) == (pytest.approx(held[0], abs=1), held[1])
    assert not desk.editor.history.undoable()


def test_the_median_beat_zooms_by_itself(desk):
    desk.press("M")
    median = desk.window.side.median.canvas
    desk.wait_until(lambda: median.tracing)
    end, scale = median.tracing.markup.waves[-1].overall.offset, median.display.px_per_mm
    x = median.paper_geometry().x_of(end)
    desk.wheel(360, CTRL, (x, 300), median)
    assert median.display.px_per_mm == pytest.approx(scale * 1.25**3)
    assert median.paper_geometry().x_of(end) == pytest.approx(x, abs=2)
    assert desk.canvas.display.zoom == 1


def test_holding_a_key_hides_the_masks_until_it_is_let_go(desk):
    wave = desk.waves(Kind.QRS)[3]

    def is_shown():
        return looks_like(desk.mask_top_colour(wave, wave.overall.peak), PAPER.waves[Kind.QRS])

    desk.press("1")
    QTest.keyPress(desk.canvas, Qt.Key.Key_V)
    assert not is_shown()
    QTest.keyRelease(desk.canvas, Qt.Key.Key_V)
    desk.wait_until(is_shown)
    assert desk.canvas.display.hidden == {Kind.P}


@pytest.mark.parametrize("keys", [(), ("[",)])
def test_the_lanes_labels_never_overprint(desk_with, keys):
    desk = desk_with({"heart_rate_bpm": 200, "labelled": True})
    desk.press(*keys)
    geometry, tracing, font = desk.canvas.paper_geometry(), desk.canvas.tracing, QFont()
    font.setPixelSize(10)
    font.setBold(True)
    lane = lane_track(geometry, tracing)
    labels = lane_labels(QFontMetrics(font), geometry, lane, tracing.markup.waves, ())
    assert labels or keys
    assert not any(a.intersects(b) for (_, a), (_, b) in itertools.combinations(labels, 2))
    ink = pixels(desk.picture())[round(geometry.lane.top()) : round(lane.low_y) - 1].max(2) < 70
    for _, box in labels:
        ink[:, round(box.left()) - 1 : round(box.right()) + 2] = False
    assert not ink[:, round(geometry.left) :].any()


def test_plots_name_the_values_under_the_pointer(desk_with):
    desk = desk_with({"duration_s": 60, "fs_hz": 250, "heart_rate_bpm": 80})
    desk.press("K")
    desk.settle()
    overview, stage = desk.window.ecg.overview, desk.window.ecg.stages.plots[0]
    wait(1100)
    for plot in (overview, stage):
        QTest.mouseMove(plot.viewport(), plot.viewport().rect().center())
        wait(20)
        assert plot.hover_text.isVisible()
    rate_bpm = overview.hover_text.toPlainText().split(" · ")[1].split()[0]
    assert np.isclose(int(rate_bpm), 80, atol=4)
    assert stage.hover_text.toPlainText().endswith("(mV)")


def test_the_overview_follows_an_approval_and_its_undoing(desk_with):
    desk = desk_with({"duration_s": 60, "fs_hz": 250})
    overview = desk.window.ecg.overview

    def accent_pixels():
        wait(1100)
        accent = QColor(desk.session.view.display.theme.accent).getRgb()[:3]
        return (pixels(overview.grab().toImage()) == accent).all(2).sum()

    desk.settle()
    before = accent_pixels()
    desk.press("Return")
    assert accent_pixels() > before + 500
    desk.press("Ctrl+Z")
    assert accent_pixels() < before + 100
