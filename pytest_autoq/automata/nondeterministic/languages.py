"""Decides language inclusion of tree automata, and builds their intersections, differences, sums and products."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar

from pytest_autoq import limits
from pytest_autoq.amplitudes.exact import Scalar
from pytest_autoq.automata.nondeterministic.store import EMPTY, Trees
from pytest_autoq.budget import UndecidedError

_Class = TypeVar("_Class", bound=Hashable)
_Signature = frozenset[int]


class _Acceptors:
    """This runs an automaton bottom-up. A tree's signature is the set of the automaton's states that accept it."""

    def __init__(self, trees: Trees, root: int) -> None:
        self._budget = trees.budget
        self._by_amplitude: dict[Scalar, set[int]] = {}
        self._by_low: dict[int, list[tuple[int, int]]] = {}
        for state in trees.reachable(root):
            for amplitude in trees.amplitudes.get(state, ()):
                self._by_amplitude.setdefault(amplitude, set()).add(state)
            for low, high in trees.transitions[state]:
                self._by_low.setdefault(low, []).append((high, state))

    def of_leaf(self, amplitude: Scalar) -> _Signature:
        return frozenset(self._by_amplitude.get(amplitude, ()))

    def of_pair(self, low: _Signature, high: _Signature) -> _Signature:
        candidates = [pair for state in low for pair in self._by_low.get(state, ())]
        self._budget.spend(2 + len(candidates) // 4)
        return frozenset([state for other, state in candidates if other in high])


def missing_tree(trees: Trees, left: int, right: int) -> int | None:
    """Returns a state for one tree that `left` accepts and `right` does not, or None if there is none.

    It uses antichains (Bouajjani and others, 2008).
    """
    acceptors = _Acceptors(trees, right)
    done: dict[int, dict[_Signature, int]] = {}

    def least_signatures(state: int) -> dict[_Signature, int]:
        """A tree that fewer states accept is at least as good a witness, so only the least signatures are kept."""
        if state not in done:
            found = {acceptors.of_leaf(a): trees.leaf([a]) for a in reversed(trees.amplitudes.get(state, ()))}
            for low, high in trees.transitions[state]:
                for low_signature, low_tree in least_signatures(low).items():
                    for high_signature, high_tree in least_signatures(high).items():
                        signature = acceptors.of_pair(low_signature, high_signature)
                        if signature not in found:
                            found[signature] = trees.state([(low_tree, high_tree)])
            kept = done.setdefault(state, {})
            for signature in sorted(found, key=len):
                trees.budget.spend(len(kept) // 8)
                if not any(map(signature.issuperset, kept)):
                    kept[signature] = found[signature]
        return done[state]

    return next((tree for signature, tree in least_signatures(left).items() if right not in signature), None)


def partition(
    trees: Trees, root: int, of_leaf: Callable[[Scalar], _Class], of_pair: Callable[[_Class, _Class], _Class]
) -> dict[_Class, int]:
    """Splits a state's trees by a class that is computed bottom-up."""
    done: dict[int, dict[_Class, int]] = {}

    def classes(state: int) -> dict[_Class, int]:
        if state not in done:
            amplitudes: dict[_Class, list[Scalar]] = {}
            for amplitude in trees.amplitudes.get(state, ()):
                amplitudes.setdefault(of_leaf(amplitude), []).append(amplitude)
            pairs: dict[_Class, set[tuple[int, int]]] = {}
            for low, high in trees.transitions[state]:
                for low_class, low_part in classes(low).items():
                    for high_class, high_part in classes(high).items():
                        trees.budget.spend(3)
                        pairs.setdefault(of_pair(low_class, high_class), set()).add((low_part, high_part))
            done[state] = {key: trees.leaf(group) for key, group in amplitudes.items()}
            done[state] |= {key: trees.state(sorted(group)) for key, group in pairs.items()}
        return done[state]

    return classes(root)


def filtered(trees: Trees, left: int, right: int, *, inside: bool) -> int:
    """Returns the intersection if `inside`, and otherwise the difference."""
    acceptors = _Acceptors(trees, right)
    parts = partition(trees, left, acceptors.of_leaf, acceptors.of_pair)
    return trees.union([part for signature, part in parts.items() if (right in signature) == inside])


def sums(trees: Trees, left: int, right: int, done: dict[tuple[int, int], int]) -> int:
    """Returns a state that accepts each tree of `left` plus each tree of `right`."""
    if (left, right) not in done:
        if left in trees.amplitudes and right in trees.amplitudes:
            done[left, right] = trees.leaf([a + b for a in trees.amplitudes[left] for b in trees.amplitudes[right]])
        else:
            pairs = [(mine, theirs) for mine in trees.transitions[left] for theirs in trees.transitions[right]]
            done[left, right] = trees.state(
                [(sums(trees, a, c, done), sums(trees, b, d, done)) for (a, b), (c, d) in pairs]
            )
    return done[left, right]


def tensor(trees: Trees, left: int, right: int) -> int:
    """Returns a state that accepts the tensor product of each tree of `left` with each tree of `right`."""
    if right == EMPTY:
        return EMPTY
    by_terms = partition(trees, left, lambda amplitude: int(bool(amplitude)), lambda a, b: min(a + b, 2))

    def grafted(state: int, below: int) -> int:
        return trees.grafted(state, lambda amplitude: trees.scaled(below, amplitude))

    # Under two leaves that are not zero the same tree must hang twice, which takes one state for each tree.
    spread = by_terms.pop(2, EMPTY)
    parts = [grafted(spread, tree) for tree in AcceptedTrees(trees, right)] if spread else []
    return trees.union(parts + [grafted(state, right) for state in by_terms.values()])


class AcceptedTrees:
    """This counts and lists a state's trees, through an unambiguous copy, which accepts each tree in one way only."""

    def __init__(self, trees: Trees, root: int) -> None:
        self._trees = trees
        acceptors = _Acceptors(trees, root)
        self._root = trees.union(partition(trees, root, acceptors.of_leaf, acceptors.of_pair).values())
        self._counts: dict[tuple[int, int | None], int] = {}

    def count(self) -> int:
        return self._count(self._root, None)

    def _count(self, state: int, cap: int | None) -> int:
        if (state, cap) not in self._counts:
            total = len(self._trees.amplitudes.get(state, ()))
            for low, high in self._trees.transitions[state]:
                total += self._count(low, cap) * self._count(high, cap)
                self._trees.budget.spend(1 + total.bit_length() // 100)
                if total.bit_length() > limits.NUMBER_BITS.value:
                    raise UndecidedError(f"the number of members is {limits.NUMBER_BITS.complaint()}")
            self._counts[state, cap] = total if cap is None else min(total, cap)
        return self._counts[state, cap]

    def __iter__(self) -> Iterator[int]:
        # No one lists 2**64 trees, and true counts can have more digits than memory holds.
        cap = 1 << 64
        for rank in range(self._count(self._root, cap)):
            yield self._tree(self._root, rank, cap, {})

    def _tree(self, state: int, rank: int, cap: int, done: dict[tuple[int, int], int]) -> int:
        trees, key = self._trees, (state, rank)
        if state in trees.amplitudes:
            return trees.leaf([trees.amplitudes[state][rank]])
        if key not in done:
            for low, high in trees.transitions[state]:
                low_rank, high_rank = divmod(rank, self._count(high, cap))
                if low_rank < self._count(low, cap):
                    done[key] = trees.state(
                        [(self._tree(low, low_rank, cap, done), self._tree(high, high_rank, cap, done))]
                    )
                    break
                rank -= self._count(low, cap) * self._count(high, cap)
        return done[key]
