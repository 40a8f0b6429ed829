"""The View menu: layout, scale, filter, masks, theme and what to compare with."""

from collections.abc import Iterator, Sequence
from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QApplication, QWidget

from ecgstudio.ecg.protocol import QTC_FORMULAS
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.actions import Actions, Choice
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.calibration import PX_PER_MM_RANGE, CalibrationDialog
from ecgstudio.gui.paper.display import (
    GAINS_MM_MV,
    NOMINAL_PX_PER_MM,
    SPEEDS_MM_S,
    ZOOMS,
    Filter,
    Layout,
)
from ecgstudio.gui.session import Session
from ecgstudio.methods.detection import BLOCK_S
from ecgstudio.study.storage.layers import MACHINE, Role


class ViewController(Controller):
    def __init__(self, window: QWidget, session: Session, actions: Actions, canvas: Canvas) -> None:
        super().__init__(window, session, actions)
        self._canvas = canvas
        self.actions.bind(
            {
                **{
                    f"layout_{layout.name}": partial(self.view.change_display, layout=layout)
                    for layout in Layout
                },
                **{f"show_{kind}": partial(self._toggle_mask, kind) for kind in Kind},
                **{f"qtc_{name}": partial(self._use_formula, name) for name in QTC_FORMULAS},
                "cabrera": lambda: self.view.change_display(cabrera=not self.view.display.cabrera),
                "dark": lambda: self.view.change_display(dark=not self.view.display.dark),
                "faster": partial(self._step, "speed_mm_s", SPEEDS_MM_S, 1),
                "slower": partial(self._step, "speed_mm_s", SPEEDS_MM_S, -1),
                "more_gain": partial(self._step, "gain_mm_mv", GAINS_MM_MV, 1),
                "less_gain": partial(self._step, "gain_mm_mv", GAINS_MM_MV, -1),
                "zoom_in": partial(self._zoom, 1),
                "zoom_out": partial(self._zoom, -1),
                "standard_scale": partial(
                    self.view.change_display, speed_mm_s=25.0, gain_mm_mv=10.0, zoom=1.0
                ),
                "fit": self._fit,
                "next_filter": self._next_filter,
                "calibrate": self._calibrate,
            }
        )
        self.actions.bind_submenu("Compare with", self._comparisons)
        actions.keyboard.peeking_changed.connect(self.view.peek)
        self.view.theme_changed.connect(self._apply_theme)
        self.view.display_changed.connect(self._tick_actions)
        self.session.protocol_changed.connect(self._tick_actions)
        self._apply_theme()
        self.follow_screen()

    @Slot()
    def follow_screen(self) -> None:
        self.view.change_display(screen_px_per_mm=self._screen_px_per_mm())

    @Slot()
    def _apply_theme(self) -> None:
        QApplication.setPalette(self.view.display.theme.palette())

    @Slot()
    def _tick_actions(self) -> None:
        display = self.view.display
        ticks = {"cabrera": display.cabrera, "dark": display.dark}
        ticks |= {f"layout_{layout.name}": layout is display.layout for layout in Layout}
        ticks |= {f"show_{kind}": kind not in display.hidden for kind in Kind}
        ticks |= {f"qtc_{name}": name == self.session.protocol.qtc_formula for name in QTC_FORMULAS}
        for name, is_ticked in ticks.items():
            self.actions[name].setChecked(is_ticked)

    def _use_formula(self, name: str) -> None:
        try:
            self.session.set_protocol(self.session.protocol._replace(qtc_formula=name))
        finally:
            self._tick_actions()

    def _step(self, field: str, values: Sequence[float], step: int) -> None:
        value = _next_value(getattr(self.view.display, field), values, step)
        self.view.change_display(**{field: value})

    def _fit(self) -> None:
        """Reduce the paper until the record, or 10 s of a long one, fits the width."""
        if geometry := self._canvas.paper_geometry():
            is_short = len(self.session.need_editor().layers.blocks) == 1
            samples = geometry.n_samples if is_short else BLOCK_S * geometry.fs_hz
            zoom = geometry.display.zoom * 0.995 * geometry.samples_across / samples
            self._canvas.zoom_to(min(zoom, 1))

    def _zoom(self, step: int) -> None:
        self._canvas.zoom_to(_next_value(self.view.display.zoom, ZOOMS, step))

    def _next_filter(self) -> None:
        filters = list(Filter)
        self.view.change_display(
            filter=filters[(filters.index(self.view.display.filter) + 1) % len(filters)]
        )

    def _toggle_mask(self, kind: Kind) -> None:
        self.view.change_display(hidden=self.view.display.hidden ^ {kind})

    def _screen_key(self) -> str:
        screen = self.window.screen()
        return f"screens/{screen.name()} {screen.size().width()}x{screen.size().height()}".replace(
            "\\", ""
        )

    def _screen_px_per_mm(self) -> float:
        """The reader's calibration, or else the size that the screen reports, if plausible."""
        reported = self.window.screen().physicalDotsPerInch() / 25.4
        px_per_mm: float = self.session.preferences.get(self._screen_key(), reported)
        return (
            px_per_mm
            if PX_PER_MM_RANGE[0] <= px_per_mm <= PX_PER_MM_RANGE[1]
            else NOMINAL_PX_PER_MM
        )

    def _calibrate(self) -> None:
        def calibrated(px_per_mm: float) -> None:
            self.session.preferences.set(self._screen_key(), px_per_mm)
            self.follow_screen()

        CalibrationDialog(self.window, self.view.display.screen_px_per_mm, calibrated).open()

    def _comparisons(self) -> Iterator[Choice]:
        session = self.session
        if session.editor is None:
            return
        keys = [
            info.key
            for info in session.editor.layers.infos()
            if info.key != session.reviewer.key and info.key.role is not Role.MACHINE
        ]
        yield Choice(
            "Nothing", partial(self.view.compare_with, None), session.view.compared is None
        )
        for key in [MACHINE, *([] if session.reviewer.blind else keys)]:
            yield Choice(
                key.title, partial(self.view.compare_with, key), key == session.view.compared
            )


def _next_value(present: float, values: Sequence[float], step: int) -> float:
    beyond = [value for value in values if (value - present) * step > 0]
    return min(beyond, key=lambda value: abs(value - present), default=present)
