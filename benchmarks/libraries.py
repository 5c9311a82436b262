"""Families of triples on the circuits of Qualtran, Qiskit and Cirq. Each function takes a size."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable
from typing import Any

from benchmarks.triples import Triple
from pytest_autoq import bits, ket, select

_ENTRY_BITS = 8


def _of_a_bloq(pre: Any, bloq: Any, post: Any, *, measured: bool = False) -> Triple:
    from benchmarks.bloqs import Walk

    walk = Walk(bloq, measured=measured)
    if work := len(walk.qubits) - pre.num_qubits:
        pre, post = pre @ ket("0" * work), post @ ket("0" * work)
    return Triple(pre, walk.operations, post, {"qubits": walk.qubits, "coherent": measured or None})


def modular_addition(size: int, *, measured: bool = False) -> Triple:
    from gmpy2 import next_prime
    from qualtran.bloqs.mod_arithmetic import ModAdd

    sys.setrecursionlimit(max(sys.getrecursionlimit(), 4 * size))  # Qualtran's adder recurses once for each bit.
    x, y = bits("x", size), bits("y", size)
    prime = int(next_prime(1 << size - 1 | random.Random(1).getrandbits(size - 2)))
    post = ket(x, ((x.resize(size + 1) + y) % prime).resize(size))
    return _of_a_bloq(ket(x, y).where((x < prime) & (y < prime)), ModAdd(size, prime), post, measured=measured)


def comparison(size: int, *, measured: bool = False) -> Triple:
    from qualtran.bloqs.arithmetic import LessThanEqual

    a, b, t = bits("a", size), bits("b", size), bits("t", 1)
    return _of_a_bloq(ket(a, b, t), LessThanEqual(size, size), ket(a, b, t ^ (a <= b)), measured=measured)


def table_lookup(entries: int, *, measured: bool = False, swaps: bool = False) -> Triple:
    from qualtran.bloqs.data_loading import QROM, SelectSwapQROM

    table = [2**_ENTRY_BITS - 1, *random.Random(entries).choices(range(2**_ENTRY_BITS), k=entries - 1)]
    bloq = SelectSwapQROM.build_from_data(table, log_block_sizes=2) if swaps else QROM.build_from_data(table)
    i, t = bits("i", (entries - 1).bit_length()), bits("t", _ENTRY_BITS)
    return _of_a_bloq(ket(i, t), bloq, ket(i, t ^ i.lookup(table, _ENTRY_BITS)), measured=measured)


def hamming_weight(size: int) -> Triple:
    """The bloq leaves its input scrambled, so only the weight is stated."""
    from qualtran.bloqs.arithmetic import HammingWeightCompute

    x, width, junk = bits("x", size), size.bit_length(), size - size.bit_count()
    weight = sum(x[index].resize(width) for index in range(size))
    return _of_a_bloq(ket(x, "0" * (junk + width)), HammingWeightCompute(size), ket("*" * (size + junk), weight))


def binary_field_product(size: int) -> Triple:
    from galois import irreducible_poly
    from qualtran import QGF
    from qualtran.bloqs.gf_arithmetic import GF2Multiplication

    # The default is Conway's polynomial, which is not known for the wider fields.
    field = QGF(2, size) if size <= 64 else QGF(2, size, irreducible_poly(2, size, terms="min"))
    x, y = bits("x", size), bits("y", size)
    reduction, total, power = int(field.gf_type.irreducible_poly) % 2**size, x & 0, x
    for index in reversed(range(size)):
        total = select(y[index], total ^ power, total)
        power = select(power[0], power << 1 ^ reduction, power << 1)
    return _of_a_bloq(ket(x, y, "0" * size), GF2Multiplication(field), ket(x, y, total))


def _little_endian(*registers: Any) -> Any:
    return ket(*[register[::-1] for register in registers])


def ancilla_free_adder(size: int) -> Triple:
    from qiskit.synthesis import adder_ripple_r25

    a, b = bits("a", size), bits("b", size)
    return Triple(_little_endian(a, b, "0"), adder_ripple_r25(size), _little_endian(a, a.resize(size + 1) + b))


def cumulative_multiplier(size: int) -> Triple:
    from qiskit.synthesis import multiplier_cumulative_h18

    a, b, circuit = bits("a", size), bits("b", size), multiplier_cumulative_h18(size)
    spare = "0" * (circuit.num_qubits - 4 * size)
    post = _little_endian(a, b, a.resize(2 * size) * b, spare)
    return Triple(_little_endian(a, b, "0" * 2 * size, spare), circuit, post)


def _multi_controlled_x(size: int, circuit: Any, spare: Any) -> Triple:
    c, t = bits("c", size), bits("t", 1)
    return Triple(ket(c, t, spare), circuit, ket(c, t ^ c.all(), spare))


def qiskit_mcx(size: int, method: str) -> Triple:
    from qiskit import synthesis

    circuit = getattr(synthesis, f"synth_mcx_{method}")(size)
    spare = circuit.num_qubits - size - 1
    return _multi_controlled_x(size, circuit, bits("d", spare) if "dirty" in method else "0" * spare)


def cirq_mcx(size: int) -> Triple:
    import cirq

    qubits = cirq.LineQubit.range(2 * size - 1)
    circuit = cirq.decompose_multi_controlled_x(qubits[:size], qubits[size], qubits[size + 1 :])
    return _multi_controlled_x(size, circuit, bits("d", size - 2))


def with_a_fault(family: Callable[[int], Triple], size: int, *, adds: bool) -> Triple:
    """Adds a T gate on the first qubit in the middle of the circuit, or drops the first unitary gate from there."""
    import cirq

    triple = family(size)
    if isinstance(triple.circuit, list):
        gates, middle = list(triple.circuit), len(triple.circuit) // 2
        if adds:
            gates.insert(middle, cirq.T(cirq.LineQubit(0)))
        else:
            del gates[next(index for index in range(middle, len(gates)) if cirq.has_unitary(gates[index]))]
        return triple._replace(circuit=gates)
    circuit, middle = triple.circuit.copy(), len(triple.circuit) // 2
    if adds:
        circuit.t(0)
        circuit.data.insert(middle, circuit.data.pop())
    else:
        del circuit.data[middle]
    return triple._replace(circuit=circuit)
