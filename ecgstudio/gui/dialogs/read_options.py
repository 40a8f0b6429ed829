"""Ask how a table or matrix is laid out, and show the ECG that each answer gives."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.interface import NO_LEAD, FileError, OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.previewing import file_start
from ecgstudio.gui.dialogs.base import Dialog, Message, Question
from ecgstudio.gui.dialogs.column_table import ColumnTable
from ecgstudio.gui.dialogs.layout_fields import LayoutFields
from ecgstudio.gui.dialogs.trace_preview import TracePreview
from ecgstudio.gui.paper.display import Display
from ecgstudio.gui.widgets import ElidedLabel, label
from ecgstudio.tasks.layouts import load_layout, save_layout, saved_names
from ecgstudio.tasks.trying_layouts import LayoutTrial, try_layout, try_rate_and_unit

_SAVE = "Save the layout…"
_MOST_COLUMNS = 64
# The readers' messages end with advice for the commands, which has no use here.
_ABOUT_FLAGS = re.compile(r" ?[^.]* --[a-z][^.]*\.")


class ReadOptionsDialog(Dialog):
    """`scopes` are the sets of files, by their titles, to which the answer may apply."""

    def __init__(
        self,
        parent: QWidget,
        path: Path,
        failure: FileError | None,
        scopes: Mapping[str, Sequence[Path]],
        given: ReadOptions,
        display: Display,
        chosen: Callable[[Sequence[Path], ReadOptions], None],
    ) -> None:
        start = file_start(path)
        if start is None and not isinstance(failure, OptionsNeeded):
            raise FileError(path, "this is no table or matrix. Open it with Open ECG files.")
        super().__init__(parent, "How should this be read?", 820)
        self._path, self._failure, self._start, self._given = path, failure, start, given
        self._leads = given.layout.leads
        self.fields, self.table = LayoutFields(is_table=start is not None), ColumnTable()
        self.trace = TracePreview(display)
        self._hint = label(muted=True, wrap=True)
        self.canvas = self.trace.canvas
        self.scope, self.saved = QComboBox(), QComboBox(placeholderText="Use a saved layout")
        self.scope.addItems(list(scopes))
        self.fields.fill(given.layout)
        self._arrange()
        self.add_answer(
            "Import",
            lambda: chosen(scopes[self.scope.currentText()], self._options()),
            default=True,
        )
        self.add_answer("Cancel")
        self.fields.changed.connect(self._preview)
        self.table.lead_chosen.connect(self._take_leads)
        self.table.row_picked.connect(self.fields.first_row.setValue)
        self.saved.activated.connect(self._use_saved)
        self._list_saved()
        self.resize(1100, 680 if start else 520)
        self._preview()
        self.fields.rate.setFocus()

    def _arrange(self) -> None:
        cause = _ABOUT_FLAGS.sub("", self._failure.cause) if self._failure else ""
        (title := ElidedLabel()).show_text(f"{self._path.name}: {cause}".removesuffix(": "))
        last_row = QHBoxLayout()
        last_row.addWidget(label("Apply to"))
        last_row.addWidget(self.scope)
        last_row.addStretch()
        last_row.addWidget(self.saved)
        last_row.addWidget(self.button(_SAVE, self._ask_for_name))
        self.body.addWidget(title)
        self.body.addWidget(self.fields)
        if self._start:
            self.body.addWidget(self._hint)
            self.table.setMinimumHeight(100)
            self.body.addWidget(self.table, 2)
        self.body.addWidget(self.trace, 3)
        self.body.addLayout(last_row)

    def _options(self) -> ReadOptions:
        layout = replace(self.fields.given(), leads=self._leads)
        # Only tables and matrices take their rate from a layout.
        return replace(self._given, fs_hz=layout.fs_hz or self._given.fs_hz, layout=layout)

    def _trial(self) -> LayoutTrial:
        if self._start:
            return try_layout(self._path, self._start, self._options())
        assert isinstance(self._failure, OptionsNeeded)
        return try_rate_and_unit(self._failure, self._options())

    @Slot()
    def _preview(self) -> None:
        trial = self._trial()
        if self.fields.lacks_gain:
            trial = replace(trial, record=None, problem="Type the gain that the recorder uses.")
        elif trial.leads and set(trial.leads) == {NO_LEAD} and not self._leads:
            trial = replace(trial, problem="Choose the leads, and the ECG appears here.")
        self.fields.show_stated(trial.first_row, trial.fs_hz, trial.has_unit)
        if self._start:
            self._show_table(trial)
        for name in ("Import", _SAVE):
            self.buttons[name].setEnabled(trial.record is not None)
        text = trial.problem
        if trial.record:
            text = " ".join(trial.record.warnings) or "Does this look like an ECG on its grid?"
        self.trace.show_record(trial.record, _ABOUT_FLAGS.sub("", text))

    def _show_table(self, trial: LayoutTrial) -> None:
        widest = max(map(len, list(trial.rows.values())[-20:]), default=1)
        width = len(trial.leads) or min(widest, _MOST_COLUMNS)
        hint = "Click the row where the samples begin. Choose each column's lead above it"
        has_twelve = width >= len(STANDARD_LEADS)
        self._hint.setText(
            hint + (", or all twelve at the end of that list." if has_twelve else ".")
        )
        self.table.show_rows(trial.rows, trial.first_row, width)
        self.table.show_leads(trial.leads or [NO_LEAD] * width)
        for before, after in pairwise(
            [self.fields.offset, *self.table.boxes, self.trace.first_lead, self.scope]
        ):
            self.setTabOrder(before, after)

    @Slot(int)
    def _take_leads(self, column: int) -> None:
        self._leads = self.table.leads
        self._preview()
        self.trace.first_lead.setCurrentText(self._leads[column])

    def _list_saved(self, current: str = "") -> None:
        self.saved.clear()
        self.saved.addItems(saved_names())
        self.saved.setCurrentIndex(self.saved.findText(current, Qt.MatchFlag.MatchExactly))
        self.saved.setEnabled(self.saved.count() > 0)

    @Slot()
    def _use_saved(self) -> None:
        def use() -> None:
            layout = load_layout(self.saved.currentText())
            self._leads = layout.leads
            self.fields.fill(layout)
            self._preview()

        self.attempt(use)

    def _ask_for_name(self) -> None:
        text = "A name for this layout, such as the recorder's."
        Question(self, "Save the layout", text, self.saved.currentText(), self._save_as).open()

    def _save_as(self, name: str) -> None:
        def save() -> None:
            save_layout(name, self._options().layout)
            self._list_saved(name)

        if name.casefold() in map(str.casefold, saved_names()):
            text = f"There is already a layout named “{name}”."
            Message(self, "Replace it?", text, offers={"Replace": save}, dismissal="Cancel").open()
        else:
            save()
