"""Choose what to export, and in which format."""

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.words import count
from ecgstudio.formats.writers.export import EXPORT_FORMATS
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Dialog, Message
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import label
from ecgstudio.study.storage.set_tables import SetVersion, TrainingSet
from ecgstudio.tasks.exporting import Exported, export_study

_OWN_MARKS = "Mine, as I am shown them"
_TRAINING_MARKS = "Those that train: adjudicated, or else the latest reader's"


class ExportDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        training_set: TrainingSet | None = None,
        version: SetVersion | None = None,
    ) -> None:
        super().__init__(parent, "Export", 560)
        self._session, self._set, self._version = session, training_set, version
        what = "every record that is not rejected, with its approved marks"
        if training_set:
            what = f"the training set “{training_set.name}”" + (
                f", version {version.number}" if version else ""
            )
        self.format = QComboBox()
        self.format.addItems(list(EXPORT_FORMATS.values()))
        self.detections = QCheckBox("Add the marks of records that are not approved, as unreviewed")
        form = QFormLayout()
        form.addRow("Format", self.format)
        self.whose = QComboBox(self)
        self.whose.addItems([_OWN_MARKS, *([] if session.reviewer.blind else [_TRAINING_MARKS])])
        self.whose.setVisible(training_set is None)
        if training_set is None:
            form.addRow("Marks", self.whose)
        self.body.addWidget(
            label(f"Exports {what}. A manifest gives provenance and credits.", wrap=True)
        )
        self.body.addLayout(form)
        if training_set is None:
            self.body.addWidget(self.detections)
        self.add_answer("Choose a folder…", self._export, default=True)
        self.add_answer("Cancel")

    def _export(self) -> None:
        session, study, chosen, version = (
            self._session,
            self._session.need_study(),
            self._set,
            self._version,
        )
        format_name, detections = (
            list(EXPORT_FORMATS)[self.format.currentIndex()],
            self.detections.isChecked(),
        )
        is_own = chosen is None and self.whose.currentText() == _OWN_MARKS
        reviewer = session.reviewer if is_own else None
        if (folder := file_choosers.folder(self, "Export into this folder")) is None:
            return
        # The export outlasts this dialog, and any other that it was opened from.
        window: QWidget = self
        while beneath := window.parentWidget():
            window = beneath

        def export(progress: Progress) -> Exported:
            return export_study(
                study.database,
                folder,
                format_name,
                training_set=chosen,
                version=version,
                detections=detections,
                reviewer=reviewer,
                progress=progress,
            )

        def done(exported: Exported) -> None:
            unreviewed = (
                f" Not approved: {exported.unreviewed} of them." if exported.unreviewed else ""
            )
            session.say(f"Exported {count(exported.total, 'record')} to {folder}.{unreviewed}")
            if problems := [*exported.left_out, *exported.warnings]:
                Message(window, "Exported, with remarks", "\n".join(problems)).open()

        session.jobs.start("Exporting", export, done)
