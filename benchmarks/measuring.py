"""Runs one job in a child process of its own, on one core and under a limit on CPU time. Linux only."""

from __future__ import annotations

import atexit
import gc
import importlib
import json
import multiprocessing
import os
import resource
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, NoReturn

TIMEOUT, ERROR = "timeout", "error"
_ADDRESS_SPACE = 8 * 2**30
_SHORT_SECONDS = 0.5


class Measurement(NamedTuple):
    verdict: str
    seconds: float
    """User plus system, of all threads. After a timeout, the cap."""
    reading_seconds: float = 0.0
    """The part of `seconds` that went into parsing or converting circuits."""
    wall_seconds: float = 0.0
    peak_mib: float = 0.0
    grown_mib: float = 0.0
    """How far the peak is above the memory in use when the stopwatch started."""
    note: str = ""


class Stopwatch:
    """A job prepares what it needs, calls `start`, and is timed until it returns its verdict."""

    def __init__(self, cap: float) -> None:
        self.cap = cap
        self.note = ""
        self._repetitions = 1
        self._started = self._wall_started = self._reading = self._mib_before = 0.0

    def start(self, repetitions: int = 1) -> None:
        self._repetitions, self._mib_before = repetitions, _own_mib("VmRSS")
        self._enforce_cap()
        self._wall_started, self._started = time.perf_counter(), _cpu_seconds()

    def run(self, command: Sequence[str | Path]) -> subprocess.CompletedProcess[str] | None:
        """Times a whole process. None if it reaches the cap."""
        self.start()
        done = subprocess.run(command, capture_output=True, text=True, preexec_fn=self._enforce_cap)
        self.note = done.stderr[-300:]
        return None if done.returncode == -signal.SIGPROF else done

    def _enforce_cap(self) -> None:
        """SIGPROF ends this process once it has used the cap. The timer survives an `exec`."""
        signal.setitimer(signal.ITIMER_PROF, self.cap)

    def done_reading(self) -> None:
        self._reading = _cpu_seconds() - self._started

    def stop(self, verdict: str) -> Measurement:
        seconds, wall = _cpu_seconds() - self._started, time.perf_counter() - self._wall_started
        signal.setitimer(signal.ITIMER_PROF, 0)
        if command_kib := resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss:
            peak = grown = command_kib / 1024
        else:
            peak = _own_mib("VmHWM")
            grown = peak - self._mib_before
        seconds = self.cap if verdict == TIMEOUT else seconds / self._repetitions
        return Measurement(verdict, seconds, self._reading, wall, peak, grown, self.note)


class Job(NamedTuple):
    call: Callable[[Stopwatch], str]
    """Must survive pickling."""
    imports: tuple[str, ...] = ()
    """Modules that are loaded before the stopwatch starts."""


class Bench:
    """Keeps one idle process for each set of imports, and forks it for each run, so that no run sees another's work."""

    def __init__(self, core: int, short_runs: int) -> None:
        self._core, self._short_runs = core, short_runs
        self._parents: dict[tuple[str, ...], ProcessPoolExecutor] = {}

    def measure(self, job: Job, cap: float) -> Measurement:
        """A short job is run several times, and the median run is kept."""
        if job.imports not in self._parents:
            context = multiprocessing.get_context("spawn")
            self._parents[job.imports] = ProcessPoolExecutor(1, context, _prepare, (self._core, job.imports))
        runs: list[Measurement] = []
        while len(runs) < self._short_runs and (not runs or runs[0].seconds < _SHORT_SECONDS):
            runs.append(self._parents[job.imports].submit(_fork, job, cap).result())
        # Runs that disagree must not hide behind the median.
        if len({run.verdict for run in runs} - {TIMEOUT}) > 1:
            return runs[0]._replace(verdict="varies", note=", ".join(run.verdict for run in runs))
        return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]

    def close(self) -> None:
        for parent in self._parents.values():
            parent.shutdown(cancel_futures=True)


def _prepare(core: int, imports: tuple[str, ...]) -> None:
    os.sched_setaffinity(0, {core})
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    for module in imports:
        importlib.import_module(module)
    # A collection in the child would otherwise copy every page that the imports filled.
    gc.freeze()
    atexit.register(gc.unfreeze)


def _fork(job: Job, cap: float) -> Measurement:
    reader, writer = os.pipe()
    child = os.fork()
    if not child:
        _run(job, cap, writer)
    os.close(writer)
    with open(reader, "rb") as pipe:
        answer = pipe.read()
    _, status, usage = os.wait4(child, 0)
    if answer:
        return Measurement(*json.loads(answer))
    code, peak = os.waitstatus_to_exitcode(status), usage.ru_maxrss / 1024
    if code == -signal.SIGPROF:
        return Measurement(TIMEOUT, cap, peak_mib=peak)
    return Measurement(ERROR, usage.ru_utime + usage.ru_stime, peak_mib=peak, note=f"exit status {code}")


def _run(job: Job, cap: float, writer: int) -> NoReturn:
    try:
        resource.setrlimit(resource.RLIMIT_AS, (_ADDRESS_SPACE, _ADDRESS_SPACE))
        watch = Stopwatch(cap)
        try:
            verdict = job.call(watch)
        except Exception as error:
            verdict, watch.note = ERROR, f"{type(error).__name__}: {error}"[:300]
        os.write(writer, json.dumps(watch.stop(verdict)).encode())
    finally:
        os._exit(0)


def _cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _own_mib(field: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0]) / 1024
