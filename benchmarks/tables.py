"""Turns measured rows into Markdown tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import geometric_mean, median

from benchmarks.groups.equivalence import EXTRA_GATE
from benchmarks.groups.files import UNITARY
from benchmarks.measuring import TIMEOUT, Measurement
from benchmarks.rows import AUTOQ, CIRQ, DDSIM, QCEC, QCEC_SIMULATION, US, Row

Results = Mapping[str, list[Row]]
"""By group."""
_Peer = Callable[[Row], Measurement]
_LOSSES_SHOWN = 6
_MOST_STEP = 15


def tables(results: Results) -> dict[str, str]:
    """By name. A table for which nothing was measured is left out."""

    def of(*groups: str, beside: str = US) -> list[Row]:
        return [row for group in groups for row in results.get(group, []) if beside in row.measurements]

    pairs = ("optimizers", "faults", "other-pairs")
    made = {
        "targets": _targets(of("targets")),
        "paper": _summary(of("paper")),
        "scaling": _scaling(of("scaling")),
        "commands": _summary(of("autoq")),
        "autoq-rows": _autoq_rows(of("autoq", beside=AUTOQ)),
        "autoq": _autoq(of("autoq", beside=AUTOQ)),
        "simulators": _simulators(of("simulators")),
        "pairs": _summary(of(*pairs)),
        "qcec": _qcec(of("optimizers", "faults", beside=QCEC), of("other-pairs", beside=QCEC)),
        "qcec-losses": _qcec_losses(of(*pairs, beside=QCEC)),
        "misses": _misses(of(*results), of("scaling")),
        "limits": _limits(of("limits"), [US]),
        "libraries": _libraries(of("libraries")),
        "library-limits": _limits(of("library-limits"), [US]),
        "pair-limits": _limits(of("pair-limits"), [US, QCEC]),
    }
    return {name: text for name, text in made.items() if text}


def by_series(rows: Iterable[Row]) -> dict[str, list[Row]]:
    series: dict[str, list[Row]] = {}
    for row in rows:
        series.setdefault(row.series, []).append(row)
    return series


def better_qcec(row: Row) -> Measurement:
    """The faster of the settings that gave the right verdict, or of all if none did."""
    settings = [tool for tool in (QCEC, QCEC_SIMULATION) if tool in row.measurements]
    return row.measurements[min(settings, key=lambda tool: (not row.decided_by(tool), row.measurements[tool].seconds))]


def _table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    body = list(lines)
    text = "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in [header, ["---"] * len(header), *body])
    return text if body else ""


def _number(value: float) -> str:
    """Two digits, or a whole number: a third would be noise."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def _mib(measurement: Measurement) -> str:
    return f"{measurement.peak_mib:,.0f}"


def _outcome(row: Row, measurement: Measurement) -> str:
    if measurement.verdict == TIMEOUT:
        return f"over {measurement.seconds:g}"
    return _number(measurement.seconds) + ("" if row.is_decided(measurement) else f" ({measurement.verdict})")


def _targets(rows: list[Row]) -> str:
    lines = ((row.name, row.ours.verdict, _number(row.our_seconds), f"{row.target:g}", _mib(row.ours)) for row in rows)
    return _table(("Check", "Verdict", "Seconds", "Target", "MiB"), lines)


def _libraries(rows: list[Row]) -> str:
    def line(series: str, members: list[Row]) -> list[str]:
        peak = max((row.ours for row in members), key=lambda ours: ours.peak_mib)
        return [series, f"{members[0].size:,}", *(_outcome(row, row.ours) for row in members), _mib(peak)]

    header = ("Family (size)", "Size", "Proved", "Refuted, a gate added", "Refuted, a gate dropped", "Most MiB")
    return _table(header, (line(*item) for item in by_series(rows).items()))


def _summary(rows: list[Row]) -> str:
    def line(series: str, members: list[Row]) -> list[object]:
        seconds, decided = [row.ours.seconds for row in members], sum(row.decided_by(US) for row in members)
        worst = max(members, key=lambda row: row.ours.seconds)
        spread = [_number(median(seconds)), _number(geometric_mean(seconds))] if len(members) > 1 else ["", ""]
        peak = _mib(max((row.ours for row in members), key=lambda ours: ours.peak_mib))
        return [series, len(members), decided, *spread, _outcome(worst, worst.ours), f"{worst.target:g}", peak]

    header = ("Rows", "Count", "Decided", "Median", "Geometric mean", "Worst", "Target", "Most MiB")
    return _table(header, (line(*item) for item in by_series(rows).items()))


def _worst_steps(members: list[Row]) -> tuple[float, float]:
    """Of time and of added memory. Under 1 MiB, growth is the allocator's noise."""
    steps = list(pairwise(row.ours for row in members))
    return (
        max((large.seconds / small.seconds for small, large in steps), default=1),
        max((large.grown_mib / max(1, small.grown_mib) for small, large in steps), default=1),
    )


