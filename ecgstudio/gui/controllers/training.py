"""The Training menu: retraining in the background, candidates, models, sets and the label check."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QApplication, QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.words import count
from ecgstudio.gui.actions import Actions, Choice
from ecgstudio.gui.background_learning import BackgroundLearning
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.candidate.dialog import CandidateDialog
from ecgstudio.gui.dialogs.models import ModelsDialog
from ecgstudio.gui.dialogs.progress import ProgressDialog
from ecgstudio.gui.dialogs.retrain_options import RetrainOptionsDialog
from ecgstudio.gui.dialogs.training_sets import TrainingSetsDialog
from ecgstudio.gui.panels.to_check_panel import ToCheckPanel
from ecgstudio.gui.session import RETRAINING, Session
from ecgstudio.methods import DEFAULT_METHOD, METHODS
from ecgstudio.methods.training import can_adapt
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.set_tables import ALL_APPROVED, TrainingSet
from ecgstudio.study.training.label_check import Finding, check_labels
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.retraining import Candidate, RetrainPlan, compare_with_current, parent_for


class TrainingController(Controller):
    _candidate: Candidate | None = None
    _reader_is_waiting = False

    def __init__(
        self, window: QWidget, session: Session, actions: Actions, to_check: ToCheckPanel
    ) -> None:
        super().__init__(window, session, actions)
        self._to_check = to_check
        self.background = BackgroundLearning(self, session)
        self.background.offer_changed.connect(self._show_button)
        actions["learn"].setChecked(self.background.is_on)
        self.actions.bind(
            {
                "retrain": partial(self.retrain, RetrainPlan()),
                "retrain_options": lambda: RetrainOptionsDialog(
                    window, session.need_study(), self.retrain
                ).open(),
                "candidate": self._review_candidate,
                "learn": lambda: self.background.switch(actions["learn"].isChecked()),
                "progress": lambda: ProgressDialog(window, session).open(),
                "sets": lambda: TrainingSetsDialog(
                    window, session, self.retrain, self._check_labels
                ).open(),
                "check_labels": partial(self._check_labels, ALL_APPROVED),
                "models": lambda: ModelsDialog(window, session, self._compare).open(),
            }
        )
        self.actions.bind_submenu("Add the record or stretch to a set", self._set_choices)
        self.actions.bind_submenu("Method", self._method_choices)
        for signal in (session.study_changed, session.model_changed, session.subjects_changed):
            signal.connect(self._forget_comparison)
        for signal in (session.record_opened, session.selection_changed):
            signal.connect(self._note_activity)
        self._forget_comparison()

    def retrain(self, plan: RetrainPlan) -> None:
        self.session.need_study().database.refuse_if_read_only()
        assert self.background.learning
        self.background.withdraw_offer()
        work = partial(self.background.learning.retrain, plan)
        if not self.session.jobs.start(RETRAINING, work, self._take_candidate):
            raise Refused("Retraining is already under way.")
        self._reader_is_waiting = True
        self.session.say("Retraining in the background. You can go on reviewing.")

    def _take_candidate(self, candidate: Candidate) -> None:
        models = self.session.need_study().models
        if candidate.key == models.key_in_use:
            self.session.say("Nothing has changed since the model in use was trained.")
            return
        for entry in models.entries():
            if entry.is_candidate and entry.key != candidate.key:
                self.session.discard_model(entry.key)
        self._candidate = candidate
        self._show_button()
        self.session.say("A new model is ready. It is not used until you say so.")
        # A dialog must not spring up under the hands of someone who is still working.
        if self._reader_is_waiting and QApplication.activeModalWidget() is None:
            self._show(candidate)

    def _review_candidate(self) -> None:
        if self.background.has_better_model:
            self.retrain(RetrainPlan())
            self.session.say("Comparing the new model with the one in use…")
        elif self._candidate:
            self._show(self._candidate)
        elif key := self._waiting_key():
            self._compare(key, Part.VALIDATION)

    def _compare(self, key: str, part: Part) -> None:
        work = partial(compare_with_current, self.session.need_study(), key, part)
        self.session.jobs.start("Comparing the models", work, self._show)

    def _show(self, candidate: Candidate) -> None:
        for dialog in self.window.findChildren(CandidateDialog):
            dialog.close()

        def discard() -> None:
            self.session.discard_model(candidate.key)
            self.background.keep_quiet()
            self.session.say("Discarded the new model.")

        CandidateDialog(self.window, self.session, candidate, self.view.display, discard).open()

    def _waiting_key(self) -> str | None:
        entries = self.session.study.models.entries() if self.session.study else []
        return next((entry.key for entry in entries if entry.is_candidate), None)

    @Slot()
    def _forget_comparison(self) -> None:
        self._candidate = None
        self._show_button()

    @Slot()
    def _show_button(self) -> None:
        is_better, action = self.background.has_better_model, self.actions["candidate"]
        action.setIconText("Better model ready" if is_better else "New model ready")
        action.setVisible(bool(is_better or self._candidate or self._waiting_key()))

    @Slot()
    def _note_activity(self) -> None:
        self._reader_is_waiting = False

    def _check_labels(self, set_id: int) -> None:
        study = self.session.need_study()
        if self.session.reviewer.blind:
            raise Refused("Leave blind mode first: the check shows other readers' marks.")

        def check(progress: Progress) -> tuple[int, list[Finding]]:
            members = study.sets.members(set_id, progress.part(0.0, 0.05))
            in_use = study.models.in_use().method
            method = in_use if can_adapt(in_use) else DEFAULT_METHOD
            parent = study.models.load(parent_for(study.models, set_id, method))
            return len(members), check_labels(members, parent, progress.part(0.05, 1.0))

        def show(result: tuple[int, list[Finding]]) -> None:
            n_records, findings = result
            if self.session.reviewer.blind:
                return
            caption = (
                f"{count(len(findings), 'label')} to look at in "
                f"{count(n_records, 'approved record')}"
            )
            caption += ", the most suspect first." if findings else "."
            self._to_check.show_items(caption, findings)

        self.session.jobs.start("Checking the labels", check, show)

    def _set_choices(self) -> Iterator[Choice]:
        sets = self.session.study.sets.all() if self.session.study and self.session.editor else []
        yield from (
            Choice(one.name, partial(self._add_to, one)) for one in sets if one.id != ALL_APPROVED
        )
        if len(sets) == 1:
            yield Choice("Make a set in Training sets first")

    def _add_to(self, training_set: TrainingSet) -> None:
        editor = self.session.need_editor()
        span = (
            editor.selection.span
            if editor.selection.span and editor.selection.span.length > 1
            else None
        )
        self.session.need_study().sets.add(training_set.id, editor.record, span)
        self.session.say(
            f"Added the {'stretch' if span else 'record'} to {training_set.name}. "
            "What is approved of it counts."
        )

    def _method_choices(self) -> Iterator[Choice]:
        if study := self.session.study:
            in_use = study.models.entry(study.models.key_in_use).method
            for name, method in METHODS.items():
                use = partial(self._use_method, name)
                yield Choice(method.title, use, name == in_use, method.explanation)

    def _use_method(self, name: str) -> None:
        self.session.use_model(name)
        self.session.say(METHODS[name].explanation or f"Now marking with: {METHODS[name].title}.")
