"""Whether a candidate would have saved the reader work, judged subject by subject."""

import math
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from statistics import fmean, stdev
from typing import NamedTuple

from ecgstudio.core.readiness import READY_WITHIN_MS, readiness_of
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Delineation, Source

ENOUGH_SUBJECTS = 5
# In the correction that a record needs: an error too small to mend, the worth of a wave to add
# or delete, and the most waves that count, since one gesture mends a fault in every beat.
IGNORED_MS, WAVE_MS, MOST_WAVES = 4.0, 20.0, 2
# A smaller difference between two models is not worth a change.
_LEAST_GAIN_MS = 0.5


class Workload(NamedTuple):
    """What one model's marks would have asked of the reader."""

    is_ready: bool
    correction_ms: float


class HeldOut(NamedTuple):
    """A record on which two models that never saw its subject were tried."""

    subject: str
    current: Workload
    candidate: Workload


class Conclusion(Enum):
    TOO_FEW = auto()
    BETTER = auto()
    UNCLEAR = auto()
    WORSE = auto()


class Verdict(NamedTuple):
    """`gain_ms` is the correction saved on a record. Its 95 % interval is `margin_ms` each way."""

    conclusion: Conclusion
    n_subjects: int
    gain_ms: float = 0.0
    margin_ms: float = math.inf


def workload_of(detected: Delineation, labels: Labels, n_samples: int) -> Workload:
    """Where a reader placed a boundary themselves, only half the usual error leaves it ready."""
    found, limits_ms = readiness_of(detected, labels, n_samples), dict(READY_WITHIN_MS)
    for kind, edge in READY_WITHIN_MS:
        waves, own = labels.delineation.of_kind(kind), (Source.READER, Source.PROPAGATED)
        if 2 * sum(wave.overall.origin(edge).source in own for wave in waves) > len(waves):
            limits_ms[kind, edge] /= 2
    moves_ms = sum(max(found.miss_ms(boundary) - IGNORED_MS, 0) for boundary in READY_WITHIN_MS)
    n_waves = min(found.missed.total() + found.false.total(), MOST_WAVES)
    return Workload(found.is_ready_within(limits_ms), moves_ms + WAVE_MS * n_waves)


def verdict_on(records: Sequence[HeldOut]) -> Verdict:
    """A paired t test over subjects. A model that leaves fewer records ready is never better."""
    by_subject = defaultdict(list)
    for subject, current, candidate in records:
        by_subject[subject].append(current.correction_ms - candidate.correction_ms)
    if (count := len(by_subject)) < ENOUGH_SUBJECTS:
        return Verdict(Conclusion.TOO_FEW, count)
    gains_ms = list(map(fmean, by_subject.values()))
    gain_ms, margin_ms = fmean(gains_ms), _t_975(count - 1) * stdev(gains_ms) / math.sqrt(count)
    more_ready = sum(one.candidate.is_ready - one.current.is_ready for one in records)
    conclusion = Conclusion.UNCLEAR
    if abs(gain_ms) > max(margin_ms, _LEAST_GAIN_MS) and gain_ms * more_ready >= 0:
        conclusion = Conclusion.BETTER if gain_ms > 0 else Conclusion.WORSE
    return Verdict(conclusion, count, gain_ms, margin_ms)


def _t_975(degrees_of_freedom: int) -> float:
    """By its series, good to 0.01 from 4 degrees. Importing scipy.stats would stall the window."""
    return sum(term / degrees_of_freedom**n for n, term in enumerate((1.96, 2.372, 2.823, 2.556)))
