"""Ask, once for a batch, for the rate or unit that its files do not give."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Slot
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.formats.interface import OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.tool import Tool
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.paper.display import Display, Filter
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.widgets import label
from ecgstudio.gui.wording import count

_RATES_HZ = ("100", "125", "200", "250", "360", "400", "500", "1000")
_UNITS = ("mV", "µV", "V")
_PREVIEWED_LEADS = 3
_SIZES_OF_MV = (0.02, 40.0)


def alike_files(files: Sequence[OptionsNeeded]) -> list[list[OptionsNeeded]]:
    """Group files that one answer can fit: of one type, and with numbers of one size."""
    groups: dict[object, list[OptionsNeeded]] = defaultdict(list)
    for file in files:
        size = np.searchsorted(_SIZES_OF_MV, _largest(file)) if file.needs_units else None
        groups[file.path.suffix.lower(), file.needs_fs, size].append(file)
    return list(groups.values())


def _largest(file: OptionsNeeded) -> float:
    return float(np.nan_to_num(np.abs(file.preview.signal_mv)).max())


class ReadOptionsDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        files: Sequence[OptionsNeeded],
        given: ReadOptions,
        display: Display,
        chosen: Callable[[ReadOptions], None],
    ) -> None:
        super().__init__(parent, "How should these be read?", 820)
        self._given = given
        self._shown = files[0]
        self._needs_fs, self._needs_units = files[0].needs_fs, files[0].needs_units
        # Nothing is preselected: a default would be a guess that Enter accepts.
        self.rate, self.unit = QComboBox(editable=True), QComboBox()
        self.rate.addItems(_RATES_HZ)
        self.unit.addItems(_UNITS)
        form = QFormLayout()
        for needed, title, box in (
            (self._needs_fs, "Sampling rate, Hz", self.rate),
            (self._needs_units, "Unit of the numbers", self.unit),
        ):
            box.setCurrentIndex(-1)
            box.currentTextChanged.connect(self._preview)
            if needed:
                form.addRow(title, box)
        self.canvas, self.size_hint = Canvas(), label(muted=True, wrap=True)
        self.canvas.set_tool(Tool())
        self.canvas.set_display(
            Display(screen_px_per_mm=display.screen_px_per_mm, dark=display.dark, filter=Filter.RAW)
        )
        self.canvas.setMinimumHeight(200)
        self.resize(820, 520)
        self.canvas.placeholder = "Choose above, and the ECG appears here as it would be read."
        lacking = " or ".join(["sampling rate"] * self._needs_fs + ["unit"] * self._needs_units)
        others = f" and {count(len(files) - 1, 'file')} like it do" if len(files) > 1 else " does"
        self.body.addWidget(
            label(
                f"{self._shown.path.name}{others} not give a {lacking}. "
                "Your answer holds for this batch.",
                wrap=True,
            )
        )
        self.body.addLayout(form)
        self.body.addWidget(self.canvas, 1)
        self.body.addWidget(self.size_hint)
        self.add_answer("Import", lambda: chosen(self._options() or given), default=True)
        self.add_answer("Cancel")
        self._preview()

    def _options(self) -> ReadOptions | None:
        options = self._given
        if self._needs_units:
            options = replace(options, units=self.unit.currentText() or None)
        if self._needs_fs:
            options = replace(options, fs_hz=None)
            with suppress(ValueError):
                fs_hz = float(self.rate.currentText().replace(",", "."))
                options = replace(options, fs_hz=fs_hz if 20 <= fs_hz <= 50_000 else None)
        complete = (options.fs_hz or not self._needs_fs) and (
            options.units or not self._needs_units
        )
        return options if complete else None

    @Slot()
    def _preview(self) -> None:
        options, file = self._options(), self._shown
        self.buttons["Import"].setEnabled(options is not None)
        if options is None:
            self.canvas.show_tracing(None)
            self.size_hint.setText(
                f"The file's first numbers reach {_largest(file):.4g}. "
                "A QRS complex is about 1 mV, "
                "or 1000 µV."
            )
            return
        scale = (mv_per_unit(options.units or "") or 1.0) if file.needs_units else 1.0
        record = replace(
            file.preview,
            signal_mv=file.preview.signal_mv[:_PREVIEWED_LEADS] * scale,
            leads=file.preview.leads[:_PREVIEWED_LEADS],
            fs_hz=options.fs_hz if self._needs_fs and options.fs_hz else file.preview.fs_hz,
        )
        self.size_hint.setText("Does this look like an ECG at 25 mm/s and 10 mm/mV?")
        self.canvas.show_tracing(
            Tracing(
                DisplayedSignal.of(record, Span(0, record.n_samples), Filter.RAW),
                Markup.of((), len(record.leads)),
            )
        )
