"""What circuits do, in plain NumPy. Nothing here comes from the product, Cirq or Qiskit."""

import cmath
import math
import operator
from typing import NamedTuple

import numpy as np


class Op(NamedTuple):
    """Angles are in units of π. "matrix" has its rows as the one argument, and "add" a multiplier and a constant."""

    name: str
    targets: tuple
    arguments: tuple = ()
    controls: tuple = ()

    @property
    def qubits(self):
        return (*[qubit for qubit, _ in self.controls], *self.targets)


class Measure(NamedTuple):
    qubit: int
    bit: int


class Reset(NamedTuple):
    qubit: int


class If(NamedTuple):
    """A condition is a bit's number, a variable's name, `REGISTER`, a `Table`, or an operator with two conditions."""

    condition: int | tuple
    value: int
    body: list
    otherwise: list


class While(NamedTuple):
    """Measures, and then runs the body and measures again for as long as the outcome is `value`."""

    measure: Measure
    value: int
    body: list


class Loop(NamedTuple):
    """Runs the body for as long as the condition has the value."""

    condition: int | tuple
    value: int
    body: list


class Repeat(NamedTuple):
    count: int
    body: list


class Assign(NamedTuple):
    bit: int | str
    condition: int | tuple


class Table(NamedTuple):
    """Has a value for each number that the bits spell, least significant first. With no bits it is a constant."""

    bits: tuple
    values: tuple


REGISTER = "register"
"""The number that all the bits spell."""
HISTORY = "history"
"""Where a branch keeps the outcomes of its measurements and resets, beside its bits."""


class Linear(NamedTuple):
    """A symbolic angle: factor · name in radians, plus offset · π."""

    name: str
    factor: float
    offset: float


X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
ROOT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2


def turn(angle):
    return cmath.exp(1j * math.pi * angle)


def _rotation(axis):
    return lambda t: math.cos(math.pi * t / 2) * np.eye(len(axis)) - 1j * math.sin(math.pi * t / 2) * axis


def _u(theta, phi, lam):
    return np.diag([1, turn(phi)]) @ _rotation(Y)(theta) @ np.diag([1, turn(lam)])


FIXED = {
    "x": X,
    "y": Y,
    "z": Z,
    "h": (X + Z) / math.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": np.diag([1, turn(1 / 4)]),
    "tdg": np.diag([1, turn(-1 / 4)]),
    "sx": ROOT_X,
    "sxdg": ROOT_X.conj(),
    "swap": np.eye(4)[[0, 2, 1, 3]],
}
PARAMETRIC = {
    "rx": _rotation(X),
    "ry": _rotation(Y),
    "rz": _rotation(Z),
    "p": lambda t: np.diag([1, turn(t)]),
    "rzz": _rotation(np.kron(Z, Z)),
    "rxx": _rotation(np.kron(X, X)),
    "U": _u,
    "gphase": lambda t: np.array([[turn(t)]]),
}


def matrix_of(op, values=None):
    if op.name in FIXED:
        return FIXED[op.name]
    if op.name == "matrix":
        return np.array(op.arguments[0])
    if op.name == "add":
        size = 2 ** len(op.targets)
        return np.eye(size)[:, [(op.arguments[0] * value + op.arguments[1]) % size for value in range(size)]]
    return PARAMETRIC[op.name](
        *[a.factor * values[a.name].real / math.pi + a.offset if isinstance(a, Linear) else a for a in op.arguments]
    )


def apply(ops, states, values=None):
    """`states` is a vector, or a matrix with one in each column."""
    tensor = np.array(states, dtype=complex).reshape([2] * (len(states).bit_length() - 1) + [-1])
    for op in ops:
        view = tensor.transpose([*op.qubits, *[axis for axis in range(tensor.ndim) if axis not in op.qubits]])
        view = view[tuple([value for _, value in op.controls])]
        view[...] = (matrix_of(op, values) @ view.reshape(2 ** len(op.targets), -1)).reshape(view.shape)
    return tensor.reshape(np.shape(states))


