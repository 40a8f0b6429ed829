"""The first screen, before any study is open."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ecgstudio.gui.actions import Actions
from ecgstudio.gui.widgets import label, style_label
from ecgstudio.gui.wording import DISCLAIMER


class Welcome(QWidget):
    def __init__(self, actions: Actions) -> None:
        super().__init__()
        title = label("ECG Studio")
        style_label(title, bold=True, scale=2.4)
        self.buttons: dict[str, QPushButton] = {}
        for name in ("open_files", "open_folder", "open_study", "demo"):
            button = self.buttons[name] = QPushButton(actions[name].text(), autoDefault=True)
            button.setFixedSize(300, 40)
            button.clicked.connect(actions[name].trigger)
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addStretch(2)
        for widget in (
            title,
            label(
                "Review the P, QRS and T waves of ECGs, correct them, and let the detector learn."
            ),
            label(),
            *self.buttons.values(),
            label(),
            label("Or drop ECG files, a folder or a study on this window.", muted=True),
            label(f"{DISCLAIMER}.", muted=True),
        ):
            layout.addWidget(widget, 0, Qt.AlignmentFlag.AlignHCenter)
        layout.addStretch(3)
