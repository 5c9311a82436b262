"""Measurement, feed-forward, loops and symbolic amplitudes."""

import csv
import sys

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import (
    SQRT2,
    InputError,
    bits,
    check_triple,
    from_vector,
    ket,
    load_circuit,
    phase,
    probability,
    run,
    symbols,
)
from tests.oracle import key, vector_of
from tests.soundness.writing import qasm

q = cirq.LineQubit.range(101)
a, b, c, d = symbols("a b c d")
PSI = a * ket("0") + b * ket("1")
MATRICES = {name: cirq.unitary(gate) for name, gate in {"h": cirq.H, "t": cirq.T, "x": cirq.X}.items()}


def program(text, qubits=2, results=2):
    return f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[{qubits}] q;\nbit[{results}] m;\n{text}'


def on(qubit, matrix):
    return np.kron(matrix, np.eye(2)) if qubit == 0 else np.kron(np.eye(2), matrix)


def statements(depth):
    simple = st.tuples(
        st.sampled_from(["h", "h", "t", "x", "cx", "measure", "reset"]), st.integers(0, 1), st.integers(0, 1)
    )
    if not depth:
        return st.lists(simple, max_size=2)
    conditions = st.sampled_from(["m[0]", "!m[1]", "m == 2", "m != 1", "m[0] ^ m[1]"])
    return st.lists(simple | st.tuples(conditions, statements(depth - 1), statements(depth - 1)), max_size=6)


def written(steps):
    forms = {"cx": "cx q[{0}], q[{2}];", "measure": "m[{1}] = measure q[{0}];"}
    return " ".join(
        f"if ({kind}) {{ {written(first)} }} else {{ {written(second)} }}"
        if isinstance(first, list)
        else forms.get(kind, kind + " q[{0}];").format(first, second, 1 - first)
        for kind, first, second in steps
    )


def branches(steps, vector, m):
    """Each branch's state, not normalised, and its classical bits."""
    if np.linalg.norm(vector) < 1e-9:
        return []
    if not steps:
        return [(vector, m)]
    (kind, first, second), rest = steps[0], steps[1:]
    if isinstance(first, list):
        tests = {
            "m[0]": m[0],
            "!m[1]": not m[1],
            "m == 2": m == (0, 1),
            "m != 1": m != (1, 0),
            "m[0] ^ m[1]": m[0] ^ m[1],
        }
        return branches((first if tests[kind] else second) + rest, vector, m)
    if kind == "cx":
        return branches(rest, vector[[0, 1, 3, 2] if first == 0 else [0, 3, 2, 1]], m)
    if kind in MATRICES:
        return branches(rest, on(first, MATRICES[kind]) @ vector, m)
    found = []
    for outcome in (0, 1):
        operator = np.outer(np.eye(2)[outcome if kind == "measure" else 0], np.eye(2)[outcome])
        stored = tuple(outcome if kind == "measure" and bit == second else m[bit] for bit in (0, 1))
        found += branches(rest, on(first, operator) @ vector, stored)
    return found


def ray(vector):
    first = vector[np.abs(vector) > 1e-9][0]
    return key(vector / np.linalg.norm(vector) * abs(first) / first)


@settings(max_examples=60)
@given(statements(2))
def test_dynamic_circuits_against_enumeration(steps):
    steps = [("h", 0, 0), ("measure", 0, 0), *steps]
    text, found = program(written(steps)), branches(steps, np.array([1, 1, 0, 0]) / 2**0.5, (0, 0))
    rays = {ray(vector): vector / np.linalg.norm(vector) for vector, _ in found}
    assert {ray(vector_of(state)) for state in run(ket("0+"), text)} == set(rays)
    *others, last = [1j * from_vector(vector) for vector in rays.values()]
    post = ket("00") & ket("11")
    for state in others:
        post |= state
    assert check_triple(ket("0+"), text, post | last)
    assert check_triple(ket("0+"), text, post | 2 * last).verdict == "refuted"
    assert ray(vector_of(check_triple(ket("0+"), text, post).counterexample.output)) == list(rays)[-1]
    chance = sum(np.linalg.norm(vector[1::2]) ** 2 for vector, _ in found)
    assert check_triple(ket("0+"), text, probability("*1") == chance)
    assert check_triple(ket("0+"), text, probability("*1") == abs(chance - 0.001)).verdict == "refuted"


