"""Cases in which a float might be taken for an exact number that it is not, or for one other than it stands for."""

import math
from fractions import Fraction

import cirq
import numpy as np

from tests.soundness import circuits, gadgets
from tests.soundness.case import require_truth, require_verdict
from tests.soundness.equivalences import operator_distance
from tests.soundness.oracle import Op, apply, length
from tests.soundness.sets import single
from tests.soundness.writing import qasm, written

_ANY_WIDTH = {
    "optimize_for_target_gateset": "cirq.optimize_for_target_gateset(first, gateset=cirq.CZTargetGateset())",
    "merge_single_qubit_gates_to_phxz": "cirq.merge_single_qubit_gates_to_phxz(first)",
    "merge_single_qubit_gates_to_phased_x_and_z": "cirq.merge_single_qubit_gates_to_phased_x_and_z(first)",
    "eject_z": "cirq.eject_z(cirq.merge_single_qubit_gates_to_phxz(first))",
}
_OF_A_MATRIX = {
    "decompose": "cirq.decompose(cirq.MatrixGate(cirq.unitary(first))(*q[:{width}]))",
    "MatrixGate": "cirq.MatrixGate(cirq.unitary(first))(*q[:{width}])",
}


def decompositions(case):
    """Cirq's passes leave rounding noise on angles. The oracle is `cirq.unitary`."""
    rng = case.rng
    width, gate_set = rng.choice([1, 1, 1, 2]), rng.choice(["clifford", "exact", "exact", "dyadic"])
    program = circuits.gates(rng, width, rng.randint(1, 4), gate_set)
    passes = _ANY_WIDTH | _OF_A_MATRIX
    case.topic = rng.choice([*passes, *["decompose"] * 4])
    case.define(first=written(rng, width, program, cirq_only=True)[0])
    case.execute(f"second = cirq.Circuit(cirq.I.on_each(q[:{width}]), {passes[case.topic].format(width=width)})")
    if rng.random() < 0.2:
        case.execute(f"second.append(cirq.Z(q[0]) ** {rng.choice([1, 0.25, 1e-4, 2**-12])})")
    result = case.check("check_equivalent", "first", "second")
    apart = operator_distance(cirq.unitary(case["first"]), cirq.unitary(case["second"]), "global_phase")
    require_verdict(result.verdict != "proved" or apart <= (1e-11 if result.exact else 1e-6), f"wrong proof: {apart}")
    require_verdict(result.verdict != "refuted" or apart > (1e-13 if result.exact else 1e-6), "wrong refutation")
    return result.verdict


def nearly_exact_matrices(case):
    """A matrix that floats can tell from the identity is not exactly the identity."""
    rng = case.rng
    case.topic = rng.choice(["phase", "modulus"])
    entry = (
        f"np.exp(1j * pi * 2.0**-{rng.randint(30, 60)})" if case.topic == "phase" else f"1 - {rng.uniform(1e-9, 2e-7)}"
    )
    matrix = f"np.diag([1, {entry}])"
    if rng.random() < 0.5:
        case.execute(f"circuit = cirq.MatrixGate({matrix})(q[0])")
    else:
        case.execute(
            f"circuit = qiskit.QuantumCircuit(1)\ncircuit.append(library.UnitaryGate({matrix}, check_input=False), [0])"
        )
    if rng.random() < 0.5:
        result = case.check("check_triple", "'|1>'", "circuit", "'|1>'")
    else:
        result = case.check("check_equivalent", "circuit", "cirq.I(q[0])", up_to="None")
    require_verdict(result.verdict != "proved" or not result.exact, "wrong proof: it is not exact")
    require_verdict(result.verdict != "refuted" or result.exact, "wrong refutation: it is within atol")
    return result.verdict


def huge_powers(case):
    """A power magnifies what would be noise on one gate."""
    rng = case.rng
    base, excess = rng.choice(["pi", "pi / 2", "pi / 4"]), rng.choice([0, rng.uniform(2e-14, 1.5e-13), 1e-10])
    exponent = round(math.log2(1 / excess)) - rng.randint(0, 4) if excess else rng.randint(3, 45)
    gate = f"{rng.choice(['p', 'rz', 'rx'])}({base}{f' + {excess!r}' * bool(excess)})"
    case.define(first=qasm(1, f"pow(2**{exponent}) @ {gate} q;"), second=qasm(1, ""))
    case.may_refuse("so high a power")
    return require_truth(case.check("check_equivalent", "first", "second"), not excess)


def faint_outcomes(case):
    """On n qubits in superposition an outcome has the chance 2^-n, or none. Both may be far below `atol`."""
    rng = case.rng
    width, is_possible = rng.randint(12, 40), rng.random() < 0.5
    program = [gadgets.gate("h", qubit) for qubit in range(not is_possible, width)]
    case.define(circuit=written(rng, width, [*program, Op("rz", (1,), (rng.choice([0.1, 0.1, Fraction(1, 4)]),))])[0])
    relation = rng.choice([">=", ">=", "==", ">"])
    bound = Fraction(1, 2 ** (width + (relation == ">")))
    post = f"probability('1' * {width}) {relation} {bound!r}"
    return require_truth(case.check("check_triple", f"ket('0' * {width})", "circuit", post), is_possible)


def short_states(case):
    """The tolerance shrinks in step with a state, so a common factor changes no verdict."""
    rng = case.rng
    width, factor = rng.randint(1, 2), f"Fraction(1, 2**{rng.choice([20, 200, 540, 600, 1100, 3000])})"
    program = [*gadgets.gates(rng, range(width), 2, "exact"), Op("rx", (0,), (rng.uniform(0.1, 0.9),))]
    other = program if rng.random() < 0.5 else program[:-1]
    start = np.eye(2**width)[0]
    outputs, pre = [apply(each, start) for each in (program, other)], f"{factor} * ket('0' * {width})"
    case.define(**dict(zip(["first", "second"], written(rng, width, program, other), strict=True)))
    if rng.random() < 0.5:
        result = case.check("check_triple", pre, "first", f"{factor} * {single(rng, outputs[1]).text}")
    else:
        result = case.check("check_equivalent", "first", "second", inputs=pre, up_to="None")
    return require_truth(result, length(outputs[0] - outputs[1]) < 1e-9)
