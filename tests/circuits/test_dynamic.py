"""Measurements and classical control, by running every branch of what was read."""

import itertools
import textwrap

import cirq
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import Measure
from qiskit.circuit.classical import expr, types

from pytest_autoq import InputError, load_circuit
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Loop
from tests.circuits.oracles import branches, chances

a, b, c, d = cirq.LineQubit.range(4)
m, n = sympy.symbols("m n")
digits = sympy.IndexedBase("m")


def flips_where(predicate):
    """The outcome when three random bits, read as a number with the first qubit lowest, decide a fourth."""
    return {f"{value:03b}"[::-1] + str(int(bool(predicate(value)))): 0.125 for value in range(8)}


@pytest.mark.parametrize(
    "condition",
    [
        "m",
        cirq.KeyCondition(cirq.MeasurementKey("n"), 0),
        cirq.BitMaskKeyCondition("m", bitmask=2),
        cirq.BitMaskKeyCondition("m", target_value=1, equal_target=True),
        cirq.BitMaskKeyCondition("m", bitmask=13, target_value=9),
        sympy.Eq(m, 2),
        m - 2 * n > 0,
        sympy.Eq((m - 3 * n) % 2, 1),
        sympy.Ne((m**2 + n) % 3, 1),
        (m >= 2) & ~sympy.Eq(n, 1) | (m * n < 1),
        sympy.Xor(digits[0], digits[1]),
        sympy.Eq(digits[0] + n, 1),
        sympy.Implies(m > 1, n > 0),
        m - 1,
    ],
    ids=str,
)
def test_cirq_conditions_are_the_simulators(condition):
    for inputs in itertools.product((0, 1), repeat=3):
        circuit = cirq.Circuit(
            [cirq.X(qubit) ** bit for qubit, bit in zip((a, b, c), inputs, strict=True)],
            cirq.measure(a, b, key="m", invert_mask=(True,)),
            cirq.measure(a, key="n"),
            cirq.measure(c, key="n"),
            cirq.X(d).with_classical_controls(condition),
        )
        state = cirq.Simulator().simulate(circuit).final_state_vector
        assert chances(circuit) == {f"{abs(state).argmax():04b}": 1}


def test_cirq_keys_in_subcircuits():
    body = cirq.FrozenCircuit(cirq.X(a), cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m"))
    repeated = cirq.CircuitOperation(body, 3, use_repetition_ids=True, measurement_key_map={"m": "k"})
    ((bits, _),) = branches([repeated, cirq.reset(a)])
    assert bits == {"0:k": 1, "1:k": 0, "2:k": 1}
    assert chances([repeated, cirq.reset(a)]) == {"00": 1}


def test_cirq_repeat_until():
    body = cirq.FrozenCircuit(cirq.X(b), cirq.H(a), cirq.measure(a, key="m"))
    loop = cirq.CircuitOperation(
        body, use_repetition_ids=False, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
    )
    loop = loop.with_measurement_key_mapping({"m": "k"}).with_qubits(d, c)
    assert chances(loop) == {"11": 0.66667, "01": 0.33333}
    with pytest.raises(InputError, match="only its last record"):
        load_circuit([loop, cirq.X(a).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("k"), 0))])


def test_cirq_pauli_measurement():
    bell = [cirq.H(a), cirq.CX(a, b), cirq.measure_single_paulistring(-cirq.X(a) * cirq.X(b), key="m")]
    assert [bits for bits, _ in branches(bell)] == [{"m": 1}]
    assert chances(bell) == {"00": 0.5, "11": 0.5}


RANDOM_BITS = "OPENQASM 3; qubit[3] q; qubit r; bit[3] c; h q; c = measure q;\n"


