"""How benchmarks measure and report."""

import time
from typing import NamedTuple

import reference


class Row(NamedTuple):
    case: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""


def seconds(work, repeats=3, warm=True):
    """The median time of `work()`, after one untimed call unless `warm` is false."""
    times = []
    for _ in range(repeats + warm):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return sorted(times[warm:])[repeats // 2]


def against(case, ours, peer, theirs, target=""):
    """A row that compares two times."""
    return Row(case, f"{ours:.3g} s", f"{peer} {theirs:.3g} s", f"{theirs / ours:.3g}x", target)


def peak_gib(script):
    """The peak resident memory of a new process that runs `script`, on Linux."""
    status = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = reference.python(f"{script}\n{status}", cwd=reference.ROOT / "tests/python/support")
    assert done.returncode == 0, done.stderr
    return int(done.stdout.split()[-1]) / 2**20
