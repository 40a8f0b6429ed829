"""Whether a reader could approve a detection untouched, judged by its global boundaries."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import median

from ecgstudio.core.scoring import MATCH_TOLERANCE_MS, Boundary, match_nearest
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import union
from ecgstudio.ecg.waves import Delineation, Edge, Kind

# A record is ready if its median error at each of these boundaries is no larger.
READY_WITHIN_MS: dict[Boundary, float] = {
    (Kind.P, Edge.ONSET): 20,
    (Kind.P, Edge.OFFSET): 20,
    (Kind.QRS, Edge.ONSET): 14,
    (Kind.QRS, Edge.OFFSET): 20,
    (Kind.T, Edge.OFFSET): 30,
}
# Readers differ on the waves that a record's ends cut short.
_UNSCORED_ENDS_S = 0.4


@dataclass
class Readiness:
    """One record's waves, counted by kind, and its errors: detected minus labelled."""

    found: Counter[Kind] = field(default_factory=Counter)
    missed: Counter[Kind] = field(default_factory=Counter)
    false: Counter[Kind] = field(default_factory=Counter)
    errors_ms: dict[Boundary, list[float]] = field(default_factory=dict)

    @property
    def is_whole(self) -> bool:
        return not (self.missed.total() or self.false.total())

    @property
    def is_ready(self) -> bool:
        return self.is_ready_within(READY_WITHIN_MS)

    def is_ready_within(self, limits_ms: Mapping[Boundary, float]) -> bool:
        return self.is_whole and all(self.miss_ms(b) <= limit for b, limit in limits_ms.items())

    def miss_ms(self, boundary: Boundary) -> float:
        """The size of the median error at one boundary."""
        return abs(median(self.errors_ms.get(boundary) or [0]))


def readiness_of(detected: Delineation, labels: Labels, n_samples: int) -> Readiness:
    """Compare global boundaries. A wave is false only between the first and last labelled beat."""
    ms_per_sample, margin = 1000 / detected.fs_hz, _UNSCORED_ENDS_S * detected.fs_hz
    labelled = {
        kind: [m for m in labels.delineation.marks(kind) if margin < m.peak < n_samples - margin]
        for kind in Kind
    }
    beats, result = [mark.peak for mark in labelled[Kind.QRS]] or [0], Readiness()
    covered = union(span for spans in labels.spans for span in spans)
    for kind in (kind for kind in Kind if kind in labels.kinds):
        marks = detected.marks(kind)
        for edge in Edge:
            found = [mark.at(edge) for mark in marks]
            truth = [at for mark in labelled[kind] if (at := mark.known(edge)) is not None]
            pairs = match_nearest(found, truth, MATCH_TOLERANCE_MS / ms_per_sample)
            result.errors_ms[kind, edge] = [
                (found[i] - truth[j]) * ms_per_sample for i, j in pairs.items()
            ]
        # The waves are counted by their ends, which the loop left in `pairs`.
        unmatched = ((m.onset + m.offset) / 2 for i, m in enumerate(marks) if i not in pairs)
        result.found[kind], result.missed[kind] = len(pairs), len(truth) - len(pairs)
        result.false[kind] = sum(
            beats[0] < middle < beats[-1] and any(span.holds(middle) for span in covered)
            for middle in unmatched
        )
    return result
