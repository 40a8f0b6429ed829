"""Time and memory of training and adapting in a thread, and how long they keep others waiting."""

import argparse
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

from ecgstudio.core.progress import Progress
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods.training import train_model
from tests.benchmarks.datasets import ludb

TICK_S = 0.005


def measure(title, train):
    """The main thread stands in for the window: it asks to run every 5 ms."""
    checks, ticks = [time.perf_counter()], [time.perf_counter()]
    progress = Progress(cancelled=lambda: checks.append(time.perf_counter()))
    with ThreadPoolExecutor(1) as pool:
        training = pool.submit(train, progress=progress)
        while not training.done():
            time.sleep(TICK_S)
            ticks.append(time.perf_counter())
        training.result()
    stall_s, unchecked_s = (
        max(b - a for a, b in pairwise(of)) for of in (ticks, [*checks, ticks[-1]])
    )
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{title:28}{ticks[-1] - ticks[0]:7.1f} s; process peak {peak_mb:4.0f} MB; "
        f"longest stall {1000 * (stall_s - TICK_S):3.0f} ms; "
        f"Cancel waits at most {unchecked_s:.2f} s",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfold", action="store_true", help="also train on LUDB ten times over")
    tenfold, examples = parser.parse_args().tenfold, ludb()
    for count in (20, 200):
        chosen = (2 * examples)[:count]
        measure(
            f"Adapt on {count} records", partial(train_model, chosen, parent=shipped_model("lssvm"))
        )
    for chosen in [examples, 10 * examples][: 1 + tenfold]:
        measure(f"Train on {len(chosen)} records", partial(train_model, chosen))


if __name__ == "__main__":
    main()
