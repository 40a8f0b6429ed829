"""What is rendered, checked in pixels."""

import re
import zlib

import numpy as np
import pytest

from ecgstudio import Record
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Mark, Origin, Source, Wave
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.dialogs.calibration import CalibrationDialog
from ecgstudio.gui.paper.display import GAINS_MM_MV, SPEEDS_MM_S, Display, Filter, Layout
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.theme import DARK, PAPER
from ecgstudio.methods import METHODS
from tests.gui.desk import CTRL, looks_like, pixels, wait

PX_PER_MM = 4


@pytest.fixture
def render(qtbot):
    """Draws a 1 mV, 400 ms pulse in aVR, and returns the pixels and their geometry."""

    def render(waves=(), **display):
        signal_mv = np.zeros((12, 2000))
        signal_mv[3, 200:400] = 1
        record = Record("pulse", signal_mv, 500, STANDARD_LEADS)
        qtbot.addWidget(canvas := Canvas())
        canvas.resize(900, 900)
        canvas.set_display(Display(screen_px_per_mm=PX_PER_MM, filter=Filter.RAW, **display))
        canvas.show_tracing(
            Tracing(DisplayedSignal.of(record, Span(0, 2000), Filter.RAW), Markup.of(waves, 12))
        )
        return pixels(canvas.grab().toImage()), canvas.paper_geometry()

    return render


def ink(image, geometry):
    """Where the pulse is drawn: black pixels off the flat leads' baselines."""
    black = image.max(axis=2) < 130
    black[:, : round(geometry.left) + 2] = black[: round(geometry.paper.top())] = False
    black[round(geometry.paper.bottom()) :] = False
    for panel in geometry.panels:
        black[round(panel.baseline_y) - 1 : round(panel.baseline_y) + 2] = False
    return np.nonzero(black)


@pytest.mark.parametrize(("speed", "gain"), list(zip(SPEEDS_MM_S, GAINS_MM_MV, strict=True)))
def test_a_known_pulse_has_its_true_size_on_a_square_grid(render, speed, gain):
    image, geometry = render(speed_mm_s=speed, gain_mm_mv=gain, hidden=frozenset(Kind))
    ys, xs = ink(image, geometry)
    assert np.ptp(xs) == pytest.approx(0.4 * speed * PX_PER_MM, abs=2)
    assert geometry.panels[3].baseline_y - ys.min() == pytest.approx(gain * PX_PER_MM, abs=1.5)
    top, left = round(geometry.paper.top()), round(geometry.left) + 400
    patch = image[top : top + 40, left : left + 40, 1]
    np.testing.assert_allclose(patch[2:20, :20], patch[22:, 20:], atol=2)
    np.testing.assert_allclose(patch[2:, 2:], patch[2:, 2:].T, atol=3)
    assert np.ptp(patch) > 15


@pytest.mark.parametrize("gain", GAINS_MM_MV)
def test_the_calibration_pulse_is_one_millivolt(render, gain):
    image, geometry = render(gain_mm_mv=gain, layout=Layout.TWO_COLUMNS)
    column = image[:, round(geometry.left - 3.5 * PX_PER_MM)].max(axis=1) < 170
    baseline_y = geometry.panels[1].baseline_y
    top = np.flatnonzero(column[: round(baseline_y) - 2])[-1]
    assert baseline_y - top == pytest.approx(gain * PX_PER_MM, abs=1.5)


def test_cabrera_order_inverts_avr(render):
    image, geometry = render(cabrera=True, hidden=frozenset(Kind))
    assert [geometry.name(panel.lead) for panel in geometry.panels[:6]] == [
        "aVL",
        "I",
        "−aVR",
        "II",
        "aVF",
        "III",
    ]
    assert ink(image, geometry)[0].max() - geometry.panels[2].baseline_y == pytest.approx(
        40, abs=1.5
    )


def test_kinds_and_origins_differ_even_without_colour(render):
    def shape(kind=Kind.T, source=Source.MODEL, confidence=1.0):
        origin = Origin(source)
        image, _ = render([Wave(kind, (Mark(900, 950, 1000, confidence, origin, origin),) * 12)])
        return np.abs(image - render()[0]).max(axis=2) > 60

    shapes = [
        shape(),
        shape(Kind.P),
        shape(Kind.QRS),
        shape(confidence=0.1),
        shape(source=Source.READER),
        shape(source=Source.FILE),
    ]
    assert min((a ^ b).sum() for i, a in enumerate(shapes) for b in shapes[:i]) > 100


def test_each_mask_has_its_colour_and_can_be_hidden(desk):
    for key, kind in enumerate(Kind, 1):
        wave = desk.waves(kind)[3]
        middle = (wave.overall.onset + wave.overall.offset) // 2
        for lead in (None, 2):
            assert looks_like(desk.mask_top_colour(wave, middle, lead), PAPER.waves[kind])
        desk.press(str(key))
        assert not looks_like(desk.mask_top_colour(wave, middle), PAPER.waves[kind])


