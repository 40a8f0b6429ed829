"""The median beat of each family, leads superimposed. A boundary moved here moves in every beat."""

from dataclasses import replace

from PySide6.QtCore import Slot
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QVBoxLayout

from ecgstudio.core.families import Family
from ecgstudio.core.median_beat import MedianBeat, families_of, median_beat
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.words import count
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.scrolling_canvas import ScrollingCanvas
from ecgstudio.gui.canvas.tool import Move
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.paper.display import Filter, Layout
from ecgstudio.gui.paper.geometry import PULSE_MM
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import label, mouse_only
from ecgstudio.study.editing.correction import Correction

_WIDTH_S, _SPEED_MM_S, _MARGINS_PX = 0.97, 25.0, 56


class MedianPanel(SidePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.families = mouse_only(QComboBox())
        self.canvas = Canvas()
        self.canvas.placeholder = "There are no beats here to take a median of."
        self._median: MedianBeat | None = None
        self._mirrored: Selection | None = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        layout.addWidget(self.families)
        layout.addWidget(ScrollingCanvas(self.canvas), 1)
        layout.addWidget(
            label(
                "A boundary moved here moves in every beat of this family.", muted=True, wrap=True
            )
        )
        self.families.activated.connect(self.outdated.request)
        self.canvas.picked.connect(self._pick)
        session.selection_changed.connect(self._follow_selection)
        self.canvas.moved.connect(self._move)
        self.canvas.gesture_ended.connect(self.outdated.request)
        session.record_opened.connect(self._forget)
        session.view.display_changed.connect(self._show_display)

    @Slot()
    def _show_display(self) -> None:
        """Follow the theme, gain and masks. Unzoomed, the beat fills the panel's width."""
        display = self.session.view.display
        room_px = max(self.width() - _MARGINS_PX - PULSE_MM * display.screen_px_per_mm, 100)
        enlargement = room_px / (_WIDTH_S * _SPEED_MM_S * display.screen_px_per_mm)
        display = replace(display, layout=Layout.SUPERIMPOSED, speed_mm_s=_SPEED_MM_S)
        display = replace(display, filter=Filter.BASELINE, enlargement=enlargement)
        self.canvas.set_display(replace(display, zoom=self.canvas.box.zoom))

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_display()

    def refresh(self) -> None:
        editor = self.session.editor
        if self.canvas.is_pressed:
            return
        families = families_of(editor.excerpt.matcher, editor.excerpt.markup) if editor else []
        chosen = min(max(self.families.currentIndex(), 0), len(families) - 1)
        self.families.clear()
        self.families.addItems(
            [_title(number, family) for number, family in enumerate(families, 1)]
        )
        self.families.setCurrentIndex(chosen)
        if editor is None or not families:
            self._forget()
            return
        self._median = median_beat(editor.excerpt.signal, families[chosen], editor.waves)
        record = self._median.record
        trace = DisplayedSignal(record, Span(0, record.n_samples), record.signal_mv)
        highest, lowest = (reach_mv + 0.5 for reach_mv in self._median.reach_mv)
        self.canvas.baseline_share = highest / (highest + lowest)
        self.canvas.show_tracing(Tracing(trace, Markup.of(self._median.waves, len(record.leads))))

    def nudge(self, samples: int) -> bool:
        """Move the boundary that was picked here, if the last pick was here."""
        tracing, picked = self.canvas.tracing, self.canvas.selection
        wave = picked.wave_in(tracing.markup.waves) if tracing and self.isVisible() else None
        if not (wave and picked.edge and (mark := wave.mark(picked.lead))):
            return False
        self._move(Move(wave, picked.edge, picked.lead, mark.at(picked.edge) + samples))
        return True

    @Slot(object)
    def _pick(self, picked: Selection) -> None:
        """Select the same in one of the family's beats, so that keys act on what was clicked."""
        self._mirrored = Selection(picked.lead)
        if picked.kind and self._median and (editor := self.session.editor):
            in_beats = (
                replace(picked, sample=picked.sample + start) for start in self._median.starts
            )
            self._mirrored = next(
                (one for one in in_beats if one.wave_in(editor.waves)), self._mirrored
            )
        self.session.select(self._mirrored)
        self.canvas.show_selection(picked if picked.kind else self._mirrored)

    @Slot()
    def _follow_selection(self) -> None:
        if (editor := self.session.editor) and editor.selection != self._mirrored:
            self.canvas.show_selection(Selection(editor.selection.lead))

    @Slot()
    def _forget(self) -> None:
        self._median = None
        self.families.clear()
        self.canvas.abandon_gesture()
        self.canvas.tool.reset()
        self.canvas.show_selection(Selection())
        self.canvas.show_tracing(None)

    @Slot(object)
    def _move(self, move: Move) -> None:
        (wave, edge, lead, sample, _), tracing, median = move, self.canvas.tracing, self._median
        if tracing and median:
            moved = Correction(tracing.markup, median.record, tracing.signal.span, "").move(
                wave, edge, lead, sample
            )
            self.session.perform(
                lambda editor: editor.move_in_family(moved, edge, lead, median.starts)
            )
            self.refresh()
            self._pick(Selection.of(moved, edge, lead))


def _title(number: int, family: Family) -> str:
    noun = "premature beat" if family.premature else "beat"
    return f"Family {number}: {count(len(family.complexes), noun)}"
