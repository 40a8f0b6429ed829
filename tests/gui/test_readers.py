"""Two readers in the window: what each is shown, saves and exports."""

import pytest

from ecgstudio import Study
from ecgstudio.ecg.waves import Kind, Source
from ecgstudio.gui.dialogs.agreement import AgreementDialog
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.export import ExportDialog
from ecgstudio.study.storage.layers import ADJUDICATED
from ecgstudio.tasks.retraining import RetrainPlan, retrain
from tests.cli.tables import rows
from tests.gui.desk import SHIFT
from tests.study.building import add_synthetic, editor_for, move_t_ends


def read_by_colleague(desk, samples=40):
    colleague = editor_for(desk.session.study, 1, "Reader B")
    move_t_ends(colleague, samples)
    colleague.approve()


def test_the_window_saves_and_exports_the_marks_that_it_shows(desk, will_choose, tmp_path):
    desk.press("Return", "PgUp")
    read_by_colleague(desk)
    table = will_choose(tmp_path / "table.csv")
    desk.choose("measurements")
    desk.settle()
    first = rows(table)[0]
    assert (first["reader"], float(first["qt_ms"])) == (
        "Reader A",
        desk.session.measurements().qt_ms,
    )
    for choice, reader in enumerate(("Reader A", "Reader B")):
        out = will_choose(tmp_path / reader)
        desk.press("Ctrl+E")
        dialog = desk.dialog(ExportDialog)
        dialog.whose.setCurrentIndex(choice)
        desk.answer(dialog, "Choose a folder…")
        desk.settle()
        assert f'"reader": "{reader}"' in (out / "manifest.json").read_text()


def test_a_blind_reader_does_not_see_a_colleagues_qt_as_detected(desk_with):
    desk = desk_with({})
    standard_ms = desk.session.measurements().qt_ms
    read_by_colleague(desk, 25)
    desk.session.use_model(retrain(desk.session.study, RetrainPlan()).key)
    desk.settle()
    assert desk.session.measurements().qt_ms > standard_ms + 10
    desk.choose("blind")
    desk.settle()
    assert desk.session.measurements().qt_ms == standard_ms
    assert "Standard model" in desk.window.statusBar().who.text()
    desk.choose_in("Compare with", "Detection")
    assert desk.canvas.tracing.compared.waves == desk.editor.waves


def test_blind_mode_hides_imported_marks_and_says_when_it_cannot(desk):
    def sources():
        desk.choose("blind")
        desk.settle()
        shown = {wave.overall.onset_origin.source for wave in desk.editor.waves}
        warning = desk.window.header.warnings.text()
        desk.choose("blind")
        return shown, "not made blind" in warning

    end = desk.waves(Kind.T)[2].overall.offset
    desk.drag(end, end + 20, keys=SHIFT)
    assert sources() == ({Source.MODEL}, False)
    desk.press("Return", "PgUp")
    assert sources() == ({Source.FILE}, True)


def test_adjudication_resumes_after_a_restart_until_it_is_stopped(desk, new_desk):
    def restarted(desk):
        desk.window.close()
        desk = new_desk()
        desk.window.studies.resume()
        desk.settle()
        return desk

    desk.press("Return")
    read_by_colleague(desk)
    desk.choose("agreement")
    dialog = desk.dialog(AgreementDialog)
    desk.settle()
    desk.answer(dialog, "Adjudicate")
    desk.press("O")
    waves = desk.editor.waves
    desk = restarted(desk)
    assert (desk.editor.reviewer.key, desk.editor.waves) == (ADJUDICATED, waves)
    assert desk.canvas.tracing.compared.title == "Reader B"
    assert desk.window.side.to_check.isVisible() and desk.window.side.to_check.list.count()
    desk.choose("stop_adjudicating")
    assert restarted(desk).editor.reviewer.key.name == "Reader A"


def test_the_list_shows_what_a_command_imports_meanwhile(desk):
    with Study(desk.session.study.path) as other:
        add_synthetic(other, seed=9, analysed=False)
    desk.wait_until(lambda: len(desk.window.records.model.ids) == 4)
    desk.wait_until(lambda: desk.window.records.model.row(3).doubt is not None)
    assert desk.window.records.progress_text.text() == "0 of 4 approved"


def test_a_read_only_study_is_shown_and_printed_and_changed_only_in_a_copy(
    study, new_desk, will_choose, tmp_path
):
    add_synthetic(study, analysed=False)
    study.path.chmod(0o444)
    before, desk = study.path.read_bytes(), new_desk()
    desk.open(study.path)
    assert "(read-only)" in desk.window.windowTitle()
    assert desk.session.measurements().qrs_ms == pytest.approx(92, abs=12)
    printed = will_choose(tmp_path / "r.pdf")
    desk.press("Ctrl+P")
    desk.settle()
    desk.press("Return")
    will_choose(copy := tmp_path / "copy.ecgstudy")
    desk.answer(desk.dialog(Message), "Go on in a copy…")
    desk.settle()
    desk.press("Return")
    assert (desk.session.study.path, desk.editor.status) == (copy, "approved")
    assert (study.path.read_bytes(), printed.read_bytes()[:4]) == (before, b"%PDF")
