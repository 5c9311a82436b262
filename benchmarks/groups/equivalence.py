"""Pairs of circuits, beside QCEC. These groups need Qiskit."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benchmarks import circuits, ours, peers
from benchmarks.groups.alone import LIMITS_CAP
from benchmarks.rows import QCEC, QCEC_SIMULATION, US, Row, Settings, Task

if TYPE_CHECKING:
    from benchmarks.pairs import Pair

CAP = 20
EXTRA_GATE, TRANSPILED_FAULT = "One extra gate", "One extra gate, then Qiskit level 1"
# Beyond this, `full_reduce` itself takes minutes.
_MOST_GATES_FOR_PYZX = 800
_OPTIMIZERS = {
    "qiskit-3": "Qiskit level 3",
    "routed": "Qiskit, routed on a line",
    "cirq": "Cirq, to CZ gates",
    "pyzx": "PyZX `full_reduce`",
}


def _path(settings: Settings, row: Row) -> Path:
    return settings.output / "pairs" / f"{row.name}.pickle"


def _store(pair: Pair, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".unfinished")
    unfinished.write_bytes(pickle.dumps((pair.first, pair.second)))
    return unfinished.replace(path)


def _kept(settings: Settings, row: Row, pairs: Iterator[Pair]) -> Task:
    """Optimizers take far longer than the checks, so `pairs` runs only if no earlier run has left its one pair."""
    path = _path(settings, row)
    return _task(settings, row, path if path.exists() else _store(next(pairs), path))


def _task(settings: Settings, row: Row, stored: Path) -> Task:
    jobs = {US: ours.pair(stored)}
    if settings.compares_with("mqt.qcec"):
        # Simulation alone can prove nothing.
        if row.expected == "refuted":
            jobs[QCEC_SIMULATION] = peers.qcec(stored, simulation_only=True)
        jobs[QCEC] = peers.qcec(stored, simulation_only=False)
    return Task(row, jobs, CAP)


def _originals(settings: Settings, family: str, most_gates: int | None) -> dict[str, Any]:
    from benchmarks import pairs

    if settings.tiny:
        return {"ladder-2": pairs.toffoli_ladder(2)}
    return pairs.corpus_circuits(settings.corpus, family, most_gates) if settings.corpus else pairs.generated_circuits()


def optimizers(settings: Settings) -> Iterator[Task]:
    from benchmarks import pairs

    for name, circuit in _originals(settings, "feynman", 2000).items():
        for optimizer, title in _OPTIMIZERS.items():
            if optimizer != "pyzx" or (find_spec("pyzx") and len(circuit) < _MOST_GATES_FOR_PYZX):
                row = Row(f"{name} {optimizer}", "proved", 20, title, len(circuit))
                yield _kept(settings, row, pairs.optimized({name: circuit}, [optimizer]))


def faults(settings: Settings) -> Iterator[Task]:
    """Table 3 of the paper, and the same with no text shared between the two sides."""
    from benchmarks import pairs

    for name, circuit in _originals(settings, "*", None).items():
        row = Row(f"{name} extra gate", "refuted", 5, EXTRA_GATE, len(circuit))
        yield _kept(settings, row, pairs.faulty({name: circuit}))
        if len(circuit) < 10_000:
            row = Row(f"{name} extra gate, transpiled", "refuted", 20, TRANSPILED_FAULT, len(circuit))
            yield _kept(settings, row, pairs.faulty({name: circuit}, level=1))


def other_pairs(settings: Settings) -> Iterator[Task]:
    from benchmarks import pairs

    sources = {"Known compiler bugs": list(pairs.compiler_bugs())[: settings.size(None, 2)]}
    if not settings.tiny:
        sources["129 qubits that differ on one input in 2^60"] = list(pairs.rare_faults())
    if settings.corpus:
        sources["QASMBench against its transpiled files"] = list(pairs.qasmbench(settings.corpus))
    for series, found in sources.items():
        for pair in found:
            row = Row(pair.name, "proved" if pair.equal else "refuted", 10, series)
            yield _task(settings, row, _store(pair, _path(settings, row)))


def limits(settings: Settings) -> Iterator[Task]:
    from qiskit import QuantumCircuit

    from benchmarks import pairs

    def built(width: int, gates: list[circuits.Gate]) -> Any:
        return QuantumCircuit.from_qasm_str(circuits.qasm(width, gates))

    def transpiled(circuit: Any, level: int) -> Pair:
        return pairs.Pair("", circuit, pairs.by_qiskit(circuit, level), True)

    def multiplier(size: int) -> Iterator[Pair]:
        yield transpiled(built(4 * size + 1, circuits.multiplier(size)), 3)

    def fourier(width: int) -> Iterator[Pair]:
        # Qiskit drops the smallest rotations, which makes the pair unequal: level 1 does so only past 40 qubits.
        yield transpiled(built(width, circuits.fourier(range(width))), 1)

    def rotations(width: int) -> Iterator[Pair]:
        yield transpiled(built(width, circuits.random_layers(width, width, any_angle=True)), 3)

    def two_adders(size: int) -> Iterator[Pair]:
        both = circuits.adder(size), circuits.fourier_adder(size)
        yield pairs.Pair("", *(built(2 * size + 1, gates) for gates in both), True)

    families: list[tuple[str, Callable[[int], Iterator[Pair]], Sequence[int]]] = [
        ("Multiplier against Qiskit level 3 (bits)", multiplier, (8, 16, 32)),
        ("QFT against Qiskit level 1 (qubits)", fourier, (16, 32, 40)),
        ("Random rotations against Qiskit level 3 (qubits and layers)", rotations, (16, 32, 64)),
        ("Ripple-carry adder against a QFT adder (bits)", two_adders, (4, 6, 8, 12, 16, 32)),
    ]
    for series, family, sizes in families:
        for size in settings.size(sizes, (2,)):
            row = Row(f"{series}: {size}", "proved", series=series, size=size)
            yield _kept(settings, row, family(size))._replace(cap=LIMITS_CAP, ever_harder=True)
