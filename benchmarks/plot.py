"""Draws time against size."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.groups.files import GROVER
from benchmarks.measuring import Measurement
from benchmarks.rows import CIRQ, DDSIM, QCEC, US, Row
from benchmarks.tables import Results, better_qcec, by_series

_COLOURS = {US: "#0072b2", DDSIM: "#d55e00", QCEC: "#d55e00", CIRQ: "#009e73"}


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(11, 3.8), dpi=100, layout="constrained")
    growth, states, pairs = figure.subplots(1, 3)

    growth.set(title="Growth with size", xlabel="size", xscale="log", ylabel="CPU seconds")
    for (series, rows), marker in zip(by_series(results.get("scaling", [])).items(), "os^d", strict=False):
        sizes, seconds = [row.size for row in rows], [row.ours.seconds for row in rows]
        growth.plot(sizes, seconds, marker=marker, markerfacecolor="white", color=_COLOURS[US], label=series)

    states.set(title="Grover's search from one state", xlabel="bits searched")
    grover = by_series(results.get("simulators", [])).get(GROVER, [])
    states.set_xticks([row.size for row in grover])
    for tool in (US, DDSIM, CIRQ):
        _points(states, tool, ((row, row.measurements[tool]) for row in grover if tool in row.measurements), "o-")

    pairs.set(title="Equivalence, equal and unequal pairs", xlabel="gates in the original", xscale="log")
    compared = results.get("optimizers", []) + results.get("faults", [])
    _points(pairs, QCEC, ((row, better_qcec(row)) for row in compared if QCEC in row.measurements), ".")
    _points(pairs, US, ((row, row.ours) for row in compared), ".")

    for axes in (growth, states, pairs):
        axes.set_yscale("log")
        axes.grid(alpha=0.25)
        if axes.lines:
            axes.legend(fontsize=8, loc="upper left" if axes is states else "lower right")
    figure.savefig(path)


def _points(axes: Axes, tool: str, measured: Iterable[tuple[Row, Measurement]], style: str) -> None:
    """A run that did not give the right verdict is a cross."""
    found = [(row.is_decided(measurement), row.size, measurement.seconds) for row, measurement in measured]
    for decided, marks, label in ((True, style, tool), (False, "x", f"{tool}, no verdict")):
        if chosen := [point[1:] for point in found if point[0] == decided]:
            axes.plot(*zip(*chosen, strict=True), marks, color=_COLOURS[tool], label=label, markersize=5, alpha=0.8)
