"""The List menu: columns, the filter, suggestions, and tagging or collecting selected records."""

import re
from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QPoint, Qt, Slot
from PySide6.QtWidgets import QCompleter, QMenu, QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.ecg.words import count
from ecgstudio.gui.actions import Actions, Choice
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.base import Question
from ecgstudio.gui.dialogs.list_filter import FilterDialog
from ecgstudio.gui.panels.record_list import RecordList
from ecgstudio.gui.panels.record_model import COLUMNS
from ecgstudio.gui.session import Session
from ecgstudio.study.curation.list_figures import viewer_of
from ecgstudio.study.curation.suggestions import suggest_records
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.detections import stale_records
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.storage.tags import add_tags, remove_tag, tags_of

_SUGGESTED = 20
_COLUMNS, _UNTAG, _COLLECT = (
    "Columns of the list",
    "Remove a tag",
    "Add the selected records to a set",
)


class CurationController(Controller):
    def __init__(
        self, window: QWidget, session: Session, actions: Actions, records: RecordList
    ) -> None:
        super().__init__(window, session, actions)
        self._records, self._table = records, records.table
        actions.bind({"filter": self._ask_filter, "suggest": self._suggest, "tag": self._ask_tags})
        actions.bind_submenu(_COLUMNS, self._column_choices)
        actions.bind_submenu(_UNTAG, self._tag_choices)
        actions.bind_submenu(_COLLECT, self._set_choices)
        self._table.customContextMenuRequested.connect(self._show_menu)
        self._table.horizontalHeader().customContextMenuRequested.connect(self._show_columns)
        session.reviewer_changed.connect(self._drop_suggestions)

    def _tags(self, record_ids: list[int] | None) -> list[str]:
        study = self.session.study
        return tags_of(study.database, record_ids, not self.session.reviewer.blind) if study else []

    def _selected(self) -> list[int]:
        editor = self.session.editor
        return self._table.selected_ids or ([editor.record.id] if editor else [])

    def _ask_filter(self) -> None:
        if self.session.shortlist.ids is not None:
            raise Refused(f"The list shows only: {self.session.shortlist.title.lower()}.")
        FilterDialog(
            self.window, self._records.filter, self._tags(None), self._records.set_filter
        ).open()

    def _suggest(self) -> None:
        study, reviewer = self.session.need_study(), self.session.reviewer
        if reviewer.blind or reviewer.adjudicating_from:
            raise Refused("There are no suggestions in blind mode, or while adjudicating.")
        viewer, model_id = viewer_of(reviewer, self.session.protocol), study.models.in_use().id

        def pick(progress: Progress) -> tuple[list[int], int]:
            picked = suggest_records(study.database, viewer, _SUGGESTED, progress)
            return picked, len(stale_records(study.database, model_id, reviewer.key))

        def show(result: tuple[list[int], int]) -> None:
            picked, n_waiting = result
            if self.session.reviewer != reviewer:
                return
            if picked:
                self.session.shortlist.show("Suggested", picked)
                self._records.set_shown(True)
                self.session.open_record(picked[0])
            found = "These are doubtful, and unlike each other and those approved."
            waiting = f" {count(n_waiting, 'record')} still to be analysed." if n_waiting else ""
            self.session.say((found if picked else "There is no record to suggest.") + waiting)

        self.session.jobs.start("Suggesting records", pick, show)

    @Slot()
    def _drop_suggestions(self) -> None:
        if not self.session.reviewer.adjudicating_from:
            self.session.shortlist.clear()

    def _ask_tags(self) -> None:
        if not (record_ids := self._selected()):
            raise Refused("Select records in the list first.")

        def tagged(text: str) -> None:
            if tags := [tag.strip() for tag in re.split("[,;]", text) if tag.strip()]:
                self.session.change_tags(lambda database: add_tags(database, record_ids, tags))
                self.session.say(f"Tagged {count(len(record_ids), 'record')}: {', '.join(tags)}.")

        text = (
            f"Tags for {count(len(record_ids), 'record')}, with commas between them. All readers "
            "see them and they are exported, so name nobody."
        )
        question = Question(self.window, "Tag", text, "", tagged)
        question.answer.setCompleter(completer := QCompleter(self._tags(None), question))
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        question.open()

    def _tag_choices(self) -> Iterator[Choice]:
        record_ids = self._selected()

        def remove(tag: str) -> None:
            self.session.change_tags(lambda database: remove_tag(database, record_ids, tag))
            self.session.say(f"Removed the tag {tag_title(tag)}.")

        return (Choice(tag_title(tag), partial(remove, tag)) for tag in self._tags(record_ids))

    def _set_choices(self) -> Iterator[Choice]:
        if not (study := self.session.study) or not (record_ids := self._selected()):
            return

        def add(set_id: int, name: str) -> None:
            study.sets.add_records(set_id, record_ids)
            self.session.say(
                f"Added {count(len(record_ids), 'record')} to {name}. What is approved counts."
            )

        def ask_name() -> None:
            Question(
                self.window,
                "New training set",
                "Its name:",
                "",
                lambda name: add(study.sets.create(name), name),
            ).open()

        for one in study.sets.all():
            if one.id != ALL_APPROVED:
                yield Choice(one.name, partial(add, one.id, one.name))
        yield Choice("A new set…", ask_name)

    def _column_choices(self) -> Iterator[Choice]:
        for key, column in list(COLUMNS.items())[1:]:
            is_shown = self._table.shows(key)
            yield Choice(
                column.heading, partial(self._table.show_column, key, not is_shown), is_shown
            )

    @Slot(QPoint)
    def _show_columns(self, point: QPoint) -> None:
        self.actions.submenus[_COLUMNS].popup(self._table.horizontalHeader().mapToGlobal(point))

    @Slot(QPoint)
    def _show_menu(self, point: QPoint) -> None:
        if len(selected := self._table.selected_ids) == 1:
            editor = self.session.editor
            if editor is None or editor.record.id != selected[0]:
                self.actions.run(partial(self.session.open_record, selected[0]))
        menu = QMenu(self._table)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(self.actions["tag"])
        for title in (_UNTAG, _COLLECT):
            menu.addAction(self.actions.submenus[title].menuAction())
        menu.addActions([self.actions["select_all"], self.actions["suggest"]])
        menu.popup(self._table.viewport().mapToGlobal(point))