def teleport(hops, wrong_at=None):
    for hop in range(hops):
        source, middle, target = q[2 * hop : 2 * hop + 3]
        yield cirq.H(middle), cirq.CX(middle, target), cirq.CX(source, middle), cirq.H(source)
        yield cirq.measure(source, key=f"z{hop}"), cirq.measure(middle, key=f"x{hop}")
        yield cirq.X(target).with_classical_controls(f"x{hop}")
        yield (cirq.S if hop == wrong_at else cirq.Z)(target).with_classical_controls(f"z{hop}")


@pytest.mark.parametrize(
    "state", [PSI, np.cos(0.3) * ket("0") + np.sin(0.3) * ket("1")], ids=["symbolic", "approximate"]
)
def test_a_chain_of_teleportations(state):
    pre, post = state @ ket("00" * 50), ket("**" * 50) @ state
    assert check_triple(pre, cirq.Circuit(teleport(50)), post)
    outcomes = dict(check_triple(pre, cirq.Circuit(teleport(50, wrong_at=31)), post).counterexample.outcomes)
    assert [name for name, bit in outcomes.items() if bit] == ["z31"]


def test_final_measurements_branch_unless_dropped():
    circuit = [cirq.H(q[0]), cirq.measure(q[0])]
    assert check_triple(ket("0"), circuit, ket("*"), equal=True)
    assert check_triple(ket("0"), circuit, ket("*") | 2 * ket("0"), equal=True).verdict == "refuted"
    assert check_triple(ket("0"), circuit, ket("+")).verdict == "refuted"
    assert check_triple(ket("0"), circuit, ket("+"), drop_final_measurements=True)


RETRY = program("h q[0]; m[0] = measure q[0]; while (!m[0]) { %s h q[0]; m[0] = measure q[0]; }")


@pytest.mark.parametrize(
    ("body", "post", "invariant", "failure"),
    [
        ("", ket("1") @ PSI, ket("+") @ PSI, None),
        ("", ket("1") @ PSI, ket("-") @ PSI, "on entry"),
        ("z q[1];", ket("1") @ PSI, ket("+") @ PSI, "after the body"),
        ("", ket("0") @ PSI, ket("+") @ PSI, "at the exit"),
        ("", ket("1") @ PSI, None, None),
        ("z q[1];", ket("1") @ PSI, None, "not in the postcondition"),
        ("z q[1];", ket("1") @ (PSI | a * ket("0") - b * ket("1")), None, None),
    ],
)
def test_loops(body, post, invariant, failure):
    result = check_triple(ket("0") @ PSI, RETRY % body, post, invariants=[invariant])
    assert result.verdict == ("refuted" if failure else "proved")
    assert (failure or "Termination is not proved") in str(result)


def test_names_keep_their_values_through_a_loop():
    x = bits("x", 1)
    assert check_triple(ket("0", x), RETRY % "", ket("1", x), invariants=[ket("+", x)])
    assert "at the exit" in str(check_triple(ket("0", x), RETRY % "", ket("1", x), invariants=[ket("+*")]))
    example = check_triple(ket("0", x).where(x == 1), RETRY % "x q[1];", ket("1", x)).counterexample
    assert (example.values, example.input, example.output) == ({"x": 1}, ket("01"), ket("10"))
    assert run(ket("00"), RETRY % "x q[1];") == ket("1*")


def test_classical_bits_keep_their_values_through_a_loop():
    text = program("h q[1]; m[1] = measure q[1]; while (!m[0]) { h q[0]; m[0] = measure q[0]; } if (m[1]) x q[1];")
    assert check_triple(ket("00"), text, ket("10"))
    assert check_triple(ket("00"), text.replace("if (m[1])", "if (m[0])"), ket("10")).verdict == "refuted"


def test_a_loop_that_drifts_is_never_proved():
    pre, post = ket("0+"), ket("1+")
    assert check_triple(pre, RETRY % "rz(5e-7) q[1];", post, invariants=[ket("++")]).verdict == "unknown"
    assert check_triple(pre, RETRY % "rz(5e-7) q[1];", post).verdict == "unknown"
    assert check_triple(pre, RETRY % "rz(0.3) q[1]; rz(-0.3) q[1];", post)


