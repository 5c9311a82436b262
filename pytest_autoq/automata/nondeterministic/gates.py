"""Applies gates to nondeterministic tree automata.

Both halves of a sum must come from the same tree. The paper tags transitions to ensure that; here a level swap names
the transition taken on each side, and sums are formed only at the bottom, inside one choice of leaves.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from pytest_autoq.amplitudes.exact import ONE, ZERO, Scalar
from pytest_autoq.automata.nondeterministic.store import Trees
from pytest_autoq.budget import UndecidedError
from pytest_autoq.operators import SWAP, Gate, Permutation, exact_matrix

_WIDEST_PERMUTATION = 12


def evolved(trees: Trees, root: int, qubits: int, gates: Sequence[Gate]) -> int:
    """Returns the state that accepts the image of each tree under the gates. The arithmetic is exact."""
    evolution = _TreeEvolution(trees, root, qubits)
    for index, gate in enumerate(gates):
        trees.budget.gate = index, len(gates)
        evolution.apply(gate)
    for qubit in range(qubits):
        evolution.move(qubit, qubit)
    return evolution.root


class _TreeEvolution:
    """This holds the root and the order of the qubits while gates are applied."""

    def __init__(self, trees: Trees, root: int, qubits: int) -> None:
        self.root = root
        self._trees = trees
        self._order = list(range(qubits))

    def apply(self, gate: Gate) -> None:
        trees, order, operator = self._trees, self._order, gate.operator
        trees.budget.spend(10)
        if operator is SWAP and not gate.controls:
            first, second = map(order.index, gate.targets)
            order[first], order[second] = order[second], order[first]
            return
        rows = _sparse_rows(gate)
        if operator.width == 0:
            depth = max([order.index(qubit) + 1 for qubit, _ in gate.controls], default=0)
            self._rewrite(gate, depth, lambda state: trees.scaled(state, rows[0][0]))
        elif operator.width == 1 and all(len(row) == 1 for row in rows):
            # Permutation-based: the target need only lie below the controls.
            (target,) = gate.targets
            self.move(target, max([order.index(qubit) for qubit in gate.qubits]))
            self._rewrite(gate, order.index(target), lambda state: self._permuted(state, rows))
        else:
            # Composition-based: the targets go to the bottom, where the matrix multiplies each choice of leaves.
            for target in gate.targets:
                self.move(target, len(order) - 1)
            self._rewrite(gate, len(order) - operator.width, lambda state: self._multiplied(state, rows))

    def move(self, qubit: int, destination: int) -> None:
        order = self._order
        while (depth := order.index(qubit)) != destination:
            upper = depth if depth < destination else depth - 1
            self.root = self._rewritten(self.root, 0, upper, {}, self._exchanged, {})
            order[upper], order[upper + 1] = order[upper + 1], order[upper]

    def _rewrite(self, gate: Gate, depth: int, change: Callable[[int], int]) -> None:
        controls = {self._order.index(qubit): value for qubit, value in gate.controls}
        self.root = self._rewritten(self.root, 0, depth, controls, change, {})

    def _rewritten(
        self,
        state: int,
        depth: int,
        stop: int,
        controls: Mapping[int, int],
        change: Callable[[int], int],
        done: dict[int, int],
    ) -> int:
        """Changes each state at depth `stop` that is reached along the controls' values."""
        if state not in done:
            if depth == stop:
                done[state] = change(state)
            else:
                wanted, pairs = controls.get(depth), []
                for low, high in self._trees.transitions[state]:
                    if wanted != 1:
                        low = self._rewritten(low, depth + 1, stop, controls, change, done)
                    if wanted != 0:
                        high = self._rewritten(high, depth + 1, stop, controls, change, done)
                    pairs.append((low, high))
                done[state] = self._trees.state(pairs)
        return done[state]

    def _exchanged(self, state: int) -> int:
        trees = self._trees
        return trees.state(
            [
                (trees.state([(a, c)]), trees.state([(b, d)]))
                for low, high in trees.transitions[state]
                for a, b in trees.transitions[low]
                for c, d in trees.transitions[high]
            ]
        )

    def _permuted(self, state: int, rows: Sequence[Mapping[int, Scalar]]) -> int:
        trees = self._trees
        halves = [
            [pair[column] if entry == ONE else trees.scaled(pair[column], entry) for pair in trees.transitions[state]]
            for row in rows
            for column, entry in row.items()
        ]
        return trees.state(zip(*halves, strict=True))

    def _multiplied(self, state: int, rows: Sequence[Mapping[int, Scalar]]) -> int:
        trees, images = self._trees, []
        for vector in self._vectors(state):
            trees.budget.spend(10 * len(vector))
            states = [
                trees.leaf([sum([entry * vector[column] for column, entry in row.items()], ZERO)]) for row in rows
            ]
            while len(states) > 1:
                states = [trees.state([pair]) for pair in zip(states[::2], states[1::2], strict=True)]
            images += states
        return trees.union(images)

    def _vectors(self, state: int) -> list[tuple[Scalar, ...]]:
        trees = self._trees
        vectors: list[tuple[Scalar, ...]] = [(amplitude,) for amplitude in trees.amplitudes.get(state, ())]
        for low, high in trees.transitions[state]:
            endings = self._vectors(high)
            for start in self._vectors(low):
                trees.budget.spend(len(endings))
                vectors += [start + ending for ending in endings]
        return vectors


def _sparse_rows(gate: Gate) -> list[dict[int, Scalar]]:
    operator = gate.operator
    if not isinstance(operator, Permutation):
        return [{column: entry for column, entry in enumerate(row) if entry} for row in exact_matrix(operator)]
    if operator.preimage is None or operator.width > _WIDEST_PERMUTATION:
        raise UndecidedError(f"{operator.name} is too wide to apply to a set that chooses in each branch on its own")
    return [{operator.preimage(row): ONE} for row in range(1 << operator.width)]
