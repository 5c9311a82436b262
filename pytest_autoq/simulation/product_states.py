"""Runs one input, keeping the state as a tensor product of as many factors as it has.

On a basis state most qubits of most circuits stay classical or unentangled, and a gate is then one table look-up.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from operator import add, mul
from typing import Any, NamedTuple

from pytest_autoq.amplitudes.exact import ONE, ZERO, Exact
from pytest_autoq.budget import Budget
from pytest_autoq.errors import InputError
from pytest_autoq.operators import SWAP, Dense, Gate, Operator, Permutation, X, exact_matrix
from pytest_autoq.tolerances import NEGLIGIBLE_AMPLITUDE, PRODUCT_STATE_ROUNDING, ROUNDED_ZERO_ENTRY

Amplitudes = dict[int, Any]
"""This maps basis states to `Exact` or `complex` numbers that are not zero. Wire q is the bit 1 << q."""

_Split = tuple[Any, Amplitudes] | None
"""A split gives a qubit as the simulator holds it, and the rest of the factor that it was in."""

_GATES_BETWEEN_LOOKS = 256
_EXACT_COST = 6
_MOST_REMEMBERED = 1 << 14
_HIGHEST_DIVIDED_ORDER = 5


class Factor(NamedTuple):
    """A factor is a sparse state vector on the wires in the mask `wires`."""

    wires: int
    amplitudes: Amplitudes


class State(NamedTuple):
    """The state is `scalar` times the tensor product of `factors`, with every other wire as in `bits`.

    `error` bounds its distance from the true state.
    """

    bits: int
    factors: tuple[Factor, ...] = ()
    scalar: Any = 1
    error: float = 0.0

    def some_basis_state(self) -> int:
        """Returns the basis state with the largest amplitude."""
        return self.bits + sum(max(each, key=lambda key: abs(each[key])) for _, each in self.factors)


def basis_states(wires: Sequence[int]) -> list[int]:
    """Lists the basis states that are 0 on all other wires, in the order of their kets."""
    keys = [0]
    for wire in reversed(wires):
        keys += [key | 1 << wire for key in keys]
    return keys


def product_state(bits: int, plus: int) -> State:
    """Returns the state in which the wires in the mask `plus` are |+⟩, and the others are as in `bits`."""
    half = complex(math.sqrt(0.5))
    return State(bits & ~plus, tuple([Factor(1 << wire, {0: half, 1 << wire: half}) for wire in wires_in(plus)]))


def sum_of_basis_states(first: int, second: int, weight: complex = 1) -> State:
    """Returns (|first⟩ + weight·|second⟩)/√2."""
    half = complex(math.sqrt(0.5))
    return State(first & second, (Factor(first ^ second, {first & ~second: half, second & ~first: half * weight}),))


def wires_in(mask: int) -> Iterator[int]:
    """Yields the wires of a mask, the lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def counted(operation: Callable[[Any, Any], Any], budget: Budget, left: Any, right: Any) -> Any:
    """Multiplies or adds, and charges for exact numbers that are long sums. Each fine rotation may double one."""
    if type(left) is Exact and type(right) is Exact and (terms := operation(len(left.terms), len(right.terms))) > 16:
        budget.spend(terms)
    return operation(left, right)


