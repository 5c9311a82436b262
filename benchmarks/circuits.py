"""Families of circuits, as lists of gates. The first qubit of a register is its most significant bit."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Gate(NamedTuple):
    name: str
    """As in OpenQASM, with its angle."""
    qubits: tuple[int, ...]


def gate(name: str, *qubits: int) -> Gate:
    return Gate(name, qubits)


def on_each(name: str, qubits: Iterable[int]) -> list[Gate]:
    return [gate(name, qubit) for qubit in qubits]


def qasm(width: int, gates: Iterable[Gate]) -> str:
    lines = (f"{name} {', '.join(f'qubits[{qubit}]' for qubit in qubits)};\n" for name, qubits in gates)
    return f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg qubits[{width}];\n{"".join(lines)}'


def in_cirq(gates: Iterable[Gate]) -> Any:
    import cirq

    kinds = {"h": cirq.H, "x": cirq.X, "s": cirq.S, "t": cirq.T, "cx": cirq.CNOT, "cz": cirq.CZ, "ccx": cirq.TOFFOLI}
    return cirq.Circuit(kinds[name].on(*map(cirq.LineQubit, qubits)) for name, qubits in gates)


def warm_up_pairs() -> list[tuple[Any, Any]]:
    """An equal and an unequal pair in Qiskit, which a tool checks before it is timed."""
    from qiskit import QuantumCircuit

    first, other = (QuantumCircuit.from_qasm_str(qasm(3, gates)) for gates in (adder(1), ghz(3)))
    return [(first, first.decompose()), (first, other)]


def ghz(width: int) -> list[Gate]:
    return [gate("h", 0), *(gate("cx", qubit, qubit + 1) for qubit in range(width - 1))]


def alternating(width: int) -> str:
    return ("10" * width)[:width]


def bernstein_vazirani(secret: str) -> list[Gate]:
    last = len(secret)
    layer = on_each("h", range(last + 1))
    return [*layer, gate("z", last), *(gate("cx", at, last) for at, bit in enumerate(secret) if bit == "1"), *layer]


def grover_rounds(size: int) -> int:
    return int(math.pi / 4 * 2 ** (size / 2))


def grover_round(size: int, first: int, selection: Sequence[Gate]) -> list[Gate]:
    """On `size` qubits from `first` on, then `size` − 2 ancillas. `selection` turns the marked item into all ones."""
    data = range(first, first + size)
    partial = [data[0], *range(data.stop, data.stop + size - 2)]
    ladder = [gate("ccx", partial[index], data[index + 1], partial[index + 1]) for index in range(size - 2)]
    negate_all_ones = [*ladder, gate("cz", partial[-1], data[-1]), *ladder[::-1]]
    turn = on_each("h", data) + on_each("x", data)
    return [*selection, *negate_all_ones, *selection[::-1], *turn, *negate_all_ones, *turn[::-1]]


def addition(a: Sequence[int], b: Sequence[int], carry: int) -> list[Gate]:
    """Cuccaro's ripple-carry adder: adds a to b, with one clean ancilla."""
    stages = list(zip([carry, *a[:0:-1]], b[::-1], a[::-1], strict=True))
    up = [step for c, y, x in stages for step in (gate("cx", x, y), gate("cx", x, c), gate("ccx", c, y, x))]
    down = [step for c, y, x in stages[::-1] for step in (gate("ccx", c, y, x), gate("cx", x, c), gate("cx", c, y))]
    return up + down


def adder(size: int) -> list[Gate]:
    """On a, b and the carry, one after the other."""
    return addition(range(size), range(size, 2 * size), 2 * size)


def multiplier(size: int) -> list[Gate]:
    """Shifts and adds, modulo 2^size. On a, b, the product, a scratch register and the carry."""
    a, b, product, scratch = (range(index * size, (index + 1) * size) for index in range(4))
    gates = []
    for shift in range(size):
        kept = size - shift
        term = [gate("ccx", a[kept - 1], b[shift + index], scratch[index]) for index in range(kept)]
        gates += [*term, *addition(scratch[:kept], product[:kept], 4 * size), *term]
    return gates


