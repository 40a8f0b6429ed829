"""Retraining with choices: the set, and for advanced users the method and its parameters."""

import math
from collections.abc import Callable

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGroupBox, QLineEdit, QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.widgets import label
from ecgstudio.methods import METHODS
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.training import can_adapt
from ecgstudio.study.study import OpenStudy
from ecgstudio.tasks.retraining import RetrainPlan

_AUTOMATIC = "Automatic"


class RetrainOptionsDialog(Dialog):
    def __init__(
        self, parent: QWidget, study: OpenStudy, start: Callable[[RetrainPlan], None]
    ) -> None:
        super().__init__(parent, "Retrain", 560)
        self._sources: list[tuple[int, int | None]] = []
        self.source, self.method, self.fuzzy = QComboBox(), QComboBox(), QComboBox()
        for one in study.sets.all():
            self._sources.append((one.id, None))
            self.source.addItem(one.name)
            for version in study.sets.versions(one.id):
                self._sources.append((one.id, version.id))
                self.source.addItem(f"{one.name}, version {version.number}")
        self.from_scratch = QCheckBox("Train from scratch, which takes about 100 records to pay")
        self.method.addItems([entry.title for entry in METHODS.values()])
        self.fuzzy.addItems([_AUTOMATIC, "On", "Off"])
        self.gamma, self.sigma2 = (QLineEdit(placeholderText=_AUTOMATIC) for _ in range(2))
        basics, advanced = QFormLayout(), QGroupBox("Advanced")
        basics.addRow("Learn from", self.source)
        form = QFormLayout(advanced)
        form.addRow("Method", self.method)
        form.addRow("", self.from_scratch)
        form.addRow("Regularisation γ", self.gamma)
        form.addRow("Kernel width σ²", self.sigma2)
        form.addRow("Fuzzy weighting", self.fuzzy)
        self.body.addWidget(
            label("The result is a candidate, which you can compare before you use it.", wrap=True)
        )
        self.body.addLayout(basics)
        self.body.addWidget(advanced)
        self.add_answer("Retrain", lambda: start(self._plan()), default=True)
        self.add_answer("Cancel")
        self.method.setCurrentIndex(list(METHODS).index(study.models.in_use().method))
        self.method.currentIndexChanged.connect(self._follow_method)
        self._follow_method()

    @Slot()
    def _follow_method(self) -> None:
        adapts = can_adapt(list(METHODS)[self.method.currentIndex()])
        self.from_scratch.setEnabled(adapts)
        self.from_scratch.setChecked(not adapts)

    def _plan(self) -> RetrainPlan:
        fuzzy = (None, True, False)[self.fuzzy.currentIndex()]
        options = TrainingOptions(_positive(self.gamma, "γ"), _positive(self.sigma2, "σ²"), fuzzy)
        method = list(METHODS)[self.method.currentIndex()]
        return RetrainPlan(
            *self._sources[self.source.currentIndex()],
            method,
            self.from_scratch.isChecked(),
            options,
        )


def _positive(box: QLineEdit, name: str) -> float | None:
    if not (text := box.text().strip()):
        return None
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 1e-6 <= value <= 1e6:
        raise EcgStudioError(f"{name} must be a number from 0.000001 to 1000000, or left empty.")
    return value
