"""Do our scores agree with the independent scorers'? Give the folder that holds those."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from ecgstudio.formats.model_file import shipped_model
from tests.benchmarks import rdb_scores
from tests.benchmarks.datasets import data_folder, rdb


def output_of(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, check=True).stdout


def independent_scores(scorer, folder, names, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        waves = Path(scratch, "waves.csv")
        output_of("-m", "ecgstudio", "detect", folder, "--records", names, "--out", waves)
        return output_of(scorer, waves, folder, "--records", names, *flags).decode()


def print_pairs(title, ours, theirs, keys):
    for key in keys:
        print(f"{title} {key}: ours {ours[key]}, theirs {theirs[key]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scorers", type=Path)
    scorers = parser.parse_args().scorers
    ludb, names = data_folder() / "ludb", data_folder() / "ludb" / "validation.txt"
    ours = json.loads(output_of("-m", "ecgstudio", "evaluate", ludb, "--records", names, "--json"))
    theirs = json.loads(independent_scores(scorers / "score_ludb.py", ludb, names, "--json"))
    print_pairs("LUDB", ours, theirs, ("f1", "sd5"))
    folder = data_folder() / "rdb"
    ours = rdb_scores.summary(rdb_scores.results_on(shipped_model("lssvm"), rdb("test")))
    theirs = independent_scores(scorers / "score_rdb.py", folder, folder / "test.txt")
    print("RDB, ours:", {key: ours[key] for key in ("f1", "sd5", "whole", "ready")})
    print("RDB, theirs:", theirs.splitlines()[-1])


if __name__ == "__main__":
    main()
