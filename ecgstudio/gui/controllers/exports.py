"""What leaves the window: reports and exports, and the Help menu."""

from functools import partial
from importlib.metadata import version

from PySide6.QtWidgets import QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.findings import stretches_text
from ecgstudio.ecg.words import count
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.export import ExportDialog
from ecgstudio.gui.dialogs.shortcuts import ShortcutsDialog
from ecgstudio.gui.report.pages import Printed, write_report
from ecgstudio.gui.session import Session
from ecgstudio.gui.wording import DISCLAIMER
from ecgstudio.study.storage.records import half_imported
from ecgstudio.tasks.exporting import export_measurements
from ecgstudio.tasks.readings import attributed_reading

_ABOUT = (
    "ECG Studio {version}\n\n{disclaimer}. It is not a medical device.\n\n"
    "Its models learned from ECGs that cardiologists marked for public databases. "
    "The model card in the documentation gives the credits and the known failures.\n\n"
    "It uses Qt through PySide6, under the LGPL, version 3."
)


class ExportController(Controller):
    def __init__(self, window: QWidget, session: Session, actions: Actions, canvas: Canvas) -> None:
        super().__init__(window, session, actions)
        self._canvas = canvas
        actions["print_note"].setChecked(session.preferences.get("print_note", False))
        about = _ABOUT.format(version=version("ecgstudio"), disclaimer=DISCLAIMER)
        self.actions.bind(
            {
                "report": self._report,
                "print_note": lambda: session.preferences.set(
                    "print_note", actions["print_note"].isChecked()
                ),
                "measurements": partial(self._save_measurements, False),
                "lead_table": partial(self._save_measurements, True),
                "export": lambda: ExportDialog(self.window, self.session).open(),
                "shortcuts": lambda: ShortcutsDialog(self.window).show(),
                "about": lambda: Message(self.window, "About ECG Studio", about).open(),
            }
        )

    def _save_measurements(self, per_lead: bool) -> None:
        study = self.session.need_study()
        if path := file_choosers.new_file(
            self.window,
            "Save all measurements",
            study.path.stem + (", leads" if per_lead else ""),
            ".csv",
        ):

            def done(rows: int) -> None:
                self.session.say(
                    f"Saved {count(rows, 'row')} in {path}, from the marks that you are shown."
                )
                if left_out := half_imported(study.database):
                    Message(self.window, "Some records were left out", "\n".join(left_out)).open()

            work = partial(
                export_measurements,
                study.database,
                path,
                self.session.reviewer,
                protocol=self.session.protocol,
                per_lead=per_lead,
            )
            self.session.jobs.start("Measuring", work, done)

    def _report(self) -> None:
        """Print a short record whole, and of a long one what is on the screen."""
        editor, geometry = self.session.need_editor(), self._canvas.paper_geometry()
        path = file_choosers.new_file(
            self.window, "Save the record as PDF", editor.record.name, ".pdf"
        )
        if path is None or geometry is None:
            return
        models = self.session.need_study().models
        reading = attributed_reading(
            editor.layers, editor.reviewer, editor.excerpt.markup, models, self.session.protocol
        )
        span = geometry.view if len(editor.layers.blocks) > 1 else None
        if span:
            scope = editor.excerpt.scope
            caveat = f"The figures are those of {stretches_text([scope], editor.record.fs_hz)}."
            reading = reading._replace(scope=scope, caveats=(caveat, *reading.caveats))
        display, with_note = self.view.display, self.actions["print_note"].isChecked()

        def write(progress: Progress) -> Printed:
            return write_report([reading], path, display, with_note, span, progress)

        self.session.jobs.start(
            "Printing",
            write,
            lambda _: self.session.say(f"Saved {path}. Print it at 100 % for true scale."),
        )
