"""The main window. It lays the panels out; the controllers give the actions their meaning."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QSplitter, QStackedWidget, QVBoxLayout, QWidget

from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.collaborating import Collaborating
from ecgstudio.gui.controllers.correcting import Correcting
from ecgstudio.gui.controllers.displaying import Displaying
from ecgstudio.gui.controllers.learning import Learning
from ecgstudio.gui.controllers.navigating import Navigating
from ecgstudio.gui.controllers.opening import Opening
from ecgstudio.gui.controllers.reviewing import Reviewing
from ecgstudio.gui.controllers.safeguarding import Safeguarding
from ecgstudio.gui.controllers.sharing import Sharing
from ecgstudio.gui.dialogs.stopping import StoppingMessage
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.panels.ecg_view import EcgView
from ecgstudio.gui.panels.header import Header
from ecgstudio.gui.panels.record_list import RecordList
from ecgstudio.gui.panels.selection_bar import SelectionBar
from ecgstudio.gui.panels.side_tabs import SideTabs
from ecgstudio.gui.panels.status_bar import StatusBar
from ecgstudio.gui.panels.toolbar import Toolbar
from ecgstudio.gui.panels.welcome import Welcome
from ecgstudio.gui.preferences import Preferences
from ecgstudio.gui.priority import foreground
from ecgstudio.gui.session import Session

# A screen at least this wide has room for the median beat beside 10 s of paper.
_WIDE_SCREEN_PX = 1800


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        session = self.session = Session(self, Preferences())
        self.commands = Actions(self, session)
        self.records, self.header, self.ecg = RecordList(session), Header(session), EcgView(session)
        self.selection_bar = SelectionBar(session, self.commands)
        self.side = SideTabs(session, self.commands)
        self.toolbar, self.status = Toolbar(self.commands), StatusBar(session)
        self.welcome = Welcome(self.commands)
        self._splitter, self._pages = QSplitter(childrenCollapsible=False), QStackedWidget()
        self._lay_out()
        self.safeguarding, self.opening = Safeguarding(self), Opening(self)
        self.displaying, self.correcting = Displaying(self), Correcting(self)
        self.navigating, self.reviewing = Navigating(self), Reviewing(self)
        self.collaborating, self.learning = Collaborating(self), Learning(self)
        self.sharing = Sharing(self)
        self.commands.bind({"quit": self.close})
        session.study_changed.connect(self._show_study)
        self._restore_layout()
        self._show_study()

    def show_records(self, shown: bool) -> None:
        self.records.setVisible(shown)
        self.commands["show_records"].setChecked(shown)

    def close_at_once(self) -> None:
        self.session.jobs.stop_all()
        self.close()

    def event(self, event: QEvent) -> bool:
        # Every widget is painted within this one event.
        if event.type() is QEvent.Type.UpdateRequest:
            with foreground():
                return super().event(event)
        return super().event(event)

    @guarded
    def showEvent(self, event: QShowEvent) -> None:
        self.windowHandle().screenChanged.connect(
            self.displaying.follow_screen, Qt.ConnectionType.UniqueConnection
        )
        self.displaying.follow_screen()

    @guarded
    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            # As a copy: a file manager deletes what it has "moved".
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    @guarded
    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.commands.run(partial(self.opening.open_paths, paths))

    @guarded
    def closeEvent(self, event: QCloseEvent) -> None:
        preferences = self.session.preferences
        self.records.save_note()
        if self.session.jobs.unfinished:
            event.ignore()
            if not any(asking.isVisible() for asking in self.findChildren(StoppingMessage)):
                StoppingMessage(self, self.session.jobs, "close", self.close).open()
            return
        preferences.set_bytes("geometry", self.saveGeometry())
        preferences.set_bytes("splitter", self._splitter.saveState())
        preferences.set("side_tab", -1 if self.side.isHidden() else self.side.currentIndex())
        preferences.set("records_shown", not self.records.isHidden())
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.session.close_study()
        self.session.jobs.stop_all()
        preferences.flush()

    def _lay_out(self) -> None:
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in (self.header, self.ecg, self.selection_bar):
            column.addWidget(widget, widget is self.ecg)
        for index, pane in enumerate((self.records, middle, self.side)):
            self._splitter.addWidget(pane)
            self._splitter.setStretchFactor(index, pane is middle)
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self._splitter)
        self.setCentralWidget(self._pages)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.ecg.canvas.placeholder = (
            "This study has no records yet. Drop ECG files here, or use Open."
        )

    def _restore_layout(self) -> None:
        preferences, screen = self.session.preferences, self.screen().availableGeometry()
        is_wide = screen.width() >= _WIDE_SCREEN_PX
        if not self.restoreGeometry(preferences.get_bytes("geometry")):
            self.setGeometry(screen)
            self.setWindowState(Qt.WindowState.WindowMaximized)
        if not self._splitter.restoreState(preferences.get_bytes("splitter")):
            self._splitter.setSizes([330, 1100, 460] if is_wide else [270, 700, 380])
        self.show_records(preferences.get("records_shown", True))
        if panel := self.side.widget(preferences.get("side_tab", 0 if is_wide else -1)):
            self.side.bring_up(panel)
        else:
            self.side.put_away()

    @Slot()
    def _show_study(self) -> None:
        study = self.session.study
        self._pages.setCurrentIndex(study is not None)
        self.toolbar.setVisible(study is not None)
        name = study.path.stem.replace("[*]", "[*][*]") if study else ""
        name += " (read-only)" if study and study.database.is_read_only else ""
        self.setWindowTitle(f"{name} – ECG Studio" if study else "ECG Studio")
        (self.ecg.canvas if study else self.welcome.buttons["open_files"]).setFocus()
