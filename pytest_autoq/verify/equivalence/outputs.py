"""Compares the outputs of two circuits for all inputs, given as functions of the wires and the spectators."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, cast

from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, Exact
from pytest_autoq.automata.conditions import LEAF_LEVEL, Assignment
from pytest_autoq.automata.family import Family
from pytest_autoq.automata.forest import Edge, Forest
from pytest_autoq.automata.geometry import Moduli, raised
from pytest_autoq.automata.twins import Twins
from pytest_autoq.spec import expressions as ex
from pytest_autoq.verify.equivalence.claim import Claim, Proof, Witness, mask_of
from pytest_autoq.verify.equivalence.simulator import State, sum_of_basis_states

METHOD = "the automaton over all inputs"
_WORK_FOR_EACH_NODE = 60


class Slices(NamedTuple):
    """Each value of the spectators for which `edge` is not zero gives one input."""

    forest: Forest
    edge: Edge
    spectators: Sequence[int]
    """One for each free wire of the claim, in order, or else those of its members."""
    names: Mapping[str, Sequence[int]] = {}

    def members(self, wires: Collection[int]) -> int:
        return self.forest.exists(wires, self.forest.nonzero(self.edge[1]))

    def witness(self, claim: Claim, place: Assignment, other: Assignment | None = None, weight: Exact = ONE) -> Witness:
        """One input, or its sum with another."""
        places = [place] if other is None else [place, other]
        if claim.members is None:
            wires = dict(zip(self.spectators, claim.free, strict=True))
            keys = [mask_of(wires[spectator] for spectator, bit in each.items() if bit) for each in places]
            state = State(keys[0]) if other is None else sum_of_basis_states(keys[0], keys[1], complex(weight))
            return Witness(METHOD, state)
        qubits = range(claim.members.width)
        zeros = dict.fromkeys(range(len(qubits), claim.width), 0)
        edges = [self.forest.restricted(self.edge, {**each, **zeros}) for each in places]
        members = [ex.Stored(Family(self.forest, edge, qubits)) for edge in edges]
        if other is not None:
            terms = [ex.Normalized(members[0]), ex.Scaled([ex.Term(weight)], ex.Normalized(members[1]))]
            return Witness(METHOD, ex.Normalized(ex.Sum(terms)), is_sum=True)
        values = {name: int("".join([str(place[each]) for each in own]), 2) for name, own in self.names.items()}
        return Witness(METHOD, members[0], values=values)


class Outputs:
    def __init__(self, claim: Claim, inputs: Slices, forest: Forest, first: Edge, second: Edge, spread: float) -> None:
        """Errors count 2^spread times as much for a superposition as for a slice."""
        self._claim = claim
        self._inputs = inputs
        self._forest = forest
        self._first, self._second = first, second
        self._wires = range(claim.width)
        self._spectators = list(inputs.spectators)
        self._exact = forest.arithmetic.exact
        self._spread = 2.0 ** min(spread, 500)

    def compare(self) -> Proof | Witness | None:
        claim, forest, first, second = self._claim, self._forest, self._first, self._second
        if first[1] == second[1] and (claim.phase != "none" or not forest.canonical(first[0] - second[0])):
            return self._proof(0.0)
        if not self._exact:
            # From here on each input has length one, so that lengths are distances.
            scale = raised(forest, forest.squared_lengths(first, self._wires), -0.5)
            self._first, self._second = first, second = forest.multiply(first, scale), forest.multiply(second, scale)
        if claim.has_garbage:
            return self._compare_density_matrices()
        if claim.phase == "none":
            return self._settle(forest.subtract(second, first))
        lengths = forest.squared_lengths(first, self._wires)
        overlaps = forest.summed(forest.multiply(forest.conjugated(first), second), self._wires)
        own = self._settle(self._cross(second, lengths, first, overlaps), alone=claim.phase == "own")
        if isinstance(own, Witness) or claim.phase == "own":
            return own

        base = worst(forest, lengths, self._spectators)[0]
        drift = self._cross(overlaps, forest.restricted(lengths, base), lengths, forest.restricted(overlaps, base))
        other, size = worst(forest, drift, self._spectators)
        if self._exact and not drift[1]:
            return self._proof(0.0)
        if drift[1] and (self._exact or claim.refuted_by(size / 2, self._error())):
            return self._inputs.witness(claim, base, other)
        # The best phase lies midway between the extremes.
        far = self._cross(overlaps, forest.restricted(lengths, other), lengths, forest.restricted(overlaps, other))
        ends = [forest.restricted(overlaps, place) for place in (other, worst(forest, far, self._spectators)[0])]
        middle = cmath.phase(sum([complex(cast("complex", forest.number(end))) for end in ends]))
        found = self._settle(forest.subtract(second, forest.scaled(first, cmath.rect(1, middle))))
        return found if isinstance(found, Proof) else None

    def _cross(self, a: Edge, b: Edge, c: Edge, d: Edge) -> Edge:
        return self._forest.subtract(self._forest.multiply(a, b), self._forest.multiply(c, d))

    def _error(self) -> float:
        self._forest.settle()
        return 2 * self._forest.arithmetic.error

    def _proof(self, distance: float) -> Proof | None:
        bound = 0.0 if self._exact else distance + self._error() * self._spread
        return Proof(METHOD, bound) if bound <= self._claim.provable else None

    def _settle(self, difference: Edge, *, alone: bool = True) -> Proof | Witness | None:
        """For a difference that should be zero. Unless it is `alone` in that, only a witness counts."""
        claim, forest = self._claim, self._forest
        if not difference[1]:
            return self._proof(0.0)
        sizes = difference if self._exact else forest.squared_lengths(difference, self._wires)
        place, size = worst(forest, sizes, self._spectators)
        if self._exact or claim.refuted_by(math.sqrt(size), self._error()):
            return self._inputs.witness(claim, {each: place[each] for each in self._spectators})
        if not alone:
            return None
        distance = math.sqrt(size) * (1 + size)
        if claim.takes_superpositions:
            squares = forest.arithmetic.log_size(forest.summed(sizes, self._spectators)[0])
            distance = 2 ** min(squares / 2, log_norm(forest, difference, self._wires, self._spectators), 1)
        return self._proof(distance)

    def _compare_density_matrices(self) -> Proof | Witness | None:
        """Each output times its conjugate, summed over the ignored wires.

        The conjugate has twins of the compared wires and, for superpositions, of the spectators.
        """
        claim, source = self._claim, self._forest
        compared = [wire for wire in self._wires if not (claim.ignored | claim.measured) >> wire & 1]
        doubled = Twins(source, compared + self._spectators * claim.takes_superpositions)
        forest, twins = doubled.forest, doubled.of
        error = self._error()
        ignored = [wire for wire in self._wires if claim.ignored >> wire & 1]
        difference = forest.subtract(
            *[doubled.outer_product(edge, edge, ignored) for edge in (self._first, self._second)]
        )
        rounding = self._error() - error
        if not difference[1]:
            # States whose density matrices are ε apart can be brought within √ε of each other.
            # An entry's error adds up in the trace norm, however sparse the outputs are.
            spread = 2.0 ** min(len(self._spectators) / 2, 500) if claim.takes_superpositions else 1.0
            return self._proof(math.sqrt(2 * rounding * spread))

        def shown(edge: Edge) -> dict[int, int] | None:
            """No entry of the difference of two density matrices exceeds the distance of their states."""
            place, size = worst(forest, edge, columns)
            return place if edge[1] and (self._exact or claim.refuted_by(size, error + rounding)) else None

        columns = self._spectators + [twins[each] for each in self._spectators if each in twins]
        agree = [
            forest.choose(forest.literal(v), *map(forest.literal, [twins[v]] * 2, (1, 0)))
            for v in self._spectators
            if v in twins
        ]
        if (place := shown(forest.multiply(difference, (0, forest.every(agree))))) is not None:
            return self._inputs.witness(claim, {each: place[each] for each in self._spectators})
        if not claim.takes_superpositions or (place := shown(difference)) is None:
            return None
        left, right = ({each: place[name.get(each, each)] for each in self._spectators} for name in ({}, twins))
        for weight in (ONE, IMAGINARY):
            total = (0, 0)
            for ket, ket_weight in ((left, ONE), (right, weight)):
                for bra_place, bra_weight in ((left, ONE), (right, weight)):
                    entry = forest.restricted(difference, ket | {twins[v]: bit for v, bit in bra_place.items()})
                    factor = (ket_weight * bra_weight.conjugate()).times_sqrt2(-2)
                    total = forest.add(total, forest.scaled(entry, factor))
            if shown(total) is not None:
                return self._inputs.witness(claim, left, right, weight)
        return None


def worst(forest: Forest, edge: Edge, variables: Sequence[int]) -> tuple[dict[int, int], float]:
    """Values for `variables` at which a function is largest, and its size there, which is capped at 2.

    In exact numbers they are the least values at which it is not zero, and the size is given as 1.
    """
    if not edge[1]:
        return dict.fromkeys(variables, 0), 0.0
    if forest.arithmetic.exact:
        return forest.smallest(forest.nonzero(edge[1]), variables), 1.0
    moduli = Moduli(forest)
    place = moduli.argmax(edge)
    return {variable: place.get(variable, 0) for variable in variables}, 2 ** min(moduli.extremes(edge)[1], 1)


def log_norm(forest: Forest, edge: Edge, rows: Iterable[int], columns: Iterable[int]) -> float:
    """log2 of a bound on the operator norm of an approximate matrix's absolute values (Schur's test)."""
    return sum([_log_largest_sum(forest, edge, set(variables)) for variables in (rows, columns)]) / 2


def _log_largest_sum(forest: Forest, edge: Edge, summed: Collection[int]) -> float:
    """Bounds log2 of the sum of absolute values over some variables, whatever the others are."""
    sizes = _log_sizes(forest, edge, summed)
    with forest.budget.attempt(_WORK_FOR_EACH_NODE * (len(sizes) + len(summed))):
        own = Forest(forest.variables, forest.arithmetic.blank(), forest.budget)
        moduli = own.imported(forest, edge, weights=lambda weight: forest.arithmetic.unpack(weight)[1])
        return Moduli(own).extremes(own.summed(moduli, summed))[1]
    # This lets each term pick the other variables anew, so for the identity it can be as large as for a full matrix.
    return forest.arithmetic.log_size(edge[0]) + sizes[edge[1]] + len(summed)


def _log_sizes(forest: Forest, edge: Edge, averaged: Collection[int]) -> dict[int, float]:
    """For each node, log2 of its absolute value: averaged over some variables, at its largest over the others."""
    log_size = forest.arithmetic.log_size
    sizes = {0: -math.inf}
    for node in forest.reachable(edge[1]):
        level, w0, c0, w1, c1 = forest.nodes[node]
        if level == LEAF_LEVEL:
            sizes.setdefault(node, 0.0)
            continue
        forest.budget.spend(3)
        least, most = sorted((log_size(w0) + sizes[c0], log_size(w1) + sizes[c1]))
        sizes[node] = most + math.log2((1 + 2 ** (least - most)) / 2) if forest.variables[level] in averaged else most
    return sizes
