"""Ask before leaving a study whose background work would be lost."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.jobs import Jobs


class StoppingMessage(Message):
    def __init__(self, parent: QWidget, jobs: Jobs, verb: str, leave: Callable[[], object]) -> None:
        def stop_and_leave() -> None:
            jobs.stop_all()
            leave()

        titles = " and ".join(jobs.unfinished).capitalize()
        text = (
            f"{titles} {'is' if len(jobs.unfinished) == 1 else 'are'} still under way, and would "
            "have to be started again. Your marks and approvals are saved."
        )
        offers = {f"Stop it and {verb}": stop_and_leave}
        super().__init__(
            parent, "Work is under way", text, offers=offers, dismissal="Let it finish"
        )
        jobs.ended.connect(self._leave_if_done, Qt.ConnectionType.QueuedConnection)
        self._jobs, self._leave = jobs, leave

    @Slot()
    def _leave_if_done(self) -> None:
        if self.isVisible() and not self._jobs.unfinished:
            self.close()
            self.attempt(self._leave)