@pytest.mark.parametrize(
    ("program", "predicate"),
    [
        ("if (c == 6) x r;", lambda v: v == 6),
        ("if (c == 14) x r;", lambda v: False),
        ('if (c == "011") x r;', lambda v: v == 3),
        ("if (!c[0] && c[2] == true) x r;", lambda v: v in (4, 6)),
        ("if (c[1:2] == 1) {} else x r;", lambda v: v >> 1 != 1),
        ("if (~c == 1 || c << 1 == 2) x r;", lambda v: v in (6, 1, 5)),
        ("if (int[3](c) < -1) x r;", lambda v: 4 <= v < 7),
        ("if ((c ^ 1)[0:1] == 2 && c[uint[1](c)]) x r;", lambda v: v & 3 == 3),
        ("if ((1 << c) & 18) x r;", lambda v: v in (1, 4)),
        ("if ((c + 1) << 3 == 64 || int(c) << 4 == 16 || ~(c + 0) == -4) x r;", lambda v: v in (7, 1, 3)),
        ("if (popcount(c) == 2) x r;", lambda v: v.bit_count() == 2),
        ("int k = 1; if (c[0]) k = -3; k += c[1]; if (k < -2) x r;", lambda v: v & 3 == 1),
        ("uint[2] k = c; k -= 1; if (k == 3) x r;", lambda v: v & 3 == 0),
        ('bit[2] e = "10"; let f = c[2] ++ e; e[0] = c[0]; if (f == 7) x r;', lambda v: v & 5 == 5),
        ("switch (c) { case 1, 2 { x r; } case 3 { } default { if (c[2]) x r; } }", lambda v: v not in (0, 3)),
        ("int k = 0; while (k < c) { k += 1; x r; }", lambda v: v % 2),
        ("for int i in [0:2] { if (c[i]) break; x r; }", lambda v: v in (0, 2, 6)),
        ("for int i in [0:2] { if (c[i]) continue; x r; if (i == 1) break; }", lambda v: v in (1, 3, 5, 6)),
        (
            "int k = 0; for int i in [0:2] { { int k = 5; if (c[i]) break; } k += 1; } if (k == 2) x r;",
            lambda v: v == 4,
        ),
    ],
)
def test_qasm_classical_control(program, predicate):
    assert chances(RANDOM_BITS + program) == flips_where(predicate)


@settings(max_examples=60)
@given(
    st.recursive(
        st.sampled_from(["c", "1", "3", "(-2)"]),
        lambda inner: st.tuples(inner, st.sampled_from(["+", "-", "*", "&", "|", "^", "<", ">=", "!="]), inner).map(
            lambda parts: f"({' '.join(parts)})"
        ),
        max_leaves=5,
    )
)
def test_measured_arithmetic_is_pythons(expression):
    expected = flips_where(lambda value: eval(f"{expression} > 0", {"c": value}))
    assert chances(f"{RANDOM_BITS} if ({expression} > 0) x r;") == expected


@pytest.mark.parametrize(
    "loop",
    [
        "while (!c) { x b; h a; c = measure a; }",
        "bool done = false; while (!done) { x b; h a; c = measure a; done = c; }",
        "while (true) { x b; h a; c = measure a; if (c) break; }",
        "while (true) { x b; h a; bit e; if (e) break; e = measure a; if (!e) continue; break; }",
    ],
)
def test_qasm_repeat_until_success(loop):
    program = read_program(f"OPENQASM 3; qubit a; qubit b; bit c; {loop}")
    assert sum(isinstance(instruction, Loop) for instruction in program.body.instructions) == 1
    assert chances(program) == {"11": 0.66667, "10": 0.33333}


def statements(depth, in_loop):
    """Pairs of one statement in OpenQASM and in Python."""
    same = ["k += 1", "k = k * 2", "j = k", "k = j + c", "j ^= 5", "k -= i"]
    simple = [(f"{text};", f"{text}; k %= 8; j %= 8") for text in same] + [("x r;", "r ^= 1")] * 2
    simple += [("break;", "break"), ("continue;", "continue")] * 2 * in_loop
    if not depth:
        return st.sampled_from(simple)
    conditions = st.sampled_from(["c & 1", "c > 2", "k < 2", "i == 1", "j == k", "(c >> i) & 1"])

    def block(in_loop):
        parts = st.lists(statements(depth - 1, in_loop), min_size=1, max_size=3)
        return parts.map(
            lambda pairs: (
                f"{{ {' '.join(qasm for qasm, _ in pairs)} }}",
                "\n" + textwrap.indent("\n".join(python for _, python in pairs), " ") + "\n",
            )
        )

    def branch(test, then, otherwise):
        return f"if ({test}) {then[0]} else {otherwise[0]}", f"if {test}:{then[1]}else:{otherwise[1]}"

    def loop(body):
        return f"for uint i in [0:2] {body[0]}", f"i{depth} = i\nfor i in range(3):{body[1]}i = i{depth}"

    branches = st.builds(branch, conditions, block(in_loop), block(in_loop))
    return st.one_of(st.sampled_from(simple), branches, block(True).map(loop))


@settings(max_examples=60)
@given(st.lists(statements(3, False), min_size=1, max_size=3))
def test_variables_and_jumps_behave_as_in_python(pairs):
    def flipped(value):
        names = {"c": value, "i": 1, "j": 0, "k": 1, "r": 0}
        exec("\n".join(python for _, python in pairs), names)
        return names["r"] ^ (names["k"] + names["j"]).bit_count() % 2

    body = "\n".join(qasm for qasm, _ in pairs)
    text = f"const uint i = 1; uint[3] j = 0; uint[3] k = 1;\n{body}\nif (popcount(k + j) % 2) x r;"
    assert chances(RANDOM_BITS + text) == flips_where(flipped)


