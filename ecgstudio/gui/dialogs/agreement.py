"""Agreement between two readers: bias, SD and a Bland–Altman plot for each boundary."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from ecgstudio.core.scoring import BOUNDARIES, Boundary
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.dialogs.plot import Figure, Plot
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
        self.summary, self.plot = label(wrap=True), Plot(theme)
        self.plot.setMinimumHeight(260)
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
        self.plot.show_figure(
            _bland_altman(boundary, self.agreement.boundaries[boundary]) if self.agreement else None
        )


def _limits_ms(pairs: BoundaryAgreement) -> tuple[float, float] | None:
    bias, sd = pairs.bias_ms, pairs.sd_ms
    return None if bias is None or sd is None else (bias - 1.96 * sd, bias + 1.96 * sd)


def _row(boundary: Boundary, pairs: BoundaryAgreement) -> list[str]:
    limits = _limits_ms(pairs)
    return [
        boundary_name(*boundary),
        f"{len(pairs.differences_ms):,}",
        number(pairs.bias_ms, "ms", 1, signed=True),
        number(pairs.sd_ms, "ms", 1),
        f"{number(limits[0], signed=True)} to {number(limits[1], 'ms', signed=True)}"
        if limits
        else ABSENT,
    ]


def _bland_altman(boundary: Boundary, pairs: BoundaryAgreement) -> Figure | None:
    if (limits := _limits_ms(pairs)) is None:
        return None
    reach = 1.15 * max(*map(abs, (*pairs.differences_ms, *limits)), 10)
    spread = [(limits[0], "−1.96 SD", True), (limits[1], "+1.96 SD", True)]
    return Figure(
        f"{boundary_name(*boundary)}: second minus first reader, ms (Bland–Altman)",
        "mean of the two readings, ms from the R peak",
        (min(pairs.means_ms) - 10, max(pairs.means_ms) + 10),
        (-reach, reach),
        points=list(zip(pairs.means_ms, pairs.differences_ms, strict=True)),
        levels=[(sum(limits) / 2, "bias", False), *spread * (limits[1] - limits[0] > reach / 5)],
    )
