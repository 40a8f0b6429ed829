"""The ECG of the open record: the canvas, with its scroll bar, overview and detector's stages."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.scrolling_canvas import ScrollingCanvas
from ecgstudio.gui.canvas.tool import Move
from ecgstudio.gui.panels.overview import Overview
from ecgstudio.gui.panels.stages import StagesPanel
from ecgstudio.gui.paper.beat_notes import beat_notes
from ecgstudio.gui.paper.tracing import Compared, DisplayedSignal, Tracing
from ecgstudio.gui.session import Session
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.tags import rhythm_before, timed_labels


class EcgView(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self.canvas = Canvas()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.stages = StagesPanel(session, self.canvas)
        self.stages.hide()
        self.overview = Overview(session, self.canvas)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(ScrollingCanvas(self.canvas), 3)
        layout.addWidget(self.stages, 2)
        layout.addWidget(self.overview)
        session.record_opened.connect(self._show_record)
        session.markup_changed.connect(self.show_markup)
        session.selection_changed.connect(self._show_selection)
        session.view.display_changed.connect(self._show_display)
        session.protocol_changed.connect(self.show_markup)
        session.view.comparison_changed.connect(self.show_markup)
        actions.bind({"show_stages": lambda: self.stages.setVisible(self.stages.isHidden())})
        self.canvas.view_changed.connect(self._follow_view)
        self.canvas.box.zoomed.connect(self._note_zoom)
        self.canvas.picked.connect(self._pick)
        self.canvas.moved.connect(self._move)
        self.canvas.gesture_began.connect(self._hold)
        self.canvas.gesture_ended.connect(self._let_go)

    @Slot()
    def _show_display(self) -> None:
        display = self._session.view.display
        refilter = display.filter is not self.canvas.display.filter
        self.canvas.set_display(display)
        if refilter:
            self.show_markup(refilter=True)

    @Slot()
    def show_markup(self, refilter: bool = False) -> None:
        editor, shown = self._session.editor, self.canvas.tracing
        if editor is None or (measured := self._session.measurements()) is None:
            self.canvas.show_tracing(None)
            return
        excerpt = editor.excerpt
        if shown and shown.signal.recording is excerpt.signal and not refilter:
            trace = shown.signal
        else:
            trace = DisplayedSignal.of(excerpt.signal, excerpt.bounds, self.canvas.display.filter)
        notice = ""
        if not excerpt.markup.within(excerpt.scope).waves:
            notice = "Finding the waves…" if excerpt.is_pending else " ".join(measured.notes)
            if not excerpt.signal.is_complete:
                notice = (
                    "This stretch is not imported yet. If the import was stopped, "
                    "open the file again."
                )
        key = self._session.compared
        compared = key and Compared(key.title, editor.markup_of(key).waves)
        notes = tuple(beat_notes(measured, _imported_labels(editor)))
        self.canvas.show_tracing(Tracing(trace, excerpt.markup, compared, notice, notes))

    @Slot(int)
    def _show_record(self, start: int) -> None:
        self.canvas.abandon_gesture()
        self.canvas.tool.reset()
        self.canvas.show_selection(Selection())
        self.show_markup()
        self.canvas.scroll_to(start)

    @Slot(bool)
    def _show_selection(self, reveal: bool) -> None:
        if editor := self._session.editor:
            if reveal:
                self.canvas.reveal(editor.selection.position(editor.waves), editor.selection.lead)
            self.canvas.show_selection(editor.selection)

    @Slot()
    def _follow_view(self) -> None:
        if geometry := self.canvas.paper_geometry():
            self._session.look_at(geometry.view)

    @Slot(object)
    def _pick(self, selection: Selection) -> None:
        self._session.select(selection)

    @Slot(object)
    def _move(self, move: Move) -> None:
        self._session.perform(lambda editor: editor.move(*move))

    @Slot(float)
    def _note_zoom(self, zoom: float) -> None:
        self._session.view.change_display(zoom=zoom)

    @Slot()
    def _hold(self) -> None:
        self._session.set_dragging(True)

    @Slot()
    def _let_go(self) -> None:
        self._session.set_dragging(False)


def _imported_labels(editor: Editor) -> list[TimedLabel]:
    if editor.reviewer.blind:
        return []
    database, record_id, bounds = editor.layers.database, editor.record.id, editor.excerpt.bounds
    return rhythm_before(database, record_id, bounds.start) + timed_labels(
        database, record_id, bounds
    )
