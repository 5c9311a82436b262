"""Families of triples. Each function takes a size, and computes the postcondition without the engine's help."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from functools import reduce
from operator import matmul
from typing import Any, NamedTuple

from gmpy2 import mpz

from benchmarks import circuits
from benchmarks.circuits import Gate, gate, on_each, qasm
from pytest_autoq import SQRT2, bits, ket, phase, sum_over, symbols


class Triple(NamedTuple):
    pre: Any
    circuit: Any
    post: Any
    """None asks for the outputs alone."""
    options: Mapping[str, Any] = {}
    exact: bool = True


def _hsl(states: str, **constants: str) -> str:
    """In the form that AutoQ 2.0 reads too."""
    return "\n".join(
        ["Constants", *(f"{name} := {value}" for name, value in constants.items()), "Extended Dirac", states, ""]
    )


def _basis_state(pattern: str) -> str:
    return _hsl(f"{{c |{pattern}>}}", c="1")


def ghz(width: int) -> Triple:
    post = _hsl(f"{{c |{'0' * width}> + c |{'1' * width}>}}", c="1 / sqrt2")
    return Triple(_basis_state("0" * width), qasm(width, circuits.ghz(width)), post)


def ghz_with_a_stray_z(width: int) -> Triple:
    return ghz(width)._replace(circuit=qasm(width, [*circuits.ghz(width), gate("z", width // 2)]))


def bernstein_vazirani(size: int) -> Triple:
    secret = circuits.alternating(size)
    circuit = qasm(size + 1, circuits.bernstein_vazirani(secret))
    return Triple(_basis_state("0" * (size + 1)), circuit, _basis_state(secret + "1"))


def h_twice(width: int) -> Triple:
    x = bits("x", width)
    return Triple(ket(x), qasm(width, on_each("h", range(width)) * 2), ket(x))


def _grover_amplitudes(size: int) -> dict[str, str]:
    """Of the marked item and of each other one. A round negates the first, then takes twice the mean from all."""
    marked = other = mpz(1)
    rounds = circuits.grover_rounds(size)
    for _ in range(rounds):
        total = (other << size) - other - marked
        marked, other = -(marked << size - 1) - total, (other << size - 1) - total
    scale = f"(sqrt2 ^ {size + 2 * (size - 1) * rounds})"
    return {"aH": f"{marked} / {scale}", "aL": f"{other} / {scale}"}


def _grover_circuit(size: int, first: int, selection: list[Gate], as_loop: bool) -> Any:
    start, rounds = on_each("h", range(first, first + size)), circuits.grover_rounds(size)
    body = circuits.grover_round(size, first, selection)
    if not as_loop:
        return qasm(first + 2 * size - 2, start + body * rounds)
    import cirq

    return circuits.in_cirq(start) + cirq.CircuitOperation(circuits.in_cirq(body).freeze(), repetitions=rounds)


def grover(size: int, as_loop: bool = False) -> Triple:
    item, clean = circuits.alternating(size), "0" * (size - 2)
    circuit = _grover_circuit(size, 0, on_each("x", range(1, size, 2)), as_loop)
    post = _hsl(f"{{aH |{item}{clean}> + aL ∑ |i|={size}, i≠{item} |i{clean}>}}", **_grover_amplitudes(size))
    return Triple(_basis_state("0" * size + clean), circuit, post)


def grover_for_all_oracles(size: int) -> Triple:
    selection = [gate("cx", index, size + index) for index in range(size)] + on_each("x", range(size, 2 * size))
    clean = "0" * (size - 2)
    pre = _hsl(f"{{c |s{'0' * size}{clean}> : |s|={size}}}", c="1")
    post = _hsl(f"{{aH |ss{clean}> + aL ∑ |i|={size}, i≠s |si{clean}> : |s|={size}}}", **_grover_amplitudes(size))
    return Triple(pre, _grover_circuit(size, size, selection, as_loop=False), post)


def adder(size: int) -> Triple:
    a, b = bits("a", size), bits("b", size)
    return Triple(ket(a, b, "0"), qasm(2 * size + 1, circuits.adder(size)), ket(a, a + b, "0"))


def adder_with_a_rare_bug(size: int) -> Triple:
    """The bug fires when up to 40 given bits, spread over both operands, are all 1."""
    controls = sorted(random.Random(size).sample(range(2 * size - 1), min(size, 40)))
    bug = gate(f"ctrl({len(controls)}) @ x", *controls, 2 * size - 1)
    text = qasm(2 * size + 1, [bug, *circuits.adder(size)])
    return adder(size)._replace(circuit=text.replace("2.0", "3.0").replace("qelib1", "stdgates"))


def random_additions(count: int) -> Triple:
    """`count` additions of random constants to an 8-bit register: many gates, in no repeating pattern."""
    draw, x = random.Random(0), bits("x", 8)
    constants = [draw.getrandbits(8) for _ in range(count)]
    gates = []
    for constant in constants:
        load = on_each("x", (index for index, bit in enumerate(f"{constant:08b}") if bit == "1"))
        gates += load + circuits.adder(8) + load
    return Triple(ket("0" * 8, x, "0"), qasm(17, gates), ket("0" * 8, x + sum(constants) % 256, "0"))


def multiplier(size: int) -> Triple:
    a, b, clean = bits("a", size), bits("b", size), "0" * (size + 1)
    return Triple(ket(a, b, "0" * size, clean), qasm(4 * size + 1, circuits.multiplier(size)), ket(a, b, a * b, clean))


def accumulating_multiplier(size: int) -> Triple:
    a, b, p = bits("a", size), bits("b", size), bits("p", size)
    circuit = list(circuits.in_cirq(circuits.accumulating_multiplier(size)).all_operations())
    return Triple(ket(a, b, "0" * size, p, "0"), circuit, ket(a, b, p + a.resize(2 * size) * b, "0"))


def multiplier_with_a_stray_x(size: int) -> Triple:
    gates = circuits.multiplier(size)
    gates.insert(len(gates) // 2, gate("x", 2 * size + 1))
    return multiplier(size)._replace(circuit=qasm(4 * size + 1, gates))


def clifford_identity(width: int) -> Triple:
    x = bits("x", width)
    there, back = circuits.clifford_and_inverse(width, width)
    return Triple(ket(x), qasm(width, there + back), ket(x))


def product_too_large(size: int) -> Triple:
    """Its postcondition is a union, which only the tree automata take."""
    a, b = bits("a", size), bits("b", size)
    return Triple(
        ket(a, b, a * b), qasm(3 * size, [gate("x", 0)]), ket(~a[0], a[1:], b, "*" * size) | ket("0" * 3 * size)
    )


def fourier_of_one_input(width: int) -> Triple:
    pattern = circuits.alternating(width - 1) + "1"
    factors = ((ket("0") + phase(int(pattern, 2), 2**place) * ket("1")) / SQRT2 for place in range(1, width + 1))
    return Triple(ket(pattern), qasm(width, circuits.fourier(range(width))), reduce(matmul, factors))


def fourier_of_all_inputs(width: int) -> Triple:
    x, k = bits("x", width), bits("k", width)
    post = sum_over(k, phase(x * k, 2**width) * ket(k)) / SQRT2**width
    return Triple(ket(x), qasm(width, circuits.fourier(range(width))), post)


def fourier_without_swaps(width: int) -> Triple:
    gates = [each for each in circuits.fourier(range(width)) if each.name != "swap"]
    return fourier_of_all_inputs(width)._replace(circuit=qasm(width, gates))


def rotations(width: int, slip: float = 0.0) -> Triple:
    angles = [0.1 + 0.0371 * qubit for qubit in range(width)]
    post = reduce(matmul, (math.cos(angle / 2) * ket("0") + math.sin(angle / 2) * ket("1") for angle in angles))
    angles[width // 2] += slip
    circuit = qasm(width, (gate(f"ry({angle!r})", qubit) for qubit, angle in enumerate(angles)))
    return Triple(ket("0" * width), circuit, post, exact=False)


def random_circuit(width: int, any_angle: bool = False) -> Triple:
    """As deep as it is wide. Nobody knows its output in advance."""
    return Triple(ket("0" * width), qasm(width, circuits.random_layers(width, width, any_angle=any_angle)), None)


def hopeless(width: int) -> Triple:
    return random_circuit(width)._replace(post=ket("+" * width))


def teleportations(count: int) -> Triple:
    a, b = symbols("a b")
    state, rest = a * ket("0") + b * ket("1"), ket("00" * count)
    return Triple(state @ rest, circuits.teleportations(count), rest @ state)
