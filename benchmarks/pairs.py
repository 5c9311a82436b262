"""Pairs of circuits for the equivalence benchmarks, each with its right verdict."""

from __future__ import annotations

import csv
import json
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.transpiler import CouplingMap

_BASIS = ["rz", "sx", "x", "cx"]
_EXTRA_GATES = {"x": 1, "y": 1, "z": 1, "h": 1, "s": 1, "t": 1, "cx": 2, "cz": 2, "ccx": 3}


class Pair(NamedTuple):
    name: str
    first: Any
    second: Any
    equal: bool
    """Up to a global phase."""


def toffoli_ladder(controls: int) -> QuantumCircuit:
    """X on the last qubit if all controls are 1, computed on `controls` − 1 ancillas that start as 0."""
    circuit = QuantumCircuit(2 * controls)
    steps = [(0, 1, controls)] + [(index, controls + index - 2, controls + index - 1) for index in range(2, controls)]
    for step in steps:
        circuit.ccx(*step)
    circuit.cx(2 * controls - 2, 2 * controls - 1)
    for step in reversed(steps):
        circuit.ccx(*step)
    return circuit


def adder(width: int) -> QuantumCircuit:
    """Cuccaro's ripple-carry adder on a, b and a carry, laid out one after the other."""
    circuit = QuantumCircuit(2 * width + 1)
    stages = [(index - 1 if index else 2 * width, width + index, index) for index in range(width)]
    for carry, b, a in stages:
        circuit.cx(a, [b, carry])
        circuit.ccx(carry, b, a)
    for carry, b, a in reversed(stages):
        circuit.ccx(carry, b, a)
        circuit.cx(a, carry)
        circuit.cx(carry, b)
    return circuit


def ansatz(width: int, layers: int) -> QuantumCircuit:
    draw, circuit = random.Random(width), QuantumCircuit(width)
    for layer in range(layers):
        for qubit in range(width):
            circuit.ry(draw.uniform(0.1, 3), qubit)
            circuit.rz(draw.uniform(0.1, 3), qubit)
        for qubit in range(layer % 2, width - 1, 2):
            circuit.cx(qubit, qubit + 1)
    return circuit


def generated_circuits() -> dict[str, QuantumCircuit]:
    """For a run without the corpus."""
    circuits = {f"ladder-{size}": toffoli_ladder(size) for size in (4, 10, 20)}
    circuits |= {f"adder-{size}": adder(size) for size in (4, 8, 16)}
    return circuits | {f"ansatz-{size}": ansatz(size, 4) for size in (6, 12)}


def corpus_circuits(corpus: Path, family: str = "*", most_gates: int | None = None) -> dict[str, QuantumCircuit]:
    """The families are feynman, random and revlib."""
    paths = sorted(corpus.glob(f"circuits/{family}/*.qasm"))
    texts = {path.stem: path.read_text(encoding="utf-8") for path in paths}
    return {name: _parsed(text) for name, text in texts.items() if most_gates is None or text.count(";") < most_gates}


def by_qiskit(circuit: QuantumCircuit, level: int = 3) -> QuantumCircuit:
    return transpile(circuit, basis_gates=_BASIS, optimization_level=level, **_transpiler_options())


def routed_on_a_line(circuit: QuantumCircuit) -> QuantumCircuit:
    line = CouplingMap.from_line(circuit.num_qubits)
    return transpile(circuit, basis_gates=_BASIS, coupling_map=line, **_transpiler_options())


def by_cirq(circuit: QuantumCircuit) -> Any:
    """A Cirq circuit on `LineQubit`s."""
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    names = [f"{register.name}_{index}" for register in circuit.qregs for index in range(len(register))]
    places = {cirq.NamedQubit(name): cirq.LineQubit(index) for index, name in enumerate(names)}
    source = circuit_from_qasm(qasm2.dumps(circuit)).transform_qubits(places)
    return cirq.optimize_for_target_gateset(source, gateset=cirq.CZTargetGateset())


def by_pyzx(circuit: QuantumCircuit) -> QuantumCircuit:
    import pyzx

    graph = pyzx.Circuit.from_qasm(qasm2.dumps(circuit)).to_basic_gates().to_graph()
    pyzx.full_reduce(graph)
    return _parsed(pyzx.extract_circuit(graph).to_basic_gates().to_qasm())


OPTIMIZERS: dict[str, Callable[[QuantumCircuit], Any]] = {
    "qiskit-3": by_qiskit,
    "routed": routed_on_a_line,
    "cirq": by_cirq,
    "pyzx": by_pyzx,
}


def with_an_extra_gate(circuit: QuantumCircuit, seed: str) -> QuantumCircuit:
    draw = random.Random(seed)
    name = draw.choice([name for name, width in _EXTRA_GATES.items() if width <= circuit.num_qubits])
    faulty = circuit.copy()
    getattr(faulty, name)(*draw.sample(range(circuit.num_qubits), _EXTRA_GATES[name]))
    faulty.data.insert(draw.randint(0, len(circuit.data)), faulty.data.pop())
    return faulty


def optimized(circuits: Mapping[str, QuantumCircuit], optimizers: Iterable[str] = tuple(OPTIMIZERS)) -> Iterator[Pair]:
    """Each circuit against what each optimizer makes of it."""
    for name, circuit in circuits.items():
        for optimizer in optimizers:
            yield Pair(f"{name} {optimizer}", circuit, OPTIMIZERS[optimizer](circuit), True)


def faulty(circuits: Mapping[str, QuantumCircuit], level: int | None = None) -> Iterator[Pair]:
    """The paper's Table 3: each circuit against itself with one more gate, then transpiled if `level` is given."""
    for name, circuit in circuits.items():
        copy = with_an_extra_gate(circuit, name)
        yield Pair(f"{name} extra gate", circuit, copy if level is None else by_qiskit(copy, level), False)


def rare_faults() -> Iterator[Pair]:
    """129 qubits, with a fault on one input in 2^60: once among shared gates, and once among rewritten ones."""
    source = adder(64)
    for name, rest in (("shared", source), ("transpiled", by_qiskit(source, 1))):
        copy = QuantumCircuit(source.num_qubits)
        copy.mcx(list(range(60)), 64, ctrl_state=random.Random(0).getrandbits(60))
        yield Pair(f"one input in 2^60, {name}", source, copy.compose(rest), False)


def compiler_bugs() -> Iterator[Pair]:
    for folder in sorted((Path(__file__).parent.parent / "tests" / "equivalence" / "cases").glob("*/")):
        case = json.loads((folder / "case.json").read_text(encoding="utf-8"))
        yield Pair(folder.name, folder / "a.qasm", folder / "b.qasm", case["equivalent_up_to_global_phase"])


def qasmbench(corpus: Path) -> Iterator[Pair]:
    folder = corpus / "qasmbench"
    for row in csv.DictReader((folder / "expected.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t"):
        if row["kind"] == "pair":
            yield Pair(row["name"], folder / f"{row['name']}.qasm", folder / f"{row['name']}_transpiled.qasm", True)


def _parsed(text: str) -> QuantumCircuit:
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def _transpiler_options() -> dict[str, object]:
    return {"seed_transpiler": 1, "qubits_initially_zero": False}
