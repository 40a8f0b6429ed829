"""The remarks, atrial activity and doubt of an analysis, in the record's leads and samples."""

from collections.abc import Iterator

from ecgstudio.ecg.arrays import Bools
from ecgstudio.ecg.findings import NO_DISTINCT_BEATS, AtrialStretch, Doubt, Findings, Remark
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.spans import Span
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.doubt import learned_doubt
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.machines import RHYTHM_CLASSES
from ecgstudio.methods.lssvm.rescaling import SMALLEST_QRS_MV, has_only_tiny_complexes
from ecgstudio.methods.lssvm.screening import FastCycle
from ecgstudio.methods.lssvm.trace import RATE_HZ, Trace

ALL_FLAT = Remark(
    "The signal is flat or missing in every lead, as with a lead off or a pause.", hides_beats=True
)
_TINY_COMPLEXES = Remark(
    f"Every QRS is under {SMALLEST_QRS_MV} mV. Check that these are not P waves in a pause of the "
    "ventricles, and check the unit."
)
# Missing data is reported from 1 s, since less at a record's end is padding or a calibration pulse.
# Inside a record and in all leads it is from 0.1 s, which can hide a QRS.
_SHORTEST_DEAD, _SHORTEST_DROPOUT = 1.0 * RATE_HZ, 0.1 * RATE_HZ


def too_fast(cycle: FastCycle) -> Remark:
    if cycle.is_sine:
        return NO_DISTINCT_BEATS
    return Remark(
        f"The signal repeats about {round(cycle.rate_bpm, -1):.0f} times a minute, which is "
        "outside the detector's range. It is made for human ECGs: check the sampling rate."
    )


def findings_of(
    analysis: Analysis, trace: Trace, record: Record, cycle: FastCycle | None
) -> Findings:
    """`trace` still has the leads that the analysis left out as noise."""
    remarks = [*_dead_stretches(trace, record)]
    if noisy := sorted(set(trace.rows) - set(analysis.slopes.trace.rows)):
        remarks.append(Remark(_no_waves_in(record, noisy, "only noise")))
    if has_only_tiny_complexes(analysis):
        remarks.append(_TINY_COMPLEXES)
    atrial = []
    for stretch in analysis.stretches:
        span = _in_record(stretch.start, stretch.stop, trace, record)
        if activity := RHYTHM_CLASSES[stretch.rhythm]:
            atrial.append(AtrialStretch(span, activity, round(stretch.confidence, 3)))
        else:
            remarks.append(NO_DISTINCT_BEATS._replace(span=span))
    whole = Span(0, record.n_samples)
    if cycle:
        # A model of format 1 keeps its marks even here, so the remark has to stand beside them.
        warning = too_fast(cycle)._replace(hides_beats=False)
        return Findings((warning, *remarks), doubts=(Doubt(whole, 1.0),))
    doubts = () if analysis.machines.is_format_1 else (Doubt(whole, learned_doubt(analysis)),)
    return Findings(tuple(remarks), tuple(atrial), doubts)


def _dead_stretches(trace: Trace, record: Record) -> Iterator[Remark]:
    if absent := sorted(set(range(len(record.leads))) - set(trace.rows)):
        yield Remark(_no_waves_in(record, absent, "flat or missing"))
    if trace.live.all():
        return

    def long_runs(dead: Bools, shortest_inside: float = _SHORTEST_DEAD) -> list[Span]:
        return [
            _in_record(start, stop, trace, record)
            for start, stop in zip(*runs(dead), strict=True)
            if stop - start >= (shortest_inside if start and stop < len(dead) else _SHORTEST_DEAD)
        ]

    any_live = trace.live.sum(axis=0) > 0
    yield from (ALL_FLAT._replace(span=span) for span in long_runs(~any_live, _SHORTEST_DROPOUT))
    rows_by_span: dict[Span, list[int]] = {}
    for row, live in sorted(zip(trace.rows, trace.live, strict=True), key=lambda pair: pair[0]):
        for span in long_runs(~live & any_live):
            rows_by_span.setdefault(span, []).append(row)
    for span, rows in rows_by_span.items():
        yield Remark(_no_waves_in(record, rows, "flat or missing"), span)


def _no_waves_in(record: Record, rows: list[int], why: str) -> str:
    return f"No waves in {', '.join(record.leads[row] for row in rows)}: the signal is {why}."


def _in_record(start: int, stop: int, trace: Trace, record: Record) -> Span:
    end = record.n_samples if stop >= trace.live.shape[1] else round(stop * trace.step)
    return Span(round(start * trace.step), end)
