"""Above the ECG: the record's name and state, its measurements, and its warnings."""

from collections.abc import Iterator

from PySide6.QtCore import QSize, Qt, Slot
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QGridLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.ecg.measurements import beat_axes_deg
from ecgstudio.ecg.protocol import BeatChoice
from ecgstudio.ecg.waves import Edge, Source
from ecgstudio.ecg.words import count
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import CAUTION
from ecgstudio.gui.widgets import ElidedLabel, label, style_label, tooltip
from ecgstudio.gui.wording import (
    DOUBT_MARK,
    axis_cells,
    basis_title,
    clock,
    interval_cells,
    record_cells,
)
from ecgstudio.study.annotations.label_rules import holds_back, training_sources
from ecgstudio.study.annotations.shown import starting_layer
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.layers import ADJUDICATED, Role, Status
from ecgstudio.study.storage.tags import tags_of

_NAME_PX, _NARROWEST_PX, _GAP_PX = 240, 420, 12
# The columns that give way in a narrow window are the axes, RR and P. Then the rows' names go, or
# the atrial activity where those name a protocol that the study has chosen.
_LEAST_NEEDED_FIRST, _NAMES_COLUMN, _ATRIAL_COLUMN = (8, 2, 3), 0, 9
_WIDEST_VALUES = (
    *("Record", "200 /min", "1000 ms"),
    *["000 ms"] * 4,
    "QTc Fridericia",
    *("−00° / −00° / −00°", "Fibrillation ✓"),
)
_ATRIAL_HEADING = "Atria"
_DOUBT_TIP = "The detector is unsure of this. Check the marks that have a question mark."
_ATRIAL_TIP = (
    "Atrial activity: what the trace shows between the QRS complexes, during most beats. "
    "It describes the trace, and is not a diagnosis. Press I to confirm it, and again to change it."
)


