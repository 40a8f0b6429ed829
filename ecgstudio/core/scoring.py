"""Score detected waves against labels, boundary by boundary and lead by lead."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Delineation, Edge, Kind

MATCH_TOLERANCE_MS = 150.0
Boundary = tuple[Kind, Edge]
BOUNDARIES: tuple[Boundary, ...] = tuple((kind, edge) for kind in Kind for edge in Edge)
# The CSE working party's limits on the SD of the error. It gives none for T onset.
CSE_TOLERANCE_MS: dict[Boundary, float] = {
    (Kind.P, Edge.ONSET): 10.2,
    (Kind.P, Edge.OFFSET): 12.7,
    (Kind.QRS, Edge.ONSET): 6.5,
    (Kind.QRS, Edge.OFFSET): 11.6,
    (Kind.T, Edge.OFFSET): 30.6,
}


def boundary_key(boundary: Boundary) -> str:
    kind, edge = boundary
    return f"{kind}_{'on' if edge is Edge.ONSET else 'off'}"


@dataclass
class BoundaryScore:
    """Counts and errors (detected minus labelled) of one boundary. Undefined figures are NaN."""

    errors_ms_by_group: dict[str, list[float]] = field(default_factory=dict)
    missed: int = 0
    false: int = 0

    @property
    def errors_ms(self) -> list[float]:
        return [error for errors in self.errors_ms_by_group.values() for error in errors]

    @property
    def hits(self) -> int:
        return sum(map(len, self.errors_ms_by_group.values()))

    @property
    def sensitivity(self) -> float:
        return _percent(self.hits, self.hits + self.missed)

    @property
    def ppv(self) -> float:
        return _percent(self.hits, self.hits + self.false)

    @property
    def f1(self) -> float:
        return _percent(2 * self.hits, 2 * self.hits + self.missed + self.false)

    @property
    def mean_ms(self) -> float:
        return float(np.mean(self.errors_ms)) if self.hits else math.nan

    @property
    def sd_ms(self) -> float:
        return float(np.std(self.errors_ms)) if self.hits else math.nan

    @property
    def sd_within_ms(self) -> float:
        """The mean of the records' own SDs."""
        sds = [np.std(errors) for errors in self.errors_ms_by_group.values() if len(errors) > 1]
        return float(np.mean(sds)) if sds else math.nan


@dataclass
class Scores:
    """Accumulates the comparison of detections with labels, a record at a time."""

    boundaries: dict[Boundary, BoundaryScore] = field(
        default_factory=lambda: {boundary: BoundaryScore() for boundary in BOUNDARIES}
    )
    groups: set[str] = field(default_factory=set)

    def add(self, group: str, detected: Delineation, labels: Labels) -> None:
        """Match each boundary one to one, nearest first, within 150 ms.

        An unmatched detection is false only if its middle lies where the labels are complete.
        A boundary that the labels never mark, as T onset in most of QTDB, is not scored.
        """
        self.groups.add(group)
        truth, ms_per_sample = labels.delineation, 1000 / detected.fs_hz
        tolerance = MATCH_TOLERANCE_MS / ms_per_sample
        for lead, spans in zip(truth.leads, labels.spans, strict=True):
            if lead not in detected.leads:
                continue
            for kind in labels.kinds:
                found, labelled = detected.marks(kind, lead), truth.marks(kind, lead)
                middles = [(mark.onset + mark.offset) / 2 for mark in found]
                inside = [any(start <= at <= stop - 1 for start, stop in spans) for at in middles]
                for edge in Edge:
                    marked = [at for mark in labelled if (at := mark.known(edge)) is not None]
                    if labelled and not marked:
                        continue
                    pairs = match_nearest([mark.at(edge) for mark in found], marked, tolerance)
                    score = self.boundaries[kind, edge]
                    score.errors_ms_by_group.setdefault(group, []).extend(
                        (found[i].at(edge) - marked[j]) * ms_per_sample for i, j in pairs.items()
                    )
                    score.missed += len(marked) - len(pairs)
                    score.false += sum(inside[i] for i in range(len(found)) if i not in pairs)

    def f1(self, kind: Kind) -> float:
        """The lower of the onset's and the offset's F1."""
        values = [self.boundaries[kind, edge].f1 for edge in Edge]
        return min((value for value in values if not math.isnan(value)), default=math.nan)

    @property
    def sd5_ms(self) -> float:
        """The mean SD of the five boundaries that have a CSE tolerance."""
        return float(np.mean([self.boundaries[boundary].sd_ms for boundary in CSE_TOLERANCE_MS]))

    def as_json(self) -> dict[str, Any]:
        points = {
            boundary_key(boundary): {
                "se": _or_none(score.sensitivity),
                "ppv": _or_none(score.ppv),
                "f1": _or_none(score.f1),
                "mean": _or_none(score.mean_ms),
                "sd": _or_none(score.sd_ms),
                "sd_within": _or_none(score.sd_within_ms),
            }
            for boundary, score in self.boundaries.items()
        }
        f1 = {kind.value: _or_none(self.f1(kind)) for kind in Kind}
        return {
            "records": len(self.groups),
            "points": points,
            "f1": f1,
            "sd5": _or_none(self.sd5_ms),
        }


def score(results: Iterable[tuple[str, Delineation, Labels]]) -> Scores:
    """Score (record name, detected, labels) triples."""
    scores = Scores()
    for group, detected, labels in results:
        scores.add(group, detected, labels)
    return scores


def match_nearest(found: Sequence[int], truth: Sequence[int], tolerance: float) -> dict[int, int]:
    """Pair indices of `found` with indices of the sorted `truth`, one to one, nearest first."""
    samples = np.asarray(found)
    firsts = np.searchsorted(truth, samples - tolerance, "left").tolist()
    lasts = np.searchsorted(truth, samples + tolerance, "right").tolist()
    candidates = sorted(
        (abs(sample - truth[j]), i, j)
        for i, sample in enumerate(found)
        for j in range(firsts[i], lasts[i])
    )
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for _, i, j in candidates:
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else math.nan


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value
