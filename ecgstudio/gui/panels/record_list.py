"""The record list, with search, filter, order, progress and the open record's note."""

from functools import partial

from PySide6.QtCore import QItemSelectionModel, QModelIndex, Qt, Slot
from PySide6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.words import count
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.panels.record_model import COLUMNS, RecordModel
from ecgstudio.gui.panels.record_table import RecordTable
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import ProgressBar, TextBox, Throttle, action_button, label
from ecgstudio.gui.wording import filter_title
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.figures import ListedFigures
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.listing import (
    FigureFilter,
    ListQuery,
    Order,
    count_by_status,
    ids_with_status,
)

_ORDERS: dict[Order, str] = {"added": "As added"}
_ORDERS |= {key: column.order_title for key, column in COLUMNS.items()}
_ANALYSED_AHEAD = 3


class RecordList(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session, self._actions = session, actions
        self._descending = False
        self._noted: Editor | None = None
        self.model = RecordModel(self, session)
        self.search, self.note = (
            TextBox("Search names, notes, tags"),
            TextBox("Note on this record"),
        )
        self.search.setClearButtonEnabled(True)
        self.status, self.order = QComboBox(), QComboBox()
        self.status.addItems(
            ["All records", *(status.capitalize() for status in Status), "Flagged by others"]
        )
        self.order.addItems(list(_ORDERS.values()))
        self.order.setCurrentText(session.preferences.get("order", ""))
        self.table = RecordTable(self.model, session.preferences)
        self.filter = FigureFilter()
        self.narrowed = label(bold=True, wrap=True)
        self.whole_list = action_button(actions["whole_list"], "Show all")
        self.progress, self.progress_text = ProgressBar(), label(muted=True, wrap=True)
        self.progress.setFixedHeight(6)
        self._lay_out()
        self.reload_soon, self._repaint_soon = (
            Throttle(self, self.reload, 250),
            Throttle(self, self._repaint, 400),
        )
        self.search.textChanged.connect(self.reload_soon.request)
        self.search.returnPressed.connect(self._open_first_match)
        self.status.currentIndexChanged.connect(self.reload)
        self.order.currentIndexChanged.connect(self._sort)
        self.table.horizontalHeader().sectionClicked.connect(self._sort_by_column)
        self.table.pressed.connect(self._stop_typing)
        self.table.clicked.connect(self._open_clicked)
        self.table.selectionModel().selectionChanged.connect(self._show_narrowing)
        self.note.editingFinished.connect(self.save_note)
        self._save_note_soon = Throttle(self, self.save_note, 1000)
        self.note.textEdited.connect(self._save_note_soon.request)
        session.study_closing.connect(self.save_note)
        session.study_changed.connect(self._start_study)
        session.reviewer_changed.connect(self.reload)
        session.reviewer_changed.connect(self._show_current)
        session.records_changed.connect(self.reload_soon.request)
        session.record_opened.connect(self._show_current)
        session.edited.connect(self._repaint)
        for signal in (session.analysed, session.measured, session.protocol_changed):
            signal.connect(self._repaint_soon.request)
        session.tags_changed.connect(self._repaint)
        session.all_measured.connect(self._follow_figures)
        session.shortlist.changed.connect(self.reload)
        actions.bind(
            {
                "show_records": lambda: self.set_shown(self.isHidden()),
                "whole_list": self._show_whole_list,
                "select_all": self.table.selectAll,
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
            self.filter,
            not self._session.reviewer.blind,
        )

    def set_filter(self, chosen: FigureFilter) -> None:
        """Apply a filter, and show the columns that it goes by."""
        self.filter = chosen
        keys: list[Order] = [*chosen.ranges]
        keys += ["atrial_activity"] if chosen.atrial_activity else []
        for key in keys:
            self.table.show_column(key, True)
        self.set_shown(True)
        self.reload()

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
        if self._session.reviewer.adjudicating_from and self._session.shortlist.ids is not None:
            # The queue holds only what is open, even if it was adjudicated once before.
            done -= set(ids_with_status(study.database, key, Status.APPROVED))
        return next((record_id for record_id in ids if record_id not in done), None)

    @Slot()
    def reload(self) -> None:
        position = self.table.verticalScrollBar().value()
        self._session.preferences.set("order", self.order.currentText())
        self.model.reload(self.query)
        self.table.verticalScrollBar().setValue(position)
        self._mark_current()
        self._repaint()
        self._show_narrowing()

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
        for box in (self.status, self.order):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
        grid = QGridLayout(self)
        grid.setContentsMargins(6, 6, 2, 4)
        for row, (wide, button) in enumerate(
            (
                (self.search, action_button(self._actions["filter"], "Filter…")),
                (self.narrowed, self.whole_list),
            )
        ):
            line = QHBoxLayout()
            line.addWidget(wide, 1)
            line.addWidget(button)
            grid.addLayout(line, 2 * row, 0, 1, 2)
        grid.addWidget(self.status, 1, 0)
        grid.addWidget(self.order, 1, 1)
        for row, widget in enumerate((self.table, self.progress, self.progress_text, self.note), 3):
            grid.addWidget(widget, row, 0, 1, 2)

    def _show_whole_list(self) -> None:
        if self._session.reviewer.adjudicating_from:
            raise Refused(
                "This is the queue of disputed records. Review ▸ Stop adjudicating ends it."
            )
        self._session.shortlist.clear()
        self._start_study()

    @Slot()
    def _show_narrowing(self) -> None:
        """Say why records are missing from the list, and how many are selected."""
        shortlist, n_selected = self._session.shortlist, len(self.table.selected_ids)
        reason = shortlist.title or filter_title(self.filter)
        self.narrowed.setText(f"{reason}: {count(len(self.model.ids), 'record')}")
        self.narrowed.setVisible(bool(reason))
        self.whole_list.setVisible(bool(reason) and not self._session.reviewer.adjudicating_from)
        for widget in (self.search, self.status, self.order):
            widget.setEnabled(shortlist.ids is None)
        if n_selected > 1:
            self._session.say(
                f"{count(n_selected, 'record')} selected. Right-click to tag them or add "
                "them to a set."
            )

    @Slot()
    def _follow_figures(self) -> None:
        goes_by_figures = self.filter != FigureFilter() or self.query.order in ListedFigures._fields
        if goes_by_figures and len(self.table.selected_ids) <= 1:
            self.reload()

    @Slot()
    def _sort(self) -> None:
        if (order := self.query.order) in COLUMNS:
            self.table.show_column(order, True)
        self.reload()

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
            flags = QItemSelectionModel.SelectionFlag
            self.table.selectionModel().setCurrentIndex(
                self.model.index(row, 0), flags.Select | flags.Rows
            )
        self._session.detect_ahead(self.model.ids[(row or 0) + 1 :][:_ANALYSED_AHEAD])

    @Slot()
    def _start_study(self) -> None:
        self.filter = FigureFilter()
        self.search.clear()
        self.status.setCurrentIndex(0)
        self.reload()

    @Slot()
    def _show_current(self) -> None:
        self.save_note()
        earlier, editor = self._noted, self._session.editor
        self._noted = editor
        if earlier and editor and earlier.record.id != editor.record.id:
            self.note.clearFocus()
        self.note.setEnabled(editor is not None and not editor.layers.database.is_read_only)
        self.note.setText(editor.layers.info(editor.reviewer.key).note if editor else "")
        self._mark_current()

    @Slot()
    def _repaint(self) -> None:
        """Rows keep their places when their status changes, so that the list does not jump."""
        self.model.refresh_rows()
        if study := self._session.study:
            counts = count_by_status(study.database, self._session.reviewer.key)
            total, approved = sum(counts.values()), counts[Status.APPROVED]
            done = approved + counts[Status.REJECTED]
            others = [
                f", {counts[s]:,} {s}" for s in (Status.FLAGGED, Status.REJECTED) if counts[s]
            ]
            text = f"{approved:,} of {total:,} approved"
            if self._session.reviewer.adjudicating_from:
                text, n_left = f"{approved:,} adjudicated", len(self._session.shortlist.ids or ())
                total = done + n_left
            self.progress.show_progress(done, total)
            self.progress_text.setText(text + "".join(others))

    @Slot(int)
    def _sort_by_column(self, column: int) -> None:
        self._descending = self.order.currentIndex() == column + 1 and not self._descending
        self.order.setCurrentIndex(column + 1)
        self.reload()

    @Slot()
    def _stop_typing(self) -> None:
        """The list takes no focus, so the review keys would go on into the box."""
        self.search.clearFocus()
        self.note.clearFocus()

    @Slot(QModelIndex)
    def _open_clicked(self, index: QModelIndex) -> None:
        if index.row() != self._current_row() and self.table.selected_ids == [
            self.model.ids[index.row()]
        ]:
            self._session.open_record(self.model.ids[index.row()])

    @Slot()
    def _open_first_match(self) -> None:
        self.reload()
        if self.model.ids and self.search.text():
            self._session.open_record(self.model.ids[0])
