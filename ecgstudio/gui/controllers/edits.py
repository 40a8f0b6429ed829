"""The Edit menu, the right-click menu and the measuring tools."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, Qt, Slot
from PySide6.QtWidgets import QMenu, QWidget

from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.canvas.calipers_tool import CalipersTool
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.editing_tool import EditingTool
from ecgstudio.gui.canvas.tangent_tool import TangentTool
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.panels.median_panel import MedianPanel
from ecgstudio.gui.panels.selection_bar import offered
from ecgstudio.gui.paper.geometry import rhythm_lead
from ecgstudio.gui.session import Session
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor

_NUDGE_S = 0.01
# A wave added at a single point starts out this long.
_USUAL_LENGTH_S = {Kind.P: 0.1, Kind.QRS: 0.1, Kind.T: 0.18}
_HINTS = {
    "calipers": "Drag to measure. Drag a leg or the bar to adjust; Shift+C marches; Esc ends.",
    "tangent": "Click a T wave's last limb. With Ctrl: all leads. With Shift: similar beats. "
    "Esc ends.",
    "editing": "",
}


class EditController(Controller):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        actions: Actions,
        canvas: Canvas,
        median: MedianPanel,
    ) -> None:
        super().__init__(window, session, actions)
        self._canvas = canvas
        self._median = median
        self._tools = {
            canvas: {
                "editing": EditingTool(moves_family=canvas is median.canvas),
                "calipers": CalipersTool(),
                "tangent": TangentTool(),
            }
            for canvas in (self._canvas, self._median.canvas)
        }
        self._tool = "editing"
        gestures: dict[str, Callable[[Editor], str]] = {
            "apply_similar": Editor.apply_to_similar,
            "delete": Editor.delete,
            "absent": Editor.toggle_absent,
            "split": self._split,
            "merge": Editor.merge,
            "tangent_end": lambda editor: editor.end_t_at_tangent(rhythm_lead(editor.record.leads)),
            "remove_p": Editor.remove_p_waves,
            "unreadable": Editor.toggle_unreadable,
            "revert": Editor.revert,
            **{f"mark_{kind}": partial(self._mark, kind) for kind in Kind},
        }
        self.actions.bind(
            {name: partial(self.session.perform, gesture) for name, gesture in gestures.items()}
        )
        self.actions.bind(
            {
                "calipers": partial(self._toggle_tool, "calipers"),
                "tangent": partial(self._toggle_tool, "tangent"),
                "nudge_left": partial(self._nudge, -1, _NUDGE_S),
                "nudge_right": partial(self._nudge, 1, _NUDGE_S),
                "sample_left": partial(self._nudge, -1, 0),
                "sample_right": partial(self._nudge, 1, 0),
                "march": self._march,
                "deselect": self._deselect,
            }
        )
        for canvas in self._tools:
            self.actions.about_to_run.connect(canvas.abandon_gesture)
        self.session.selection_changed.connect(self._span_calipers)
        self._canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self._canvas.customContextMenuRequested.connect(self._show_menu)
        self._use("editing")

    def _mark(self, kind: Kind, editor: Editor) -> str:
        """Relabel the selected wave, or add one over the selected stretch or at the cursor."""
        if editor.selected_wave:
            return editor.relabel(kind)
        span = editor.selection.span
        if span is None or span.length < 2:
            middle = span.start if span else self._canvas.pointed_sample()
            if middle is None:
                raise Refused(
                    f"Drag across the {kind} first, or move the cursor there with , and ."
                )
            half = round(_USUAL_LENGTH_S[kind] * editor.record.fs_hz / 2)
            span = Span(middle - half, middle + half + 1)
        return editor.add(kind, span)

    def _split(self, editor: Editor) -> str:
        """Split at the keyboard's cursor or at the pointer, and else in the middle."""
        wave, span, sample = (
            editor.selected_wave,
            editor.selection.span,
            self._canvas.pointed_sample(),
        )
        if wave is None and span:
            sample = span.start + span.length // 2
            wave = next((one for one in editor.waves if one.extent.holds(sample)), None)
            editor.selection = Selection.of(wave) if wave else editor.selection
        inside = wave and sample is not None and wave.overall.onset < sample < wave.overall.offset
        return editor.split(sample if inside else None)

    def _nudge(self, direction: int, seconds: float) -> None:
        samples = direction * max(round(seconds * self.session.need_editor().record.fs_hz), 1)
        if not self._median.nudge(samples):
            self.session.perform(lambda editor: editor.nudge(samples))

    def _toggle_tool(self, name: str) -> None:
        self._use("editing" if self._tool == name else name)

    def _use(self, name: str) -> None:
        self._tool = name
        for canvas, tools in self._tools.items():
            canvas.set_tool(tools[name])
        for other in ("calipers", "tangent"):
            self.actions[other].setChecked(other == name)
        self._span_calipers()
        self.session.say(_HINTS[name])

    def _march(self) -> None:
        if self._tool != "calipers":
            self._use("calipers")
        for canvas in self._tools:
            if isinstance(canvas.tool, CalipersTool):
                canvas.tool.marching = self.actions["march"].isChecked()
                canvas.viewport().update()

    @Slot()
    def _span_calipers(self) -> None:
        """The calipers take a stretch that is selected, which is how the keyboard sets them."""
        selection, tool = self._canvas.selection, self._canvas.tool
        if isinstance(tool, CalipersTool) and selection.span and selection.span.length > 1:
            tool.lay_on(selection.span, selection.lead)

    def _deselect(self) -> None:
        if self._tool == "editing":
            self.session.select(Selection())
        else:
            self._use("editing")

    @Slot(QPoint)
    def _show_menu(self, point: QPoint) -> None:
        if editor := self.session.editor:
            menu = QMenu(self._canvas)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            names = [*offered(editor, self.session), "undo"]
            menu.addActions([self.actions[name] for name in names])
            menu.popup(self._canvas.mapToGlobal(point))
