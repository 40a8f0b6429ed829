"""The default detector on LUDB by cross-validation: boundaries, rhythms, intervals and doubt."""

import numpy as np

from ecgstudio.core.scoring import match_nearest, score
from ecgstudio.ecg.waves import UNCERTAIN_BELOW, Edge, Kind
from tests.benchmarks.datasets import ludb_diagnoses
from tests.benchmarks.folds import folds, headline, models_folder, print_boundaries, results_of

RHYTHMS = {
    "Sinus": "rhythm: sinus",
    "Atrial fibrillation": "atrial fibrillation",
    "Atrial flutter": "atrial flutter",
    "Paced": "pacing",
    "Bundle branch block": "bundle branch block",
    "Ectopy": "extrasystole",
}
INTERVALS = {
    "P": ((Kind.P, Edge.ONSET), (Kind.P, Edge.OFFSET)),
    "PR": ((Kind.P, Edge.ONSET), (Kind.QRS, Edge.ONSET)),
    "QRS": ((Kind.QRS, Edge.ONSET), (Kind.QRS, Edge.OFFSET)),
    "QT": ((Kind.QRS, Edge.ONSET), (Kind.T, Edge.OFFSET)),
}
LONGEST_INTERVAL_S = {"P": 0.3, "PR": 0.4, "QRS": 0.3, "QT": 0.75}


def interval_ms(delineation, name, span):
    """The median over the labelled span of an interval between global boundaries."""
    starts, stops = (
        np.array(
            [mark.at(edge) for mark in delineation.marks(kind) if span[0] <= mark.peak < span[1]]
        )
        for kind, edge in INTERVALS[name]
    )
    following = np.searchsorted(stops, starts, "right")
    whole = following < len(stops)
    lengths_s = (stops[following[whole]] - starts[whole]) / delineation.fs_hz
    lengths_s = lengths_s[lengths_s < LONGEST_INTERVAL_S[name]]
    return 1000 * np.median(lengths_s) if len(lengths_s) else np.nan


def print_intervals(results):
    for name in INTERVALS:
        errors = []
        for _, detected, labels in results:
            waves = labels.delineation.waves
            span = (waves[0].extent.start, waves[-1].extent.stop)
            found, true = (interval_ms(one, name, span) for one in (detected, labels.delineation))
            errors.append(found - true)
        count = np.isfinite(errors).sum()
        print(f"{name:4} mean {np.nanmean(errors):5.1f}  SD {np.nanstd(errors):5.1f} ms ({count})")


def wrong_waves(result):
    """Missed and false waves, counted lead by lead."""
    boundaries = score([result]).boundaries
    return sum(
        boundaries[kind, Edge.OFFSET].missed + boundaries[kind, Edge.OFFSET].false for kind in Kind
    )


def share_in_doubtful_fifth(results):
    wrong = [wrong_waves(one) for one in sorted(results, key=lambda one: -one[1].findings.doubt)]
    return sum(wrong[: len(wrong) // 5]) / sum(wrong)


def marks_and_errors(results):
    """Rows of (confidence, the worse boundary's error in ms) for the marks in labelled spans."""
    rows = []
    for _, detected, labels in results:
        for lead, spans in zip(labels.delineation.leads, labels.spans, strict=True):
            for kind in Kind:
                found = detected.marks(kind, lead) if lead in detected.leads else []
                true = labels.delineation.marks(kind, lead)
                middles = [[(one.onset + one.offset) // 2 for one in of] for of in (found, true)]
                pairs = match_nearest(*middles, 0.15 * detected.fs_hz)
                for i, mark in enumerate(found):
                    if i in pairs:
                        error = max(abs(mark.at(edge) - true[pairs[i]].at(edge)) for edge in Edge)
                        rows.append((mark.confidence, 1000 * error / detected.fs_hz))
                    elif any(span.holds(middles[0][i]) for span in spans):
                        rows.append((mark.confidence, np.inf))
    return np.array(rows)


def print_confidence(results):
    confidence, errors_ms = marks_and_errors(results).T
    for low, high in ((0, UNCERTAIN_BELOW), (UNCERTAIN_BELOW, 0.7), (0.7, 0.85), (0.85, 1.01)):
        band = (low <= confidence) & (confidence < high)
        print(
            f"confidence {low:.2f} to {min(high, 1):.2f}: {100 * band.mean():5.1f} % of marks, "
            f"{100 * (errors_ms[band] > 30).sum() / max(band.sum(), 1):5.1f} % "
            "false or over 30 ms out"
        )


def report(results):
    print(f"{len(results)} records: {headline(results)}")
    print_boundaries(score(results))
    for title, words in RHYTHMS.items():
        chosen = [one for one in results if words in ludb_diagnoses(one[0])]
        false_p = score(chosen).boundaries[Kind.P, Edge.OFFSET].false
        print(f"{title:20}{len(chosen):4} records  {headline(chosen)}  false P marks {false_p}")
    print_intervals(results)
    print_confidence(results)
    share = share_in_doubtful_fifth(results)
    print(f"The most doubtful fifth holds {100 * share:.0f} % of the missed and false waves")


if __name__ == "__main__":
    report([one for fold in folds(models_folder(__doc__)) for one in results_of(*fold)])
