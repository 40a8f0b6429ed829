"""The record list, with search, filter, order, progress and the open record's note."""

from functools import partial

from PySide6.QtCore import QModelIndex, Qt, Slot
from PySide6.QtWidgets import QComboBox, QGridLayout, QHeaderView, QProgressBar, QTableView, QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.panels.record_model import RecordModel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import TextBox, Throttle, as_plain_list, label
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.layers import Status, shared_records
from ecgstudio.study.storage.listing import ListQuery, Order, count_by_status, ids_with_status

_ORDERS: dict[Order, str] = {
    "added": "As added",
    "name": "By name",
    "status": "By status",
    "doubt": "Doubtful first",
}
_ANALYSED_AHEAD = 3


class RecordList(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session, self._actions = session, actions
        self._descending = False
        self._noted: Editor | None = None
        self.model = RecordModel(self, session)
        self.search, self.note = TextBox("Search names and notes"), TextBox("Note on this record")
        self.search.setClearButtonEnabled(True)
        self.status, self.order = QComboBox(), QComboBox()
        self.status.addItems(
            ["All records", *(status.capitalize() for status in Status), "Flagged by others"]
        )
        self.order.addItems(list(_ORDERS.values()))
        self.order.setCurrentText(session.preferences.get("order", ""))
        self.table = QTableView()
        self.table.setModel(self.model)
        self.progress, self.progress_text = (
            QProgressBar(textVisible=False),
            label(muted=True, wrap=True),
        )
        self.progress.setFixedHeight(6)
        self._lay_out()
        self.reload_soon, self._repaint_soon = (
            Throttle(self, self.reload, 250),
            Throttle(self, self._repaint, 400),
        )
        self.search.textChanged.connect(self.reload_soon.request)
        self.search.returnPressed.connect(self._open_first_match)
        self.status.currentIndexChanged.connect(self.reload)
        self.order.currentIndexChanged.connect(self.reload)
        self.table.horizontalHeader().sectionClicked.connect(self._sort_by_column)
        self.table.clicked.connect(self._open_clicked)
        self.note.editingFinished.connect(self.save_note)
        session.study_closing.connect(self.save_note)
        session.study_changed.connect(self._start_study)
        session.reviewer_changed.connect(self.reload)
        session.reviewer_changed.connect(self._show_current)
        session.records_changed.connect(self.reload_soon.request)
        session.record_opened.connect(self._show_current)
        session.edited.connect(self._repaint)
        session.analysed.connect(self._repaint_soon.request)
        actions.bind(
            {
                "show_records": lambda: self.set_shown(self.isHidden()),
                "find": partial(self._type_in, self.search),
                "note": partial(self._type_in, self.note),
                "next_record": partial(self._step, 1),
                "previous_record": partial(self._step, -1),
            }
        )

    def set_shown(self, shown: bool) -> None:
        self.setVisible(shown)
        self._actions["show_records"].setChecked(shown)

    @property
    def query(self) -> ListQuery:
        status = [None, *Status, None][self.status.currentIndex()]
        by_others = self.status.currentIndex() > len(Status) and not self._session.reviewer.blind
        return ListQuery(
            self.search.text(),
            status,
            list(_ORDERS)[self.order.currentIndex()],
            self._descending,
            by_others,
        )

    def neighbour(self, step: int) -> int | None:
        """Return the record below or above the open one."""
        row = self._current_row()
        row = 0 if row is None else row + step
        return self.model.ids[row] if 0 <= row < len(self.model.ids) else None

    def next_unfinished(self) -> int | None:
        """Return the next listed record that is new or in progress, going round at the end."""
        study, key, row = (
            self._session.need_study(),
            self._session.reviewer.key,
            self._current_row(),
        )
        ids = self.model.ids if row is None else self.model.ids[row + 1 :] + self.model.ids[:row]
        finished = (Status.APPROVED, Status.FLAGGED, Status.REJECTED)
        # A list that is filtered to one of these is being gone through a second time.
        done = {
            i
            for s in finished
            if s is not self.query.status
            for i in ids_with_status(study.database, key, s)
        }
        if (first := self._session.reviewer.adjudicating_from) and (
            second := self._session.reviewer.adjudicating_against
        ):
            done |= set(ids) - set(shared_records(study.database, first, second))
        return next((record_id for record_id in ids if record_id not in done), None)

    @Slot()
    def reload(self) -> None:
        position = self.table.verticalScrollBar().value()
        self._session.preferences.set("order", self.order.currentText())
        self.model.reload(self.query)
        self.table.verticalScrollBar().setValue(position)
        self._mark_current()
        self._repaint()

    @Slot()
    def save_note(self) -> None:
        if self._noted and self.note.isModified() and self._session.study:
            self.note.setModified(False)
            try:
                self._noted.layers.set_note(self._noted.reviewer.key, self.note.text().strip())
            except EcgStudioError as error:
                self._session.report(error)
            self._repaint()

    def _type_in(self, box: TextBox) -> None:
        self.set_shown(True)
        box.setFocus()
        if box is self.search:
            box.selectAll()

    def _step(self, step: int) -> None:
        if (record_id := self.neighbour(step)) is None:
            raise Refused(f"This is the {'last' if step > 0 else 'first'} record of the list.")
        self._session.open_record(record_id)

    def _lay_out(self) -> None:
        as_plain_list(self.table)
        header, metrics = self.table.horizontalHeader(), self.fontMetrics()
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, widest in ((1, "✓ Approved"), (2, "Doubt")):
            header.resizeSection(column, metrics.horizontalAdvance(widest) + 12)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for box in (self.status, self.order):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        grid = QGridLayout(self)
        grid.setContentsMargins(6, 6, 2, 4)
        grid.addWidget(self.search, 0, 0, 1, 2)
        grid.addWidget(self.status, 1, 0)
        grid.addWidget(self.order, 1, 1)
        for row, widget in enumerate((self.table, self.progress, self.progress_text, self.note), 2):
            grid.addWidget(widget, row, 0, 1, 2)

    def _current_row(self) -> int | None:
        editor = self._session.editor
        return (
            self.model.ids.index(editor.record.id)
            if editor and editor.record.id in self.model.ids
            else None
        )

    def _mark_current(self) -> None:
        row = self._current_row()
        self.table.clearSelection()
        if row is not None and row != self.table.currentIndex().row():
            self.table.scrollTo(self.model.index(row, 0))
        if row is not None:
            self.table.selectRow(row)
        self._session.detect_ahead(self.model.ids[(row or 0) + 1 :][:_ANALYSED_AHEAD])

    @Slot()
    def _start_study(self) -> None:
        self.search.clear()
        self.status.setCurrentIndex(0)
        self.reload()

    @Slot()
    def _show_current(self) -> None:
        self.save_note()
        editor = self._noted = self._session.editor
        self.note.setEnabled(editor is not None and not editor.layers.database.is_read_only)
        self.note.setText(editor.layers.info(editor.reviewer.key).note if editor else "")
        self._mark_current()

    @Slot()
    def _repaint(self) -> None:
        """Rows keep their places when their status changes, so that the list does not jump."""
        self.model.forget_rows()
        self.table.viewport().update()
        if study := self._session.study:
            counts = count_by_status(study.database, self._session.reviewer.key)
            total, approved = sum(counts.values()), counts[Status.APPROVED]
            self.progress.setRange(0, max(total, 1))
            self.progress.setValue(approved + counts[Status.REJECTED])
            others = [
                f", {counts[s]:,} {s}" for s in (Status.FLAGGED, Status.REJECTED) if counts[s]
            ]
            self.progress_text.setText(f"{approved:,} of {total:,} approved{''.join(others)}")

    @Slot(int)
    def _sort_by_column(self, column: int) -> None:
        self._descending = self.order.currentIndex() == column + 1 and not self._descending
        self.order.setCurrentIndex(column + 1)
        self.reload()

    @Slot(QModelIndex)
    def _open_clicked(self, index: QModelIndex) -> None:
        if index.row() != self._current_row():
            self._session.open_record(self.model.ids[index.row()])

    @Slot()
    def _open_first_match(self) -> None:
        self.reload()
        if self.model.ids and self.search.text():
            self._session.open_record(self.model.ids[0])
