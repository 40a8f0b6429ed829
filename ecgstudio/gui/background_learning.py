"""Learn after each approval, and offer the result once it is better than the model in use."""

from PySide6.QtCore import QObject, Qt, Signal, Slot

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.session import RETRAINING, Session
from ecgstudio.gui.widgets import Throttle
from ecgstudio.study.training.verdict import Conclusion
from ecgstudio.tasks.ongoing_learning import OngoingLearning

LEARNING = "Learning"
# Long enough for the next record to be drawn first.
_AFTER_APPROVAL_MS = 200
# A reader who discards a model is left alone for this many changes to the labels.
_QUIET_AFTER_DISCARD = 10


class BackgroundLearning(QObject):
    offer_changed = Signal()

    def __init__(self, parent: QObject, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self.learning: OngoingLearning | None = None
        self.has_better_model = self._is_due = False
        self._quiet_for = 0
        self._soon = Throttle(self, self._start, _AFTER_APPROVAL_MS)
        session.study_changed.connect(self._start_study)
        session.model_changed.connect(self.withdraw_offer)
        for signal in (session.labels_changed, session.subjects_changed):
            signal.connect(self._note_change)
        session.jobs.ended.connect(self._soon.request, Qt.ConnectionType.QueuedConnection)

    @property
    def is_on(self) -> bool:
        return bool(self._session.preferences.get("learn", True))

    def switch(self, is_on: bool) -> None:
        self._session.preferences.set("learn", is_on)
        self.withdraw_offer()
        self._note_change()

    def keep_quiet(self) -> None:
        self._quiet_for = _QUIET_AFTER_DISCARD

    @Slot()
    def withdraw_offer(self) -> None:
        if job := self._session.jobs.running.get(LEARNING):
            job.cancel()
        self._offer(False)

    @Slot()
    def _start_study(self) -> None:
        study = self._session.study
        self.learning = OngoingLearning(study) if study else None
        self._is_due, self._quiet_for = False, 0
        self._offer(False)

    @Slot()
    def _note_change(self) -> None:
        self._is_due, self._quiet_for = True, max(self._quiet_for - 1, 0)
        self._soon.request()

    @Slot()
    def _start(self) -> None:
        learning, study, jobs = self.learning, self._session.study, self._session.jobs
        if not (self._is_due and self.is_on and learning and study) or study.database.is_read_only:
            return
        model_key = study.models.key_in_use

        def learn(progress: Progress) -> bool:
            try:
                return learning.update(progress).conclusion is Conclusion.BETTER
            except EcgStudioError:
                # Nobody asked for this work. Retrain says what is wrong.
                return False

        def done(is_better: bool) -> None:
            is_current = self.is_on and study.models.key_in_use == model_key
            self._offer(is_better and is_current and not self._quiet_for)

        if RETRAINING not in jobs.running:
            self._is_due = not jobs.start(LEARNING, learn, done, quiet=True)

    def _offer(self, is_better: bool) -> None:
        if is_better != self.has_better_model:
            self.has_better_model = is_better
            self.offer_changed.emit()