def tensor_product(
    left: Amplitudes, right: Amplitudes, budget: Budget, times: Callable[[Any, Any], Any] = mul
) -> Amplitudes:
    product: Amplitudes = {}
    for key, amplitude in left.items():
        budget.spend(1 + len(right) // (4 if times is mul else 1))
        product.update({key | other: times(amplitude, factor) for other, factor in right.items()})
    return product


class _Cluster:
    """A cluster is a factor that is changed in place, so that a gate need not visit all its wires."""

    __slots__ = ("amplitudes", "wires")

    def __init__(self, wires: int, amplitudes: Amplitudes) -> None:
        self.wires = wires
        self.amplitudes = amplitudes


class Simulator:
    """The simulator joins factors when a gate entangles them, and splits off each qubit that comes free again.

    In exact mode the factors may have any norm. Otherwise they have norm one.
    """

    def __init__(self, width: int, budget: Budget, *, exact: bool = False) -> None:
        self._width = width
        self._budget = budget
        self._exact = exact
        self._cost = _EXACT_COST if exact else 1
        self._zero: Any = ZERO if exact else 0j
        self._one: Any = ONE if exact else 1 + 0j
        # Few different exact numbers occur, and looking one up is ten times faster than computing it.
        self._times, self._plus = (
            lru_cache(_MOST_REMEMBERED)(partial(counted, each, budget)) if exact else each for each in (mul, add)
        )
        self._inverse = lru_cache(_MOST_REMEMBERED)(Exact.inverse)
        self._columns: dict[Operator, list[list[tuple[int, Any]]]] = {}
        self._pairs: dict[tuple[Any, Any], tuple[Any, Any]] = {}
        self._steps: dict[tuple[int, int], tuple[Any, int]] = {}
        """This maps the ids of an operator and a qubit to the qubit after it, and an index into `_scalars`."""
        self._scalars: list[tuple[Any, float]] = [(self._one, 0.0)]
        """Each scalar comes with the norm of what was dropped when it was split off."""
        self._qubits: list[Any] = []
        """Each wire is held as 0, 1, a pair of amplitudes, or the `_Cluster` that it is entangled in."""
        self._scalar: Any = self._one
        self._error = 0.0

    def run(self, state: State, gates: Sequence[Gate]) -> State:
        self._load(state)
        self._apply(gates)
        return self._stored(0.0 if self._exact else state.error + self._error + PRODUCT_STATE_ROUNDING * len(gates))

    def run_along(self, state: State, gates: Sequence[Gate], wishes: Mapping[int, int]) -> State:
        """Projects each of some wires, after the last gate on it, on the bit that is wished, or else on the other.

        The result is not normalised, so the numbers must be exact.
        """
        assert self._exact
        self._load(state)
        ends, start = {wire: index + 1 for index, gate in enumerate(gates) for wire in gate[1] if wire in wishes}, 0
        for wire in sorted(ends, key=ends.__getitem__):
            self._apply(gates[start : ends[wire]])
            self._project(wire, wishes[wire])
            start = ends[wire]
        self._apply(gates[start:])
        return self._stored(0.0)

    def _project(self, wire: int, wish: int) -> None:
        if type(held := self._qubits[wire]) is not int:
            wires, amplitudes = self._factor(wire)
            self._budget.spend(12 + len(amplitudes))
            kept = {key: value for key, value in amplitudes.items() if key >> wire & 1 == wish} or amplitudes
            host = held if type(held) is _Cluster else _Cluster(0, {})
            self._place(host, Factor(wires, kept), [wire, *wires_in(wires ^ 1 << wire)])

    def _apply(self, gates: Sequence[Gate]) -> None:
        qubits, steps = self._qubits, self._steps
        scalars = []
        for start in range(0, len(gates), _GATES_BETWEEN_LOOKS):
            chunk = gates[start : start + _GATES_BETWEEN_LOOKS]
            self._budget.spend(len(chunk) // 2)
            for gate in chunk:
                operator, targets, controls = gate
                is_local = len(targets) == 1
                for control, value in controls:
                    held = qubits[control]
                    if held != value:
                        if type(held) is int:
                            break
                        is_local = False
                else:
                    if not is_local or type(held := qubits[targets[0]]) is _Cluster:
                        self._entangle(gate)
                        continue
                    step = steps.get((id(operator), id(held))) or self._step(operator, held)
                    qubits[targets[0]] = step[0]
                    if step[1]:
                        scalars.append(step[1])
        for index, count in Counter(scalars).items():
            scalar, dropped = self._scalars[index]
            self._scalar = self._times(self._scalar, scalar**count)
            self._error += dropped * count

    def _load(self, state: State) -> None:
        self._budget.spend(5 + self._width // 4 + 3 * len(state.factors))
        digits = format(state.bits, f"0{self._width}b")[::-1]
        self._qubits = list(map(int, digits))
        self._scalar, self._error = self._number(state.scalar), 0.0
        for wires, amplitudes in state.factors:
            numbers = {key: self._number(amplitude) for key, amplitude in amplitudes.items()}
            self._place(_Cluster(0, {}), Factor(wires, numbers), ())

    def _number(self, number: Any) -> Any:
        return ONE * number if self._exact else complex(number)

    def _stored(self, error: float) -> State:
        qubits = self._qubits
        bits = int("0" + "".join(["1" if held == 1 else "0" for held in reversed(qubits)]), 2)
        one_wire_of = {
            held if type(held) is _Cluster else wire: wire for wire, held in enumerate(qubits) if type(held) is not int
        }
        return State(bits, tuple(map(self._factor, one_wire_of.values())), self._scalar, error)

    def _factor(self, wire: int) -> Factor:
        held, bit = self._qubits[wire], 1 << wire
        if type(held) is _Cluster:
            return Factor(held.wires, held.amplitudes)
        return Factor(bit, {held * bit: self._one} if type(held) is int else {0: held[0], bit: held[1]})

    def _column(self, operator: Operator, index: int) -> list[tuple[int, Any]]:
        if isinstance(operator, Permutation):
            self._budget.spend(5)
            return [(operator.image(index), self._one)]
        if operator not in self._columns:
            self._columns[operator] = self._columns_of(operator)
        return self._columns[operator][index]

    def _columns_of(self, operator: Dense) -> list[list[tuple[int, Any]]]:
        self._budget.spend(self._cost << 2 * operator.width)
        rows = exact_matrix(operator) if self._exact else operator.rows
        return [
            [
                (i, entry)
                for i, entry in enumerate(column)
                if (entry if self._exact else abs(entry) > ROUNDED_ZERO_ENTRY)
            ]
            for column in zip(*rows, strict=True)
        ]

    def _step(self, operator: Operator, held: Any) -> tuple[Any, int]:
        self._budget.spend(5 * self._cost)
        after = [self._zero, self._zero]
        for index, amplitude in ((held, self._one),) if type(held) is int else enumerate(held):
            for row, entry in self._column(operator, index):
                after[row] = self._plus(after[row], self._times(entry, amplitude))
        qubit, scalar, dropped = self._qubit(*after)
        index = 0
        if dropped or scalar != self._one:
            index = len(self._scalars)
            self._scalars.append((scalar, dropped))
        step = self._steps[id(operator), id(held)] = (qubit, index)
        return step

    def _qubit(self, low: Any, high: Any) -> tuple[Any, Any, float]:
        """Returns an unentangled qubit as it is held, the scalar taken out of it, and the norm of what was dropped."""
        for bit, kept, other in ((0, low, high), (1, high, low)):
            if not other:
                return bit, kept, 0.0
            if not self._exact and abs(other) < NEGLIGIBLE_AMPLITUDE:
                return bit, kept, abs(other)
        return self._pairs.setdefault((low, high), (low, high)), self._one, 0.0

    def _entangle(self, gate: Gate) -> None:
        operator, targets, controls = gate
        qubits = self._qubits
        live = [(wire, value) for wire, value in controls if type(qubits[wire]) is not int]
        if operator is SWAP and not live and all(type(qubits[wire]) is not _Cluster for wire in targets):
            qubits[targets[0]], qubits[targets[1]] = qubits[targets[1]], qubits[targets[0]]
            return
        touched = [wire for wire, _ in live] + list(targets)
        wires, amplitudes = 0, {0: self._one}
        for wire in touched:
            if not wires >> wire & 1:
                factor = self._factor(wire)
                amplitudes = tensor_product(factor[1], amplitudes, self._budget, self._times) if wires else factor[1]
                wires |= factor.wires
        self._budget.spend((12 + len(amplitudes) // 3) * (1 + self._width // 16_000))
        tested = sum([1 << wire for wire, _ in live])
        wanted = sum([value << wire for wire, value in live])
        if operator is X:
            flip = 1 << targets[0]
            amplitudes = {key ^ flip if key & tested == wanted else key: value for key, value in amplitudes.items()}
        else:
            amplitudes = self._applied(operator, targets, tested, wanted, amplitudes)
        clusters = [qubits[wire] for wire in touched if type(qubits[wire]) is _Cluster]
        host = max(clusters, key=lambda cluster: cluster.wires.bit_count()) if clusters else _Cluster(0, {})
        # A gate on one qubit cannot disentangle it.
        self._place(host, Factor(wires, amplitudes), touched if len(touched) > 1 else ())

    def _applied(
        self, operator: Operator, targets: Sequence[int], tested: int, wanted: int, amplitudes: Amplitudes
    ) -> Amplitudes:
        masks = [1 << wire for wire in reversed(targets)]
        own = sum(masks)
        moves: dict[int, list[tuple[int, Any]]] = {}
        after: Amplitudes = {}
        spend, cost, times, plus = self._budget.spend, self._cost, self._times, self._plus
        for key, amplitude in amplitudes.items():
            if key & tested != wanted:
                after[key] = amplitude
                continue
            spend(cost)
            column = key & own
            if column not in moves:
                index = sum([1 << place for place, mask in enumerate(masks) if column & mask])
                moves[column] = [
                    (column ^ sum([mask for place, mask in enumerate(masks) if row >> place & 1]), entry)
                    for row, entry in self._column(operator, index)
                ]
            for flips, entry in moves[column]:
                moved = key ^ flips
                after[moved] = (
                    plus(after[moved], times(entry, amplitude)) if moved in after else times(entry, amplitude)
                )
        if isinstance(operator, Permutation) and len(after) < len(amplitudes):
            raise InputError(f"{operator.name} is not reversible: it sends two basis states to one")
        if self._exact:
            return {key: amplitude for key, amplitude in after.items() if amplitude}
        if dropped := [key for key, amplitude in after.items() if abs(amplitude) < NEGLIGIBLE_AMPLITUDE]:
            self._error += math.hypot(*[abs(after.pop(key)) for key in dropped])
        return after

    def _place(self, host: _Cluster, factor: Factor, loosened: Sequence[int]) -> None:
        """Stores a factor in `host`, after taking out those of the wires `loosened` that are no longer entangled."""
        wires, amplitudes = factor
        for wire in loosened:
            bit = 1 << wire
            if wires != bit and (split := self._split(amplitudes, bit)) is not None:
                self._qubits[wire], amplitudes = split
                wires ^= bit
        if not wires:
            self._scalar = self._times(self._scalar, amplitudes[0])
        elif wires & (wires - 1):
            for wire in wires_in(wires & ~host.wires):
                self._qubits[wire] = host
            host.wires, host.amplitudes = wires, amplitudes
        else:
            qubit, scalar, dropped = self._qubit(amplitudes.get(0, self._zero), amplitudes.get(wires, self._zero))
            self._qubits[wires.bit_length() - 1] = qubit
            self._scalar = self._times(self._scalar, scalar)
            self._error += dropped

    def _split(self, amplitudes: Amplitudes, bit: int) -> _Split:
        first = next(iter(amplitudes))
        if first ^ bit not in amplitudes:
            if any((key ^ first) & bit for key in amplitudes):
                return None
            return (1, {key ^ bit: value for key, value in amplitudes.items()}) if first & bit else (0, amplitudes)
        low = {key: value for key, value in amplitudes.items() if not key & bit}
        if 2 * len(low) != len(amplitudes) or any(key | bit not in amplitudes for key in low):
            return None
        return self._split_exactly(amplitudes, low, bit) if self._exact else self._split_nearly(amplitudes, low, bit)

    def _split_exactly(self, amplitudes: Mapping[int, Exact], low: Amplitudes, bit: int) -> _Split:
        first, divisor = next(iter(low.items()))
        if len(divisor.terms) > 1 and divisor.order > _HIGHEST_DIVIDED_ORDER:
            return None
        self._budget.spend(_EXACT_COST * 4)
        ratio = self._times(amplitudes[first | bit], self._inverse(divisor))
        if any(amplitudes[key | bit] != self._times(ratio, value) for key, value in low.items()):
            return None
        return self._qubit(ONE, ratio)[0], low

    def _split_nearly(self, amplitudes: Amplitudes, low: Amplitudes, bit: int) -> _Split:
        largest = max(low, key=lambda key: abs(low[key]))
        ratio = amplitudes[largest | bit] / low[largest]
        missed = 0.0
        for key, value in low.items():
            missed += abs(amplitudes[key | bit] - ratio * value) ** 2
            if missed > NEGLIGIBLE_AMPLITUDE**2:
                return None
        norm = math.hypot(1, abs(ratio))
        qubit, scalar, dropped = self._qubit(1 / norm + 0j, ratio / norm)
        self._error += math.sqrt(missed) + dropped
        return qubit, {key: value * (norm * scalar) for key, value in low.items()}