def test_a_fixed_point_many_rounds_away():
    k, text = bits("k", 5), RETRY % "p(pi/16) q[1];"
    turned = (ket("10") + phase(k, 32) * ket("11")) / SQRT2
    assert check_triple(ket("0+"), text, turned)
    assert check_triple(ket("0+"), text, turned.where(k != 29)).counterexample.output == turned.where(k == 29)


def test_an_invariant_with_symbols_of_its_own():
    text, anything = RETRY % "h q[1]; t q[1];", c * ket("0") + d * ket("1")
    assert check_triple(ket("00"), text, ket("1") @ PSI, up_to="scale", invariants=[ket("+") @ anything])
    assert (
        check_triple(ket("00"), text, ket("10"), up_to="scale", invariants=[ket("+") @ anything]).verdict == "refuted"
    )


def test_a_zero_member_needs_no_place_in_an_invariant():
    pre = ket("00") | 0 * ket("00")
    assert check_triple(pre, RETRY % "", ket("10"), invariants=[ket("+0")])
    assert "on entry" in str(check_triple(pre, RETRY % "", ket("10"), invariants=[ket("+1")]))


def test_repeat_until():
    body = cirq.FrozenCircuit(cirq.reset(q[0]), cirq.H(q[0]), cirq.measure(q[0], key="m"))
    loop = cirq.CircuitOperation(
        body, use_repetition_ids=False, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
    )
    assert check_triple(ket("0"), loop, ket("1"), invariants=[ket("+")])
    assert check_triple(ket("0"), loop, ket("0")).verdict == "refuted"
    with pytest.raises(InputError, match="with a loop"):
        check_triple(ket("0"), loop, probability("1") == 1)


