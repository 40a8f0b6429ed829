"""What a candidate would mean to the reader: its intervals, its waves and the work saved."""

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ecgstudio.ecg.protocol import MeasuringProtocol
from ecgstudio.ecg.words import count
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import ABSENT, number
from ecgstudio.study.training.comparison import INTERVALS, Comparison
from ecgstudio.study.training.verdict import ENOUGH_SUBJECTS, IGNORED_MS, WAVE_MS, Conclusion

_HEADLINES = {
    Conclusion.BETTER: "The new model marks more as you do.",
    Conclusion.UNCLEAR: "Neither model is clearly nearer to your marks.",
    Conclusion.WORSE: "The new model is further from your marks.",
    Conclusion.TOO_FEW: "Too few records to tell which model is better.",
}
_HEADLINES_ON_OTHERS_MARKS = {
    Conclusion.BETTER: "The new model is nearer to the approved marks.",
    Conclusion.UNCLEAR: "Neither model is clearly nearer to the approved marks.",
    Conclusion.WORSE: "The new model is further from the approved marks.",
}
_SMALLEST_NAMED_MS = 3


def headline(comparison: Comparison, reader: str) -> str:
    effects = [
        f"the {name} {abs(change_ms):.0f} ms {'longer' if change_ms > 0 else 'shorter'}"
        for name in INTERVALS
        if (changes := _changes_ms(comparison, name))
        and abs(change_ms := float(np.median(changes))) >= _SMALLEST_NAMED_MS
    ]
    effect = f"It reads {', '.join(effects)}." if effects else "It hardly changes PR, QRS or QT."
    is_own = comparison.labelled_by <= {reader}
    headlines = _HEADLINES if is_own else _HEADLINES | _HEADLINES_ON_OTHERS_MARKS
    return f"{headlines[comparison.verdict.conclusion]} {effect}"


class EffectPage(QWidget):
    def __init__(self, comparison: Comparison, protocol: MeasuringProtocol, reader: str) -> None:
        super().__init__()
        is_judged = comparison.verdict.conclusion is not Conclusion.TOO_FEW
        is_own = comparison.labelled_by <= {reader}
        marks = "yours" if is_own else "approved"
        against_reader = [f"In use, minus {marks}", f"New, minus {marks}"] if is_judged else []
        readers = "; ".join(sorted(comparison.labelled_by))
        whose = "" if is_own else f" The approved marks are from: {readers}."
        self.table = Table(["Interval", "Usual change", "In 8 of 10 records", *against_reader])
        self.table.fill(_row(comparison, name)[: self.table.columnCount()] for name in INTERVALS)
        self.table.fit_rows()
        gaining = sum(one.waves_gained > 0 for one in comparison.changes)
        losing = sum(one.waves_lost > 0 for one in comparison.changes)
        self.waves = label(
            f"Of {count(len(comparison.changes), 'record')} examined, waves are gained in "
            f"{gaining} and lost in {losing}. The next tab shows them.",
            wrap=True,
        )
        self.work = label(_work(comparison) if is_judged else _why_too_few(comparison), wrap=True)
        column = QVBoxLayout(self)
        column.setSpacing(8)
        for heading, *widgets in (
            (
                "Intervals",
                self.table,
                label(f"Medians over records. {protocol.title}.{whose}", muted=True, wrap=True),
            ),
            ("Waves", self.waves),
            (
                "Your work",
                self.work,
                label(_method(comparison) if is_judged else "", muted=True, wrap=True),
            ),
        ):
            column.addWidget(label(heading, bold=True))
            for widget in widgets:
                column.addWidget(widget)
        column.addStretch()


def _changes_ms(comparison: Comparison, name: str) -> list[float]:
    return [one.intervals_ms[name] for one in comparison.changes if name in one.intervals_ms]


def _row(comparison: Comparison, name: str) -> list[str]:
    def middle(values_ms: list[float]) -> str:
        return number(float(np.median(values_ms)) if values_ms else None, "ms", signed=True)

    changes_ms, spread = _changes_ms(comparison, name), ABSENT
    if changes_ms:
        low, high = np.percentile(changes_ms, [10, 90]).tolist()
        spread = f"{number(low, signed=True)} to {number(high, 'ms', signed=True)}"
    errors_ms = (
        [pair[at][name] for pair in comparison.errors_ms if name in pair[at]] for at in (0, 1)
    )
    return [name, middle(changes_ms), spread, *map(middle, errors_ms)]


def _work(comparison: Comparison) -> str:
    _, _, gain_ms, margin_ms = comparison.verdict
    before = sum(one.current.is_ready for one in comparison.held_out)
    after = sum(one.candidate.is_ready for one in comparison.held_out)
    low, high = (number(abs(gain_ms) + side * margin_ms) for side in (-1, 1))
    return (
        f"Of {count(comparison.n_records, 'labelled record')} tried, the model in use "
        "would have left "
        f"{before} ready to approve untouched, and the new one {after}.\n"
        f"A record would need {abs(gain_ms):.0f} ms "
        f"{'less' if gain_ms >= 0 else 'more'} correction "
        f"(with 95 % confidence, {low} to {high} ms)."
    )


def _method(comparison: Comparison) -> str:
    return (
        "Each record was marked by a version of the new model that had not seen its subject. The "
        "correction adds up how far the boundaries lie from the approved ones beyond "
        f"{IGNORED_MS:g} ms, and "
        f"{WAVE_MS:g} ms for a wave to add or delete. Marks that were approved unchanged came from "
        f"an earlier model, which favours that one.{_left_out(comparison)}"
    )


def _why_too_few(comparison: Comparison) -> str:
    n_subjects = comparison.verdict.n_subjects
    return (
        f"A verdict needs approved records of {ENOUGH_SUBJECTS} subjects on which both "
        "models can be "
        f"tried unseen, and there {'is' if n_subjects == 1 else 'are'} {n_subjects}."
        f"{_left_out(comparison)} Approve more, or judge by the records that changed most."
    )


def _left_out(comparison: Comparison) -> str:
    return (
        f" Left out, because a model had already learned from them or their subjects: "
        f"{comparison.already_learned}."
        if comparison.already_learned
        else ""
    )
