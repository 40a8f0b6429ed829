import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.gui.paper.display import Layout
from ecgstudio.gui.theme import PAPER
from tests.gui.desk import CTRL, LEFT, SHIFT, looks_like
from tests.study.building import boundaries

# One pixel at 25 mm/s is about five samples.
PIXEL = 6


def t_ends(desk, lead=None):
    return np.array(boundaries(desk.editor.waves, Kind.T, Edge.OFFSET, lead))


def test_every_action_has_a_meaning_and_its_own_keys(desk):
    commands = desk.window.commands
    keys = [key.toString() for name in commands.entries for key in commands[name].shortcuts()]
    assert (set(commands.entries), set(commands.submenus)) == (
        set(commands._handlers),
        set(commands._fillers),
    )
    assert all(keys)
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize("layout", Layout)
def test_the_lane_moves_every_lead_and_a_trace_only_its_own(desk, layout):
    desk.press(f"Ctrl+{list(Layout).index(layout) + 1}", "Down", "Down")
    end = desk.waves(Kind.T)[1].overall.offset
    desk.drag(end, end + 30, lead=1)
    moved = [mark.offset - end for mark in desk.waves(Kind.T)[1].marks]
    assert moved.pop(1) == pytest.approx(30, abs=PIXEL)
    assert moved == [0] * 11
    desk.press("Ctrl+Z")
    desk.drag(end, end - 30)
    assert [mark.offset - end for mark in desk.waves(Kind.T)[1].marks] == pytest.approx(
        [-30] * 12, abs=PIXEL
    )


def test_hovering_shows_which_leads_would_change(desk):
    end = desk.waves(Kind.T)[3].overall.offset

    def highlighted_leads():
        image = desk.canvas.grab().toImage()
        spots = [desk.point(end, lead) for lead in range(12)]
        return [
            lead
            for lead, spot in enumerate(spots)
            if any(
                looks_like(image.pixelColor(spot.x() + dx, spot.y() - 8), PAPER.accent)
                for dx in (-1, 0)
            )
        ]

    desk.hover(end + 20, lead=7)
    assert highlighted_leads() == [7]
    assert desk.canvas.viewport().cursor().shape() is Qt.CursorShape.SizeHorCursor
    desk.hover(end + 20)
    assert highlighted_leads() == list(range(12))


def test_wrong_t_ends_take_three_gestures_and_spare_ectopic_beats(desk):
    desk.press("PgDown")
    before, editor = t_ends(desk), desk.editor
    desk.drag(before[2], before[2] - 25)
    desk.press("A")
    moved = t_ends(desk) - before
    assert moved[2::2] == pytest.approx(moved[2], abs=1)
    assert moved[2] == pytest.approx(-25, abs=PIXEL)
    assert not moved[1::2].any()
    desk.press("Return")
    assert editor.status == "approved"
    assert desk.editor.record.id == 3


def test_a_click_changes_nothing_and_escape_abandons_a_drag(desk):
    before = desk.editor.waves
    desk.click(t_ends(desk)[2])
    desk.drag(t_ends(desk)[2], t_ends(desk)[2] + 40, release=False)
    desk.press("Esc")
    QTest.mouseRelease(desk.canvas.viewport(), LEFT)
    assert desk.editor.waves == before
    assert desk.editor.history.undoable() is None


def test_add_relabel_split_merge_delete_and_revert(desk):
    count, t = len(desk.editor.waves), desk.waves(Kind.T)[2]
    start = t.overall.offset + 45
    desk.drag(start, start + 50)
    QTest.mouseClick(desk.window.selection_bar.buttons["mark_P"], LEFT)
    added = desk.editor.selected_wave
    assert (added.kind, added.overall.onset) == (Kind.P, pytest.approx(start, abs=PIXEL))
    desk.press("Esc")
    assert looks_like(desk.mask_top_colour(added, start + 25, lead=3), PAPER.waves[Kind.P])
    desk.click(t.overall.onset + 50)
    desk.press("Q")
    assert desk.editor.selected_wave.kind is Kind.QRS
    desk.press("T", "S")
    assert len(desk.editor.waves) == count + 2
    desk.press("Ctrl+Left", "Shift+S")
    assert desk.editor.selected_wave.extent == t.extent
    desk.press("Del")
    assert len(desk.editor.waves) == count
    desk.press("Esc", "D")
    assert {wave.overall.onset_origin.source for wave in desk.editor.waves} == {"model"}