def test_linear_identities_need_no_solver(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    assert check_triple(PSI, cirq.H(q[0]), a * ket("+") + b * ket("-"))
    assert check_triple(PSI, cirq.H(q[0]), c * ket("0") + d * ket("1"))
    assert check_triple(PSI, cirq.measure(q[0]), ket("*"))
    assert check_triple(PSI, cirq.rz(np.pi / 2)(q[0]), a * ket("0") + 1j * b * ket("1"), up_to="global_phase")
    example = check_triple(PSI, cirq.H(q[0]), a * ket("+") - b * ket("-")).counterexample
    values = np.array([example.values["a"], example.values["b"]])
    assert vector_of(example.output) == pytest.approx(cirq.unitary(cirq.H) @ values)
    assert example.output != example.expected
    with pytest.raises(InputError, match=r"pytest-autoq\[symbolic\]"):
        check_triple(PSI.where(a.real > 0), cirq.X(q[0]), PSI)


@pytest.mark.parametrize(
    ("assumed", "wanted", "verdict"),
    [
        ((a.real > 0) & (b.real > 0), c.real > 0, "proved"),
        (a.real > 0, c.real > 0, "refuted"),
        (a == b, d == 0, "proved"),
        (abs(a) ** 2 + abs(b) ** 2 == 1, abs(c) <= 1, "proved"),
        ((a.real > 100) & (b.real >= 0), c.real > 71, "refuted"),
        ((a.real >= 100) & (b.real >= 0), c.real >= 50 * SQRT2, "proved"),
    ],
)
def test_constraints(assumed, wanted, verdict):
    result = check_triple(PSI.where(assumed), cirq.H(q[0]), (c * ket("0") + d * ket("1")).where(wanted))
    assert result.verdict == verdict


def test_constraints_stay_with_their_part_of_a_union():
    post = (c * ket("0")).where(c.real > 0) | (c * ket("1")).where(c.real < 0)
    assert check_triple(ket("0") | -ket("1"), cirq.I(q[0]), post)
    assert check_triple(ket("0") | ket("1"), cirq.I(q[0]), post).counterexample.input == ket("1")
    assert check_triple((a * ket("0")).where(a.real > 0) | a * ket("1"), cirq.I(q[0]), post).verdict == "refuted"


def test_symbols_in_other_checks():
    assert check_triple(PSI @ ket("0"), cirq.H(q[1]), probability("*1") == 0.5)
    assert check_triple(PSI, cirq.H(q[0]), probability("1") == 0.5).verdict == "refuted"
    assert check_triple(PSI, cirq.rz(0.3)(q[0]), a * ket("0") + np.exp(0.3j) * b * ket("1"), up_to="global_phase")
    assert check_triple(PSI, cirq.rz(0.3)(q[0]), PSI, up_to="global_phase").verdict == "refuted"
    with pytest.raises(InputError, match="precondition is empty"):
        check_triple(PSI.where((a.real > 0) & (a.real < 0)), cirq.I(q[0]), PSI)


def test_an_undecided_solver_is_unknown(monkeypatch):
    z3 = pytest.importorskip("z3")
    monkeypatch.setattr(z3.Solver, "check", lambda solver: z3.unknown)
    assert check_triple(PSI.where(a.real > 0), cirq.I(q[0]), PSI.where(a.real >= 0)).verdict == "unknown"


def test_symbolic_angles_are_refused_by_name_and_place():
    with pytest.raises(InputError, match=r"moment 1.*unresolved parameter theta"):
        check_triple(ket("0"), cirq.Circuit(cirq.H(q[0]), cirq.rx(sympy.Symbol("theta"))(q[0])), ket("0"))


def test_the_dynamic_files_of_the_corpus_run(corpus):
    with (corpus / "qasmbench" / "expected.tsv").open() as table:
        names = [row["name"] for row in csv.DictReader(table, delimiter="\t") if row["kind"] == "dynamic"]
    for path in [corpus / "qasmbench" / f"{name}{suffix}.qasm" for name in names for suffix in ("", "_transpiled")]:
        circuit = load_circuit(path)
        state = next(iter(run(ket("0" * circuit.num_qubits), circuit)))
        assert np.linalg.norm(vector_of(state)) == pytest.approx(1)


@pytest.mark.parametrize(("extra", "verdict"), [(0, "proved"), (3, "refuted")])
def test_each_branch_is_reached_at_the_length_of_its_own_input(extra, verdict):
    circuit = "qreg q[2]; creg c[1]; rz(0.3) q[0]; measure q[1] -> c[0];"
    pre = 3 * ket("00") | 2 * ket("10") | 4 * ket("10")
    post = 3 * ket("00") | 2 * ket("10") | 4 * ket("10") | (extra or 2) * ket("10")
    assert check_triple(pre, circuit, post, equal=True).verdict == verdict


@pytest.mark.parametrize("up_to", [None, "scale"])
@pytest.mark.parametrize(("angles", "verdict"), [((1e-9, -1e-9), "proved"), ((0.3, 1e-9 - 0.3, -1e-9), "unknown")])
def test_a_branch_that_rounding_alone_opens_refutes_nothing(angles, verdict, up_to):
    circuit = "qreg q[1]; creg c[1];" + "".join(f"ry({angle!r}) q[0];" for angle in angles) + "measure q -> c;"
    assert check_triple(ket("1"), circuit, ket("1"), up_to=up_to).verdict == verdict


@pytest.mark.parametrize(
    ("last", "verdict"), [("barrier q;", "proved"), ("rz(2*pi) q;", "proved"), ("t q;", "refuted")]
)
def test_a_mere_phase_leaves_a_measurement_final(last, verdict):
    circuit = "qreg q[1]; creg c[1]; measure q -> c;" + last
    assert check_triple(ket("+"), circuit, ket("+"), drop_final_measurements=True, up_to="scale").verdict == verdict


def test_a_precondition_that_its_constraint_makes_zero():
    with pytest.raises(InputError, match="zero vector"):
        check_triple((a * ket("0")).where(a == 0), qasm(1, ""), ket("1"), up_to="scale")


def test_a_loop_in_a_branch_that_an_earlier_bit_chooses():
    loop = "h q[{0}]; c[{0}] = measure q[{0}]; while (c[{0}]) {{ h q[{0}]; c[{0}] = measure q[{0}]; }}"
    circuit = qasm(3, f"c[0] = measure q[0]; {loop.format(1)} if (c[0]) {{ {loop.format(2)} x q[1]; }}")
    assert check_triple(ket("*00"), circuit, ket("000") | ket("110"))
    assert check_triple(ket("*00"), circuit, ket("*00")).verdict == "refuted"


def test_assignments_to_classical_bits():
    x = bits("x", 2)
    circuit = qasm(3, "c[0] = measure q[0]; c[1] = measure q[1]; c[2] = c[0] ^ c[1]; if (c[2]) x q[2];")
    assert check_triple(ket(x, "0"), circuit, ket(x, x.parity()))
    assert check_triple(ket(x, "0"), circuit, ket(x, "0")).verdict == "refuted"
