"""How benchmarks measure and report."""

import time
from typing import NamedTuple

import reference
from threads import one_thread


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


def least_cpu(*works, repeats=5):
    """The least processor time of each work on one thread. They take turns, so load hits all."""
    times = [[] for _ in works]
    with one_thread():
        for _ in range(repeats):
            for own, work in zip(times, works):
                start = time.process_time()
                work()
                own.append(time.process_time() - start)
    return [min(own) for own in times]


def against(case, ours, peer, theirs, target=""):
    """A row that compares two times."""
    return Row(case, f"{ours:.3g} s", f"{peer} {theirs:.3g} s", f"{theirs / ours:.3g}x", target)


def peak_gib(script):
    """The peak resident memory of a new process that runs `script`, on Linux."""
    status = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = reference.python(f"{script}\n{status}", cwd=reference.ROOT / "tests/python/support")
    assert done.returncode == 0, done.stderr
    return int(done.stdout.split()[-1]) / 2**20
