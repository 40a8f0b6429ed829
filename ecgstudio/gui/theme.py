"""The paper and dark themes. Wave colours are from Okabe and Ito's colour-blind-safe set."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette

from ecgstudio.ecg.waves import Kind

# A role that nothing else here uses holds the colour of caution.
CAUTION = QPalette.ColorRole.BrightText


@dataclass(frozen=True, eq=False)
class Theme:
    paper: str
    fine_grid: str
    bold_grid: str
    trace: str
    text: str
    muted: str
    window: str
    field: str
    accent: str
    on_accent: str
    caution: str
    waves: dict[Kind, str]

    @property
    def prominent_button(self) -> str:
        return (
            f"QToolButton {{ background: {self.accent}; color: {self.on_accent};"
            " font-weight: bold; border-radius: 3px; padding: 4px 10px; }"
        )

    def palette(self) -> QPalette:
        palette = QPalette(QColor(self.window), QColor(self.window))
        role = QPalette.ColorRole
        for text_role in (role.WindowText, role.Text, role.ButtonText, role.ToolTipText):
            palette.setColor(text_role, self.text)
            palette.setColor(QPalette.ColorGroup.Disabled, text_role, faded(self.text, 0.38))
        for other_role, colour in (
            (role.Base, self.field),
            (role.AlternateBase, self.window),
            (role.ToolTipBase, self.field),
            (role.PlaceholderText, self.muted),
            (role.Highlight, self.accent),
            (role.Accent, self.accent),
            (CAUTION, self.caution),
            (role.Link, self.accent),
            (role.HighlightedText, self.on_accent),
        ):
            palette.setColor(other_role, colour)
        palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(self.window))
        return palette


PAPER = Theme(
    paper="#fffdfb",
    fine_grid="#faedea",
    bold_grid="#f0cdc8",
    trace="#101014",
    text="#1d2126",
    muted="#626b75",
    window="#f3f4f6",
    field="#ffffff",
    accent="#5b3fc4",
    on_accent="#ffffff",
    caution="#8a4b00",
    waves={Kind.P: "#0072b2", Kind.QRS: "#d55e00", Kind.T: "#009e73"},
)
DARK = Theme(
    paper="#121519",
    fine_grid="#1c2127",
    bold_grid="#303842",
    trace="#eef1f4",
    text="#e3e6ea",
    muted="#9aa4af",
    window="#23272e",
    field="#181b20",
    accent="#b7a4ff",
    on_accent="#15102b",
    caution="#f0c674",
    waves={Kind.P: "#56b4e9", Kind.QRS: "#e69f00", Kind.T: "#1fbf92"},
)


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result
