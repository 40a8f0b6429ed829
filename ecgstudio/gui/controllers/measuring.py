"""The protocol, and a reader's decisions on beats, on the QT and on the atrial activity."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.decisions import Topic
from ecgstudio.ecg.findings import AtrialActivity, stretches_text
from ecgstudio.ecg.protocol import BeatChoice, MeasuringProtocol
from ecgstudio.gui.actions import Actions, Choice
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.protocol import ProtocolDialog, UnmeasurableDialog
from ecgstudio.gui.session import Session
from ecgstudio.gui.wording import ATRIAL_TITLES
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.records import lead_names


class MeasuringController(Controller):
    def __init__(self, window: QWidget, session: Session, actions: Actions) -> None:
        super().__init__(window, session, actions)
        actions.bind(
            {
                "protocol": self._ask_protocol,
                "exclude_beat": partial(session.perform, Editor.toggle_excluded),
                "three_beats": self._choose_three,
                "qt_unmeasurable": self._ask_reason,
                "atrial": self._step_atrial,
            }
        )
        actions.bind_submenu("Set the atrial activity", self._atrial_choices)

    def _ask_protocol(self) -> None:
        def chosen(protocol: MeasuringProtocol) -> None:
            self.session.set_protocol(protocol)
            self.session.say(f"Now measuring: {protocol.title}.")

        leads = lead_names(self.session.need_study().database)
        ProtocolDialog(self.window, self.session.protocol, leads, chosen).open()

    def _choose_three(self) -> None:
        if self.session.protocol.beats is not BeatChoice.THREE:
            raise Refused("First choose three consecutive beats in Measure ▸ Measuring protocol.")
        self.session.perform(Editor.choose_three_beats)

    def _ask_reason(self) -> None:
        asked = self.session.need_editor()

        def decided(reason: str | None) -> None:
            if self.session.editor is asked:
                self.session.perform(lambda editor: editor.set_qt_unmeasurable(reason))

        earlier = asked.decided(Topic.QT_UNMEASURABLE)
        is_long = len(asked.layers.blocks) > 1
        stretch = stretches_text([asked.reach], asked.record.fs_hz) if is_long else ""
        UnmeasurableDialog(
            self.window, earlier[0].text if earlier else None, stretch, decided
        ).open()

    def _step_atrial(self) -> None:
        shown = measured.atrial_activity if (measured := self.session.measurements()) else None
        if message := self.session.perform(lambda editor: editor.step_atrial_activity(shown)):
            self.session.say(f"{message.rstrip('.')}. Press I again for another.")

    def _atrial_choices(self) -> Iterator[Choice]:
        if measured := self.session.measurements():
            for activity in AtrialActivity:
                state = partial(
                    self.session.perform, partial(Editor.set_atrial_activity, activity=activity)
                )
                is_set = measured.is_atrial_confirmed and activity is measured.atrial_activity
                yield Choice(ATRIAL_TITLES[activity], state, is_set)
