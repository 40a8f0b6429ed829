"""Both conventions on RDB's test part, with a model that learned from everything else.

The other parts follow by five-fold cross-validation, since shares of 324 records are rough.
"""

from collections import Counter
from dataclasses import replace

from ecgstudio.methods import DEFAULT_METHOD, GLOBAL_METHOD
from tests.benchmarks import rdb_scores
from tests.benchmarks.datasets import rdb
from tests.benchmarks.folds import fold_model, folds, models_folder


def line(title, results):
    scores = rdb_scores.summary(results)
    f1 = " ".join(f"{wave} {value:6.2f}" for wave, value in scores["f1"].items())
    return (
        f"{title:14}{len(results):4} records: F1 {f1}; sd5 {scores['sd5']:4.1f} ms; "
        f"whole {scores['whole']:5.1f} %, ready {scores['ready']:5.1f} %"
    )


def report(title, results):
    print(line(title, results))
    for rhythm, own in rdb_scores.by_rhythm(results).items():
        activities = Counter(str(one.measured.atrial_activity) for one in own)
        print(line(f" {rhythm}", own), dict(activities.most_common()))
    for interval in ("p_ms", "pr_ms", "qrs_ms", "qt_ms"):
        errors_ms = rdb_scores.differences_ms(results, interval)
        print(f" {interval} less the readers': {errors_ms.mean():.1f} ± {errors_ms.std():.1f}")
    print(f" Atrial activity right: {rdb_scores.atrial_activity_right(results):.1f} %")
    held, unready = rdb_scores.unready_in_doubtful_fifth(results)
    print(f" The most doubtful fifth holds {held} of the {unready} records that are not ready")
    flagged = [one for one in results if one.measured.doubtful]
    unready = sum(not one.is_ready for one in flagged)
    print(f" {len(flagged)} records have a doubtful figure, and {unready} of them are not ready")


if __name__ == "__main__":
    folder = models_folder(__doc__)
    model, examples = fold_model(folder, None), rdb("test")
    for method in (DEFAULT_METHOD, GLOBAL_METHOD):
        report(method, rdb_scores.results_on(replace(model, method=method), examples))
    by_fold = (rdb_scores.results_on(*fold) for fold in folds(folder, "rdb"))
    report("five-fold", [result for results in by_fold for result in results])
