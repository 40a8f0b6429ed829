"""Compare the published methods on LUDB's validation records, beside what the papers report.

    python -m tests.benchmarks.methods [METHOD...] [--retrain] [--leads II,V5]

A shipped model is scored only if it has seen none of the validation records. Otherwise, or with
--retrain, the method is first trained on train.txt. Times are CPU time on one thread.
"""

import argparse
import time
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ecgstudio.core.model import signal_fingerprint
from ecgstudio.core.scoring import score
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods import DEFAULT_METHOD, GLOBAL_METHOD, METHODS, get_method
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from tests.benchmarks.datasets import ludb

# Detection rate and false positives in per cent, on CSE data set 3. Parihar and Chouhan give
# counts: 40 false P waves to 16,162 true ones, and 927 false T waves to 16,833.
PAPERS = {
    ("flssvm-slope", Kind.QRS): "99.75 / 1.61",
    ("flssvm-entropy", Kind.QRS): "99.93 / 0.87",
    ("flssvm-combined", Kind.QRS): "100 / 0.54",
    ("lssvm-cascade", Kind.P): "92.42 / 1.5",
    ("svm-cascade", Kind.P): "95.43 / –",
    ("svm-cascade", Kind.T): "96.89 / –",
    ("bayesian-network", Kind.P): "94.6 / 0.25",
    ("bayesian-network", Kind.T): "91.6 / 5.51",
}
COLUMNS = (
    "Method",
    "Wave",
    "DR %",
    "FP %",
    "FN %",
    "F1",
    "Onset error, ms",
    "Offset error, ms",
    "CPU ms a record",
    "Paper's DR / FP %, on other data (CSE set 3)",
)


def detection_rates(scores, kind):
    """Return found, false and missed waves per 100 labelled, by the boundary that fares worse."""
    worse = min((scores.boundaries[kind, edge] for edge in Edge), key=lambda each: each.f1)
    labelled = worse.hits + worse.missed
    return tuple(100 * count / labelled for count in (worse.hits, worse.false, worse.missed))


def unbiased_model(name, validation, retrain):
    held_out = {signal_fingerprint(example.record.signal_mv) for example in validation}
    if not retrain and held_out.isdisjoint(shipped_model(name).seen):
        return shipped_model(name)
    return train_model(ludb("train"), name)


def with_leads(example, leads):
    record = example.record
    signal_mv = record.signal_mv[[record.leads.index(lead) for lead in leads]]
    return replace(example, record=replace(record, signal_mv=signal_mv, leads=leads))


def table_rows(name, model, examples):
    detect_waves(model, examples[0].record)  # Imports are not part of a record's time.
    started_s = time.process_time()
    found = [detect_waves(model, example.record) for example in examples]
    record_ms = 1000 * (time.process_time() - started_s) / len(examples)
    scores = score((e.group, waves, e.labels) for e, waves in zip(examples, found, strict=True))
    for kind in (kind for kind in Kind if kind in get_method(name).kinds):
        rates = [f"{rate:.2f}" for rate in (*detection_rates(scores, kind), scores.f1(kind))]
        edges = [scores.boundaries[kind, edge] for edge in Edge]
        errors = [f"{edge.mean_ms:+.1f} ± {edge.sd_ms:.1f}" for edge in edges]
        yield f"`{name}`", kind, *rates, *errors, f"{record_ms:.0f}", PAPERS.get((name, kind), "")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "methods",
        nargs="*",
        default=[n for n in METHODS if n not in (DEFAULT_METHOD, GLOBAL_METHOD)],
    )
    parser.add_argument("--retrain", action="store_true", help="ignore the shipped models")
    parser.add_argument("--leads", help="show the methods only these leads")
    args = parser.parse_args()
    validation = shown = ludb("validation")
    if args.leads:
        shown = [with_leads(example, args.leads.split(",")) for example in validation]
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name in args.methods:
        model = unbiased_model(name, validation, args.retrain)
        with threadpool_limits(1):
            for row in table_rows(name, model, shown):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
