"""Does retraining learn real readers? A model of LUDB alone adapts to RDB's labels."""

from dataclasses import replace

import numpy as np

from ecgstudio.methods.training import train_model
from tests.benchmarks import rdb_scores
from tests.benchmarks.datasets import ludb, rdb
from tests.benchmarks.folds import kept_model, models_folder

COUNTS, DRAWS = (5, 20, 100), 5


def figures(model, examples):
    scores = rdb_scores.summary(rdb_scores.results_on(model, examples))
    return scores["f1"]["P"], scores["sd5"], scores["whole"], scores["ready"]


def print_row(count, rows):
    p_f1, sd5, whole, ready = np.mean(rows, axis=0)
    each = ", ".join(f"{row[-1]:.1f}" for row in rows)
    print(
        f"{count:3} records: P F1 {p_f1:.1f}; sd5 {sd5:.1f} ms; whole {whole:.1f} %; "
        f"ready {ready:.1f} % ({each})",
        flush=True,
    )


def report(parent):
    # A reader corrects marks, and does not state the rhythm.
    corrected = [replace(one, atrial_activity=None) for one in rdb("train")]
    test = rdb("test")
    print_row(0, [figures(parent, test)])
    for count in COUNTS:
        orders = (np.random.default_rng(draw).permutation(len(corrected)) for draw in range(DRAWS))
        drawn = ([corrected[number] for number in order[:count]] for order in orders)
        print_row(count, [figures(train_model(one, parent=parent), test) for one in drawn])


if __name__ == "__main__":
    report(kept_model(models_folder(__doc__), "ludb", ludb))
