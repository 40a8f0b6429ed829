"""Where two readers' marks of one record differ, wave by wave."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from ecgstudio.core.scoring import CSE_TOLERANCE_MS, MATCH_TOLERANCE_MS, match_nearest
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.waves import Edge, Kind, Wave

# A mark lies far off beyond this many CSE tolerances, or twice as many in a single lead.
_TOLERANCES = 2.0
# A difference in this many beats runs through the record, and is listed once.
_FEWEST_OF_A_RUN = 3


class MatchedWaves(NamedTuple):
    """The waves of one kind: those that both readers marked, and those that only one did."""

    pairs: list[tuple[Wave, Wave]]
    only_first: list[Wave]
    only_second: list[Wave]


class Difference(NamedTuple):
    """`peaks` are those of all the waves that it is about, of which `selection` shows one."""

    selection: Selection
    problem: str
    peaks: tuple[int, ...]


def match_waves(kind: Kind, first: Labels, second: Labels) -> MatchedWaves:
    ours, theirs = (labels.delineation.of_kind(kind) for labels in (first, second))
    our_peaks, their_peaks = ([wave.overall.peak for wave in waves] for waves in (ours, theirs))
    pairs = match_nearest(
        our_peaks, their_peaks, MATCH_TOLERANCE_MS * first.delineation.fs_hz / 1000
    )
    matched = set(pairs.values())
    return MatchedWaves(
        [(ours[i], theirs[j]) for i, j in sorted(pairs.items())],
        [w for i, w in enumerate(ours) if i not in pairs and _covers(second, w)],
        [w for j, w in enumerate(theirs) if j not in matched and _covers(first, w)],
    )


def lone_waves(matched: MatchedWaves, names: tuple[str, str]) -> Iterator[Difference]:
    for name, waves in zip(names, matched[1:], strict=True):
        is_run = len(waves) >= _FEWEST_OF_A_RUN or (len(waves) > 1 and not matched.pairs)
        for wave in waves[:1] if is_run else waves:
            # The adjudicator starts from the first reader's marks, which lack the second's wave.
            there = Selection(sample=wave.overall.peak, span=wave.extent)
            noun = boundary_name(wave.kind, None)
            what = (
                f"{len(waves)} {noun}{'es' if noun.endswith('x') else 's'}"
                if is_run
                else f"this {noun}"
            )
            selection = Selection.of(wave) if waves is matched.only_first else there
            peaks = tuple(one.overall.peak for one in (waves if is_run else [wave]))
            yield Difference(selection, f"Only {name} marked {what}", peaks)


def far_marks(
    pairs: Sequence[tuple[Wave, Wave]], edge: Edge, labels: Labels, least_ms: float
) -> Iterator[Difference]:
    """Yield each global boundary that lies far off, or else the lead in which it does most."""
    found: dict[bool, list[tuple[float, Wave, int | None]]] = defaultdict(list)
    for first, second in pairs:
        cse_ms = CSE_TOLERANCE_MS.get((first.kind, edge), CSE_TOLERANCE_MS[Kind.T, Edge.OFFSET])
        limit_ms = max(_TOLERANCES * cse_ms, least_ms)
        apart_ms = {
            lead: abs(b.at(edge) - a.at(edge)) * 1000 / labels.delineation.fs_hz
            for lead in (None, *range(len(first.marks)))
            if (a := first.mark(lead)) and (b := second.mark(lead))
            if a.known(edge) is not None and b.known(edge) is not None
        }
        if None in apart_ms:
            lead = None if apart_ms[None] > limit_ms else max(apart_ms, key=apart_ms.__getitem__)
            if apart_ms[lead] > (limit_ms if lead is None else 2 * limit_ms):
                found[lead is None].append((apart_ms[lead], first, lead))
    for alike in found.values():
        runs = [alike] if len(alike) >= _FEWEST_OF_A_RUN else [[one] for one in alike]
        for run in runs:
            _, wave, lead = max(run, key=lambda one: one[0])
            names = dict.fromkeys(labels.delineation.leads[at] for *_, at in run if at is not None)
            where = f" in {', '.join(names)}" if names else ""
            size_ms = median(one[0] for one in run)
            problem = f"{boundary_name(wave.kind, edge)}{where} differs by {size_ms:.0f} ms"
            beats = f", in {len(run)} beats" if len(run) > 1 else ""
            peaks = tuple(one.overall.peak for _, one, _ in run)
            yield Difference(Selection.of(wave, edge, lead), problem + beats, peaks)


def r_peak_of(wave: Wave, beats: Sequence[int]) -> int:
    """The R peak that a wave is timed from: the next for a P, else the one before."""
    if wave.kind is Kind.QRS or not beats:
        return wave.overall.peak
    index = bisect_left(beats, wave.overall.peak) - (wave.kind is Kind.T)
    return beats[index] if 0 <= index < len(beats) else wave.overall.peak


def _covers(labels: Labels, wave: Wave) -> bool:
    return any(span.holds(wave.overall.peak) for spans in labels.spans for span in spans)