def _scaling(rows: list[Row]) -> str:
    def line(series: str, members: list[Row]) -> list[str]:
        return [
            series,
            " / ".join(f"{row.size:,}" for row in members),
            " / ".join(_outcome(row, row.ours) for row in members),
            " / ".join(_mib(row.ours) for row in members),
            *(f"{step:.1f}×" for step in _worst_steps(members)),
        ]

    header = ("Family", "Sizes", "Seconds", "MiB", "Worst step, time", "Worst step, added memory")
    return _table(header, (line(*item) for item in by_series(rows).items()))


def _speedup(rows: Sequence[Row], peer: _Peer, *, with_reading: bool = True) -> str:
    def seconds(measurement: Measurement) -> float:
        return measurement.seconds - (0 if with_reading else measurement.reading_seconds)

    return f"{_number(geometric_mean(seconds(peer(row)) / seconds(row.ours) for row in rows))}×" if rows else ""


def _comparison(title: str, rows: list[Row], peer: _Peer) -> list[object]:
    decided = [row for row in rows if row.is_decided(peer(row))]
    return [
        title,
        len(rows),
        len(decided),
        _number(median(peer(row).seconds for row in rows)),
        _speedup(rows, peer),
        _speedup(decided, peer),
        sum(_is_lost(row, peer(row)) for row in rows),
    ]


_COMPARISON = ("Rows", "Count", "It decides", "Its median", "Speed-up", "Where it decides", "We lose")


def _is_lost(row: Row, theirs: Measurement) -> bool:
    return row.is_decided(theirs) and (not row.decided_by(US) or row.ours.seconds > theirs.seconds)


def _is_hard_for_autoq(row: Row) -> bool:
    return row.series == UNITARY and row.measurements[AUTOQ].seconds > 1


def _autoq_rows(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        theirs = row.measurements[AUTOQ]
        return [row.name, _outcome(row, row.ours), _mib(row.ours), _outcome(row, theirs), _mib(theirs)]

    return _table(("Triple", US, "MiB", AUTOQ, "MiB"), map(line, filter(_is_hard_for_autoq, rows)))


def _autoq(rows: list[Row]) -> str:
    parts = {
        "Unitary, over a second for AutoQ": [row for row in rows if _is_hard_for_autoq(row)],
        "All others": [row for row in rows if not _is_hard_for_autoq(row)],
    }
    lines = (_comparison(title, part, lambda row: row.measurements[AUTOQ]) for title, part in parts.items() if part)
    return _table(_COMPARISON, lines)


def _simulators(rows: list[Row]) -> str:
    def cells(row: Row, tool: str) -> list[str]:
        found = row.measurements.get(tool)
        if found is None:
            return ["", ""]
        parsing = f" ({_number(found.reading_seconds)})" if row.decided_by(tool) else ""
        return [_outcome(row, found) + parsing, _mib(found)]

    tools = (US, DDSIM, CIRQ)
    lines = ([row.name, *(cell for tool in tools for cell in cells(row, tool))] for row in rows)
    return _table(["Circuit", *(title for tool in tools for title in (tool, "MiB"))], lines)


def _qcec(optimized: list[Row], others: list[Row]) -> str:
    rewritten = [row for row in optimized if row.series != EXTRA_GATE]
    parts = {**by_series(rewritten), "**All of the above**": rewritten}
    parts |= by_series(row for row in optimized + others if row not in rewritten)
    lines = (
        [*_comparison(title, part, better_qcec), _speedup(part, better_qcec, with_reading=False)]
        for title, part in parts.items()
        if part
    )
    return _table([*_COMPARISON, "Speed-up without reading"], lines)


def _qcec_losses(rows: list[Row]) -> str:
    lost = [row for row in rows if _is_lost(row, better_qcec(row))]
    lost.sort(key=lambda row: better_qcec(row).seconds - row.ours.seconds)
    lines = ((row.name, _outcome(row, row.ours), _outcome(row, better_qcec(row))) for row in lost[:_LOSSES_SHOWN])
    return _table(("Pair", US, QCEC), lines)


def _misses(rows: list[Row], scaling: list[Row]) -> str:
    missed = [row.name for row in rows if row.misses_target or row.is_wrong]
    missed += [name for name, members in by_series(scaling).items() if max(_worst_steps(members)) > _MOST_STEP]
    return (
        f"Rows that miss their target of time, memory, growth or verdict: {'; '.join(missed) or 'none'}.\n"
        if rows
        else ""
    )


def _limits(rows: list[Row], tools: Sequence[str]) -> str:
    def cells(members: list[Row], tool: str) -> list[str]:
        tried = [row for row in members if tool in row.measurements]
        reached = [row for row in tried if row.decided_by(tool)]
        failed = [f"{row.size} ({row.measurements[tool].verdict})" for row in tried if not row.decided_by(tool)]
        last = [(row.size, row.measurements[tool]) for row in reached[-1:]]
        return ["".join(f"{size}: {_number(m.seconds)} s, {_mib(m)} MiB" for size, m in last), "".join(failed)]

    tools = [tool for tool in tools if any(tool in row.measurements for row in rows)]
    header = ["Family (size)", *(title for tool in tools for title in (f"{tool} reaches", "Stops at"))]
    series = by_series(rows).items()
    return _table(header, ([name, *(cell for tool in tools for cell in cells(part, tool))] for name, part in series))
