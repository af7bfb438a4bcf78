"""Runs the benchmarks, and prints one table of each figure beside its peer's and its target.

A benchmark is a file `bench_<name>.py` whose `run()` yields `timing.Row`s.
"""

import importlib
import sys
from pathlib import Path

import pytest

import strataloom as sl

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "python" / "support"))


def main(wanted):
    names = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    if set(wanted) - set(names):
        sys.exit(f"The benchmarks are: {' '.join(names)}")
    sl.show_versions()
    print("\n| Case | strataloom | Peer | Ratio | Target |\n|---|---|---|---|---|")
    for name in wanted or names:
        try:
            for row in importlib.import_module(f"bench_{name}").run():
                print(f"| {' | '.join(row)} |", flush=True)
        except pytest.skip.Exception as reason:
            print(f"| {name} | skipped: {reason} | | | |")


if __name__ == "__main__":
    main(sys.argv[1:])
