"""The study's models: use, compare, export and import them."""

from collections.abc import Callable

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ecgstudio.formats.model_file import MODEL_SUFFIX, save_model
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import local_time
from ecgstudio.methods import METHODS
from ecgstudio.study.storage.model_table import ModelEntry
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.model_choice import choose_model


class ModelsDialog(Dialog):
    def __init__(
        self, parent: QWidget, session: Session, compare: Callable[[str, Part], None]
    ) -> None:
        super().__init__(parent, "Models", 1040)
        self._session, self._models = session, session.need_study().models
        self._entries: list[ModelEntry] = []
        self.table = Table(["Model", "State", "Method", "Learned from", "Adapted from", "Added"])
        self.table.setMinimumHeight(260)
        row = QHBoxLayout()
        row.addWidget(self.button("Use this model", lambda: session.use_model(self._chosen.key)))
        row.addWidget(
            self.button(
                "Compare with the one in use",
                lambda: compare(self._chosen.key, Part.VALIDATION),
                closes=True,
            )
        )
        row.addWidget(
            self.button(
                "Compare on the test part",
                lambda: compare(self._chosen.key, Part.TEST),
                closes=True,
            )
        )
        row.addStretch()
        row.addWidget(self.button("Export…", self._export))
        row.addWidget(self.button("Import…", self._import))
        self.body.addWidget(
            label("The model in use marks the records that you have not yet touched.", wrap=True)
        )
        self.body.addWidget(self.table, 1)
        self.body.addLayout(row)
        self.add_answer("Close")
        self.table.itemSelectionChanged.connect(self._enable)
        session.model_changed.connect(self._fill)
        session.study_changed.connect(self.close)
        self._fill()

    @property
    def _chosen(self) -> ModelEntry:
        return self._entries[max(self.table.currentRow(), 0)]

    @Slot()
    def _fill(self) -> None:
        self._entries, in_use = self._models.entries(), self._models.key_in_use
        titles: dict[str | None, str] = {entry.key: entry.title for entry in self._entries}
        self.table.fill(
            [
                entry.title,
                "In use" if entry.key == in_use else ("Candidate" if entry.is_candidate else ""),
                METHODS[entry.method].title if entry.method in METHODS else entry.method,
                entry.learned_from or "Public data",
                titles.get(entry.parent_key, ""),
                local_time(entry.added_at),
            ]
            for entry in self._entries
        )
        self.table.selectRow(list(titles).index(in_use))
        self._enable()

    @Slot()
    def _enable(self) -> None:
        for text in ("Use this model", "Compare with the one in use", "Compare on the test part"):
            self.buttons[text].setEnabled(self._chosen.key != self._models.key_in_use)

    def _export(self) -> None:
        if path := file_choosers.new_file(
            self, "Export the model", self._chosen.title, MODEL_SUFFIX
        ):
            save_model(self._models.load(self._chosen.key), path)
            self._session.say(f"Saved the model as {path}")

    def _import(self) -> None:
        if path := file_choosers.file(self, "Import a model", MODEL_SUFFIX):
            key = self._models.add(choose_model(given=path))
            self._fill()
            self.table.selectRow([entry.key for entry in self._entries].index(key))