def apply_sparsely(ops, state):
    """`state` maps bit strings to amplitudes."""
    for op in ops:
        matrix, after = matrix_of(op), {}
        for string, amplitude in state.items():
            if any(int(string[qubit]) != value for qubit, value in op.controls):
                after[string] = amplitude
                continue
            column = matrix[:, int("0" + "".join(string[target] for target in op.targets), 2)]
            for row in np.flatnonzero(column):
                characters = list(string)
                for place, target in enumerate(reversed(op.targets)):
                    characters[target] = str(row >> place & 1)
                key = "".join(characters)
                after[key] = after.get(key, 0) + column[row] * amplitude
        state = {string: amplitude for string, amplitude in after.items() if abs(amplitude) > 1e-14}
    return state


def length(state):
    return math.sqrt(np.vdot(state, state).real)


def _outcomes(state, qubit):
    for outcome in (0, 1):
        part = state.reshape(2**qubit, 2, -1).copy()
        part[:, 1 - outcome] = 0
        if length(part) > 1e-12 * length(state):
            yield outcome, part.reshape(state.shape)


def steps(program):
    """At every depth."""
    for step in program:
        yield step
        if isinstance(step, If):
            yield from steps([*step.body, *step.otherwise])
        elif isinstance(step, While):
            yield from steps([step.measure, *step.body])
        elif isinstance(step, Loop | Repeat):
            yield from steps(step.body)


def has(program, kinds):
    return any(isinstance(step, kinds) for step in steps(program))


_OPERATORS = {
    "^": operator.xor,
    "&": operator.and_,
    "|": operator.or_,
    "<": operator.lt,
    "+": operator.add,
    "==": operator.eq,
}


def _value(condition, bits):
    match condition:
        case Table(read, values):
            return values[sum(bits.get(bit, 0) << place for place, bit in enumerate(read))]
        case (symbol, left, right):
            return int(_OPERATORS[symbol](_value(left, bits), _value(right, bits)))
    if condition == REGISTER:
        return sum(value << bit for bit, value in bits.items() if isinstance(bit, int))
    return bits.get(condition, 0)


def bits_read(condition):
    match condition:
        case Table(read, _):
            return set(read)
        case (_, left, right):
            return bits_read(left) | bits_read(right)
    return {condition}


def _acted_on(op):
    """A mere phase on the targets acts on the controls alone."""
    if any(isinstance(argument, Linear) for argument in op.arguments):
        return op.qubits
    matrix = matrix_of(op)
    if abs(matrix - matrix[0, 0] * np.eye(len(matrix))).max() > 1e-14:
        return op.qubits
    return [qubit for qubit, _ in op.controls] if abs(matrix[0, 0] - 1) > 1e-14 else []


def final_measurements(program):
    """The indices of those after which only others of them touch the qubit, and nothing uses the bit."""
    qubits, bits, found = set(), set(), []
    for index, step in reversed(list(enumerate(program))):
        if isinstance(step, Measure) and step.qubit not in qubits and bits.isdisjoint([step.bit, REGISTER]):
            found.append(index)
            continue
        for inner in [] if isinstance(step, Repeat) and not step.count else steps([step]):
            qubits.update(_acted_on(inner) if isinstance(inner, Op) else [getattr(inner, "qubit", None)])
            bits |= {getattr(inner, "bit", None), *bits_read(getattr(inner, "condition", None))}
    return found[::-1]


def without(program, indices):
    return [step for index, step in enumerate(program) if index not in indices]


def _noted(bits, outcome):
    return {**bits, HISTORY: (*bits.get(HISTORY, ()), outcome)}


