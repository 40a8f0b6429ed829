"""The status bar: what just happened, work in progress, the reader and the model."""

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QHBoxLayout, QStatusBar, QToolButton, QWidget

from ecgstudio.gui.jobs import Job
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import ElidedLabel, ProgressBar, label, mouse_only, style_label
from ecgstudio.gui.wording import DISCLAIMER


class JobBar(QWidget):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.bar = ProgressBar()
        self.bar.setFixedSize(120, 12)
        self.cancel = mouse_only(QToolButton())
        self.cancel.setText("Cancel")
        self.cancel.setFixedHeight(self.fontMetrics().height() + 5)
        self._step = ElidedLabel()
        self._step.setMaximumWidth(260)
        self._step.show_text(job.title)
        self._title = job.title
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 8, 0)
        for widget in (self._step, self.bar, self.cancel):
            layout.addWidget(widget)
        job.progressed.connect(self._show)
        self.cancel.clicked.connect(job.cancel)

    @Slot(float, str)
    def _show(self, fraction: float, step: str) -> None:
        self.bar.show_progress(round(1000 * fraction), 1000)
        self._step.show_text(step if step.startswith(self._title) else f"{self._title}: {step}")


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session = session
        self.job_bars: dict[str, JobBar] = {}
        self.message, self.who = ElidedLabel(), ElidedLabel()
        self.message.setContentsMargins(6, 0, 0, 0)
        self.who.setMaximumWidth(420)
        style_label(self.who, muted=True)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.who)
        self.addPermanentWidget(label(f"{DISCLAIMER} ", muted=True))
        # Its height must not change when a progress bar comes, or the ECG would jump.
        self.setFixedHeight(self.fontMetrics().height() + 12)
        session.said.connect(self._say)
        session.record_opened.connect(self.message.clear)
        session.jobs.started.connect(self._add_job)
        session.jobs.ended.connect(self._remove_job)
        session.record_opened.connect(self._show_who)
        session.subjects_changed.connect(self._show_who)
        for signal in (session.study_changed, session.reviewer_changed, session.model_changed):
            signal.connect(self._show_who)

    @Slot(str, bool)
    def _say(self, text: str, is_refusal: bool) -> None:
        style_label(self.message, bold=is_refusal)
        self.message.show_text(text)

    @Slot()
    def _show_who(self) -> None:
        study, reviewer = self._session.study, self._session.reviewer
        if study is None:
            self.who.show_text("")
            return
        role = ", blind" if reviewer.blind else ""
        if reviewer.adjudicating_from:
            role = ", adjudicating"
        models, editor = study.models, self._session.editor
        key = models.key_for(editor.record.id, reviewer.blind) if editor else models.key_in_use
        self.who.show_text(f"Reader: {reviewer.reader}{role}  ·  {models.entry(key).title}  · ")

    @Slot(object)
    def _add_job(self, job: Job) -> None:
        if not job.quiet:
            self.job_bars[job.title] = JobBar(job)
            self.insertPermanentWidget(1, self.job_bars[job.title])

    @Slot(object)
    def _remove_job(self, job: Job) -> None:
        if bar := self.job_bars.pop(job.title, None):
            self.removeWidget(bar)
            bar.deleteLater()
            if job.is_cancelled:
                self._say(f"{job.title} was cancelled.", False)
