"""The study's measuring protocol, and the reason why a QT cannot be measured."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.protocol import QTC_FORMULAS, BeatChoice, MeasuringProtocol
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.widgets import label

_BEATS = {
    BeatChoice.ALL: ("All beats", "The median over the beats that are not premature or excluded."),
    BeatChoice.MEDIAN: (
        "The median beat",
        "The marks of the commonest beat shape, as M shows them.",
    ),
    BeatChoice.THREE: (
        "Three consecutive beats",
        "The mean of three, each with the RR before it. They are marked under the ECG; select a "
        "beat and press Shift+B to start there.",
    ),
}
_REASONS = ("Flat T waves", "The T merges with a U or P wave", "Noise", "Too irregular a rhythm")


class ProtocolDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        protocol: MeasuringProtocol,
        other_leads: Sequence[str],
        chosen: Callable[[MeasuringProtocol], None],
    ) -> None:
        super().__init__(parent, "Measuring protocol", 540)
        self._leads = [None, *dict.fromkeys([*STANDARD_LEADS, *other_leads, *protocol.leads])]
        self.lead, self.fallback, self.beats, self.formula = (QComboBox() for _ in range(4))
        self.lead.addItems(
            [f"Lead {name}" if name else "Global: over all leads" for name in self._leads]
        )
        self.fallback.addItems([f"Lead {name}" if name else "None" for name in self._leads])
        self.beats.addItems([title for title, _ in _BEATS.values()])
        self.formula.addItems(list(QTC_FORMULAS))
        self.lead.setCurrentIndex(self._leads.index(protocol.lead))
        self.fallback.setCurrentIndex(self._leads.index(protocol.fallback_lead))
        self.beats.setCurrentIndex(list(_BEATS).index(protocol.beats))
        self.formula.setCurrentText(protocol.qtc_formula)
        self._explanation, form = label(muted=True, wrap=True), QFormLayout()
        self._explanation.setMinimumHeight(3 * self.fontMetrics().height())
        form.addRow("Measure in", self.lead)
        form.addRow("If it shows no QT", self.fallback)
        form.addRow("Beats", self.beats)
        form.addRow("", self._explanation)
        form.addRow("QTc by", self.formula)
        scope = (
            "It holds for all readers and records of this study, approved or not. No mark moves."
        )
        self.body.addWidget(label(scope, wrap=True))
        self.body.addLayout(form)
        self.add_answer("OK", lambda: chosen(self._protocol()), default=True)
        self.add_answer("Cancel")
        for box in (self.lead, self.beats):
            box.currentIndexChanged.connect(self._follow)
        self._follow()

    @Slot()
    def _follow(self) -> None:
        self.fallback.setEnabled(self.lead.currentIndex() > 0)
        self._explanation.setText(list(_BEATS.values())[self.beats.currentIndex()][1])

    def _protocol(self) -> MeasuringProtocol:
        lead, fallback = (self._leads[box.currentIndex()] for box in (self.lead, self.fallback))
        fallback = fallback if lead and fallback != lead else None
        beats = list(_BEATS)[self.beats.currentIndex()]
        return MeasuringProtocol(lead, fallback, beats, self.formula.currentText())


class UnmeasurableDialog(Dialog):
    """`decided` gets the reason, or None if the QT is measurable after all.

    `stretch` names the part of a long recording for which that holds.
    """

    def __init__(
        self,
        parent: QWidget,
        reason: str | None,
        stretch: str,
        decided: Callable[[str | None], object],
    ) -> None:
        super().__init__(parent, "The QT cannot be measured")
        self.reason = QComboBox(editable=True)
        self.reason.addItems(_REASONS)
        self.reason.setCurrentText(reason or _REASONS[0])
        text = "Choose or type the reason. It is printed and exported, so name nobody in it."
        text += f" It holds for {stretch} only." if stretch else ""
        self.body.addWidget(label(text, wrap=True))
        self.body.addWidget(self.reason)
        self.add_answer("OK", lambda: decided(self._reason()), default=True)
        if reason:
            self.add_answer("It can be measured", lambda: decided(None))
        self.add_answer("Cancel")

    def _reason(self) -> str:
        if not (reason := self.reason.currentText().strip()):
            raise EcgStudioError("Give a reason.")
        return reason
