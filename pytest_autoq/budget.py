"""The time, memory and work that one check may use."""

from __future__ import annotations

import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import NamedTuple, Protocol, Self
from weakref import WeakKeyDictionary

from pytest_autoq import limits, run_context
from pytest_autoq.options import DEFAULT_TIMEOUT

_WORK_BETWEEN_LOOKS = 2000
_SECONDS_BETWEEN_MEMORY_LOOKS = 0.05
_SECONDS_TO_FREE_A_MIB = 0.002


class UndecidedError(Exception):
    """The check cannot reach a verdict. It ends as unknown, with this reason."""


class OutOfBudgetError(UndecidedError):
    """The check's time or memory is used up."""


class _AttemptOverError(Exception):
    pass


@contextmanager
def unless_undecided(doubts: list[UndecidedError] | None = None) -> Iterator[None]:
    """Leaves the block quietly if it is undecided, noting why in `doubts`. A spent budget still ends the check."""
    try:
        yield
    except OutOfBudgetError:
        raise
    except UndecidedError as doubt:
        if doubts is not None:
            doubts.append(doubt)


class Table(Protocol):
    """A data structure of an engine, whose growth explains an unknown."""

    @property
    def size(self) -> int: ...


class Progress(NamedTuple):
    """How far a piece of work had got when it was stopped."""

    stage: str = "starting"
    gate: tuple[int, int] | None = None
    """The index of the gate that was being applied, and the number of gates."""
    grown: str = ""
    """The largest table in words, such as "12,000 decision-diagram nodes"."""


class Budget:
    """Counts work, in units of about a microsecond, and looks at the clock and the memory now and then.

    Strategies are chosen by work alone, never by the clock, so the same input takes the same path on every machine.
    The clock starts at construction. Engine code runs inside `with budget:`.
    """

    def __init__(self, timeout: float | None = None) -> None:
        self.timeout = DEFAULT_TIMEOUT if timeout is None else timeout
        self.spent = 0
        self.stage = "starting"
        """It completes the sentence "the time ran out while ..."."""
        self.gate: tuple[int, int] | None = None
        """While gates are being applied, it holds the index of the present one and their number."""
        self.stopped_at = Progress()
        """This is where the work stood when an attempt, the time or the memory last ran out."""
        self._tables: WeakKeyDictionary[Table, str] = WeakKeyDictionary()
        self._on_look: Callable[[], None] | None = None
        self._started = self._memory_looked_at = time.perf_counter()
        self._next_look = _WORK_BETWEEN_LOOKS
        self._attempt_ends: int | None = None
        self._memory_before: float | None = None
        self._memory_grown = 0.0
        self._on_progress = run_context.current().on_progress

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def restart(self) -> None:
        """Starts the clock again, for work that is resumed after the caller's own."""
        self._started, self._memory_before, self._memory_grown = time.perf_counter(), None, 0.0

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.gate = None

    @property
    def fraction(self) -> float | None:
        """This share of the gates has been applied, if gates are being applied."""
        return None if self.gate is None else self.gate[0] / self.gate[1]

    def watch(self, table: Table, unit: str) -> None:
        """Lets `stopped_at` name this table, for as long as it lives. `unit` says what its size counts."""
        self._tables[table] = unit

    def spend(self, work: int = 1) -> None:
        self.spent += work
        if self.spent >= self._next_look:
            self.look()

    @contextmanager
    def attempt(self, work: int) -> Iterator[None]:
        """Leaves the block quietly once it has spent `work`."""
        outer = self._attempt_ends
        ends = self.spent + work
        self._attempt_ends = ends if outer is None else min(outer, ends)
        try:
            yield
        except _AttemptOverError:
            if outer is not None and self.spent >= outer:
                raise
        finally:
            self._attempt_ends = outer

    @contextmanager
    def with_grace(self, seconds: float) -> Iterator[None]:
        """Gives the block at least this long, whatever is left of the timeout."""
        timeout, self.timeout = self.timeout, max(self.timeout, self.seconds + seconds)
        try:
            yield
        finally:
            self.timeout = timeout

    @contextmanager
    def interrupted_by(self, other_work: Callable[[], None]) -> Iterator[None]:
        """Calls `other_work` at each look, so that a prover which cannot be resumed can still take turns."""
        outer, self._on_look = self._on_look, other_work
        try:
            yield
        finally:
            self._on_look = outer

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Hides a block from the work that it interrupts, which then takes the path that it would have taken alone."""
        saved = self.spent, self._next_look, self.stage, self.gate, self._attempt_ends, self._on_look, self._tables
        self._attempt_ends, self._on_look, self._tables = None, None, WeakKeyDictionary()
        try:
            yield
        finally:
            self.spent, self._next_look, self.stage, self.gate, self._attempt_ends, self._on_look, self._tables = saved

    def look(self) -> None:
        """Stops the work if the time, the memory or the present attempt has run out."""
        self._next_look = self.spent + _WORK_BETWEEN_LOOKS
        now = time.perf_counter()
        if now - self._memory_looked_at > _SECONDS_BETWEEN_MEMORY_LOOKS:
            self._memory_looked_at = now
            self._look_at_memory()
        # Freeing large tables takes time too, and the timeout covers it.
        if now - self._started + self._memory_grown * _SECONDS_TO_FREE_A_MIB > self.timeout:
            raise self._stopped_by(OutOfBudgetError(f"the timeout of {self.timeout:g} s ran out while {self.stage}"))
        if self._attempt_ends is not None and self.spent >= self._attempt_ends:
            raise self._stopped_by(_AttemptOverError())
        if self._on_progress is not None:
            self._on_progress(self.stage, self.fraction)
        if self._on_look is not None:
            self._on_look()

    def _stopped_by(self, error: Exception) -> Exception:
        size, unit = max([(table.size, unit) for table, unit in self._tables.items()], default=(0, ""))
        self.stopped_at = Progress(self.stage, self.gate, f"{size:,} {unit}" if size else "")
        return error

    def _look_at_memory(self) -> None:
        resident = _resident_mib()
        if self._memory_before is None:
            self._memory_before = resident
        self._memory_grown = resident - self._memory_before
        if self._memory_grown > limits.MEMORY_MIB.value:
            raise self._stopped_by(
                OutOfBudgetError(f"while {self.stage}, the check went {limits.MEMORY_MIB.complaint()}")
            )

    def __enter__(self) -> Self:
        _interpreter.tune()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        _interpreter.restore()
        if isinstance(error, UndecidedError | MemoryError):
            error.__traceback__ = None  # Its frames hold the tables.
        if isinstance(error, MemoryError):
            raise OutOfBudgetError(f"the machine's memory ran out while {self.stage}") from None


class _Interpreter:
    """Lets Python recurse once per level, and keeps its cycle collector from rescanning the tables."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._recursion_limit = sys.getrecursionlimit()
        self._thresholds = gc.get_threshold()

    def tune(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._recursion_limit, self._thresholds = sys.getrecursionlimit(), gc.get_threshold()
                # Since 3.11 a call from Python to Python uses no C stack.
                sys.setrecursionlimit(20_000_000)
                gc.set_threshold(200_000, 50, 1000)

    def restore(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                sys.setrecursionlimit(self._recursion_limit)
                gc.set_threshold(*self._thresholds)


_interpreter = _Interpreter()


def _resident_mib() -> float:
    if sys.platform == "linux":
        with open("/proc/self/statm", "rb") as status:
            return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    else:
        import psutil  # The standard library knows only the peak, and an earlier peak would hide later growth.

        return float(psutil.Process().memory_info().rss / 2**20)
