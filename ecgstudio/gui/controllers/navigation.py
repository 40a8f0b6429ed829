"""The Go menu: moving through boundaries, beats, leads and screens by keyboard."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.assessment import is_doubted
from ecgstudio.ecg.selection import Selection, step_beat, step_boundary
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Wave
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.session import Session
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.detections import next_uncertain_block

_CURSOR_STEP_S = 0.02
_SCREEN_SHARE = 0.9
Stepper = Callable[[Selection, Sequence[Wave], int, int], Selection]


class NavigationController(Controller):
    def __init__(self, window: QWidget, session: Session, actions: Actions, canvas: Canvas) -> None:
        super().__init__(window, session, actions)
        self._canvas = canvas
        for step, way, side, level in (
            (1, "next", "right", "down"),
            (-1, "previous", "left", "up"),
        ):
            self.actions.bind(
                {
                    f"{way}_boundary": partial(self._step, step_boundary, step),
                    f"{way}_beat": partial(self._step, step_beat, step),
                    f"{way}_screen": partial(self._turn_screen, step),
                    f"lead_{level}": partial(self._step_lead, step),
                    f"cursor_{side}": partial(self._move_cursor, step, False),
                    f"extend_{side}": partial(self._move_cursor, step, True),
                }
            )
        self.actions.bind(
            {
                "whole_wave": lambda: self.session.select(
                    replace(self._editor.selection, edge=None)
                ),
                "next_uncertain": self._next_uncertain,
                "record_start": partial(self._canvas.scroll_to, 0),
                "record_end": lambda: self._canvas.scroll_to(self._editor.record.n_samples),
            }
        )

    @property
    def _editor(self) -> Editor:
        return self.session.need_editor()

    @property
    def _geometry(self) -> Geometry:
        if (geometry := self._canvas.paper_geometry()) is None:
            raise Refused("Open a record first.")
        return geometry

    def _in_view(self) -> Selection:
        """A selection that was scrolled away is no place to go on from."""
        selection = self._editor.selection
        position = selection.position(self._editor.waves)
        return (
            selection
            if position is not None and self._geometry.view.holds(position)
            else Selection(selection.lead)
        )

    def _step(self, stepper: Stepper, step: int) -> None:
        waves = [wave for wave in self._editor.waves if wave.kind not in self.view.display.hidden]
        self._select(stepper(self._in_view(), waves, step, self._geometry.view.start))

    def _select(self, selection: Selection) -> None:
        """In columns, crossing into the next one goes on in the lead of the same row."""
        self.session.select(selection, reveal=True)
        geometry, position = self._geometry, selection.position(self._editor.waves)
        if (
            selection.lead is not None
            and position is not None
            and not geometry.display.layout.has_one_panel
        ):
            here = geometry.panels_at(position)
            if here and selection.lead not in (panel.lead for panel in here):
                row_y = next(p.baseline_y for p in geometry.panels if p.lead == selection.lead)
                lead = min(here, key=lambda panel: abs(panel.baseline_y - row_y)).lead
                self.session.select(replace(selection, lead=lead))

    def _step_lead(self, step: int) -> None:
        geometry, selection = self._geometry, self._editor.selection
        position = selection.position(self._editor.waves)
        leads: list[int | None] = [None, *geometry.order]
        if position is not None and not geometry.display.layout.has_one_panel:
            leads = list(
                dict.fromkeys([None, *(panel.lead for panel in geometry.panels_at(position))])
            )
        index = leads.index(selection.lead) if selection.lead in leads else 0
        self.session.select(replace(selection, lead=leads[(index + step) % len(leads)]))

    def _move_cursor(self, step: int, extend: bool) -> None:
        editor, selection = self._editor, self._in_view()
        position = selection.position(editor.waves)
        position = self._geometry.view.start if position is None else position
        anchor, span = position, selection.span
        if span:
            anchor = span.stop - 1 if position == span.start else span.start
        moved = position + step * max(round(_CURSOR_STEP_S * editor.record.fs_hz), 1)
        moved = min(max(moved, 0), editor.record.n_samples - 1)
        anchor = anchor if extend else moved
        self._select(
            Selection(
                selection.lead, None, moved, None, Span(min(anchor, moved), max(anchor, moved) + 1)
            )
        )

    def _turn_screen(self, step: int) -> None:
        self._canvas.scroll_to(
            self._geometry.start + step * _SCREEN_SHARE * self._geometry.samples_across
        )

    def _next_uncertain(self) -> None:
        editor = self._editor
        position = self._in_view().position(editor.waves)
        after = self._geometry.view.start - 1 if position is None else position
        block: int | None = editor.excerpt.loaded[-1]
        while (wave := _first_uncertain(editor, after)) is None:
            block = next_uncertain_block(
                editor.layers, editor.reviewer.detection, editor.reviewer.key, block or 0
            )
            if block is None:
                wave = _first_uncertain(editor, -1) if len(editor.layers.blocks) == 1 else None
                break
            self._canvas.scroll_to(editor.layers.blocks[block].start)
        if wave is None:
            raise Refused("There are no more uncertain waves in this record.")
        self.session.select(Selection.of(wave), reveal=True)


def _first_uncertain(editor: Editor, after: int) -> Wave | None:
    approved, selected = editor.excerpt.markup.covered, editor.selected_wave
    for wave in editor.waves:
        if wave.overall.peak > after and wave != selected and is_doubted(wave, approved):
            return wave
    return None
