"""The intervals of one beat, and of the beats that a protocol chooses to stand for a record."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.beats import Beat
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.protocol import QTC_FORMULAS, BeatChoice
from ecgstudio.ecg.waves import Edge, Wave

# Where the middle half of the PR intervals spreads wider than this, P and QRS are dissociated.
_WIDEST_PR_SPREAD_MS = 80.0


@dataclass(frozen=True)
class Intervals:
    """Intervals in ms. `doubtful` names the attributes that rest on doubtful marks."""

    rr_ms: float | None = None
    p_ms: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    doubtful: frozenset[str] = field(default=frozenset(), kw_only=True, repr=False)

    @property
    def hr_bpm(self) -> float | None:
        return 60_000 / self.rr_ms if self.rr_ms else None

    def qtc_ms(self, formula: str = "Fridericia") -> float | None:
        """QT corrected by Bazett, Fridericia, Framingham or Hodges."""
        if formula.capitalize() not in QTC_FORMULAS:
            raise EcgStudioError(
                f"There is no QTc by '{formula}'. Choose from: {', '.join(QTC_FORMULAS)}."
            )
        if self.qt_ms is None or not self.rr_ms:
            return None
        return QTC_FORMULAS[formula.capitalize()](self.qt_ms, self.rr_ms / 1000)


class ChosenBeats(NamedTuple):
    """The beats that stand for a record. `median` holds the marks of their median beat."""

    choice: BeatChoice
    beats: Sequence[Beat]
    fs_hz: float
    median: Beat | None = None

    @property
    def has_p(self) -> bool:
        return bool(self.beats) and 2 * sum(bool(beat.p) for beat in self.beats) >= len(self.beats)

    def intervals(self, lead: int | None, rr_ms: float | None) -> Intervals:
        """Return the median beat's intervals, the mean of three beats', or the median of all."""
        each = [beat_intervals(beat, lead, self.fs_hz) for beat in self.beats]
        pr_ms = known(one.pr_ms for one in each)
        is_conducted = pr_ms and np.ptp(np.percentile(pr_ms, [25, 75])) <= _WIDEST_PR_SPREAD_MS
        each = [beat_intervals(self.median, lead, self.fs_hz)] if self.median else each
        return Intervals(
            rr_ms=rr_ms,
            p_ms=self.typical([one.p_ms for one in each]) if self.has_p else None,
            pr_ms=self.typical([one.pr_ms for one in each])
            if self.has_p and is_conducted
            else None,
            qrs_ms=self.typical([one.qrs_ms for one in each]),
            qt_ms=self.typical([one.qt_ms for one in each]),
        )

    def typical(self, values: Sequence[float | None]) -> float | None:
        found = known(values)
        if self.choice is BeatChoice.THREE:
            return fmean(found) if found and len(found) == len(values) else None
        return median(found) if found else None

    def shows_qt(self, lead: int) -> bool:
        """Whether a lead has a QT in at least half of the beats that have one at all."""
        in_lead, in_any = (
            known(beat_intervals(beat, one, self.fs_hz).qt_ms for beat in self.beats)
            for one in (lead, None)
        )
        return self.intervals(lead, None).qt_ms is not None and 2 * len(in_lead) >= len(in_any)


def beat_intervals(beat: Beat, lead: int | None, fs_hz: float) -> Intervals:
    """Measure between one lead's boundaries, or with None the global ones."""

    def boundary(wave: Wave | None, edge: Edge) -> int | None:
        return mark.known(edge) if wave and (mark := wave.mark(lead)) else None

    def interval_ms(first: Wave | None, last: Wave | None, edge: Edge) -> float | None:
        start, stop = boundary(first, Edge.ONSET), boundary(last, edge)
        if start is None or stop is None or stop <= start:
            return None
        return (stop - start) * 1000 / fs_hz

    return Intervals(
        p_ms=interval_ms(beat.p, beat.p, Edge.OFFSET),
        pr_ms=interval_ms(beat.p, beat.qrs, Edge.ONSET),
        qrs_ms=interval_ms(beat.qrs, beat.qrs, Edge.OFFSET),
        qt_ms=interval_ms(beat.qrs, beat.t, Edge.OFFSET),
    )


def known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]
