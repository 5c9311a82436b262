"""Known pairs, wide pairs, and what the report says of them."""

import csv
import json
import random
from pathlib import Path

import cirq
import pytest

from pytest_autoq import InconclusiveError, RefutedError, assert_equivalent, check_equivalent, ket
from tests.equivalence import oracle

CASES = sorted(path.parent for path in Path(__file__).parent.glob("cases/*/case.json"))
a, b, c = cirq.LineQubit.range(3)


def random_circuit(width, length, gates, seed=0):
    draw, qubits = random.Random(seed), cirq.LineQubit.range(width)
    chosen = draw.choices(gates, k=length)
    return cirq.Circuit(gate.on(*draw.sample(qubits, cirq.num_qubits(gate))) for gate in chosen)


def with_cz_for_cnot(circuit):
    return cirq.Circuit(
        [cirq.H(op.qubits[1]), cirq.CZ(*op.qubits), cirq.H(op.qubits[1])] if op.gate == cirq.CNOT else op
        for op in circuit.all_operations()
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_compiler_bugs(case):
    verdicts = json.loads((case / "case.json").read_text())
    for up_to, key in (("global_phase", "equivalent_up_to_global_phase"), (None, "equivalent_exactly")):
        result = check_equivalent(case / "a.qasm", case / "b.qasm", up_to=up_to)
        assert result.verdict == ("proved" if verdicts[key] else "refuted")


def test_qasmbench_against_its_transpiled_forms(corpus):
    folder = corpus / "qasmbench"
    rows = csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t")
    names = [row["name"] for row in rows if row["kind"] == "pair"]
    assert names
    for name in names:
        assert_equivalent(folder / f"{name}.qasm", folder / f"{name}_transpiled.qasm")


@pytest.mark.parametrize("gates", [(cirq.H, cirq.T, cirq.CNOT, cirq.TOFFOLI), (cirq.rx(0.3), cirq.ry(1.1), cirq.CNOT)])
def test_wide_circuits_with_resynthesised_blocks(gates):
    circuit = random_circuit(30, 120, gates)
    assert check_equivalent(circuit, oracle.REWRITES[-1](circuit)).method == "Pauli-rotation merging"


def test_the_global_phase_of_a_circuit_too_entangled_to_run():
    circuit = random_circuit(60, 900, (cirq.H, cirq.S, cirq.T, cirq.CNOT))
    rewritten = with_cz_for_cnot(circuit)
    assert check_equivalent(circuit, rewritten, up_to=None).exact
    result = check_equivalent(circuit, rewritten + cirq.rz(2 * 3.141592653589793)(a), up_to=None)
    assert "equal up to a global phase" in str(result)


def test_a_clifford_circuit_too_entangled_to_run_is_still_refuted():
    circuit = random_circuit(100, 3000, (cirq.H, cirq.S, cirq.CNOT))
    result = check_equivalent(circuit, with_cz_for_cnot(circuit[:40] + cirq.S(a) + circuit[40:]))
    assert result.counterexample.input.num_qubits == 100
    assert result.counterexample.output is None
    assert "too large to compute" in str(result)


@pytest.mark.parametrize("hidden", [False, True])
def test_a_fault_on_one_input_in_2_to_the_60(hidden):
    qubits = cirq.LineQubit.range(129)
    pattern = f"{random.Random(0).getrandbits(60):060b}"
    flips = [cirq.X(qubit) for qubit, bit in zip(qubits, pattern, strict=False) if bit == "0"]
    ladder = [
        cirq.TOFFOLI(qubits[68 + index if index else 0], qubits[index + 1], qubits[69 + index]) for index in range(59)
    ]
    fault = cirq.X(qubits[128]).controlled_by(*qubits[:60], control_values=map(int, pattern))
    if hidden:
        fault = [flips, ladder, cirq.CNOT(qubits[127], qubits[128]), ladder[::-1], flips]
    circuit = cirq.Circuit(map(cirq.CNOT, qubits[:68], qubits[1:69]))
    result = check_equivalent(circuit, cirq.Circuit(fault, with_cz_for_cnot(circuit)), inputs=ket("*" * 69 + "0" * 60))
    (bit_string,) = result.counterexample.input.amplitudes()
    assert bit_string.startswith(pattern)
    assert len(str(result).splitlines()) < 40


def test_a_black_box_against_its_gates():
    class Increment(cirq.ArithmeticGate):
        def registers(self):
            return [[2, 2, 2]]

        def with_registers(self, *registers):
            return self

        def apply(self, value):
            return value + 1

    assert check_equivalent(Increment().on(a, b, c), [cirq.TOFFOLI(b, c, a), cirq.CNOT(c, b), cirq.X(c)]).exact
    result = check_equivalent(Increment().on(a, b, c), [cirq.CNOT(c, b), cirq.X(c)])
    assert result.counterexample.input == ket("011")


def test_what_is_not_decided_in_time_is_unknown():
    circuit = random_circuit(50, 800, (cirq.rx(0.3), cirq.ry(1.1), cirq.CNOT))
    with pytest.raises(InconclusiveError, match=r"timeout of 0\.3 s"):
        assert_equivalent(circuit, with_cz_for_cnot(circuit[:40] + cirq.rz(1e-3)(a) + circuit[40:]), timeout=0.3)


def test_the_report():
    header = "qreg q[3];\nh q[0];\n"
    with pytest.raises(RefutedError) as raised:
        assert_equivalent(header + "cx q[0],q[1];\nx q[2];", header + "cz q[0],q[1];\nx q[2];")
    report = str(raised.value)
    for part in ("|000⟩", "(|001⟩ + |111⟩)/√2", "(|001⟩ + |101⟩)/√2", "<qasm>:3 (cx q[0], q[1])", "<qasm>:3 (cz"):
        assert part in report


@pytest.mark.parametrize(
    ("first", "second", "options", "hint"),
    [
        (cirq.Z(a), cirq.rz(3.141592653589793)(a), {"up_to": None}, "equal up to a global phase"),
        ([cirq.H(a), cirq.I(b), cirq.T(c)], [cirq.H(a), cirq.T(c), cirq.SWAP(a, c)], {}, "q(0) and q(2) swapped"),
        (cirq.H(a), [cirq.H(a), cirq.SWAP(a, b), cirq.SWAP(b, c)], {}, "permutation=[2, 0, 1]"),
        ("qreg a[1]; qreg b[1]; h a;", "qreg b[1]; qreg a[1]; h a;", {}, "matched by name"),
        ([cirq.CNOT(a, b), cirq.H(a)], cirq.H(a), {}, "qubits_initially_zero=False"),
    ],
)
def test_the_report_names_the_slip(first, second, options, hint):
    assert hint in str(check_equivalent(first, second, **options))


def test_the_report_names_no_slip_that_is_not_there():
    report = str(check_equivalent([cirq.X(a), cirq.T(b)], [cirq.X(b), cirq.T(a)], up_to=None))
    assert not any(hint in report for hint in ("global phase", "would be equal", "all-zero"))


@pytest.mark.parametrize("level", [0, 3])
def test_layouts_and_ancillas_of_a_transpiled_circuit(level):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(4, 2)
    circuit.h(0)
    circuit.ccx(0, 3, 1)
    circuit.swap(1, 2)
    circuit.cry(0.4, 2, 0)
    circuit.measure([2, 0], [0, 1])
    line = qiskit.transpiler.CouplingMap.from_line(7)
    options = {"basis_gates": ["rz", "sx", "cx"], "optimization_level": level, "seed_transpiler": 1}
    routed = qiskit.transpile(circuit, coupling_map=line, initial_layout=[5, 0, 3, 2], **options)
    assert check_equivalent(circuit, routed, up_to="measurement")
    circuit.remove_final_measurements()
    routed = qiskit.transpile(circuit, coupling_map=line, initial_layout=[5, 0, 3, 2], **options)
    assert check_equivalent(circuit, routed, up_to=None)
    assert check_equivalent(routed, qiskit.transpile(circuit, **options))
    routed.x(routed.layout.final_index_layout()[3])
    example = check_equivalent(circuit, routed).counterexample
    assert oracle.vector(example.output) == pytest.approx(
        oracle.vector(example.expected).reshape(-1, 2)[:, ::-1].ravel()
    )


def test_a_black_box_cancels_against_itself_and_no_other():
    class Add(cirq.ArithmeticGate):
        def __init__(self, amount):
            self.amount = amount

        def registers(self):
            return [[2] * 24]

        def with_registers(self, *registers):
            return self

        def apply(self, value):
            return value + self.amount

    qubits, one = cirq.LineQubit.range(24), Add(1)
    assert check_equivalent([cirq.H.on_each(qubits), one(*qubits)], [cirq.H.on_each(qubits), one(*qubits)], timeout=5)
    assert check_equivalent(one(*qubits), Add(2)(*qubits), timeout=5).verdict == "refuted"


@pytest.mark.parametrize(("smallest_kept", "verdict"), [(1e-12, "proved"), (1e-5, "refuted")])
def test_an_approximate_qft_may_lack_only_negligible_rotations(smallest_kept, verdict):
    def qft(width, least):
        qubits = cirq.LineQubit.range(width)
        yield cirq.rz(0.3)(qubits[0])
        for i, qubit in enumerate(qubits):
            yield cirq.H(qubit)
            yield (cirq.CZ(qubit, qubits[j]) ** 2.0 ** (i - j) for j in range(i + 1, width) if 2.0 ** (i - j) > least)

    width = 48 if verdict == "proved" else 20
    assert check_equivalent(cirq.Circuit(qft(width, 0)), cirq.Circuit(qft(width, smallest_kept))).verdict == verdict
