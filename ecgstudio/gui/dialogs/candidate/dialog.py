"""The choice between the candidate and the model in use."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QTabWidget, QWidget

from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.dialogs.candidate.changes import ChangesPage
from ecgstudio.gui.dialogs.candidate.effect import EffectPage, headline
from ecgstudio.gui.dialogs.candidate.statistics import statistics_page
from ecgstudio.gui.paper.display import Display
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import label, style_label
from ecgstudio.study.training.verdict import Conclusion
from ecgstudio.tasks.retraining import Candidate


class CandidateDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        candidate: Candidate,
        display: Display,
        discard: Callable[[], None],
    ) -> None:
        models, comparison = session.need_study().models, candidate.comparison
        entry, in_use = models.entry(candidate.key), models.entry(models.key_in_use)
        super().__init__(parent, f"{entry.title} beside {in_use.title}, which is in use", 900)
        self.resize(1080, 640)
        self.verdict = label(headline(comparison, session.reviewer.reader), wrap=True)
        style_label(self.verdict, bold=True, scale=1.15)
        self.body.addWidget(self.verdict)
        self.tabs = QTabWidget()
        self.body.addWidget(self.tabs, 1)
        self.effect = EffectPage(comparison, session.protocol, session.reviewer.reader)
        self.tabs.addTab(self.effect, "What it would change")
        both = models.in_use(), models.load(candidate.key)
        self.changes = (
            label("Blind mode hides these: the new model's marks may echo another reader's.")
            if session.reviewer.blind
            else ChangesPage(session, comparison, both, display)
        )
        self.tabs.addTab(self.changes, "Records that changed most")
        if comparison.verdict.conclusion is not Conclusion.TOO_FEW:
            self.tabs.addTab(statistics_page(comparison, display.theme), "Statistics")
        self.body.addWidget(
            label(
                "The model in use marks the records that you have not yet touched. Your own marks "
                "never change, and Training ▸ Models returns to any earlier model.",
                muted=True,
                wrap=True,
            )
        )
        self.add_answer("Use the new model", partial(session.use_model, candidate.key))
        if entry.is_candidate:
            self.add_answer("Discard it", discard)
        self.add_answer(leave := "Decide later" if entry.is_candidate else "Close", default=True)
        self.buttons[leave].setFocus()
        # What it shows and offers holds only for the models as they are now.
        for signal in (session.study_changed, session.model_changed):
            signal.connect(self.close)
