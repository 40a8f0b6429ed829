"""Importing, the record list, long recordings, training sets and two readers."""

import shutil

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import ecgstudio
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from ecgstudio.gui.action_table import MENUS, Entry
from ecgstudio.gui.dialogs.agreement import AgreementDialog
from ecgstudio.gui.dialogs.base import Message, Question
from ecgstudio.gui.dialogs.export import ExportDialog
from ecgstudio.gui.dialogs.read_options import ReadOptionsDialog
from ecgstudio.gui.dialogs.retrain_options import RetrainOptionsDialog
from ecgstudio.gui.dialogs.shortcuts import ShortcutsDialog
from ecgstudio.gui.dialogs.training_sets import TrainingSetsDialog
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.storage.layers import Status
from tests.gui.desk import LEFT, SHIFT, wait
from tests.study.building import boundaries, editor_for, move_t_ends


def test_a_folder_import_skips_duplicates_lists_bad_files_and_asks_once(
    new_desk, will_choose, tmp_path
):
    folder, records = (
        will_choose(tmp_path / "ЭКГ 1.2"),
        [synthetic_example(seed=s, duration_s=4).record for s in range(3)],
    )
    for name in ("good.csv", "same again.csv"):
        write_signal_csv(records[0], folder / name)
    (folder / "broken.hea").write_text("broken 12 500 5000\n")
    for number in (1, 2):
        np.save(folder / f"bare{number}.npy", records[number].signal_mv * 1000)
    desk = new_desk()
    desk.press("Ctrl+Shift+O")
    asking = desk.dialog(ReadOptionsDialog)
    assert not asking.buttons["Import"].isEnabled()
    asking.fields.rate.setCurrentText("500")
    asking.fields.unit.setCurrentText("µV")
    assert np.ptp(asking.canvas.tracing.signal.signal_mv) < 3
    desk.answer(asking, "Import")
    failures = desk.dialog(Message)
    assert "broken.hea" in failures.details
    desk.answer(failures, "Close")
    desk.settle()
    assert desk.record_names() == ["good", "bare1", "bare2"]
    np.testing.assert_allclose(desk.signal_mv("bare2"), records[2].signal_mv, atol=1e-5)


def test_the_list_filters_searches_sorts_and_opens(desk):
    records = desk.window.records
    desk.press("Return")
    assert records.progress_text.text() == "1 of 3 approved"
    records.status.setCurrentText("New")
    assert records.model.ids == [2, 3]
    QTest.mouseClick(
        records.table.viewport(),
        LEFT,
        pos=records.table.visualRect(records.model.index(1, 0)).center(),
    )
    assert desk.editor.record.id == 3
    desk.press("Ctrl+F")
    QTest.keyClicks(QApplication.focusWidget(), "bigem")
    desk.press("Return")
    assert (records.model.ids, desk.editor.record.id, desk.editor.status) == ([2], 2, "new")
    records.search.clear()
    records.status.setCurrentIndex(0)
    records.order.setCurrentText("Doubtful first")
    doubts = [records.model.row(row).doubt for row in range(3)]
    assert doubts == sorted(doubts, reverse=True)


def test_a_record_can_be_removed(desk):
    desk.choose("remove_record")
    desk.answer(desk.dialog(Message), "Remove")
    assert (desk.window.records.model.ids, desk.editor.record.id) == ([2, 3], 2)


