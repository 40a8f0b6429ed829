"""The View menu: layout, scale, filter, masks, theme and what to compare with."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QApplication

from ecgstudio.ecg.measurements import QTC_FORMULAS
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.actions import Choice
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.calibration import PX_PER_MM_RANGE, CalibrationDialog
from ecgstudio.gui.paper.display import (
    GAINS_MM_MV,
    NOMINAL_PX_PER_MM,
    SPEEDS_MM_S,
    ZOOMS,
    Display,
    Filter,
    Layout,
)
from ecgstudio.methods.detection import BLOCK_S
from ecgstudio.study.storage.history import DisplayScale
from ecgstudio.study.storage.layers import MACHINE, LayerKey, Role

_SMALLEST_ZOOM = 0.55


class Displaying(Controller):
    def set_up(self) -> None:
        window = self.window
        self.actions.bind(
            {
                **{
                    f"layout_{layout.name}": partial(self.change, layout=layout)
                    for layout in Layout
                },
                **{f"show_{kind}": partial(self._toggle_mask, kind) for kind in Kind},
                **{f"qtc_{name}": partial(self._use_formula, name) for name in QTC_FORMULAS},
                "cabrera": lambda: self.change(cabrera=not self.canvas.display.cabrera),
                "dark": lambda: self.change(dark=not self.canvas.display.dark),
                "faster": partial(self._step, "speed_mm_s", SPEEDS_MM_S, 1),
                "slower": partial(self._step, "speed_mm_s", SPEEDS_MM_S, -1),
                "more_gain": partial(self._step, "gain_mm_mv", GAINS_MM_MV, 1),
                "less_gain": partial(self._step, "gain_mm_mv", GAINS_MM_MV, -1),
                "zoom_in": partial(self._zoom, 1),
                "zoom_out": partial(self._zoom, -1),
                "standard_scale": partial(self.change, speed_mm_s=25.0, gain_mm_mv=10.0, zoom=1.0),
                "fit": self._fit,
                "next_filter": self._next_filter,
                "show_records": lambda: window.show_records(window.records.isHidden()),
                "show_stages": lambda: window.ecg.stages.setVisible(window.ecg.stages.isHidden()),
                "calibrate": self._calibrate,
            }
        )
        self.actions.bind_submenu("Compare with", self._comparisons)
        window.toolbar.chosen.connect(self._change_field)
        self.canvas.zoom_asked.connect(self._zoom)
        self._use_formula(self.preferences.qtc_formula)
        self._apply(self.preferences.display(self._screen_px_per_mm()), retheme=True)

    def change(self, **fields: Any) -> None:
        self._apply(replace(self.canvas.display, **fields), retheme="dark" in fields)

    @Slot()
    def follow_screen(self) -> None:
        self.change(screen_px_per_mm=self._screen_px_per_mm())

    def _apply(self, display: Display, retheme: bool) -> None:
        window = self.window
        if retheme:
            QApplication.setPalette(display.theme.palette())
            window.header.set_theme(display.theme)
            window.selection_bar.set_theme(display.theme)
            window.toolbar.set_theme(display.theme)
        self.session.scale = DisplayScale(display.speed_mm_s, display.gain_mm_mv)
        window.ecg.set_display(display)
        window.side.median.set_display(display)
        window.toolbar.show_display(display)
        checked = {f"layout_{layout.name}": layout is display.layout for layout in Layout}
        checked |= {f"show_{kind}": kind not in display.hidden for kind in Kind}
        for name, is_checked in (
            checked | {"cabrera": display.cabrera, "dark": display.dark}
        ).items():
            self.actions[name].setChecked(is_checked)
        self.preferences.note_display(display)

    @Slot(str, object)
    def _change_field(self, field: str, value: object) -> None:
        self.change(**{field: value})

    def _step(self, field: str, values: Sequence[float], step: int) -> None:
        now = getattr(self.canvas.display, field)
        beyond = [value for value in values if (value - now) * step > 0]
        self.change(**{field: min(beyond, key=lambda value: abs(value - now), default=now)})

    def _fit(self) -> None:
        """Scale the paper so that the record, or 10 s of a long one, fills the width."""
        if geometry := self.canvas.paper_geometry():
            is_short = len(self.session.need_editor().layers.blocks) == 1
            samples = geometry.n_samples if is_short else BLOCK_S * geometry.fs_hz
            zoom = geometry.display.zoom * 0.995 * geometry.samples_across / samples
            self.change(zoom=min(max(zoom, _SMALLEST_ZOOM), ZOOMS[-1]))

    @Slot(int)
    def _zoom(self, step: int) -> None:
        self._step("zoom", ZOOMS, step)

    def _next_filter(self) -> None:
        filters = list(Filter)
        self.change(filter=filters[(filters.index(self.canvas.display.filter) + 1) % len(filters)])

    def _toggle_mask(self, kind: Kind) -> None:
        self.change(hidden=self.canvas.display.hidden ^ {kind})

    def _use_formula(self, formula: str) -> None:
        self.preferences.set("qtc", formula)
        for name in QTC_FORMULAS:
            self.actions[f"qtc_{name}"].setChecked(name == formula)
        self.session.markup_changed.emit()

    def _screen_key(self) -> str:
        screen = self.window.screen()
        return f"screens/{screen.name()} {screen.size().width()}x{screen.size().height()}".replace(
            "\\", ""
        )

    def _screen_px_per_mm(self) -> float:
        """The reader's calibration, or else the size that the screen reports, if plausible."""
        reported = self.window.screen().physicalDotsPerInch() / 25.4
        px_per_mm: float = self.preferences.get(self._screen_key(), reported)
        return (
            px_per_mm
            if PX_PER_MM_RANGE[0] <= px_per_mm <= PX_PER_MM_RANGE[1]
            else NOMINAL_PX_PER_MM
        )

    def _calibrate(self) -> None:
        def calibrated(px_per_mm: float) -> None:
            self.preferences.set(self._screen_key(), px_per_mm)
            self.follow_screen()

        CalibrationDialog(self.window, self.canvas.display.screen_px_per_mm, calibrated).open()

    def _comparisons(self) -> Iterator[Choice]:
        session = self.session
        if session.editor is None:
            return
        keys = [
            info.key
            for info in session.editor.layers.infos()
            if info.key != session.reviewer.key and info.key.role is not Role.MACHINE
        ]
        yield Choice("Nothing", partial(self._compare, None), session.compared is None)
        for key in [MACHINE, *keys * (not session.reviewer.blind)]:
            yield Choice(key.title, partial(self._compare, key), key == session.compared)

    def _compare(self, key: LayerKey | None) -> None:
        self.session.set_reviewer(self.session.reviewer, key)
