"""Holds every prover of the schedule against the oracle, alone, so that no other prover can hide its mistake."""

import functools
from collections import Counter
from dataclasses import replace

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import StateSet, bits, ket, phase, select
from pytest_autoq.budget import Budget
from pytest_autoq.strategies import CLIFFORD_T, REVERSIBLE, circuits
from pytest_autoq.verify.equivalence.miter import mask_of
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.schedule import SCHEDULES
from tests.equivalence import oracle
from tests.provers.harness import ATOL, alone, miter_of, triple_problem, vector_of

BOTH, ONLY_REFUTES = {"Proved", "Refuted"}, {"Refuted"}
VERDICTS = {
    "Cancellation": {"Proved"},
    **dict.fromkeys(["Sampling", "RandomStimuli", "ResidualRotations", "DenseVectors", "GrowingSet"], ONLY_REFUTES),
}
"""What each prover must reach on some case, if not both. So none passes by never applying."""

RELATIONS = [("global_phase", ()), (None, ()), ("global_phase", (1,)), ("measurement", ()), ("measurement", (0,))]
MONOMIAL = (*REVERSIBLE, cirq.Z, cirq.S, cirq.T, cirq.CZ, cirq.Y, cirq.CCZ)
T = sympy.Symbol("t")


@st.composite
def equivalences(draw, inputs):
    """Draws a function that makes the problem, and one that judges an outcome."""
    classical = oracle.pairs([REVERSIBLE], oracle.REWRITES[:1], [cirq.X, cirq.CNOT]).map(with_pairs_of_flips)
    first, second, qubits = draw(classical if inputs == "classical" else oracle.pairs())
    width, (up_to, ignore) = len(qubits), draw(st.sampled_from(RELATIONS))
    if inputs == "a parameter":
        first, second = first + cirq.rx(T)(qubits[0]), second + [cirq.rx(T / 2)(qubits[0])] * 2
    elif inputs == "a phase":
        second, up_to, ignore = second + cirq.global_phase_operation(1j), None, ()
    miter, members = miter_of(first, second, qubits, up_to, ignore), None
    if inputs in ("an ancilla", "basis states"):
        each = inputs == "basis states" or miter.has_garbage
        miter = replace(miter, zeros=mask_of([width - 1] * (inputs == "an ancilla")), basis_only=each)
        members = np.eye(2**width)[:, :: 2 if inputs == "an ancilla" else 1]
        if each and miter.phase == "shared":
            miter, up_to = replace(miter, phase="own"), "scale"

    def matrices(angles):
        return [oracle.unitary(cirq.resolve_parameters(each, {"t": 0.7, **angles}), qubits) for each in (first, second)]

    def judge(kind, outcome):
        distance = oracle.distance(*matrices({}), up_to, ignore, members)
        if isinstance(outcome, Proved):
            assert distance <= outcome.error + 1e-11
        elif isinstance(outcome, Refuted):
            state, (left, right) = vector_of(outcome.witness.input, width), matrices(outcome.witness.angles)
            assert np.linalg.norm(state) == pytest.approx(1)
            assert not (miter.zeros and state[1::2].any())
            # A distance of d can mean probabilities that differ by d².
            least = 0.4 * ATOL**2 if miter.has_garbage else 0.99 * ATOL
            assert oracle.apart(left @ state, right @ state, up_to, ignore) > least
        elif kind.is_complete and not miter.parameters:
            assert outcome.reason == "does not apply" or 1e-15 < distance < 1e-5

    return functools.partial(EquivalenceProblem, miter), judge


def with_pairs_of_flips(pair):
    first, second, qubits = pair
    return first, [cirq.X(qubits[0])] * 2 + second + [cirq.CNOT(*qubits[:2])] * 2, qubits


@st.composite
def triples(draw, up_to):
    """Draws a basis map with phases, whose circuit hides it under a rewrite, and may have a fault."""
    qubits = cirq.LineQubit.range(width := draw(st.integers(2, 4)))
    plain = draw(circuits(qubits, gates=draw(st.sampled_from([REVERSIBLE, MONOMIAL])), max_depth=5))
    matrix, x = oracle.unitary(plain, qubits), bits("x", width)
    images = np.abs(matrix).argmax(axis=0)
    eighths = np.round(np.angle(matrix[images, range(2**width)]) * 4 / np.pi).astype(int) % 8
    claimed = select(x == draw(st.integers(0, 8 * 2**width)), x, x.lookup(images.tolist(), width))
    post = phase(x.lookup(eighths.tolist(), 3), 8) * ket(claimed)
    detour = draw(circuits(qubits, gates=CLIFFORD_T, max_depth=3))
    faults = draw(st.lists(st.sampled_from(oracle.FAULTS), max_size=1))
    faulty = plain + detour + cirq.inverse(detour) + [gate.on(*qubits[: gate.num_qubits()]) for gate in faults]
    circuit = draw(st.sampled_from(oracle.REWRITES[:4]))(faulty) + cirq.I.on_each(qubits)
    least = draw(st.sampled_from([0, 0, 1, 2**width - 1]))
    values = range(least, 2**width)
    wanted = np.array([oracle.vector(post.where(x == value)) for value in values]).T
    actual = oracle.unitary(circuit, qubits)[:, least:]
    turn = np.exp(1j * np.angle(np.vdot(wanted, actual))) if up_to == "global_phase" else 1
    each = [
        oracle.apart(turn * left, right, up_to if up_to == "scale" else None)
        for left, right in zip(wanted.T, actual.T, strict=True)
    ]

    def judge(kind, outcome):
        if isinstance(outcome, Proved):
            assert max(each) < (1e-11 if outcome.exact else 2 * ATOL)
        elif isinstance(outcome, Refuted):
            value = outcome.witness.values["x"]
            assert (max(each) if up_to == "global_phase" else each[value - least]) > 0.99 * ATOL
            assert value in values
            assert StateSet(outcome.witness.input) == ket(f"{value:0{width}b}")
            assert oracle.vector(StateSet(outcome.witness.output)) == pytest.approx(actual[:, value - least], abs=1e-9)
        elif kind.is_complete:
            assert 1e-15 < max(each) < 1e-5

    return functools.partial(triple_problem, ket(x).where(x >= least), circuit, post, up_to=up_to), judge


CASES = {
    "equivalence": [
        equivalences(inputs)
        for inputs in ("all states", "classical", "an ancilla", "basis states", "a parameter", "a phase")
    ],
    "triple": [triples(up_to) for up_to in (None, "global_phase", "scale")],
}


@pytest.mark.parametrize("takes", SCHEDULES)
def test_every_prover_agrees_with_the_oracle(takes):
    kinds, seen = SCHEDULES[takes].provers, Counter()

    def agrees(case):
        make, judge = case
        for kind in kinds:
            with Budget() as budget:
                outcome = alone(kind, make(budget=budget), budget)
            judge(kind, outcome)
            seen[kind, type(outcome).__name__] += 1

    for cases in CASES[takes]:
        settings(max_examples=60)(given(cases)(agrees))()
    for kind in kinds:
        assert {verdict for verdict in BOTH if seen[kind, verdict]} == VERDICTS.get(kind.__name__, BOTH), kind