class FiguresHeader(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.name, self.state, self.marks, self.warnings = (ElidedLabel() for _ in range(4))
        style_label(self.name, bold=True, scale=1.2)
        style_label(self.marks, muted=True)
        self.marks.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.warnings.setForegroundRole(CAUTION)
        self._identity = QBoxLayout(QBoxLayout.Direction.TopToBottom)
        for widget in (self.name, self.state, self.marks):
            self._identity.addWidget(widget, widget is self.marks)
        self._grid = grid = QGridLayout()
        grid.setHorizontalSpacing(_GAP_PX)
        grid.setVerticalSpacing(0)
        grid.setColumnStretch(0, 1)
        self._pair = QBoxLayout(QBoxLayout.Direction.LeftToRight)
        self._pair.addLayout(self._identity, 1)
        self._pair.addLayout(grid)
        column_layout = QVBoxLayout(self)
        column_layout.setContentsMargins(8, 3, 8, 3)
        column_layout.setSpacing(0)
        column_layout.addLayout(self._pair)
        column_layout.addWidget(self.warnings)
        self._widths_px: list[int] = []
        self.rows: list[list[QLabel]] = [[], [], []]
        for column, widest in enumerate(_WIDEST_VALUES, 1):
            for row, cells in enumerate(self.rows):
                cells.append(
                    cell := label(bold=row == 1 and column > 1, muted=row == 0 or column == 1)
                )
                cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(cell, row, column)
            # Columns that keep their width do not jump as the figures change.
            self._widths_px.append(self.rows[1][-1].fontMetrics().horizontalAdvance(widest))
            grid.setColumnMinimumWidth(column, self._widths_px[-1])
        for signal in (session.record_opened, session.markup_changed, session.reviewer_changed):
            signal.connect(self.refresh)
        session.protocol_changed.connect(self.refresh)
        session.protocol_changed.connect(self._fit)
        session.study_changed.connect(self._fit)
        session.tags_changed.connect(self.refresh)
        session.selection_changed.connect(self._show_beat)
        self.refresh()

    def minimumSizeHint(self) -> QSize:
        return QSize(_NARROWEST_PX, super().minimumSizeHint().height())

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    @Slot()
    def _fit(self) -> None:
        """Where the name has no room beside the figures, it goes on a line above them."""
        widths_px = [width + _GAP_PX for width in self._widths_px]
        is_narrow, excess_px = (
            self.width() - sum(widths_px) < _NAME_PX,
            sum(widths_px) + 16 - self.width(),
        )
        protocol = self._session.protocol
        is_default = not protocol.lead and protocol.beats is BeatChoice.ALL
        hidden = set()
        for column in (*_LEAST_NEEDED_FIRST, _NAMES_COLUMN if is_default else _ATRIAL_COLUMN):
            if excess_px > 0:
                hidden.add(column)
                excess_px -= widths_px[column]
        is_tight = excess_px > 0
        for column, width_px in enumerate(self._widths_px):
            for cells in self.rows:
                cells[column].setVisible(column not in hidden)
            is_fixed = not (is_tight or column in hidden)
            self._grid.setColumnMinimumWidth(column + 1, width_px if is_fixed else 0)
        self._grid.setHorizontalSpacing(_GAP_PX // 2 if is_tight else _GAP_PX)
        across, down = QBoxLayout.Direction.LeftToRight, QBoxLayout.Direction.TopToBottom
        self._pair.setDirection(down if is_narrow else across)
        self._identity.setDirection(across if is_narrow else down)
        self._identity.setSpacing(14 if is_narrow else 0)

    @Slot()
    def refresh(self) -> None:
        editor, measured = self._session.editor, self._session.measurements()
        self.setVisible(editor is not None)
        if editor is None or measured is None:
            return
        record, excerpt = editor.record, editor.excerpt
        self.name.show_text(record.name)
        # Tags may be long, and give way first.
        self.name.setMinimumWidth(min(self.name.sizeHint().width(), _NAME_PX // 2))
        facts = f"{count(len(record.leads), 'lead')}, {clock(record.n_samples / record.fs_hz)}"
        is_outdated = editor.history.has_outdated_approval()
        state = "Changed since approval" if is_outdated else editor.status.capitalize()
        self.state.setForegroundRole(CAUTION if is_outdated else QPalette.ColorRole.WindowText)
        self.state.show_text(f"{state}  ·  {facts}, {record.fs_hz:g} Hz")
        tags = tags_of(editor.layers.database, [record.id], not editor.reviewer.blind)
        self.marks.show_text("  ·  ".join([*map(tag_title, tags), _whose_marks(editor)]))
        warnings = (
            *self._limits_of_blindness(editor),
            *measured.notes,
            *record.warnings,
            *_from_colleagues(editor),
        )
        self.warnings.show_text("\n".join(f"⚠ {warning}" for warning in warnings))
        self.warnings.setVisible(bool(warnings))
        cells = record_cells(measured, self._session.protocol.qtc_formula, _ATRIAL_HEADING)
        scope = (
            "Record"
            if len(editor.layers.blocks) == 1
            else f"These {clock(excerpt.scope.length / record.fs_hz)}"
        )
        protocol = self._session.protocol
        self._write(0, [basis_title(measured, protocol), *cells])
        self.rows[0][0].setToolTip(tooltip(f"{protocol.title}. Change it in the Measure menu."))
        basis_px = self.rows[0][0].sizeHint().width()
        if basis_px > self._widths_px[0]:
            self._widths_px[0] = basis_px
            self._fit()
        self._write(1, [scope, *cells.values()])
        self.rows[0][1 + list(cells).index(_ATRIAL_HEADING)].setToolTip(tooltip(_ATRIAL_TIP))
        self._show_beat()

    @Slot()
    def _show_beat(self) -> None:
        editor, measured = self._session.editor, self._session.measurements()
        texts = [""] * len(_WIDEST_VALUES)
        if editor and measured and (beat := editor.selected_beat):
            for one in measured.beats:
                if one.beat.qrs == beat.qrs:
                    cells = interval_cells(one, self._session.protocol.qtc_formula)
                    cells |= axis_cells(
                        beat_axes_deg(editor.excerpt.signal, one.beat), one.doubtful
                    )
                    texts = ["Excluded" if one.is_excluded else "This beat", *cells.values(), ""]
        self._write(2, texts)

    def _limits_of_blindness(self, editor: Editor) -> Iterator[str]:
        """Say so if the marks in view may still echo somebody else's."""
        if not editor.reviewer.blind:
            return
        models, record_id = self._session.need_study().models, editor.record.id
        origins = {m.origin(e) for wave in editor.waves for m in wave.present for e in Edge}
        if any(
            source is Source.FILE
            or (
                source is Source.MODEL
                and models.has(name)
                and models.knows_subject_of(name, record_id)
            )
            for source, name in origins
        ):
            yield "These marks of yours were not made blind. D starts again from a blind detection."
        elif models.knows_subject_of(models.key_for(record_id, blind=True), record_id):
            yield "The standard model learned from this public record, so it is not blind to it."

    def _write(self, row: int, texts: list[str]) -> None:
        for column, (cell, text) in enumerate(zip(self.rows[row], texts, strict=True)):
            cell.setText(text)
            if row and column:
                is_doubtful = DOUBT_MARK in text
                cell.setForegroundRole(CAUTION if is_doubtful else QPalette.ColorRole.WindowText)
                cell.setToolTip(tooltip(_DOUBT_TIP if is_doubtful else ""))


def _from_colleagues(editor: Editor) -> list[str]:
    infos, remarks = [] if editor.reviewer.blind else editor.layers.infos(), []
    for info in infos:
        if info.key == editor.reviewer.key:
            continue
        if info.key == ADJUDICATED and info in training_sources(infos):
            remarks.append(
                "An adjudicated version is the one that trains. View ▸ Compare with shows it."
            )
        elif info.key.role is Role.READER and holds_back(info, infos):
            until = "it is approved again" if info.status is Status.FLAGGED else "it is adjudicated"
            remarks.append(
                f"{info.status.capitalize()} by {info.key.name}: out of training until {until}."
            )
        if info.note:
            remarks.append(f"{info.key.title} notes: {info.note}")
    return remarks


def _whose_marks(editor: Editor) -> str:
    start = starting_layer(editor.layers, editor.reviewer)
    if start and editor.reviewer.adjudicating_from:
        return f"Adjudicating, from the marks of {start.key.name}"
    if all(number in editor.excerpt.owned for number in editor.excerpt.numbers):
        return f"Marks: {editor.reviewer.reader}'s"
    return "Marks: imported, detected where the file has none" if start else "Marks: detected"
