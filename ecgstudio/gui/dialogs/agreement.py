"""Agreement between two readers: bias, SD and a Bland–Altman plot for each boundary."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from ecgstudio.core.scoring import BOUNDARIES, Boundary
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.dialogs.bland_altman import BlandAltman
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import Theme
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import ABSENT, count, number
from ecgstudio.study.readers.agreement import Agreement, BoundaryAgreement, measure_agreement
from ecgstudio.study.storage.layers import LayerKey


class AgreementDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        readers: list[LayerKey],
        theme: Theme,
        adjudicate: Callable[[Agreement], None],
    ) -> None:
        super().__init__(parent, "Agreement between readers", 820)
        self._session, self._readers = session, readers
        self._asked: tuple[LayerKey, LayerKey] | None = None
        self.agreement: Agreement | None = None
        self.first, self.second = QComboBox(), QComboBox()
        row = QHBoxLayout()
        for index, (title, box) in enumerate(
            (("First reader", self.first), ("Second reader", self.second))
        ):
            box.addItems([reader.title for reader in readers])
            box.setCurrentIndex(index)
            box.currentIndexChanged.connect(self._measure)
            row.addWidget(label(title))
            row.addWidget(box, 1)
        self.summary, self.plot = label(wrap=True), BlandAltman(theme)
        self.plot.setMinimumHeight(170)
        self.resize(820, 620)
        self.table = Table(
            ["Boundary", "Pairs", "Bias, second − first", "SD", "95 % limits of agreement"]
        )
        self.table.fill([boundary_name(*boundary)] for boundary in BOUNDARIES)
        self.table.fit_rows()
        self.body.addLayout(row)
        for widget in (self.summary, self.table, self.plot):
            self.body.addWidget(widget, widget is self.plot)
        self.add_answer(
            "Adjudicate", lambda: adjudicate(self.agreement) if self.agreement else None
        )
        self.add_answer("Close")
        self.table.itemSelectionChanged.connect(self._draw)
        session.jobs.ended.connect(self._measure, Qt.ConnectionType.QueuedConnection)
        session.study_changed.connect(self.close)
        self._measure()

    @Slot()
    def _measure(self) -> None:
        pair = self._readers[self.first.currentIndex()], self._readers[self.second.currentIndex()]
        if pair != self._asked and (study := self._session.study):
            self.buttons["Adjudicate"].setEnabled(False)
            self.summary.setText("Comparing…")
            if self._session.jobs.start(
                "Comparing readers",
                partial(measure_agreement, study.database, *pair),
                self._show,
                quiet=True,
            ):
                self._asked = pair

    def _show(self, agreement: Agreement) -> None:
        self.agreement = agreement
        self.summary.setText(
            f"Both have approved all or part of {count(agreement.n_records, 'record')}, with "
            f"{count(len(agreement.disagreements), 'disagreement')}. "
            "The figures are of the global boundaries."
        )
        self.table.fill(_row(*item) for item in agreement.boundaries.items())
        self.table.selectRow(len(BOUNDARIES) - 1)
        self.buttons["Adjudicate"].setEnabled(
            bool(agreement.n_records) and agreement.first != agreement.second
        )
        self._draw()

    @Slot()
    def _draw(self) -> None:
        boundary = BOUNDARIES[self.table.currentRow()]
        if self.agreement:
            pairs = self.agreement.boundaries[boundary]
            axis = "mean of the two, ms from the R peak"
            self.plot.show_pairs(boundary_name(*boundary), axis, pairs)


def _row(boundary: Boundary, pairs: BoundaryAgreement) -> list[str]:
    limits = pairs.limits_ms
    return [
        boundary_name(*boundary),
        f"{len(pairs.differences_ms):,}",
        number(pairs.bias_ms, "ms", 1, signed=True),
        number(pairs.sd_ms, "ms", 1),
        f"{number(limits[0], signed=True)} to {number(limits[1], 'ms', signed=True)}"
        if limits
        else ABSENT,
    ]
