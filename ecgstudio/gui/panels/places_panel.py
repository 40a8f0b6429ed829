"""A list of places to look at, such as doubtful labels or readers' disagreements."""

from collections.abc import Sequence
from typing import Protocol

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QListWidget, QVBoxLayout, QWidget

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import label, wrapping_list
from ecgstudio.gui.wording import clock
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.signals import StoredRecord

_SHOWN = 2000
_EMPTY = "Checking the labels, or comparing two readers, lists the places to look at here."


class Place(Protocol):
    @property
    def record(self) -> StoredRecord: ...

    @property
    def place(self) -> Selection: ...

    @property
    def problem(self) -> str: ...


class PlacesPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.places: Sequence[Place] = ()
        self.caption = label(_EMPTY, wrap=True)
        self.list = wrapping_list()
        self.list.setLayoutMode(QListWidget.LayoutMode.Batched)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        layout.addWidget(self.caption)
        layout.addWidget(self.list)
        self.list.clicked.connect(self._go)
        session.study_changed.connect(self.clear)

    def show_places(self, caption: str, places: Sequence[Place]) -> None:
        self.places = places[:_SHOWN]
        more = f" The first {_SHOWN:,} are listed." * (len(places) > _SHOWN)
        self.caption.setText(
            caption
            + more
            + " Click one, or press J for the next; ✓ marks those seen." * bool(places)
        )
        self.list.clear()
        self.list.addItems([_describe(place) for place in self.places])

    def step(self, step: int) -> None:
        row = self.list.currentRow() + step
        if not 0 <= row < len(self.places):
            raise Refused("There are no more places in the To check list.")
        self.list.setCurrentRow(row)
        self._go()

    @Slot()
    def clear(self) -> None:
        self.show_places(_EMPTY, ())

    @Slot()
    def _go(self) -> None:
        place = self.places[self.list.currentRow()]
        self.list.currentItem().setText(f"✓ {_describe(place)}")
        self._session.go_to(place.record.id, place.place)
        self._session.said.emit(place.problem, False)


def _describe(place: Place) -> str:
    at_s = (place.place.position(()) or 0) / place.record.fs_hz
    return f"{place.problem}\n{place.record.name}, at {clock(at_s, 1)}"
