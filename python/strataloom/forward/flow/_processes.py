"""Runs a simulator in child processes, none of which outlives the call."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Iterator, Sequence

from ...errors import FlowError

CASE = "CASE"
_POLL_SECONDS = 0.02
_LOG_LINES = 20
# OPM Flow 2022.10 with CPR may abort as it exits, after it has written a whole run and this.
_LAST_REPORT = "End of simulation"


class Child:
    """One deck running in a temporary folder of its own."""

    def __init__(self, command: Sequence[str], deck: str, timeout: float) -> None:
        self._timeout = timeout
        with contextlib.ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="opm-")))
            (self.folder / f"{CASE}.DATA").write_text(deck, "latin-1")
            with (self.folder / "log").open("wb") as log:
                self._process = subprocess.Popen(
                    [*command, f"{CASE}.DATA"],
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    # Without this Open MPI starts a daemon beside the simulator.
                    env={"OMPI_MCA_ess_singleton_isolated": "1", **os.environ},
                    start_new_session=True,
                )
            stack.callback(self._kill)
            self._deadline = time.monotonic() + timeout
            self.close = stack.pop_all().close

    def is_over(self) -> bool:
        return self._process.poll() is not None or time.monotonic() > self._deadline

    def result(self, read: Callable[[Path], Any]) -> Any:
        """What ``read`` makes of the output, or a FlowError with the end of the log."""
        status, log = self._process.poll(), (self.folder / "log").read_text(errors="replace")
        if status is None:
            problem = f"was stopped at its time limit of {self._timeout:g} s"
        elif status != 0 and _LAST_REPORT not in log:
            problem = f"failed with exit status {status}"
        else:
            try:
                return read(self.folder / CASE)
            except (RuntimeError, ValueError, LookupError, OSError) as error:
                problem = f"left no usable result ({error})"
        tail = "\n".join([line for line in log.splitlines() if line.strip()][-_LOG_LINES:])
        return FlowError(f"OPM Flow {problem}. Its log ends:\n{tail}")

    def _kill(self) -> None:
        if self._process.poll() is None:
            if os.name == "posix":
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()


@contextlib.contextmanager
def lease() -> Iterator[Path]:
    """A path that exists during a call, by which an executor's workers see it interrupted."""
    with tempfile.TemporaryDirectory(prefix="opm-") as folder:
        yield Path(folder)


def run_all(
    start: Callable[[int], Child],
    read: Callable[[Path], Any],
    count: int,
    at_once: int,
    wanted: Callable[[], bool] = lambda: True,
) -> Iterator[tuple[int, Any]]:
    """Yield each run's number with its result or its FlowError, as they end."""
    waiting = list(range(count))
    running: dict[int, Child] = {}
    try:
        while (waiting or running) and wanted():
            if waiting and len(running) < at_once:
                running[waiting[0]] = start(waiting[0])
                del waiting[0]
            for number in [number for number, child in running.items() if child.is_over()]:
                result = running[number].result(read)
                running.pop(number).close()
                yield number, result
            time.sleep(_POLL_SECONDS)
    finally:
        for child in running.values():
            child.close()
