"""Sets of states as plain lists of NumPy vectors, and circuits run by Cirq's simulator."""

import itertools

import cirq
import numpy as np
from hypothesis import strategies as st

from pytest_autoq import from_transitions

ONE_QUBIT = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.T, cirq.S**-1, cirq.T**-1, cirq.Z**0.125]
ONE_QUBIT += [cirq.rx(np.pi / 2), cirq.ry(np.pi / 2), cirq.ry(-np.pi / 2)]
EXACT_GATES = [*ONE_QUBIT, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.CCX, cirq.CSWAP, cirq.H.controlled()]
EXACT_GATES += [cirq.Y.controlled(2, control_values=[0, 1]), cirq.ISWAP.controlled(1, control_values=[0])]
APPROXIMATE_GATES = [cirq.rx(0.3), cirq.ry(1.1), cirq.rz(-0.7), cirq.CZ**0.3, cirq.FSimGate(0.4, 0.9)]


@st.composite
def circuits(draw, width, gates=EXACT_GATES, most=8):
    qubits = cirq.LineQubit.range(width)
    chosen = draw(st.lists(st.sampled_from([gate for gate in gates if gate.num_qubits() <= width]), max_size=most))
    return cirq.Circuit(
        cirq.I.on_each(qubits), (gate(*draw(st.permutations(qubits))[: gate.num_qubits()]) for gate in chosen)
    )


@st.composite
def automata(draw, width, amplitudes=(0, 1, -1, 1j)):
    """A really nondeterministic automaton, and the vectors that it accepts."""
    leaves = {
        (width, state): draw(st.lists(st.sampled_from(amplitudes), min_size=1, max_size=2, unique=True))
        for state in range(2)
    }
    inner = {}
    for level in reversed(range(width)):
        below = st.sampled_from([(level + 1, 0), (level + 1, 1)])
        for state in range(2 if level else 1):
            inner[level, state] = draw(st.lists(st.tuples(below, below), min_size=1, max_size=2, unique=True))

    def accepted(state):
        if state in leaves:
            return {(amplitude,) for amplitude in leaves[state]}
        return {a + b for low, high in inner[state] for a, b in itertools.product(accepted(low), accepted(high))}

    vectors = sorted(accepted((0, 0)), key=str)
    return from_transitions((0, 0), inner, leaves), [np.array(vector, dtype=complex) for vector in vectors]


def sign_patterns(width):
    return from_transitions(0, {level: [(level + 1, level + 1)] for level in range(width)}, {width: [1, -1]})


def vector_of(state):
    vector = np.zeros(2**state.num_qubits, dtype=complex)
    for string, amplitude in state.amplitudes().items():
        vector[int(string, 2)] = amplitude
    return vector


def key(vector):
    # The odd offset keeps simple amplitudes away from the points where rounding changes.
    return tuple(np.round(vector + 0.123456789e-7 * (1 + 1j), 7).tolist())


def keys(vectors):
    return {key(vector) for vector in vectors}


def simulated(circuit, vector):
    length = np.linalg.norm(vector)
    if not length:
        return vector
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return length * simulator.simulate(circuit, initial_state=vector / length).final_state_vector


def adder(width):
    """Cuccaro's ripple-carry adder on registers a, b and a carry, one after another, most significant bit first."""
    qubits = cirq.LineQubit.range(2 * width + 1)
    a, b = qubits[:width][::-1], qubits[width:-1][::-1]
    stages = list(zip([qubits[-1], *a[:-1]], b, a, strict=True))
    up = [op for c, y, x in stages for op in (cirq.CX(x, y), cirq.CX(x, c), cirq.CCX(c, y, x))]
    return up + [op for c, y, x in stages[::-1] for op in (cirq.CCX(c, y, x), cirq.CX(x, c), cirq.CX(c, y))]
