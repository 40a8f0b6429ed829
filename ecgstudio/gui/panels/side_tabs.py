"""The panels to the right of the ECG, one at a time."""

from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QTabWidget, QToolButton, QWidget

from ecgstudio.gui.actions import Actions
from ecgstudio.gui.panels.beats_panel import BeatsPanel
from ecgstudio.gui.panels.events_panel import EventsPanel
from ecgstudio.gui.panels.history_panel import HistoryPanel
from ecgstudio.gui.panels.leads_panel import LeadsPanel
from ecgstudio.gui.panels.median_panel import MedianPanel
from ecgstudio.gui.panels.to_check_panel import ToCheckPanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import mouse_only


class SideTabs(QTabWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__(documentMode=True)
        self._actions = actions
        self.median, self.beats = MedianPanel(session), BeatsPanel(session)
        self.history, self.to_check = HistoryPanel(session), ToCheckPanel(session, actions)
        self.leads, self.events = LeadsPanel(session), EventsPanel(session)
        self._session = session
        self._by_action: dict[str, QWidget] = {
            "show_median": self.median,
            "show_beats": self.beats,
            "show_history": self.history,
            "show_leads": self.leads,
            "show_events": self.events,
        }
        titles = ("Median", "Beats", "History", "Leads", "Events", "To check")
        for panel, title in zip((*self._by_action.values(), self.to_check), titles, strict=True):
            self.addTab(panel, title)
        self.setElideMode(Qt.TextElideMode.ElideRight)
        self.setUsesScrollButtons(False)
        session.record_opened.connect(self._tick)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.NoFocus)
        close = mouse_only(QToolButton(autoRaise=True))
        close.setText("✕")
        close.setToolTip("Close this panel")
        self.setCornerWidget(close)
        close.clicked.connect(self.put_away)
        self.currentChanged.connect(self._tick)
        actions.bind(
            {
                "next_to_check": partial(self.to_check.step, 1),
                "previous_to_check": partial(self.to_check.step, -1),
            }
        )
        self.to_check.filled.connect(partial(self.bring_up, self.to_check))
        actions.bind(
            {name: partial(self._toggle, panel) for name, panel in self._by_action.items()}
        )

    def bring_up(self, panel: QWidget) -> None:
        self.setTabVisible(self.indexOf(panel), True)
        self.setCurrentWidget(panel)
        self.show()
        self._tick()

    @Slot()
    def put_away(self) -> None:
        self.hide()
        self._tick()

    def _toggle(self, panel: QWidget) -> None:
        if self.currentWidget() is panel and not self.isHidden():
            self.put_away()
        else:
            self.bring_up(panel)

    @Slot()
    def _tick(self) -> None:
        """Tick the menu, and leave out the tabs that have nothing to show."""
        editor = self._session.editor
        is_long = editor is not None and len(editor.layers.blocks) > 1
        for tab, is_wanted in ((self.events, is_long), (self.to_check, bool(self.to_check.items))):
            self.setTabVisible(self.indexOf(tab), is_wanted or self.currentWidget() is tab)
        for name, panel in self._by_action.items():
            self._actions[name].setChecked(self.currentWidget() is panel and not self.isHidden())
