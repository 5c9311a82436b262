"""The jobs that time other tools."""

from __future__ import annotations

import pickle
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import circuits
from benchmarks.measuring import ERROR, TIMEOUT, Job, Stopwatch
from benchmarks.rows import COMPUTED

_QCEC_VERDICTS = {"equivalent": "proved", "equivalent_up_to_global_phase": "proved", "not_equivalent": "refuted"}
_SIMULATION_ONLY = {"run_alternating_checker": False, "run_construction_checker": False, "run_zx_checker": False}
_BELL = circuits.qasm(2, circuits.ghz(2))


def autoq(binary: Path, pre: Path, circuit: Path, post: Path) -> Job:
    return Job(partial(_autoq, [binary, "ver", pre, circuit, post]))


def qcec(stored: Path, *, simulation_only: bool) -> Job:
    return Job(
        partial(_qcec, stored, _SIMULATION_ONLY if simulation_only else {}),
        ("mqt.qcec", "mqt.core.plugins.qiskit", "cirq"),
    )


def ddsim(circuit: Path) -> Job:
    return Job(partial(_ddsim, circuit), ("mqt.ddsim",))


def cirq_simulator(circuit: Path) -> Job:
    return Job(partial(_cirq_simulator, circuit), ("cirq.contrib.qasm_import",))


def _autoq(command: list[str | Path], watch: Stopwatch) -> str:
    done = watch.run(command)
    if done is None:
        return TIMEOUT
    return "proved" if "[OK]" in done.stdout else "refuted" if "[failed]" in done.stdout else ERROR


def _qcec(stored: Path, settings: dict[str, Any], watch: Stopwatch) -> str:
    from mqt.core import load
    from mqt.qcec import verify

    first, second = pickle.loads(stored.read_bytes())
    second = _for_qcec(second, first)
    for both in circuits.warm_up_pairs():
        verify(*both, **settings)
    watch.start()
    loaded = load(first), load(second)
    watch.done_reading()
    watch.note = verify(*loaded, **settings).equivalence.name
    return _QCEC_VERDICTS.get(watch.note, "unknown")


def _for_qcec(circuit: Any, original: Any) -> Any:
    """QCEC reads no Cirq, so it gets an export that keeps every digit."""
    import cirq
    from qiskit import QuantumCircuit

    if not isinstance(circuit, cirq.Circuit):
        return circuit
    text = circuit.to_qasm(precision=17, qubit_order=cirq.LineQubit.range(original.num_qubits))
    return QuantumCircuit.from_qasm_str(text)


def _ddsim(circuit: Path, watch: Stopwatch) -> str:
    from mqt.core import load
    from mqt.ddsim import CircuitSimulator

    CircuitSimulator(load(_BELL)).simulate(0)
    watch.start()
    loaded = load(circuit)
    watch.done_reading()
    CircuitSimulator(loaded).simulate(0)
    return COMPUTED


def _cirq_simulator(circuit: Path, watch: Stopwatch) -> str:
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    cirq.Simulator().simulate(circuit_from_qasm(_BELL))
    watch.start()
    loaded = circuit_from_qasm(circuit.read_text(encoding="utf-8"))
    watch.done_reading()
    cirq.Simulator().simulate(loaded)
    return COMPUTED
