"""Narrow the record list by figures, atrial activity and a tag."""

from collections.abc import Callable, Sequence

from PySide6.QtGui import QIntValidator
from PySide6.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QLineEdit, QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.widgets import label
from ecgstudio.gui.wording import ATRIAL_TITLES, FIGURE_TITLES
from ecgstudio.study.storage.listing import FigureFilter

_EXPLAINED = (
    "Figures are those that you would be shown, by the study's protocol. A record that lacks one "
    "is left out; a recording of over a minute has only a rate."
)


class FilterDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        present: FigureFilter,
        tags: Sequence[str],
        chosen: Callable[[FigureFilter], None],
    ) -> None:
        super().__init__(parent, "Filter the list", 420)
        self._tags, self._activities = [None, *tags], [None, *AtrialActivity]
        self.limits = {name: (QLineEdit(), QLineEdit()) for name in FIGURE_TITLES}
        self.atrial, self.tag, form = QComboBox(), QComboBox(), QFormLayout()
        for name, boxes in self.limits.items():
            row, unit = QHBoxLayout(), "/min" if name == "hr_bpm" else "ms"
            for box, word, value in zip(
                boxes, ("from", "to"), present.ranges.get(name, (None, None)), strict=True
            ):
                box.setValidator(QIntValidator(0, 999, box))
                box.setPlaceholderText("any")
                box.setText(f"{value:g}" if value else "")
                row.addWidget(label(word))
                row.addWidget(box)
            form.addRow(f"{FIGURE_TITLES[name]}, {unit}", row)
        self.atrial.addItems([ATRIAL_TITLES[one] if one else "Any" for one in self._activities])
        self.tag.addItems([tag_title(one) if one else "Any" for one in self._tags])
        self.tag.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.atrial.setCurrentIndex(self._activities.index(present.atrial_activity))
        self.tag.setCurrentIndex(self._tags.index(present.tag) if present.tag in tags else 0)
        form.addRow("Atrial activity", self.atrial)
        form.addRow("Tag", self.tag)
        self.body.addLayout(form)
        self.body.addWidget(label(_EXPLAINED, muted=True, wrap=True))
        self.add_answer("Filter", lambda: chosen(self._filter()), default=True)
        self.add_answer("No filter", lambda: chosen(FigureFilter()))
        self.add_answer("Cancel")

    def _filter(self) -> FigureFilter:
        ranges = {}
        for name, boxes in self.limits.items():
            lowest, highest = (
                float(box.text()) or None if box.text().isdecimal() else None for box in boxes
            )
            if lowest and highest and lowest > highest:
                raise EcgStudioError(f"{FIGURE_TITLES[name]}: “from” is above “to”.")
            if lowest or highest:
                ranges[name] = lowest, highest
        return FigureFilter(
            ranges,
            self._activities[self.atrial.currentIndex()],
            self._tags[self.tag.currentIndex()],
        )