def accumulating_multiplier(size: int) -> list[Gate]:
    """Adds a · b to a register of twice the size whose upper half is 0, by controlled Cuccaro adders.

    It acts on a, b, that register and a carry.
    """
    gates, carry = [], 4 * size
    for shift in range(size):
        control, b, total = size - 1 - shift, range(size, 2 * size), range(3 * size - shift, 4 * size - shift)
        stages = list(zip([carry, *b[:0:-1]], total[::-1], b[::-1], strict=True))
        for c, y, x in stages:
            gates += [gate("ccx", control, x, y), gate("cx", x, c), gate("ccx", c, y, x)]
        gates.append(gate("ccx", control, b[0], total[0] - 1))
        for c, y, x in reversed(stages):
            gates += [gate("ccx", c, y, x), gate("cx", x, c), gate("ccx", control, c, y)]
    return gates


def fourier(qubits: Sequence[int]) -> list[Gate]:
    gates = []
    for index, target in enumerate(qubits):
        gates.append(gate("h", target))
        gates += [gate(f"cp(pi/{2**gap})", control, target) for gap, control in enumerate(qubits[index + 1 :], 1)]
    return gates + [gate("swap", qubits[index], qubits[-1 - index]) for index in range(len(qubits) // 2)]


def fourier_adder(size: int) -> list[Gate]:
    """Draper's adder. It equals `adder` whatever the carry."""
    there = fourier(range(size, 2 * size))
    back = [Gate(name.replace("(", "(-"), qubits) for name, qubits in there[::-1]]
    phases = [
        gate(f"cp(pi/{2 ** (i + j + 1 - size)})", i, size + j) for i in range(size) for j in range(size - 1 - i, size)
    ]
    carry = [gate(f"cp(pi/{2**j})", 2 * size, size + j) for j in range(size)]
    return there + phases + carry + back


def random_layers(width: int, depth: int, *, any_angle: bool = False) -> list[Gate]:
    """Each layer is a gate on every qubit, then CNOTs on random pairs."""
    draw, gates = random.Random(width), []
    for _ in range(depth):
        for qubit in range(width):
            name = f"r{draw.choice('xyz')}({draw.uniform(0.1, 3)!r})" if any_angle else draw.choice("hhst")
            gates.append(gate(name, qubit))
        order = draw.sample(range(width), width)
        gates += [gate("cx", *pair) for pair in zip(order[::2], order[1::2], strict=False)]
    return gates


def clifford_and_inverse(width: int, depth: int) -> tuple[list[Gate], list[Gate]]:
    """A random Clifford circuit, and its inverse with CZ in place of CNOT, so that nothing cancels gate by gate."""
    there = [each._replace(name="s") if each.name == "t" else each for each in random_layers(width, depth)]
    back = []
    for name, qubits in reversed(there):
        turn = gate("h", qubits[-1])
        back += [turn, gate("cz", *qubits), turn] if name == "cx" else [gate(name.replace("s", "sdg"), *qubits)]
    return there, back


def teleportations(count: int) -> str:
    """Moves the first of 2·count + 1 qubits to the last, and resets the others."""
    lines = [f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{2 * count + 1}] q;\nbit[{2 * count}] c;']
    for hop in range(0, 2 * count, 2):
        source, half, target = (f"q[{hop + offset}]" for offset in range(3))
        lines += [
            f"h {half}; cx {half}, {target}; cx {source}, {half}; h {source};",
            f"c[{hop}] = measure {source}; c[{hop + 1}] = measure {half};",
            f"if (c[{hop + 1}]) x {target};\nif (c[{hop}]) z {target};\nreset {source}; reset {half};",
        ]
    return "\n".join(lines)