def test_an_impossible_wave_is_refused_in_words(desk):
    before, t = desk.editor.waves, desk.waves(Kind.T)[2].overall
    desk.drag(t.offset + 60, t.peak)
    desk.press("T")
    assert (desk.editor.waves, desk.said) == (before, "There is already a T wave here.")


def test_absent_in_a_lead_remove_p_waves_and_unreadable(desk):
    desk.click(desk.waves(Kind.T)[2].overall.onset + 50, lead=6)
    desk.press("X", "A")
    assert sum(bool(wave.marks[6]) for wave in desk.waves(Kind.T)) <= 1
    assert not looks_like(
        desk.mask_top_colour(desk.waves(Kind.T)[4], desk.waves(Kind.T)[4].overall.peak, 6),
        PAPER.waves[Kind.T],
    )
    p_waves = desk.waves(Kind.P)
    start, stop = (p_waves[i].overall.onset - 60 for i in (2, 5))
    desk.drag(start, stop)
    desk.press("Shift+P")
    assert desk.waves(Kind.P) == p_waves[:2] + p_waves[5:]
    beats = len(desk.session.measurements().beats)
    desk.drag(start, stop)
    desk.press("U")
    assert len(desk.session.measurements().beats) == beats - 3
    desk.press("Esc", "Down", "U")
    assert desk.editor.excerpt.markup.unreadable[0] == ((0, 5000),)


def test_a_session_from_the_keyboard_alone(desk):
    desk.press("Ctrl+Right", "Ctrl+Right", "Right", "Right", "Right")
    wave = desk.editor.selected_wave
    assert (wave.kind, desk.editor.selection.edge) == (Kind.T, Edge.OFFSET)
    desk.press("Shift+Right", "Shift+Right", "Alt+Left", "Down", "Down", "Alt+Right")
    assert [mark.offset - wave.overall.offset for mark in desk.editor.selected_wave.marks][:3] == [
        9,
        10,
        9,
    ]
    desk.press("Up", "Up", ".", ".", "Ctrl+.", "Ctrl+.", "Ctrl+.", "P")
    assert desk.editor.selected_wave.extent == (wave.overall.offset + 29, wave.overall.offset + 60)
    desk.press("Ctrl+Return")
    QTest.keyClicks(QApplication.focusWidget(), "a flat P")
    desk.press("Return")
    assert (desk.editor.layers.info(desk.editor.reviewer.key).note, desk.editor.status) == (
        "a flat P",
        "in progress",
    )
    desk.press("F", "Shift+R", "Return")
    assert [desk.window.records.model.row(row).status for row in range(3)] == [
        "flagged",
        "rejected",
        "approved",
    ]


def test_undo_after_approve_and_next_goes_back(desk):
    desk.press("Return", "Ctrl+Z")
    assert (desk.editor.record.id, desk.editor.status) == (1, "new")


def test_hidden_masks_cannot_be_approved_or_grabbed(desk):
    before = desk.editor.waves
    desk.press("3")
    desk.drag(t_ends(desk)[2], t_ends(desk)[2] + 30)
    desk.press("Return")
    assert (desk.editor.waves, desk.said) == (before, "Show the T masks before you approve them.")


def test_next_uncertain_wave(desk_with, monkeypatch):
    desk = desk_with({})
    lowest = sorted(desk.editor.waves, key=lambda wave: wave.overall.confidence)
    monkeypatch.setattr("ecgstudio.ecg.waves.UNCERTAIN_BELOW", lowest[2].overall.confidence)
    visited = []
    for _ in range(2):
        desk.press("N")
        visited.append(desk.editor.selected_wave)
    assert set(visited) == set(lowest[:2])


def test_the_median_beat_moves_a_boundary_in_its_whole_family(desk):
    desk.press("PgDown", "M")
    panel, before = desk.window.side.median, t_ends(desk)
    desk.wait_until(lambda: panel.canvas.tracing)
    assert panel.families.count() >= 2
    end = panel.canvas.tracing.markup.of_kind(Kind.T)[0].overall.offset
    desk.drag(end, end - 20, canvas=panel.canvas)
    moved = t_ends(desk) - before
    assert 4 <= np.count_nonzero(moved) <= len(moved) // 2 + 1
    assert moved[moved != 0] == pytest.approx(-20, abs=3)
    desk.press("Ctrl+Z")
    assert (t_ends(desk) == before).all()


