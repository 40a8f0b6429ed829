"""A QT study in the window: the protocol, decisions on beats, agreement and adjudication."""

import pytest
from pyqtgraph import InfiniteLine
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QPainter
from PySide6.QtTest import QTest

from ecgstudio import Study
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.dialogs.agreement import AgreementDialog
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.bland_altman import BlandAltman
from ecgstudio.gui.dialogs.protocol import ProtocolDialog, UnmeasurableDialog
from ecgstudio.gui.panels.record_model import COLUMNS
from ecgstudio.gui.theme import PAPER
from ecgstudio.study.readers.agreement import PairedValues
from tests.cli.tables import rows
from tests.gui.desk import LEFT, SHIFT, looks_like, wait
from tests.study.building import editor_for, move_t_ends


def set_protocol(desk, **texts):
    desk.choose("protocol")
    dialog = desk.dialog(ProtocolDialog)
    for box, text in texts.items():
        box = getattr(dialog, box)
        box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
    desk.answer(dialog, "OK")


def header(desk):
    titles, values, _ = desk.window.header.rows
    return {title.text(): value.text() for title, value in zip(titles, values, strict=True)}


def column(table, number):
    return [table.item(row, number).text() for row in range(table.rowCount())]


def select_beat(desk, number):
    wave = desk.waves(Kind.T)[number].overall
    desk.click((wave.onset + wave.offset) // 2)


def test_a_tangent_in_the_protocols_lead_changes_every_figure(
    desk, will_choose, tmp_path, new_desk
):
    set_protocol(desk, lead="Lead II", formula="Bazett")
    before = header(desk)
    desk.press("G", "B")
    end = desk.waves(Kind.T)[3].marks[1].offset
    desk.click(end - 25, lead=1, keys=SHIFT)
    desk.settle()
    qt_ms = header(desk)["QT"].split()[0]
    assert "Lead II" in before and header(desk)["QTc Bazett"] != before["QTc Bazett"]
    assert column(desk.window.side.beats.table, 5)[3] == qt_ms
    out = will_choose(tmp_path / "m.csv")
    desk.choose("measurements")
    desk.settle()
    assert (float(rows(out)[0]["qt_ms"]), rows(out)[0]["lead"]) == (float(qt_ms), "II")
    desk.window.close()
    desk = new_desk()
    desk.window.studies.resume()
    assert header(desk)["QT"].split()[0] == qt_ms


def test_three_beats_are_marked_on_the_paper_and_can_be_chosen(desk):
    def marked():
        image, geometry = desk.picture(), desk.canvas.paper_geometry()
        y = round(geometry.paper.bottom()) - 14
        xs = (round(geometry.x_of(wave.overall.onset)) + 2 for wave in desk.waves(Kind.QRS))
        return [n for n, x in enumerate(xs) if looks_like(image.pixelColor(x, y), PAPER.accent)]

    select_beat(desk, 4)
    desk.press("Shift+B")
    assert desk.said.startswith("First choose three")
    set_protocol(desk, beats="Three")
    assert (marked(), "Global, 3 beats" in header(desk)) == ([1, 2, 3], True)
    desk.press("Shift+B")
    assert marked() == [4, 5, 6]
    desk.press("Ctrl+Z")
    assert marked() == [1, 2, 3]


def test_a_beat_is_excluded_and_included_again(desk):
    desk.press("M")
    desk.settle()
    families = desk.window.side.median.families.currentText()
    select_beat(desk, 2)
    desk.press("E")
    desk.settle()
    assert desk.window.side.median.families.currentText() != families
    assert desk.window.header.rows[2][0].text() == "Excluded"
    desk.press("B")
    desk.settle()
    assert column(desk.window.side.beats.table, 7)[1:4] == ["✓", "✕", "✓"]
    desk.press("E")
    assert not desk.editor.excerpt.markup.decisions


def test_the_qt_is_declared_unmeasurable_with_a_reason(desk):
    desk.press("Shift+Q")
    dialog = desk.dialog(UnmeasurableDialog)
    dialog.reason.lineEdit().selectAll()
    QTest.keyClicks(dialog.reason.lineEdit(), "<b>U waves")
    desk.answer(dialog, "OK")
    assert header(desk)["QT"] == "–"
    assert "unmeasurable: <b>U waves" in desk.window.header.warnings.text()
    desk.press("Shift+Q")
    desk.answer(desk.dialog(UnmeasurableDialog), "It can be measured")
    assert header(desk)["QT"] != "–"


def test_one_key_confirms_and_then_changes_the_atrial_activity(desk):
    desk.press("I")
    assert header(desk)["Atria"] == "P waves ✓"
    desk.press("I")
    assert (header(desk)["Atria"], desk.waves(Kind.P)) == ("Fibrillation ✓", [])
    desk.choose_in("Set the atrial activity", "None seen")
    assert header(desk)["Atria"] == "None seen ✓"


def test_the_table_of_leads_is_shown_and_saved(desk, will_choose, tmp_path):
    desk.press("Shift+L")
    panel = desk.window.side.leads
    panel.shown.setCurrentIndex(1)
    out = will_choose(tmp_path / "leads.csv")
    desk.choose("lead_table")
    desk.settle()
    assert column(panel.table, 3) == [f"{float(row['r_mv']):.2f}" for row in rows(out)[:12]]
    QTest.mouseClick(
        panel.table.viewport(),
        LEFT,
        pos=panel.table.visualItemRect(panel.table.item(7, 0)).center(),
    )
    assert desk.editor.selection.lead == 7


@pytest.fixture
def printed(will_choose, tmp_path, monkeypatch):
    """Prints the open record, and returns the text that was drawn."""
    written, draw_text = [], QPainter.drawText
    monkeypatch.setattr(
        QPainter, "drawText", lambda *words: written.append(words[-1]) or draw_text(*words)
    )
    will_choose(tmp_path / "report.pdf")

    def printed(desk):
        written.clear()
        desk.press("Ctrl+P")
        desk.settle()
        return "\n".join(written)

    return printed


def test_the_pdf_of_a_long_recording_has_the_figures_of_the_screen(desk_with, printed):
    desk = desk_with({"duration_s": 90, "fs_hz": 250})
    desk.press("Space", "Space", "Space")
    desk.settle()
    desk.press("Shift+Q")
    desk.answer(desk.dialog(UnmeasurableDialog), "OK")
    text = printed(desk)
    assert f"Rate: {header(desk)['Rate']}" in text and "QT: –" in text
    assert "The figures are those of" in text and "pause" not in text


def test_the_pdf_has_the_protocol_the_median_beat_the_models_name_and_if_wanted_the_note(
    desk_with, printed
):
    desk = desk_with({})
    set_protocol(desk, lead="Lead V5", beats="The median")
    desk.press("Ctrl+Return")
    desk.type("Seen twice")
    desk.press("Return")
    desk.canvas.setFocus()
    text = printed(desk)
    assert all(
        part in text for part in ("Lead V5; median beat", "Median of", "Model: Standard model")
    )
    assert "Seen twice" not in text and desk.session.study.models.in_use().id not in text
    desk.choose("print_note")
    assert "Seen twice" in printed(desk)


@pytest.fixture
def desk(desk_with):
    return desk_with(*[{"labelled": True}] * 3)


@pytest.fixture
def read_twice(desk):
    """Reader B's QT is 10, 50 and 80 ms longer. Returns the open dialog."""
    desk.press("Return", "Return", "Return")
    for record_id, samples in enumerate((5, 25, 40), 1):
        move_t_ends(colleague := editor_for(desk.session.study, record_id, "Reader B"), samples)
        colleague.approve()
    desk.choose("agreement")
    dialog = desk.dialog(AgreementDialog)
    desk.settle()
    return dialog


def test_agreement_by_record_with_a_limit_that_the_study_keeps(
    desk, read_twice, will_choose, tmp_path
):
    dialog, plot = read_twice, read_twice.figures.plot
    assert "3 records, of which 2 disputed" in dialog.summary.text()
    assert plot.points_ms[:, 1] == pytest.approx([10, 50, 80], abs=2)
    spot = plot.plotItem.vb.mapViewToScene(
        QPoint(*plot.points_ms[1].astype(int).tolist())
    ).toPoint()
    assert plot.grab().toImage().pixelColor(spot).hsvHue() == pytest.approx(253, abs=8)
    QTest.mouseMove(dialog.windowHandle(), plot.mapTo(dialog, spot))
    wait(20)
    assert plot.hover_text.toPlainText().startswith(desk.record_names()[1])
    dialog.limits["QT"].selectAll()
    QTest.keyClicks(dialog.limits["QT"], "60")
    desk.settle()
    QTest.keyClick(dialog.limits["QT"], Qt.Key.Key_Return)
    assert not desk.session.reviewer.adjudicating_from
    out = will_choose(tmp_path / "agreement.csv")
    desk.answer(dialog, "Save the table…")
    assert [row["disputed"] for row in rows(out)] == ["0", "0", "1"]
    desk.answer(dialog, "Close")
    desk.choose("agreement")
    assert desk.dialog(AgreementDialog).limits["QT"].value() == 60


def test_adjudication_is_a_queue_that_drops_what_is_resolved(desk, read_twice):
    desk.answer(read_twice, "Adjudicate")
    records, panel = desk.window.records, desk.window.side.to_check
    assert (records.model.ids, desk.editor.record.id, panel.list.count()) == ([2, 3], 2, 2)
    _, first, second, now = (column(panel.side_by_side.table, n)[2] for n in range(4))
    assert (int(second) - int(first), now) == (pytest.approx(50, abs=2), first)
    QTest.mouseClick(panel.side_by_side.take_all, LEFT)
    assert column(panel.side_by_side.table, 3)[2] == second
    desk.press("Z", "Return")
    assert (records.model.ids, desk.editor.record.id, panel.list.count()) == ([3], 3, 1)
    assert desk.editor.selected_wave.kind is Kind.T
    desk.press("Ctrl+Z")
    assert (records.model.ids, desk.editor.record.id) == ([2, 3], 2)
    desk.press("Return", "Return")
    assert (records.model.ids, panel.caption.text()[:15]) == ([], "Nothing is left")
    desk.choose("stop_adjudicating")
    assert records.model.ids == [1, 2, 3]


def test_take_the_others_shows_only_where_there_is_another(desk):
    editor_for(desk.session.study, 1, "Reader B").approve()
    desk.choose_in("Compare with", "Reader B")
    button = desk.window.selection_bar.buttons["take_compared"]
    assert button.isVisible()
    desk.press("PgDown")
    assert not (button.isVisible() or desk.window.commands["take_compared"].isEnabled())


def test_the_beat_table_highlights_only_the_selected_beat(desk):
    desk.press("B")
    desk.settle()
    table = desk.window.side.beats.table
    select_beat(desk, 3)
    assert {index.row() for index in table.selectedIndexes()} == {3}
    desk.press("Return")
    desk.settle()
    assert not table.selectedIndexes()


def test_a_reader_is_not_compared_with_themselves(desk, read_twice):
    QTest.keyClick(read_twice.second, Qt.Key.Key_Up)
    desk.settle()
    assert read_twice.summary.text() == "Choose two different readers."
    assert not read_twice.buttons["Save the table…"].isEnabled()
    read_twice.close()


def test_a_narrow_window_with_all_columns_keeps_the_protocol_and_whole_headings(desk):
    set_protocol(desk, lead="Lead II", beats="The median beat")
    for key in COLUMNS:
        desk.window.records.table.show_column(key, True)
    desk.press("B")
    desk.window.resize(960, 490)
    wait(50)
    shown = [cell for cell in desk.window.header.rows[0] if cell.isVisible()]
    assert (desk.window.width(), shown[0].text()) == (960, "Lead II, median")
    assert all(cell.width() >= cell.sizeHint().width() for cell in shown)


@pytest.mark.parametrize("differences_ms", [(-29, -30, -31), (5, 50, -80)])
def test_the_limits_of_agreement_are_drawn_however_near(qtbot, differences_ms):
    pairs, plot = PairedValues(), BlandAltman(PAPER)
    for difference_ms in differences_ms:
        pairs.add("r", 400, 400 + difference_ms)
    qtbot.addWidget(plot)
    plot.show_pairs("QT", "mean", pairs)
    levels_ms = [one.value() for one in plot.plotItem.items if isinstance(one, InfiniteLine)]
    assert levels_ms == [pairs.bias_ms, *pairs.limits_ms]


def test_a_removed_record_leaves_the_adjudication(desk, read_twice):
    desk.answer(read_twice, "Adjudicate")
    desk.choose("remove_record")
    desk.answer(desk.dialog(Message), "Remove")
    desk.settle()
    assert [item.record.id for item in desk.window.side.to_check.items] == [3]


def test_a_qtc_formula_chosen_in_one_study_leaves_another_alone(desk, tmp_path):
    first = desk.session.study.path
    for name in ("second", "third"):
        Study(tmp_path / f"{name}.ecgstudy").close()
    desk.open(tmp_path / "second.ecgstudy")
    set_protocol(desk, formula="Bazett")
    desk.open(tmp_path / "third.ecgstudy")
    assert desk.session.protocol.qtc_formula == "Bazett"
    desk.open(first)
    assert "QTc Fridericia" in header(desk)


def test_a_note_is_saved_while_it_is_typed(desk):
    desk.press("Ctrl+Return")
    desk.type("Seen twice")
    wait(1200)
    assert desk.editor.layers.info(desk.editor.reviewer.key).note == "Seen twice"
