"""Runs the tasks of a group, one process at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from benchmarks.measuring import Bench
from benchmarks.rows import QCEC, QCEC_SIMULATION, US, Row, Task


def measured(tasks: Iterable[Task], bench: Bench) -> Iterator[Row]:
    stopped: set[tuple[str, str]] = set()
    for row, jobs, cap, ever_harder in tasks:
        if (row.series, US) in stopped:
            continue
        for tool, job in jobs.items():
            if (row.series, tool) not in stopped:
                row.measurements[tool] = bench.measure(job, _cap(row, tool, cap))
                if ever_harder and not row.decided_by(tool):
                    stopped.add((row.series, tool))
        yield row


def _cap(row: Row, tool: str, cap: float) -> float:
    """Only QCEC's better setting counts, so the second stops once it is clearly the worse."""
    if tool == QCEC and row.decided_by(QCEC_SIMULATION):
        return min(cap, row.measurements[QCEC_SIMULATION].seconds + 0.5)
    return cap


def progress_line(row: Row) -> str:
    flag = "WRONG " if row.is_wrong else "MISSED " if row.misses_target else ""
    cells = [f"{tool}: {m.verdict} {m.seconds:.3g} s {m.peak_mib:.0f} MiB" for tool, m in row.measurements.items()]
    return f"{flag}{row.name} | {' | '.join(cells)}" + ("" if row.decided_by(US) else f" | {row.ours.note}")
