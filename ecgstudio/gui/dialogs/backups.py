"""Choose a backup to restore."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.widgets import Table, label
from ecgstudio.study.storage.backups import Backup, list_backups


class BackupsDialog(Dialog):
    def __init__(self, parent: QWidget, study_path: Path, chosen: Callable[[Backup], None]) -> None:
        super().__init__(parent, "Restore a backup", 520)
        backups = list_backups(study_path)
        self.table = Table(["Made", "Size"])
        self.table.fill(
            [f"{one.made_at:%Y-%m-%d %H:%M:%S}", f"{one.path.stat().st_size / 1e6:.1f} MB"]
            for one in backups
        )
        self.table.selectRow(0)
        text = f"The backup opens as a new study. {study_path.name} stays as it is."
        self.body.addWidget(
            label(text if backups else "This study has no backup on this computer yet.", wrap=True)
        )
        self.body.addWidget(self.table)
        self.add_answer("Restore", lambda: chosen(backups[self.table.currentRow()]))
        self.buttons["Restore"].setEnabled(bool(backups))
        self.add_answer("Cancel", default=True)