def test_calipers_measure_time_rate_and_voltage_and_march(desk):
    first, second = (wave.marks[1].peak for wave in desk.waves(Kind.QRS)[2:4])
    desk.press("C")
    desk.drag(first, second, lead=1)
    calipers = desk.canvas.tool
    time, rate, voltage = calipers.reading(desk.canvas.paper_geometry(), desk.canvas.tracing).split(
        " · "
    )
    assert float(time.split()[0]) == pytest.approx(2 * (second - first), abs=2 * PIXEL)
    assert (float(rate.split()[0]), voltage[-8:]) == (pytest.approx(68, abs=3), "mV in II")
    still = desk.picture()
    desk.press("Shift+C")
    assert desk.picture() != still
    desk.drag(second, second + 100, lead=1)
    assert calipers.legs == pytest.approx((first, second + 100), abs=2 * PIXEL)
    assert desk.editor.history.undoable() is None


def test_the_tangent_sets_the_t_end_in_one_lead_or_in_all(desk):
    mark = desk.waves(Kind.T)[3].marks[1]
    limb = (mark.peak + mark.offset) // 2
    desk.press("G")
    desk.click(limb, lead=1)
    ends = [mark.offset for mark in desk.waves(Kind.T)[3].marks]
    assert limb < ends[1] < mark.offset + 5
    assert ends[0] == mark.offset != ends[1]
    desk.press("Ctrl+Z")
    desk.click(limb, lead=1, keys=CTRL | SHIFT)
    assert desk.waves(Kind.T)[3].overall.offset == ends[1]
    assert desk.waves(Kind.T)[5].overall.offset_origin.source == "propagated"
    desk.press("Ctrl+Z", "Esc")
    desk.click(mark.onset + 50)
    desk.press("Shift+G")
    assert desk.waves(Kind.T)[3].overall.offset == ends[1]


def test_the_right_click_menu_acts_on_the_wave_under_the_pointer(desk):
    wave = desk.waves(Kind.T)[2]
    desk.click(wave.overall.onset + 50, button=Qt.MouseButton.RightButton)
    desk.canvas.customContextMenuRequested.emit(desk.point(wave.overall.peak))
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(desk.window.commands["delete"]).center())
    assert wave not in desk.editor.waves


def test_measurements_and_history_follow_an_edit(desk):
    header = desk.window.header
    qt_ms = int(header.rows[1][6].text().split()[0])
    desk.press("H")
    desk.drag(t_ends(desk)[2], t_ends(desk)[2] + 30, keys=SHIFT)
    desk.settle()
    for row in (1, 2):
        assert int(header.rows[row][6].text().split()[0]) == pytest.approx(
            qt_ms + 60, abs=2 * PIXEL
        )
    entry = desk.window.side.history.list.item(0).text()
    assert entry.startswith("Moved T end +")
    assert "Reader A" in entry
    assert "25 mm/s, 10 mm/mV" in entry
    desk.choose("qtc_Bazett")
    assert header.rows[0][7].text() == "QTc Bazett"
    desk.press("Esc", "Shift+P")
    assert header.rows[1][4].text() == "–"


def test_keys_and_tools_act_on_what_was_clicked_in_the_median_beat(desk):
    desk.press("M")
    median, before = desk.window.side.median.canvas, t_ends(desk)
    desk.wait_until(lambda: median.tracing)
    p, qrs, t = (wave.overall for wave in median.tracing.markup.waves)
    QTest.mouseClick(median.viewport(), LEFT, pos=desk.point(t.offset, canvas=median))
    desk.press("Shift+Right", "Shift+Right")
    assert t_ends(desk)[1:] - before[1:] == pytest.approx(10, abs=2)
    count = len(desk.waves(Kind.P))
    QTest.mouseClick(
        median.viewport(), LEFT, pos=desk.point((p.onset + p.offset) // 2, canvas=median)
    )
    desk.press("Del")
    assert (len(desk.waves(Kind.P)), len(t_ends(desk))) == (count - 1, len(before))
    desk.press("C")
    desk.drag(qrs.onset, t.offset, canvas=median)
    assert median.tool.legs == pytest.approx((qrs.onset, t.offset), abs=2)


def test_the_keyboard_sets_the_calipers(desk):
    desk.press("C", ".", *["Ctrl+."] * 10)
    assert (
        desk.canvas.tool.reading(desk.canvas.paper_geometry(), desk.canvas.tracing)
        == "200 ms · 300 /min"
    )


def test_enter_shows_the_unseen_part_before_it_approves(desk):
    desk.press("]", "PgDown", "Return")
    editor = desk.editor
    assert (editor.status, desk.canvas.paper_geometry().view.stop) == ("new", 5000)
    desk.press("Return")
    assert editor.status == "approved"
    desk.press("Z")
    assert desk.canvas.paper_geometry().samples_across == pytest.approx(5000, rel=0.01)