def test_a_long_recording_is_approved_screen_by_screen_and_resumes(desk_with, new_desk):
    desk = desk_with({"duration_s": 120, "fs_hz": 250})
    desk.press("Return", "Return")
    [approved] = training_labels(desk.editor.layers).labels.spans[0]
    view = desk.canvas.paper_geometry().view
    assert (approved.start, approved.stop) == (0, pytest.approx(view.start, abs=4))
    assert not any(
        wave.extent.start < approved.stop < wave.extent.stop for wave in desk.editor.waves
    )
    overview = desk.window.ecg.overview
    QTest.mouseClick(overview.viewport(), LEFT, pos=QPoint(overview.width() * 3 // 4, 20))
    desk.wheel(-120)
    view = desk.canvas.paper_geometry().view
    assert 80 < view.start / 250 < 95
    end = next(t.overall.offset for t in desk.waves(Kind.T) if t.overall.onset > view.start + 200)
    desk.drag(end, end + 15)
    assert desk.editor.selected_wave.overall.offset == pytest.approx(end + 15, abs=3)
    desk.window.close()

    desk = new_desk()
    desk.window.studies.resume()
    assert desk.canvas.paper_geometry().view == view
    desk.press("Home", "Ctrl+Z")
    assert desk.canvas.paper_geometry().view.holds(end)


def test_a_set_is_made_filled_frozen_and_exported(desk, will_choose, tmp_path):
    desk.press("Ctrl+T")
    dialog = desk.dialog(TrainingSetsDialog)
    desk.settle()
    assert dialog.summary.text().startswith("3 records: 3 train")
    desk.answer(dialog, "New set…")
    desk.dialog(Question).answer.setText("Ectopy")
    desk.answer(desk.dialog(Question), "OK")
    desk.answer(dialog, "Add all approved")
    desk.settle()
    for row, button in ((0, "Remove"), (1, "Move to test")):
        dialog.table.selectRow(row)
        desk.answer(dialog, button)
        desk.settle()
    desk.answer(dialog, "Freeze as a version")
    desk.settle()
    assert dialog.version.currentText().startswith("Version 1")
    assert [(member.record.id, member.part) for member in dialog.members] == [
        (2, "train"),
        (3, "test"),
    ]
    desk.answer(dialog, "Export…")
    out = will_choose(tmp_path / "out")
    desk.answer(desk.dialog(ExportDialog), "Choose a folder…")
    desk.settle()
    assert len(list(out.glob("*.hea"))) == 2
    assert '"Ectopy"' in (out / "manifest.json").read_text()


def test_advanced_options_are_checked_and_passed_on(desk, monkeypatch):
    plans = []
    monkeypatch.setattr(
        "ecgstudio.gui.controllers.training.TrainingController.retrain",
        lambda _, plan: plans.append(plan),
    )
    desk.press("Ctrl+Shift+R")
    dialog = desk.dialog(RetrainOptionsDialog)
    QTest.keyClicks(dialog.gamma, "-1")
    desk.answer(dialog, "Retrain")
    desk.answer(desk.dialog(Message), "Close")
    dialog.gamma.setText("0,5")
    dialog.fuzzy.setCurrentText("On")
    desk.answer(dialog, "Retrain")
    assert [(plan.options.gamma, plan.options.sigma2, plan.options.fuzzy) for plan in plans] == [
        (0.5, None, True)
    ]


def test_a_doubtful_label_is_a_click_from_its_place(desk):
    qrs = desk.waves(Kind.QRS)[4].overall
    desk.drag(qrs.offset, qrs.offset + 140)
    desk.press("Return")
    desk.choose("check_labels")
    desk.settle()
    places = desk.window.side.to_check.list
    QTest.mouseClick(places.viewport(), LEFT, pos=places.visualItemRect(places.item(0)).center())
    assert (desk.editor.record.id, desk.editor.selected_wave.overall.onset) == (1, qrs.onset)
    assert desk.said.startswith("QRS lasts")


def test_merge_agreement_and_adjudication(desk, will_choose, tmp_path):
    with ecgstudio.Study(
        will_choose(shutil.copy(desk.session.study.path, tmp_path / "theirs.ecgstudy"))
    ) as theirs:
        colleague = editor_for(theirs, 1, "Reader B")
        move_t_ends(colleague, 40)
        colleague.approve()
    ours = desk.editor.waves
    desk.press("Return")
    desk.choose("merge_study")
    desk.answer(desk.dialog(Message), "Close")
    desk.choose("blind")
    desk.choose("agreement")
    assert desk.said.startswith("Leave blind mode")
    desk.choose("blind")
    desk.choose("agreement")
    dialog = desk.dialog(AgreementDialog)
    desk.settle()
    assert float(dialog.boundaries.table.item(5, 2).text().split()[0]) == pytest.approx(80, abs=2)
    assert len(dialog.boundaries.plot.points_ms) >= 10
    desk.answer(dialog, "Adjudicate")
    desk.press("O", "Ctrl+Right", "O", "Home", "End", "Return")
    labels, labelled_by = training_labels(desk.session.study.layers(1))
    taken = np.subtract(
        *(boundaries(w, Kind.T, Edge.OFFSET) for w in (labels.delineation.waves, ours))
    )
    assert (labelled_by, np.count_nonzero(taken), taken.max()) == (
        "Adjudicated version",
        2,
        pytest.approx(40, abs=1),
    )


def test_the_shortcut_sheet_lists_every_key(desk):
    desk.press("F1")
    wait(10)
    text = desk.dialog(ShortcutsDialog).text.toPlainText()
    assert not [
        item.text
        for items in MENUS.values()
        for item in items
        if isinstance(item, Entry) and item.keys and item.text not in text
    ]


def test_enter_alone_approves_all_of_a_long_recording(desk_with):
    desk = desk_with({"duration_s": 122, "heart_rate_bpm": 83})
    desk.press(*["Return"] * 16)
    assert desk.editor.status == "approved"


def test_a_colleague_sees_a_flag_and_clears_it_by_approving(desk):
    flagged = editor_for(desk.session.study, 2, "Reader B")
    flagged.toggle_status(Status.FLAGGED)
    flagged.layers.set_note(flagged.reviewer.key, "U wave?")
    desk.window.records.status.setCurrentText("Flagged by others")
    desk.press("PgDown")
    shown = desk.window.header.warnings.text()
    assert (desk.window.records.model.ids, "Flagged by Reader B" in shown, "U wave?" in shown) == (
        [2],
        True,
        True,
    )
    assert training_labels(flagged.layers) is None
    desk.press("Return")
    assert training_labels(flagged.layers).labelled_by == "Reader A"


def test_all_measurements_are_saved_as_a_table(desk, will_choose, tmp_path):
    path = will_choose(tmp_path / "table.csv")
    desk.choose("measurements")
    desk.settle()
    header, first, *others = (line.split(",") for line in path.read_text("utf-8-sig").splitlines())
    assert (len(others), float(first[header.index("qrs_ms")])) == (2, 92)


def test_files_in_different_units_are_asked_about_separately(new_desk, tmp_path):
    records = [synthetic_example(seed=seed, duration_s=2).record for seed in range(2)]
    for record, scale in zip(records, (1, 1000), strict=True):
        np.save(tmp_path / f"{record.name}.npy", record.signal_mv * scale)
    desk = new_desk()
    desk.open(tmp_path)
    for unit in ("mV", "µV"):
        asking = desk.dialog(ReadOptionsDialog)
        asking.fields.rate.setCurrentText("500")
        asking.fields.unit.setCurrentText(unit)
        QTest.mouseClick(asking.buttons["Import"], LEFT)
        desk.settle()
    for record in records:
        np.testing.assert_allclose(desk.signal_mv(record.name), record.signal_mv, atol=1e-5)


def test_work_on_the_next_screen_leaves_the_approved_one_alone(desk_with):
    desk = desk_with({"duration_s": 60, "fs_hz": 250})
    desk.press("I", "Return")
    desk.settle()
    approved, view = training_labels(desk.editor.layers), desk.canvas.paper_geometry().view
    assert desk.editor.excerpt.scope.start < view.start - 500
    end = next(t.overall.offset for t in desk.waves(Kind.T) if t.overall.onset > view.start + 200)
    desk.drag(end, end + 10, keys=SHIFT)
    assert "similar beats" in desk.said
    desk.press("I", "I", "D")
    assert training_labels(desk.editor.layers) == approved


def test_the_end_of_a_long_recording_leads_to_what_is_not_approved(desk_with):
    desk = desk_with({"duration_s": 60, "fs_hz": 250})
    desk.press("Return")
    [approved] = training_labels(desk.editor.layers).labels.spans[0]
    desk.press("End")
    desk.settle()
    desk.press("Return")
    assert desk.canvas.paper_geometry().view.start == pytest.approx(approved.stop, abs=4)


def test_an_export_says_that_a_partly_approved_recording_has_only_those_marks(
    desk_with, will_choose, tmp_path
):
    desk = desk_with({"duration_s": 60, "fs_hz": 250})
    desk.press("Return", "Ctrl+E")
    (dialog := desk.dialog(ExportDialog)).detections.setChecked(True)
    will_choose(tmp_path / "out")
    desk.answer(dialog, "Choose a folder…")
    desk.settle()
    message = desk.dialog(Message)
    assert message.windowTitle().startswith("Exported") and "labelled in part" in message.text
    desk.answer(message, "Close")
