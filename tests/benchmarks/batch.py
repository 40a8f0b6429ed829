"""Time and memory of `ecgstudio detect` on a large batch: the PTB-XL records, many times over."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.datasets import data_folder


def link_records(folder, count):
    headers = sorted((data_folder() / "ptbxl").glob("*.hea"))
    for number in range(count):
        header, own = headers[number % len(headers)], folder / str(number // len(headers))
        own.mkdir(exist_ok=True)
        (own / header.name).write_bytes(header.read_bytes())
        (own / f"{header.stem}.dat").symlink_to(header.with_suffix(".dat").resolve())


def memory_mb(pid):
    """The resident memory of a process and its children."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        children = [child for task in tasks for child in task.read_text().split()]
        return int(status.split("VmRSS:")[1].split()[0]) / 1024 + sum(map(memory_mb, children))
    except (OSError, IndexError):
        return 0


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "records")).mkdir()
        link_records(folder, count)
        command = [sys.executable, "-m", "ecgstudio", "detect", folder, "--out", f"{scratch}/w.csv"]
        start, samples_mb = time.perf_counter(), []
        with subprocess.Popen(command) as process:
            while process.poll() is None:
                samples_mb.append(memory_mb(process.pid))
                time.sleep(0.5)
        seconds = time.perf_counter() - start
    fifths = (
        samples_mb[len(samples_mb) * n // 5 : len(samples_mb) * (n + 1) // 5] for n in range(5)
    )
    print(f"{count} records in {seconds:.0f} s, exit code {process.returncode}")
    print("Peak memory of all processes in each fifth, MB:", *(round(max(part)) for part in fifths))


if __name__ == "__main__":
    main()
