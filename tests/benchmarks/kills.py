"""Kill the program at random moments, and check the study each time.

python -m tests.benchmarks.kills [--kills 200] [--sabotage late-commit|no-journal]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.durability.activities import ACTIVITIES, SABOTAGE, prepare
from tests.durability.killing import Rehearsal


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--sabotage", choices=SABOTAGE, help="break the promise on purpose")
    arguments = parser.parse_args()
    failures = 0
    print("| Activity | Kills | Inside a transaction | Steps acknowledged | Studies at fault |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        prepare(Path(scratch))
        for first, activity in enumerate(ACTIVITIES):
            rehearsal = Rehearsal(activity, Path(scratch))
            seeds = range(len(range(first, arguments.kills, len(ACTIVITIES))))
            outcomes = [rehearsal.kill(seed, arguments.sabotage) for seed in seeds]
            for seed, outcome in enumerate(outcomes):
                for fault in outcome.faults:
                    print(f"{activity}, seed {seed}: {fault}", file=sys.stderr)
            failed = sum(bool(one.faults) for one in outcomes)
            inside = sum(one.in_transaction for one in outcomes)
            steps = sum(one.acknowledged for one in outcomes)
            print(f"| {activity} | {len(outcomes)} | {inside} | {steps} | {failed} |", flush=True)
            failures += failed
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
