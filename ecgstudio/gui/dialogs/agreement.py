"""Agreement between two readers: record by record, and as bias, limits and Bland–Altman plots."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QSpinBox,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ecgstudio.core.scoring import BOUNDARIES
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.ecg.words import count
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.dialogs.bland_altman import BlandAltman
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import Theme
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import ABSENT, number
from ecgstudio.study.readers.agreement import (
    FIGURES,
    Agreement,
    PairedValues,
    RecordAgreement,
    measure_agreement,
)
from ecgstudio.study.storage.layers import LayerKey
from ecgstudio.study.storage.settings import AgreementLimits, store_limits, stored_limits
from ecgstudio.tasks.agreement_table import write_agreement

_MOST_ROWS = 1000


class PairsPage(QWidget):
    """A table of biases, over the Bland–Altman plot of its selected row."""

    def __init__(self, theme: Theme, headings: tuple[str, str], axis: str, first_row: int) -> None:
        super().__init__()
        self._axis, self._first_row = axis, first_row
        self._pairs: dict[str, PairedValues] = {}
        self.table = Table([*headings, "Bias, B − A", "SD", "95 % limits of agreement"])
        self.plot = BlandAltman(theme)
        self.plot.setMinimumHeight(150)
        column = QVBoxLayout(self)
        column.addWidget(self.table)
        column.addWidget(self.plot, 1)
        self.table.itemSelectionChanged.connect(self._draw)

    def show_pairs(self, pairs: dict[str, PairedValues]) -> None:
        self._pairs, row = pairs, self.table.currentRow()
        self.table.fill(_summary_row(*item) for item in pairs.items())
        self.table.fit_rows()
        self.table.selectRow(self._first_row if row < 0 else row)
        self._draw()

    @Slot()
    def _draw(self) -> None:
        name = list(self._pairs)[self.table.currentRow()]
        self.plot.show_pairs(name, self._axis, self._pairs[name])


class AgreementDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        readers: list[LayerKey],
        theme: Theme,
        adjudicate: Callable[[Agreement], None],
    ) -> None:
        super().__init__(parent, "Agreement between readers", 860)
        self._session, self._readers = session, readers
        self._database = session.need_study().database
        self._asked: tuple[LayerKey, LayerKey, AgreementLimits] | None = None
        self.agreement: Agreement | None = None
        self.first, self.second, self.summary = QComboBox(), QComboBox(), label(wrap=True)
        self.figures = PairsPage(
            theme, ("Interval", "Records"), "mean of A and B, ms", FIGURES.index("QT")
        )
        self.boundaries = PairsPage(
            theme, ("Boundary", "Waves"), "mean of A and B, ms from the R peak", len(BOUNDARIES) - 1
        )
        self.records = Table(["Record", *(f"{name}: A, B" for name in FIGURES), "Dispute"])
        self.tabs = QTabWidget()
        self.tabs.addTab(self.figures, "Intervals")
        self.tabs.addTab(self.records, "Record by record")
        self.tabs.addTab(self.boundaries, "Boundaries")
        self.body.addLayout(self._reader_row())
        self.body.addLayout(self._limit_row(stored_limits(self._database)))
        self.body.addWidget(self.summary)
        self.body.addWidget(self.tabs, 1)
        self.resize(920, 640)
        self.add_answer(
            "Adjudicate", lambda: adjudicate(self.agreement) if self.agreement else None
        )
        self.add_command("Save the table…", self._save)
        self.add_answer("Close")
        session.jobs.ended.connect(self._measure, Qt.ConnectionType.QueuedConnection)
        session.study_changed.connect(self.close)
        self._measure()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        # Qt has just made it the default, and Enter after typing a limit would press it.
        self.buttons["Adjudicate"].setDefault(False)

    def _reader_row(self) -> QHBoxLayout:
        row = QHBoxLayout()
        for index, box in enumerate((self.first, self.second)):
            box.addItems([reader.title for reader in self._readers])
            box.setCurrentIndex(index)
            box.currentIndexChanged.connect(self._measure)
            row.addWidget(label(f"Reader {'AB'[index]}"))
            row.addWidget(box, 1)
        return row

    def _limit_row(self, limits: AgreementLimits) -> QHBoxLayout:
        row, self.limits = QHBoxLayout(), {name: QSpinBox() for name in ("QT", "PR", "QRS")}
        row.addWidget(label("Disputed above:"))
        for (name, box), limit_ms in zip(self.limits.items(), limits, strict=False):
            box.setRange(0, 500)
            box.setSuffix(" ms")
            box.setSpecialValueText("never")
            box.setValue(round(limit_ms))
            box.valueChanged.connect(self._measure)
            row.addWidget(label(name))
            row.addWidget(box)
        self.single_waves = QCheckBox("Or if single waves differ much")
        self.single_waves.setToolTip(
            "A wave that only one reader marked, or one mark that lies far off"
        )
        self.single_waves.setChecked(limits.single_waves)
        self.single_waves.toggled.connect(self._measure)
        row.addWidget(self.single_waves, 1)
        return row

    @Slot()
    def _measure(self) -> None:
        first, second = (self._readers[box.currentIndex()] for box in (self.first, self.second))
        qt_ms, pr_ms, qrs_ms = (box.value() for box in self.limits.values())
        limits = AgreementLimits(qt_ms, pr_ms, qrs_ms, self.single_waves.isChecked())
        if (first, second, limits) == self._asked or not self._session.study:
            return
        self._enable(None)
        self.tabs.setEnabled(first != second)
        if first == second:
            self._asked = None
            self.summary.setText("Choose two different readers.")
            return
        self.summary.setText("Comparing…")
        work = partial(
            measure_agreement,
            self._database,
            first,
            second,
            protocol=self._session.protocol,
            limits=limits,
        )
        if self._session.jobs.start("Comparing readers", work, self._show, quiet=True):
            self._asked = first, second, limits
        else:
            self._asked = None

    def _show(self, agreement: Agreement) -> None:
        if self._asked is None:
            return
        if agreement.limits != stored_limits(self._database) and not self._database.is_read_only:
            store_limits(self._database, agreement.limits)
        records = sorted(
            agreement.records, key=lambda one: (not one.unresolved, not one.disagreements)
        )
        n_disputed = sum(bool(one.disagreements) for one in records)
        n_open = sum(bool(one.unresolved) for one in records)
        self.summary.setText(
            f"Both have approved {count(len(records), 'record')}, of which {n_disputed:,} disputed "
            f"and {n_open:,} still to adjudicate. Protocol: {agreement.protocol.title}."
            + (
                f" The first {_MOST_ROWS:,} are listed; the saved table has all."
                if len(records) > _MOST_ROWS
                else ""
            )
        )
        self.figures.show_pairs({name: agreement.figures[name] for name in FIGURES})
        self.boundaries.show_pairs(
            {boundary_name(*one): agreement.boundaries[one] for one in BOUNDARIES}
        )
        self.records.fill(map(_record_row, records[:_MOST_ROWS]))
        self._enable(agreement)

    def _enable(self, agreement: Agreement | None) -> None:
        self.agreement, records = agreement, agreement.records if agreement else []
        self.buttons["Adjudicate"].setEnabled(any(one.unresolved for one in records))
        self.buttons["Save the table…"].setEnabled(bool(records))

    def _save(self) -> None:
        agreement = self.agreement
        if agreement and (
            path := file_choosers.new_file(self, "Save the table", "Agreement", ".csv")
        ):
            self._session.say(
                f"Saved {count(write_agreement([agreement], path), 'row')} in {path}."
            )
            self.summary.setText(f"Saved the table as {path}.")


def _summary_row(name: str, pairs: PairedValues) -> list[str]:
    limits = pairs.limits_ms
    return [
        name,
        f"{len(pairs.differences_ms):,}",
        number(pairs.bias_ms, "ms", 1, signed=True),
        number(pairs.sd_ms, "ms", 1),
        f"{number(limits[0], signed=True)} to {number(limits[1], 'ms', signed=True)}"
        if limits
        else ABSENT,
    ]


def _record_row(one: RecordAgreement) -> list[str]:
    problems = "; ".join(disagreement.problem for disagreement in one.disagreements)
    return [
        one.record.name,
        *(f"{number(one.first[name])}, {number(one.second[name])}" for name in FIGURES),
        f"Adjudicated. {problems}" if problems and not one.unresolved else problems,
    ]
