"""The main window. It lays the panels out; the controllers give the actions their meaning."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QSplitter, QStackedWidget, QVBoxLayout, QWidget

from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.adjudication import AdjudicationController
from ecgstudio.gui.controllers.curation import CurationController
from ecgstudio.gui.controllers.edits import EditController
from ecgstudio.gui.controllers.exports import ExportController
from ecgstudio.gui.controllers.imports import ImportController
from ecgstudio.gui.controllers.measuring import MeasuringController
from ecgstudio.gui.controllers.navigation import NavigationController
from ecgstudio.gui.controllers.readers import ReaderController
from ecgstudio.gui.controllers.recovery import RecoveryController
from ecgstudio.gui.controllers.studies import StudyController
from ecgstudio.gui.controllers.training import TrainingController
from ecgstudio.gui.controllers.verdicts import VerdictController
from ecgstudio.gui.controllers.view import ViewController
from ecgstudio.gui.dialogs.stopping import StoppingMessage
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.panels.ecg_view import EcgView
from ecgstudio.gui.panels.header import FiguresHeader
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
        actions = self.commands = Actions(self, session)
        self.records, self.header = RecordList(session, actions), FiguresHeader(session)
        self.ecg, self.side = EcgView(session, actions), SideTabs(session, actions)
        self.selection_bar, self.welcome = SelectionBar(session, actions), Welcome(actions)
        self.toolbar, self.status = Toolbar(session.view, actions), StatusBar(session)
        self._splitter, self._pages = QSplitter(childrenCollapsible=False), QStackedWidget()
        self._lay_out()
        shared, canvas = (self, session, actions), self.ecg.canvas
        self.studies = StudyController(*shared, self.records)
        self.imports = ImportController(*shared, self.studies, self.records)
        self.recovery = RecoveryController(*shared, self.studies)
        self.training = TrainingController(*shared, self.side.to_check)
        self._view = ViewController(*shared, canvas)
        EditController(*shared, canvas, self.side.median)
        NavigationController(*shared, canvas)
        VerdictController(*shared, canvas, self.records)
        MeasuringController(*shared)
        CurationController(*shared, self.records)
        ReaderController(*shared)
        AdjudicationController(*shared, self.side.to_check)
        ExportController(*shared, canvas)
        self.commands.bind({"quit": self.close})
        session.study_changed.connect(self._show_study)
        self._restore_layout()
        self._show_study()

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
            self._view.follow_screen, Qt.ConnectionType.UniqueConnection
        )
        self._view.follow_screen()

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
        self.commands.run(partial(self.imports.open_paths, paths))

    @guarded
    def closeEvent(self, event: QCloseEvent) -> None:
        preferences = self.session.preferences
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
            self._splitter.setSizes(
                [330, 1100, 460]
                if is_wide
                else [screen.width() * share // 100 for share in (20, 52, 28)]
            )
        self.records.set_shown(preferences.get("records_shown", True))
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
