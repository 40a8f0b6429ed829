"""Under the ECG: what is selected, what can be done with it, and the verdict on the record."""

from PySide6.QtCore import QSize, Qt, Slot
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QLayout, QWidget

from ecgstudio.ecg.decisions import Topic
from ecgstudio.ecg.imported_labels import BEAT_TYPES
from ecgstudio.ecg.protocol import BeatChoice
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.actions import Actions, key_text
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import ElidedLabel, action_button
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.tags import timed_labels

_SHORT_NAMES = {
    "apply_similar": "Apply to similar beats",
    "take_compared": "Take the other's",
    "mark_P": "P",
    "mark_QRS": "QRS",
    "mark_T": "T",
    "delete": "Delete wave",
    "absent": "Absent here",
    "three_beats": "Three from here",
    "exclude_beat": "Exclude beat",
    "remove_p": "Remove P waves",
    "unreadable": "Unreadable",
    "revert": "Revert",
}
_NARROWEST_LABEL_PX = 130


def offered(editor: Editor, session: Session) -> list[str]:
    """Name the actions that suit the selection, the most useful first."""
    selection, wave = editor.selection, editor.selected_wave
    has_lead, has_beat = selection.lead is not None, bool(wave and editor.selected_beat)
    suits = {"apply_similar": bool(editor.repeatable), "take_compared": bool(session.compared)}
    if wave:
        suits |= {
            "delete": True,
            "absent": has_lead,
            "three_beats": has_beat and session.protocol.beats is BeatChoice.THREE,
            "exclude_beat": has_beat,
            "revert": True,
            **{f"mark_{kind}": kind is not wave.kind for kind in Kind},
            "split": True,
            "merge": True,
            "tangent_end": wave.kind is Kind.T,
        }
    elif selection.span:
        suits |= {f"mark_{kind}": True for kind in Kind}
        suits |= dict.fromkeys(("remove_p", "unreadable", "revert"), selection.span.length > 1)
    else:
        suits["unreadable"] = has_lead
    return [name for name, is_suited in suits.items() if is_suited]


class SelectionBar(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self.what = ElidedLabel()
        self.buttons = {
            name: action_button(actions[name], self._keyed(name, text))
            for name, text in _SHORT_NAMES.items()
        }
        self.flag, self.reject, self.approve = (
            action_button(actions[n], "") for n in ("flag", "reject", "approve")
        )
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 3, 6, 3)
        layout.setSpacing(4)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        layout.addWidget(self.what)
        for button in self.buttons.values():
            layout.addWidget(button)
        layout.addStretch(1)
        for button in (self.flag, self.reject, self.approve):
            layout.addWidget(button, 0, Qt.AlignmentFlag.AlignVCenter)
        for signal in (session.record_opened, session.selection_changed, session.reviewer_changed):
            signal.connect(self.refresh)
        session.protocol_changed.connect(self.refresh)
        session.view.comparison_changed.connect(self.refresh)
        session.view.theme_changed.connect(self._show_theme)
        self._show_theme()
        self.refresh()

    @Slot()
    def _show_theme(self) -> None:
        self.approve.setStyleSheet(self._session.view.display.theme.prominent_button)

    def minimumSizeHint(self) -> QSize:
        return QSize(420, self.sizeHint().height())

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self.refresh()

    @Slot()
    def refresh(self) -> None:
        editor = self._session.editor
        self.setVisible(editor is not None)
        if editor is None:
            return
        status, wave = editor.status, editor.selected_wave
        is_long = len(editor.layers.blocks) > 1
        self._name("approve", "Approve this screen" if is_long else "Approve and next")
        self._name("flag", "Unflag" if status is Status.FLAGGED else "Flag")
        self._actions["reject"].setIconText("Restore" if status is Status.REJECTED else "Reject")
        self._name(
            "absent",
            "Present here" if wave and not wave.mark(editor.selection.lead) else "Absent here",
        )
        beat = editor.selected_beat
        is_excluded = beat and editor.decided(Topic.EXCLUDED_BEAT, beat.qrs.extent)
        self._name("exclude_beat", "Include beat" if is_excluded else "Exclude beat")
        for name in ("take_compared", "take_all_compared"):
            self._actions[name].setEnabled(self._session.compared is not None)
        for kind in Kind:
            self._actions[f"mark_{kind}"].setIconText(f"Make {kind}" if wave else f"Add {kind}")
        self.what.show_text(_describe(editor))
        # What does not fit stays in the Edit menu and the right-click menu.
        verdicts_px = sum(
            button.sizeHint().width() + 4 for button in (self.flag, self.reject, self.approve)
        )
        room_px = (
            self.width()
            - verdicts_px
            - min(self.what.sizeHint().width(), 2 * _NARROWEST_LABEL_PX)
            - 24
        )
        fitting = []
        for name in offered(editor, self._session):
            if (
                name in self.buttons
                and (room_px := room_px - self.buttons[name].sizeHint().width() - 4) >= 0
            ):
                fitting.append(name)
        for name, button in self.buttons.items():
            button.setVisible(name in fitting)
        if not fitting:
            self.what.show_text(self.what.text().removesuffix(":"))

    def _name(self, name: str, text: str) -> None:
        self._actions[name].setIconText(self._keyed(name, text))

    def _keyed(self, name: str, text: str) -> str:
        return f"{text} ({key_text(self._actions.entries[name])})"


def _describe(editor: Editor) -> str:
    selection, wave = editor.selection, editor.selected_wave
    where = "all leads" if selection.lead is None else f"lead {editor.record.leads[selection.lead]}"
    if wave:
        is_typed = wave.kind is Kind.QRS and not editor.reviewer.blind
        typed = timed_labels(
            editor.layers.database, editor.record.id, wave.extent, ["beat"] if is_typed else []
        )
        in_file = f" ({BEAT_TYPES.get(typed[0].text)} in the file)" if typed else ""
        return f"{boundary_name(wave.kind, selection.edge)}{in_file}, {where}:"
    if selection.span and selection.span.length > 1:
        return f"{(selection.span.length - 1) * 1000 / editor.record.fs_hz:.0f} ms of {where}:"
    if selection.span:
        return "At the cursor:"
    if editor.repeatable:
        return f"The {editor.repeatable}:"
    if selection.lead is not None:
        return f"Lead {editor.record.leads[selection.lead]}:"
    return "Drag a boundary to correct it, or drag across the paper to add a wave."
