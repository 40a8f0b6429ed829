"""The window's actions and menus, built from the action table."""

from collections.abc import Callable, Iterable
from html import escape
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.action_table import MENUS, Entry
from ecgstudio.gui.keyboard import Keyboard
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import tooltip
from ecgstudio.study.editing.correction import Refused

# Only actions whose names start so go on while their key is held down.
_REPEATING = (
    *("next_", "previous_", "lead_", "cursor_", "extend_", "nudge_", "sample_"),
    *("zoom_", "undo", "redo"),
)
# Any other action abandons a drag. These would then judge marks other than those shown.
_VERDICTS = ("approve", "flag", "reject")
_KEY_NAMES = {"Left": "←", "Right": "→", "Up": "↑", "Down": "↓", "Return": "Enter"}


class Choice(NamedTuple):
    """A line of a submenu. One with no handler is greyed out."""

    text: str
    handler: Callable[[], object] | None = None
    checked: bool | None = None
    explanation: str = ""


def key_text(entry: Entry) -> str:
    text = (
        QKeySequence(entry.keys[0]).toString(QKeySequence.SequenceFormat.NativeText)
        if entry.keys
        else ""
    )
    for name, symbol in _KEY_NAMES.items():
        if text.split("+")[-1] == name:
            return text.removesuffix(name) + symbol
    return text


class Actions(QObject):
    about_to_run = Signal()

    def __init__(self, window: QMainWindow, session: Session) -> None:
        super().__init__(window)
        self._session = session
        self.keyboard = Keyboard(window)
        self.keyboard.non_latin_pressed.connect(self._trigger_by_key)
        self.entries: dict[str, Entry] = {}
        self._actions: dict[str, QAction] = {}
        self._handlers: dict[str, Callable[[], object]] = {}
        self._fillers: dict[str, Callable[[], Iterable[Choice]]] = {}
        self._choices: list[Choice] = []
        self.submenus: dict[str, QMenu] = {}
        for title, items in MENUS.items():
            menu = QMenu(title, window)
            window.menuBar().addMenu(menu)
            for item in items:
                if item is None:
                    menu.addSeparator()
                elif isinstance(item, str):
                    menu.addMenu(submenu := QMenu(item, menu))
                    self.submenus[item] = submenu
                    submenu.aboutToShow.connect(self._fill_submenu)
                else:
                    menu.addAction(self._make(item))
        session.study_changed.connect(self._enable)
        session.record_opened.connect(self._enable)
        self._enable()

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def bind(self, handlers: dict[str, Callable[[], object]]) -> None:
        self._handlers |= handlers

    def bind_submenu(self, title: str, filler: Callable[[], Iterable[Choice]]) -> None:
        self._fillers[title] = filler

    def run(self, handler: Callable[[], object]) -> None:
        self.about_to_run.emit()
        try:
            handler()
        except EcgStudioError as error:
            self._session.report(error)

    def _make(self, entry: Entry) -> QAction:
        action = self._actions[entry.name] = QAction(entry.text, self)
        self.entries[entry.name] = entry
        action.setObjectName(entry.name)
        action.setCheckable(entry.checkable)
        action.setShortcuts([QKeySequence(keys) for keys in entry.keys])
        action.setAutoRepeat(entry.name.startswith(_REPEATING))
        action.setToolTip(
            escape(f"{entry.text} ({key_text(entry)})" if entry.keys else entry.text, False)
        )
        action.triggered.connect(self._dispatch)
        return action

    @Slot()
    def _dispatch(self) -> None:
        name = self.sender().objectName()
        if name in _VERDICTS and self._session.is_dragging:
            self._session.report(Refused("Let go of the mouse button first."))
        elif name.startswith(_REPEATING) or not self.keyboard.is_repeating:
            self.run(self._handlers[name])

    @Slot(QKeySequence)
    def _trigger_by_key(self, keys: QKeySequence) -> None:
        for action in self._actions.values():
            if keys in action.shortcuts() and action.isEnabled() and action.isVisible():
                action.trigger()

    @Slot()
    def _enable(self) -> None:
        have = {"nothing": True, "study": self._session.study, "record": self._session.editor}
        for name, entry in self.entries.items():
            self._actions[name].setEnabled(bool(have[entry.needs]))

    @Slot()
    def _fill_submenu(self) -> None:
        menu = self.sender()
        assert isinstance(menu, QMenu)
        menu.clear()
        self._choices = list(self._fillers[menu.title()]()) or [Choice("None")]
        menu.setToolTipsVisible(any(choice.explanation for choice in self._choices))
        for index, choice in enumerate(self._choices):
            action = menu.addAction(choice.text.replace("&", "&&").replace("\t", " "))
            action.setData(index)
            action.setToolTip(tooltip(choice.explanation))
            action.setEnabled(choice.handler is not None)
            action.setCheckable(choice.checked is not None)
            action.setChecked(bool(choice.checked))
            action.triggered.connect(self._dispatch_choice)

    @Slot()
    def _dispatch_choice(self) -> None:
        action = self.sender()
        if isinstance(action, QAction) and (handler := self._choices[action.data()].handler):
            self.run(handler)
