"""The pauses, doubtful stretches and rhythm notes of a recording, each a click from its place."""

from collections import Counter
from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QComboBox, QVBoxLayout

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, Throttle, label, mouse_only
from ecgstudio.gui.wording import clock
from ecgstudio.study.curation.events import Event, EventKind, find_events

_MOST_LISTED = 300
_KINDS = (None, *EventKind)


class EventsPanel(SidePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.kind, self.table = mouse_only(QComboBox()), mouse_only(Table(["At", "Lasts", "What"]))
        self.kind.addItems([""] * len(_KINDS))
        self.caption = label(muted=True, wrap=True)
        self.events: list[Event] = []
        self._listed: list[Event] = []
        self._is_due, self._record_id = True, 0
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        for widget in (self.kind, self.table, self.caption):
            layout.addWidget(widget)
        now_and_then = Throttle(self, self._outdate, 2000)
        session.analysed.connect(now_and_then.request)
        for signal in (session.edited, session.reviewer_changed, session.record_opened):
            signal.connect(self._outdate)
        session.jobs.ended.connect(self.outdated.request)
        self.kind.currentIndexChanged.connect(self._fill)
        self.table.cellClicked.connect(self._go)

    def refresh(self) -> None:
        if self._is_due and (editor := self.session.editor):
            work = partial(find_events, editor.layers, editor.reviewer)
            done = partial(self._show, editor.record.id)
            self._is_due = not self.session.jobs.start("Listing events", work, done, quiet=True)

    @Slot()
    def _outdate(self) -> None:
        record_id = self.session.editor.record.id if self.session.editor else 0
        if record_id != self._record_id:
            self._record_id = record_id
            self._show(record_id, [])
            self.caption.setText("Looking…" if record_id else "")
        self._is_due = True
        self.outdated.request()

    def _show(self, record_id: int, events: list[Event]) -> None:
        if record_id == self._record_id:
            self.events, counts = events, Counter(event.kind for event in events)
            for index, kind in enumerate(_KINDS):
                self.kind.setItemText(
                    index, f"{kind or 'Everything'} ({counts[kind] if kind else len(events):,})"
                )
            self._fill()

    @Slot()
    def _fill(self) -> None:
        wanted = [
            one for one in self.events if _KINDS[self.kind.currentIndex()] in (None, one.kind)
        ]
        # Where there are too many, pauses come first, and then whatever lasts longest.
        ranked = sorted(wanted, key=lambda one: (one.kind is not EventKind.PAUSE, -one.span.length))
        self._listed = sorted(ranked[:_MOST_LISTED])
        fs_hz = self.session.editor.record.fs_hz if self.session.editor else 1
        self.table.fill(
            [
                clock(span.start / fs_hz),
                clock(span.length / fs_hz, int(kind is EventKind.PAUSE)),
                f"{kind}: {text}" if text else kind,
            ]
            for span, kind, text in self._listed
        )
        cut = f" The {_MOST_LISTED} longest are listed." if len(wanted) > _MOST_LISTED else ""
        self.caption.setText(
            f"Click one to go there.{cut}" if wanted else "None in what has been analysed so far."
        )

    @Slot(int)
    def _go(self, row: int) -> None:
        span, kind, _ = self._listed[row]
        if editor := self.session.editor:
            is_short = kind is EventKind.PAUSE and span.length < 8 * editor.record.fs_hz
            sample = span.start + (span.length // 2 if is_short else round(editor.record.fs_hz))
            self.session.select(Selection.at(min(sample, span.stop - 1)), reveal=True)