class Runs:
    """Enumerates branches: the classical bits, and the state, which is not normalised.

    From the identity matrix in place of a state, the branches are the program's Kraus operators.
    """

    MOST_STATES_AT_A_LOOP = 60
    MOST_ROUNDS = 6

    def __init__(self, values=None):
        self.values = values
        self.is_complete = True
        self.at_loops = {}
        """The states just before each loop's measurement, by the loop's id."""

    def branches(self, program, state, bits=None):
        branches = [(bits or {}, np.asarray(state, dtype=complex))]
        for step in program:
            branches = [after for bits, state in branches for after in self._step(step, bits, state)]
        return branches

    def _step(self, step, bits, state):
        match step:
            case Op():
                return [(bits, apply([step], state, self.values))]
            case Measure(qubit, bit):
                return [(_noted(bits, outcome) | {bit: outcome}, part) for outcome, part in _outcomes(state, qubit)]
            case Reset(qubit):
                flip = [Op("x", (qubit,))]
                return [
                    (_noted(bits, outcome), apply(flip * outcome, part)) for outcome, part in _outcomes(state, qubit)
                ]
            case Assign(bit, condition):
                return [({**bits, bit: _value(condition, bits)}, state)]
            case If(condition, value, body, otherwise):
                return self.branches(body if _value(condition, bits) == value else otherwise, state, bits)
            case Repeat(count, body):
                return self.branches(body * count, state, bits)
            case Loop():
                return self._unrolled(step, bits, state, self.MOST_ROUNDS)
        return self._loop(step, bits, state)

    def _unrolled(self, loop, bits, state, rounds):
        if _value(loop.condition, bits) != loop.value:
            return [(bits, state)]
        self.is_complete &= rounds > 0
        later = self.branches(loop.body, state, bits) if rounds else []
        return [end for branch in later for end in self._unrolled(loop, *branch, rounds - 1)]

    def _loop(self, loop, bits, state):
        """Follows each state once, and so forgets histories."""
        pending, seen, exits = [(bits, state)], [], []
        while pending and len(seen) < self.MOST_STATES_AT_A_LOOP:
            bits, state = pending.pop(0)
            bits = {**bits, HISTORY: ()}
            if not length(state) or any(bits == old and sine(state, other) < 1e-10 for old, other in seen):
                continue
            seen.append((bits, state))
            for later, part in self._step(loop.measure, bits, state / length(state)):
                if later[loop.measure.bit] == loop.value:
                    pending += self.branches(loop.body, part, later)
                else:
                    exits.append((later, part))
        self.is_complete &= not pending
        self.at_loops.setdefault(id(loop), []).extend(state for _, state in seen)
        return exits


def distance_up_to_phase(first, second):
    overlap = np.vdot(second, first)
    return length(first - second * (overlap / abs(overlap) if overlap else 1))


def sine(first, second):
    """Of the angle between two states. The zero vector is at a right angle to all others."""
    a, b = length(first), length(second)
    if min(a, b) < 1e-13:
        return float(max(a, b) >= 1e-13)
    return length(first / a - second * np.vdot(second, first) / (a * b * b))


def phases_within(first, second, tolerance):
    """The arc, as its centre and half its width, of the phases that bring `second` within reach of `first`."""
    least, overlap = distance_up_to_phase(first, second), np.vdot(second, first)
    if least > tolerance:
        return None
    room = (tolerance - least) * (tolerance + least)
    half = math.pi if room >= 4 * abs(overlap) else 2 * math.asin(math.sqrt(room / (4 * abs(overlap))))
    return cmath.phase(overlap), half


def share_a_phase(arcs_by_member):
    """Whether one phase lies in some arc of every member. If any does, the end of an arc does."""
    ends = {centre - half for arcs in arcs_by_member for centre, half in arcs}
    return not arcs_by_member or any(
        all(any(abs(math.remainder(end - c, math.tau)) <= h + 2e-15 for c, h in arcs) for arcs in arcs_by_member)
        for end in ends
    )


def mixture_distance(first, second):
    """The least distance between two matrices when a unitary may mix the columns, which stand for garbage."""
    columns = max(first.shape[1], second.shape[1])
    first, second = (np.pad(matrix, [(0, 0), (0, columns - matrix.shape[1])]) for matrix in (first, second))
    left, _, right = np.linalg.svd(second.conj().T @ first)
    return length(first - second @ left @ right)


def span(states):
    """An orthonormal basis, in columns."""
    left, sizes, _ = np.linalg.svd(np.array([state / length(state) for state in states]).T, full_matrices=False)
    return left[:, sizes > 1e-9]


def lies_in(state, basis):
    return length(basis @ (basis.conj().T @ state) - state) <= 1e-7 * length(state)
