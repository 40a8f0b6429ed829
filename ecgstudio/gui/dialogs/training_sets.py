"""Training sets: their records, parts, summary and frozen versions."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHBoxLayout,
    QListWidget,
    QVBoxLayout,
    QWidget,
)

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.waves import Kind
from ecgstudio.ecg.words import count
from ecgstudio.gui.dialogs.balance import BalanceBars
from ecgstudio.gui.dialogs.base import Dialog, Question
from ecgstudio.gui.dialogs.export import ExportDialog
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import local_time
from ecgstudio.study.curation.balance import Balance, balance_of
from ecgstudio.study.storage.history import corrected_records
from ecgstudio.study.storage.records import move_to_part
from ecgstudio.study.storage.set_tables import ALL_APPROVED, SetVersion, TrainingSet
from ecgstudio.study.training.members import Member, Summary, summarise
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.retraining import RetrainPlan

_PARTS_EXPLAINED = (
    "A model learns only from the train part. The test part is never looked at until you ask for a "
    "final score. A record has the same part in every set."
)


class TrainingSetsDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        retrain: Callable[[RetrainPlan], None],
        check: Callable[[int], None],
    ) -> None:
        super().__init__(parent, "Training sets", 980)
        self._session, self._study = session, session.need_study()
        self._sets: list[TrainingSet] = []
        self._versions: list[SetVersion | None] = []
        self.members: list[Member] = []
        self._is_outdated = False
        self.sets, self.version = QListWidget(), QComboBox()
        self.tags, self.summary = label(wrap=True, muted=True), label(wrap=True)
        self.balance = BalanceBars(session.view.display.theme)
        self.table = Table(["Record", "Part", "Subject", "Labelled by"])
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.resize(1000, 600)
        columns = QHBoxLayout()
        columns.addLayout(self._left())
        columns.addLayout(self._right(retrain, check), 1)
        self.body.addLayout(columns, 1)
        self.add_answer("Close")
        self.sets.currentRowChanged.connect(self._show_set)
        self.version.activated.connect(self._outdate)
        self.table.cellDoubleClicked.connect(self._open_record)
        session.jobs.ended.connect(self._load, Qt.ConnectionType.QueuedConnection)
        session.study_changed.connect(self.close)
        self._list_sets(ALL_APPROVED)

    def _left(self) -> QVBoxLayout:
        column = QVBoxLayout()
        self.sets.setFixedWidth(210)
        column.addWidget(self.sets, 1)
        for text, handler in (
            ("New set…", self._ask_new),
            ("Rename…", self._ask_name),
            ("Tags…", self._ask_tags),
            ("Delete the set", self._delete),
        ):
            column.addWidget(self.button(text, handler))
        return column

    def _right(
        self, retrain: Callable[[RetrainPlan], None], check: Callable[[int], None]
    ) -> QVBoxLayout:
        top, records, uses = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        top.addWidget(self.version, 1)
        top.addWidget(self.button("Freeze as a version", self._freeze))
        records.addWidget(self.button("Add all approved", self._add_all))
        records.addWidget(self.button("Remove", self._remove))
        records.addStretch()
        for part in Part:
            records.addWidget(self.button(f"Move to {part}", partial(self._move, part)))
        uses.addWidget(self.button("Retrain on this", lambda: retrain(self._plan()), closes=True))
        uses.addWidget(self.button("Check the labels", lambda: check(self._set.id), closes=True))
        uses.addWidget(self.button("Export…", self._export))
        uses.addStretch()
        column = QVBoxLayout()
        column.addLayout(top)
        for widget in (self.summary, self.tags, self.balance, self.table):
            column.addWidget(widget, widget is self.table)
        column.addLayout(records)
        column.addWidget(label(_PARTS_EXPLAINED, muted=True, wrap=True))
        column.addLayout(uses)
        return column

    @property
    def _set(self) -> TrainingSet:
        return self._sets[max(self.sets.currentRow(), 0)]

    @property
    def _frozen(self) -> SetVersion | None:
        return self._versions[self.version.currentIndex()]

    def _plan(self) -> RetrainPlan:
        return RetrainPlan(self._set.id, self._frozen.id if self._frozen else None)

    def _list_sets(self, set_id: int) -> None:
        self.sets.clear()
        self._sets = self._study.sets.all()
        self.sets.addItems([one.name for one in self._sets])
        self.sets.setCurrentRow([one.id for one in self._sets].index(set_id))

    @Slot()
    def _show_set(self) -> None:
        if self.sets.currentRow() < 0:
            return
        frozen = self._study.sets.versions(self._set.id)[::-1]
        self._versions = [None, *frozen]
        self.version.clear()
        self.version.addItem("As it is now")
        self.version.addItems(
            [
                f"Version {v.number}, frozen {local_time(v.frozen_at)}, {v.fingerprint}"
                for v in frozen
            ]
        )
        self.tags.setText(f"Tags: {', '.join(self._set.tags) or 'none'}")
        self._outdate()

    @Slot()
    def _outdate(self) -> None:
        self._is_outdated, self.members = True, []
        self.summary.setText("Reading the set…")
        self._enable()
        self._load()

    @Slot()
    def _load(self) -> None:
        if not self._is_outdated or self._session.study is not self._study:
            return
        sets, set_id, frozen = self._study.sets, self._set.id, self._frozen
        database = self._study.database

        def read(progress: Progress) -> tuple[list[Member], Summary, Balance]:
            members = sets.frozen_members(frozen.id) if frozen else sets.members(set_id, progress)
            edited = corrected_records(database, frozen.frozen_at if frozen else None)
            return members, summarise(members, edited, progress), balance_of(members, progress)

        self._is_outdated = not self._session.jobs.start(
            "Reading a set", read, self._show_members, quiet=True
        )

    def _show_members(self, result: tuple[list[Member], Summary, Balance]) -> None:
        if not self._is_outdated:
            self.members, summary, balance = result
            self.balance.show_balance(balance)
            self.table.fill(
                [m.record.name, m.part.value, m.subject, m.labelled_by] for m in self.members
            )
            n_added = 0 if self._frozen else self._study.sets.count_added(self._set.id)
            text = _describe(summary)
            if (n_waiting := n_added - len(self.members)) > 0:
                text += f" {count(n_waiting, 'more record')} will count once approved."
            self.summary.setText(text)
            self._enable()

    def _enable(self) -> None:
        live, filled, own = self._frozen is None, bool(self.members), self._set.id != ALL_APPROVED
        enabled = {
            "Delete the set": own and len(self._versions) == 1,
            "Add all approved": own and live,
            "Remove": own and live and filled,
            **dict.fromkeys(["Retrain on this", "Export…"], filled),
            **dict.fromkeys(
                ["Freeze as a version", "Check the labels", *(f"Move to {p}" for p in Part)],
                live and filled,
            ),
        }
        for text, is_enabled in enabled.items():
            self.buttons[text].setEnabled(is_enabled)

    def _ask_new(self) -> None:
        Question(
            self,
            "New training set",
            "Its name:",
            "",
            lambda name: self._list_sets(self._study.sets.create(name)),
        ).open()

    def _ask_name(self) -> None:
        Question(
            self,
            "Rename the set",
            "Its name:",
            self._set.name,
            lambda name: self._describe(name, self._set.tags),
        ).open()

    def _ask_tags(self) -> None:
        def tagged(text: str) -> None:
            self._describe(self._set.name, tuple(filter(None, map(str.strip, text.split(",")))))

        Question(
            self, "Tags", "Tags, with commas between them:", ", ".join(self._set.tags), tagged
        ).open()

    def _describe(self, name: str, tags: tuple[str, ...]) -> None:
        self._study.sets.describe(self._set.id, name, tags)
        self._list_sets(self._set.id)

    def _delete(self) -> None:
        self._study.sets.delete(self._set.id)
        self._list_sets(ALL_APPROVED)

    def _freeze(self) -> None:
        version = self._study.sets.freeze(self._set.id, self.members)
        self._show_set()
        self.version.setCurrentIndex(self._versions.index(version))
        self._outdate()

    def _add_all(self) -> None:
        self._study.sets.add_all_labelled(self._set.id)
        self._outdate()

    def _remove(self) -> None:
        self._change_picked(partial(self._study.sets.remove, self._set.id))

    def _move(self, part: Part) -> None:
        self._change_picked(lambda record_id: move_to_part(self._study.database, record_id, part))

    def _change_picked(self, change: Callable[[int], None]) -> None:
        if not (rows := self.table.selectionModel().selectedRows()):
            raise EcgStudioError("Select one or more records in the table first.")
        with self._study.database.transaction():
            for index in rows:
                change(self.members[index.row()].record.id)
        self._outdate()

    def _export(self) -> None:
        ExportDialog(self, self._session, self._set, self._frozen).open()

    @Slot(int)
    def _open_record(self, row: int) -> None:
        if self.members:
            self._session.open_record(self.members[row].record.id)
            self.accept()


def _describe(summary: Summary) -> str:
    if not summary.records:
        return (
            "No approved records yet. Approved records join the first set by themselves; "
            "add them to others from the List menu."
        )
    parts = ", ".join(f"{summary.records[part]} {part}" for part in Part)
    waves = ", ".join(f"{summary.waves[kind]:,} {kind}" for kind in Kind)
    return (
        f"{count(summary.records.total(), 'record')}: {parts}. Waves: {waves}.\n"
        f"Readers corrected {count(summary.corrected_records, 'record')}, and "
        f"{summary.corrected_share:.1%} of all boundaries. Labelled by: "
        f"{'; '.join(summary.readers)}."
    )