def test_the_scale_changes_only_when_asked_and_is_remembered(desk, new_desk):
    desk.press("]", "=", "L", "Ctrl+2")
    desk.wheel(120, CTRL)
    desk.choose("dark")
    chosen = desk.canvas.display
    assert chosen.caption == "50 mm/s  ·  20 mm/mV  ·  paper at 125%  ·  0.5–40 Hz, mains notch"
    assert desk.picture().pixelColor(2, 2).name() == DARK.paper
    desk.window.resize(1100, 700)
    desk.press("PgDown")
    assert desk.canvas.display == chosen
    desk.window.close()
    assert new_desk().canvas.display == chosen


def test_calibration_sets_the_millimetre(desk):
    desk.choose("calibrate")
    dialog = desk.dialog(CalibrationDialog)
    dialog.slider.setValue(1000)
    desk.answer(dialog, "OK")
    assert desk.canvas.paper_geometry().px_per_mv == 50


def test_the_pdf_is_vector_and_at_true_scale(desk, will_choose, tmp_path):
    path = will_choose(tmp_path / "report.pdf")
    desk.press("Ctrl+P")
    desk.settle()
    content = path.read_bytes()
    assert b"/Subtype /Image" not in content
    assert re.search(rb"/MediaBox \[0 0 842\S* 595", content)
    page = max(
        (zlib.decompress(s) for s in re.findall(rb"stream\n(x.*?)\nendstream", content, re.S)),
        key=len,
    ).decode("latin-1")
    points_per_unit = float(re.search(r"([\d.]+) 0 0 -[\d.]+ \S+ \S+ cm", page)[1])
    curve = max(re.findall(r"(?:\S+ \S+ l\n)+", page), key=len).split("\n")[:-1]
    xs = [float(line.split()[0]) for line in curve]
    assert np.ptp(xs) * points_per_unit / 72 * 25.4 == pytest.approx(250, abs=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_can_be_chosen_and_shows_its_stages(desk_with, method):
    desk = desk_with({"duration_s": 5})
    desk.choose_in("Method", METHODS[method].title)
    desk.press("K", "Down")
    desk.settle()
    stages = desk.window.ecg.stages
    assert {w.overall.onset_origin.name for w in desk.editor.waves} == {
        desk.session.study.models.load(method).id
    }
    assert stages.heading.text().endswith(f"lead I were found: {METHODS[method].title}")
    assert len(stages.plots) >= 3
    # The filtered signal peaks under the R wave of the trace above it.
    geometry, beat = desk.canvas.paper_geometry(), desk.waves(Kind.QRS)[2].overall
    left, right = (round(geometry.x_of(beat.peak + by)) for by in (-150, 150))
    black = pixels(stages.plots[0].grab().toImage())[14:, left:right].max(axis=2) < 170
    assert geometry.x_of(beat.onset) <= left + np.nonzero(black)[1][0] <= geometry.x_of(beat.offset)


@pytest.mark.parametrize("layout_key", ["Ctrl+1", "Ctrl+2", "Ctrl+3", "Ctrl+5"])
def test_scrolling_shows_what_a_fresh_drawing_would(desk, layout_key):
    desk.press("]", layout_key)
    for turn in (-37, -120, -5, 64, -200, 11):
        desk.wheel(turn)
        scrolled = pixels(desk.picture())
    desk.session.refresh()
    # A fresh drawing rounds the faint grid's place to a whole pixel.
    assert (np.abs(scrolled - pixels(desk.picture())).max(axis=2) > 60).mean() < 0.0002
    assert desk.canvas.paper_geometry().start > 0


def test_a_change_of_theme_and_size_at_once_leaves_nothing_of_the_old_picture(desk):
    desk.picture()
    desk.window.resize(1600, 950)
    desk.choose("dark")
    assert np.median(pixels(desk.picture())) < 70
    assert (pixels(desk.picture()).min(axis=2) > 200).mean() < 0.03


def test_the_top_leads_waves_are_not_cut_off(desk):
    desk.window.resize(1366, 690)
    desk.press("+")
    geometry = desk.canvas.paper_geometry()
    peak_y = geometry.y_of(geometry.panels[0], 0, desk.canvas.tracing.signal.signal_mv[0].max())
    assert (peak_y >= geometry.paper.top() - 2, geometry.hidden_rows_px) == (True, 0)


def test_the_caption_stays_in_view_when_a_panel_brings_a_scroll_bar(desk):
    desk.press("M", "M")
    desk.window.resize(1366, 690)
    wait(50)
    desk.press("M")
    wait(50)
    geometry = desk.canvas.paper_geometry()
    assert geometry.samples_across < geometry.n_samples
    assert (geometry.height, desk.canvas.viewport().height()) == (desk.canvas.height(),) * 2
    assert (pixels(desk.picture())[-18:, :150].max(axis=2) < 110).any()