def random_bits():
    register = ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(4, "q"), register)
    circuit.h([0, 1, 2])
    circuit.measure([0, 1, 2], register)
    return circuit, register


@pytest.mark.parametrize(
    ("condition", "predicate"),
    [
        (lambda r: (r, 6), lambda v: v == 6),
        (lambda r: (r[1], False), lambda v: not v & 2),
        (lambda r: expr.logic_and(r[0], expr.logic_not(r[2])), lambda v: v in (1, 3)),
        (lambda r: expr.less(expr.bit_xor(expr.bit_not(r), 1), 3), lambda v: (~v & 7) ^ 1 < 3),
        (lambda r: expr.equal(expr.shift_left(r, 1), 2), lambda v: v in (1, 5)),
        (lambda r: expr.index(r, 2), lambda v: v & 4),
        (lambda r: expr.index(expr.lift(0b10010, types.Uint(8)), r), lambda v: v in (1, 4)),
        (lambda r: expr.cast(expr.cast(r, types.Uint(2)), types.Bool()), lambda v: v & 3),
        (lambda r: expr.greater(expr.div(r, 3), 0), lambda v: v >= 3),
    ],
)
def test_qiskit_conditions_and_their_export(condition, predicate):
    circuit, register = random_bits()
    with circuit.if_test(condition(register)) as otherwise:
        circuit.z(3)
    with otherwise:
        circuit.x(3)
    assert chances(circuit) == chances(qasm3.dumps(circuit)) == flips_where(lambda value: not predicate(value))


def test_a_qiskit_bit_is_tested_for_truth():
    circuit, register = random_bits()
    with circuit.if_test((register[0], 2)):
        circuit.x(3)
    assert chances(circuit) == flips_where(lambda value: value & 1)


def test_a_qiskit_measurement_with_a_definition_of_its_own():
    class MeasureX(Measure):
        def _define(self):
            self.definition = QuantumCircuit(1, 1)
            self.definition.h(0)
            self.definition.measure(0, 0)

    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.h(0)
    circuit.append(MeasureX(), [0], [0])
    assert chances(circuit) == {"1": 1}


def test_qiskit_blocks_map_their_own_bits():
    circuit, _ = random_bits()
    body = QuantumCircuit(1, 1)
    with body.if_test((0, 1)):
        body.x(0)
    circuit.if_test((0, 1), body, [3], [2])
    assert chances(circuit) == flips_where(lambda value: value & 5 == 5)


def test_qiskit_switch_and_variables():
    circuit, register = random_bits()
    copy = circuit.add_var("copy", expr.bit_and(register, 6))
    circuit.store(expr.index(copy, 0), register[2])
    with circuit.switch(copy) as case:
        with case(2, 5):
            circuit.x(3)
        with case(case.DEFAULT):
            circuit.z(3)
    assert chances(circuit) == flips_where(lambda value: value in (2, 3, 4, 5))


def test_qiskit_loops_and_their_export():
    circuit = QuantumCircuit(2, 1)
    with circuit.while_loop((circuit.clbits[0], 0)):
        circuit.x(1)
        circuit.h(0)
        circuit.measure(0, 0)
    assert chances(circuit) == chances(qasm3.dumps(circuit)) == {"11": 0.66667, "10": 0.33333}
    circuit = QuantumCircuit(2, 1)
    with circuit.for_loop(range(3)):
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
        circuit.x(1)
    assert chances(circuit) == chances(qasm3.dumps(circuit)) == {"10": 0.625, "11": 0.25, "01": 0.125}
    circuit = QuantumCircuit(2)
    with circuit.for_loop([1, 2, 5]) as counter:
        circuit.rx(counter * 3.141592653589793 / 8, 0)
    with circuit.for_loop(range(7)):
        circuit.x(1)
    assert chances(circuit) == chances(qasm3.dumps(circuit)) == {"11": 1}


@pytest.mark.parametrize(
    ("inner", "options"),
    [
        (cirq.measure(a, key="m"), {"repetitions": sympy.Integer(2)}),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a)), repetitions=n), {"param_resolver": {n: 2.5}}),
    ],
    ids=["a SymPy count", "a fractional count"],
)
def test_a_subcircuit_that_cirq_cannot_unroll_is_refused(inner, options):
    with pytest.raises(InputError, match=r"operation 0: .* raised .*repetitions"):
        load_circuit(cirq.CircuitOperation(cirq.FrozenCircuit(inner), **options))


def test_a_refusal_names_a_subcircuit_that_cirq_cannot_draw():
    inner = cirq.FrozenCircuit(cirq.bit_flip(0.1)(a), cirq.global_phase_operation(n))
    with pytest.raises(InputError, match=r"operation 0: bit_flip.* in CircuitOperation.*noise channel"):
        load_circuit(cirq.CircuitOperation(inner, param_resolver={n: 1j}))
