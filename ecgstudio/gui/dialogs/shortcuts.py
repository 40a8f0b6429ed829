"""The sheet of keys and gestures, made from the action table."""

from html import escape

from PySide6.QtWidgets import QTextBrowser, QWidget

from ecgstudio.gui.action_table import MENUS, MOUSE_GESTURES, Entry
from ecgstudio.gui.actions import key_text
from ecgstudio.gui.dialogs.base import Dialog

_COLUMNS = (
    ("Mouse", "Review", "Measure", "File"),
    ("Edit", "View"),
    ("Go", "List", "Training", "Help"),
)


class ShortcutsDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Keys and gestures", 900)
        self.resize(1280, 680)
        sections = {"Mouse": list(MOUSE_GESTURES.items())} | {
            title.replace("&", ""): [
                (key_text(item), item.text)
                for item in items
                if isinstance(item, Entry) and item.keys
            ]
            for title, items in MENUS.items()
        }
        cells = (
            "".join(_section(title, sections[title]) for title in column) for column in _COLUMNS
        )
        self.text = QTextBrowser()
        self.text.setLineWrapMode(QTextBrowser.LineWrapMode.NoWrap)
        self.text.document().setDefaultStyleSheet("td { white-space: nowrap }")
        self.text.setHtml(
            "<table "
            f"cellspacing=12><tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr></table>"
        )
        self.body.addWidget(self.text)
        self.add_answer("Close", default=True)


def _section(title: str, rows: list[tuple[str, str]]) -> str:
    lines = (
        f"<tr><td><b>{escape(keys)}</b>&nbsp;&nbsp;</td><td>{escape(text)}</td></tr>"
        for keys, text in rows
    )
    return f"<h3>{title}</h3><table cellspacing=0>{''.join(lines)}</table>"
