"""Compares the outputs of two circuits for all inputs, given as functions of the wires and the index variables."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, cast

from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, Exact
from pytest_autoq.automata.diagrams.bdd import LEAF_LEVEL, Assignment
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import Moduli, raised
from pytest_autoq.automata.diagrams.primed import PrimedCopy
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram, Edge
from pytest_autoq.simulation.product_states import State, sum_of_basis_states
from pytest_autoq.spec import expressions as ex
from pytest_autoq.tolerances import LARGEST_LOG_SPREAD
from pytest_autoq.verify.equivalence.miter import Miter, Witness, mask_of
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided

METHOD = "the automaton over all inputs"
TOO_CLOSE = Undecided("the distance of the outputs is too near the tolerance to call", is_final=True)
_WORK_FOR_EACH_NODE = 60


class Slices(NamedTuple):
    """This holds all inputs in one decision diagram.

    Each value of the index variables for which `edge` is not zero gives one input, which is called a slice.
    """

    diagram: DecisionDiagram
    edge: Edge
    index_variables: Sequence[int]
    """There is one for each free wire of the miter, in order, or else they are those of its members."""
    names: Mapping[str, Sequence[int]] = {}

    def members(self, wires: Collection[int]) -> int:
        """Returns the BDD of the values of the index variables that give an input."""
        return self.diagram.exists(wires, self.diagram.nonzero(self.edge[1]))

    def witness(self, miter: Miter, place: Assignment, other: Assignment | None = None, weight: Exact = ONE) -> Refuted:
        """Returns a refutation on the input at `place`, or on its sum with `weight` times the one at `other`."""
        places = [place] if other is None else [place, other]
        if miter.members is None:
            wires = dict(zip(self.index_variables, miter.free, strict=True))
            keys = [mask_of(wires[index_variable] for index_variable, bit in each.items() if bit) for each in places]
            state = State(keys[0]) if other is None else sum_of_basis_states(keys[0], keys[1], complex(weight))
            return Refuted(METHOD, Witness(state))
        qubits = range(miter.members.width)
        zeros = dict.fromkeys(range(len(qubits), miter.width), 0)
        edges = [self.diagram.restricted(self.edge, {**each, **zeros}) for each in places]
        members = [ex.Stored(Family(self.diagram, edge, qubits)) for edge in edges]
        if other is not None:
            terms = [ex.Normalized(members[0]), ex.Scaled([ex.Term(weight)], ex.Normalized(members[1]))]
            return Refuted(METHOD, Witness(ex.Normalized(ex.Sum(terms)), is_sum=True))
        values = {name: int("".join([str(place[each]) for each in own]), 2) for name, own in self.names.items()}
        return Refuted(METHOD, Witness(members[0], values=values))


class OutputDiagrams:
    """This compares what the two circuits make of every input, as two edges of one decision diagram."""

    def __init__(
        self, miter: Miter, inputs: Slices, diagram: DecisionDiagram, first: Edge, second: Edge, spread: float
    ) -> None:
        """An error may count 2^spread times as much for a superposition as for a single input."""
        self._miter = miter
        self._inputs = inputs
        self._diagram = diagram
        self._first, self._second = first, second
        self._wires = range(miter.width)
        self._index_variables = list(inputs.index_variables)
        self._exact = diagram.arithmetic.exact
        self._spread = 2.0 ** min(spread, LARGEST_LOG_SPREAD)

    def compare(self) -> Outcome:
        miter, diagram, first, second = self._miter, self._diagram, self._first, self._second
        if first[1] == second[1] and (miter.phase != "none" or not diagram.canonical(first[0] - second[0])):
            return self._proof(0.0)
        if not self._exact:
            # From here on each input has norm one, so that norms are distances.
            scale = raised(diagram, diagram.squared_norms(first, self._wires), -0.5)
            self._first, self._second = first, second = diagram.multiply(first, scale), diagram.multiply(second, scale)
        if miter.has_garbage:
            return self._compare_density_matrices()
        if miter.phase == "none":
            return self._settle(diagram.subtract(second, first))
        norms = diagram.squared_norms(first, self._wires)
        overlaps = diagram.summed(diagram.multiply(diagram.conjugated(first), second), self._wires)
        own = self._settle(self._cross(second, norms, first, overlaps), alone=miter.phase == "own")
        if isinstance(own, Refuted) or miter.phase == "own":
            return own

        base = worst(diagram, norms, self._index_variables)[0]
        drift = self._cross(overlaps, diagram.restricted(norms, base), norms, diagram.restricted(overlaps, base))
        other, size = worst(diagram, drift, self._index_variables)
        if self._exact and not drift[1]:
            return self._proof(0.0)
        if drift[1] and (self._exact or miter.refuted_by(size / 2, self._error())):
            return self._inputs.witness(miter, base, other)
        # The best phase lies midway between the extremes.
        far = self._cross(overlaps, diagram.restricted(norms, other), norms, diagram.restricted(overlaps, other))
        ends = [diagram.restricted(overlaps, place) for place in (other, worst(diagram, far, self._index_variables)[0])]
        middle = cmath.phase(sum([complex(cast("complex", diagram.number(end))) for end in ends]))
        found = self._settle(diagram.subtract(second, diagram.scaled(first, cmath.rect(1, middle))))
        return found if isinstance(found, Proved) else TOO_CLOSE

    def _cross(self, a: Edge, b: Edge, c: Edge, d: Edge) -> Edge:
        return self._diagram.subtract(self._diagram.multiply(a, b), self._diagram.multiply(c, d))

    def _error(self) -> float:
        self._diagram.settle()
        return 2 * self._diagram.arithmetic.error

    def _proof(self, distance: float) -> Proved | Undecided:
        bound = 0.0 if self._exact else distance + self._error() * self._spread
        return Proved(METHOD, bound) if bound <= self._miter.provable else TOO_CLOSE

    def _settle(self, difference: Edge, *, alone: bool = True) -> Outcome:
        """Judges a difference that should be zero.

        If it is not `alone` in deciding the miter, only a refutation from it counts.
        """
        miter, diagram = self._miter, self._diagram
        if not difference[1]:
            return self._proof(0.0)
        sizes = difference if self._exact else diagram.squared_norms(difference, self._wires)
        place, size = worst(diagram, sizes, self._index_variables)
        if self._exact or miter.refuted_by(math.sqrt(size), self._error()):
            return self._inputs.witness(miter, {each: place[each] for each in self._index_variables})
        if not alone:
            return TOO_CLOSE
        distance = math.sqrt(size) * (1 + size)
        if miter.takes_superpositions:
            squares = diagram.arithmetic.log_size(diagram.summed(sizes, self._index_variables)[0])
            distance = 2 ** min(
                squares / 2, log_operator_norm(diagram, difference, self._wires, self._index_variables), 1
            )
        return self._proof(distance)

    def _compare_density_matrices(self) -> Outcome:
        """Compares each output times its conjugate, with the ignored wires traced out.

        The conjugate has primed variables for the compared wires and, for superpositions, for the index variables.
        """
        miter, source = self._miter, self._diagram
        compared = [wire for wire in self._wires if not (miter.ignored | miter.measured) >> wire & 1]
        doubled = PrimedCopy(source, compared + self._index_variables * miter.takes_superpositions)
        diagram, primed = doubled.diagram, doubled.of
        error = self._error()
        ignored = [wire for wire in self._wires if miter.ignored >> wire & 1]
        difference = diagram.subtract(
            *[doubled.outer_product(edge, edge, ignored) for edge in (self._first, self._second)]
        )
        rounding = self._error() - error
        if not difference[1]:
            # States whose density matrices are ε apart can be brought within √ε of each other.
            # An entry's error adds up in the trace norm, however sparse the outputs are.
            spread = (
                2.0 ** min(len(self._index_variables) / 2, LARGEST_LOG_SPREAD) if miter.takes_superpositions else 1.0
            )
            return self._proof(math.sqrt(2 * rounding * spread))

        def shown(edge: Edge) -> dict[int, int] | None:
            """Returns a place where a difference of density matrices refutes the miter.

            No entry of that difference exceeds the distance of the states.
            """
            place, size = worst(diagram, edge, columns)
            return place if edge[1] and (self._exact or miter.refuted_by(size, error + rounding)) else None

        columns = self._index_variables + [primed[each] for each in self._index_variables if each in primed]
        agree = [
            diagram.ite(diagram.literal(v), *map(diagram.literal, [primed[v]] * 2, (1, 0)))
            for v in self._index_variables
            if v in primed
        ]
        if (place := shown(diagram.multiply(difference, (0, diagram.all_of(agree))))) is not None:
            return self._inputs.witness(miter, {each: place[each] for each in self._index_variables})
        if not miter.takes_superpositions or (place := shown(difference)) is None:
            return TOO_CLOSE
        left, right = ({each: place[name.get(each, each)] for each in self._index_variables} for name in ({}, primed))
        for weight in (ONE, IMAGINARY):
            total = (0, 0)
            for ket, ket_weight in ((left, ONE), (right, weight)):
                for bra_place, bra_weight in ((left, ONE), (right, weight)):
                    entry = diagram.restricted(difference, ket | {primed[v]: bit for v, bit in bra_place.items()})
                    factor = (ket_weight * bra_weight.conjugate()).times_sqrt2(-2)
                    total = diagram.add(total, diagram.scaled(entry, factor))
            if shown(total) is not None:
                return self._inputs.witness(miter, left, right, weight)
        return TOO_CLOSE


def worst(diagram: DecisionDiagram, edge: Edge, variables: Sequence[int]) -> tuple[dict[int, int], float]:
    """Returns values for `variables` at which a function is largest, and its modulus there, capped at 2.

    In exact numbers they are the least values at which it is not zero, and the modulus is given as 1.
    """
    if not edge[1]:
        return dict.fromkeys(variables, 0), 0.0
    if diagram.arithmetic.exact:
        return diagram.smallest(diagram.nonzero(edge[1]), variables), 1.0
    moduli = Moduli(diagram)
    place = moduli.argmax(edge)
    return {variable: place.get(variable, 0) for variable in variables}, 2 ** min(moduli.extremes(edge)[1], 1)


def log_operator_norm(diagram: DecisionDiagram, edge: Edge, rows: Iterable[int], columns: Iterable[int]) -> float:
    """Bounds log2 of the operator norm of an approximate matrix's absolute values, by Schur's test."""
    return sum([_log_largest_sum(diagram, edge, set(variables)) for variables in (rows, columns)]) / 2


def _log_largest_sum(diagram: DecisionDiagram, edge: Edge, summed: Collection[int]) -> float:
    """Bounds log2 of the sum of absolute values over some variables, whatever the others are."""
    sizes = _log_sizes(diagram, edge, summed)
    with diagram.budget.attempt(_WORK_FOR_EACH_NODE * (len(sizes) + len(summed))):
        own = DecisionDiagram(diagram.variables, diagram.arithmetic.blank(), diagram.budget)
        moduli = own.imported(diagram, edge, weights=lambda weight: diagram.arithmetic.unpack(weight)[1])
        return Moduli(own).extremes(own.summed(moduli, summed))[1]
    # This lets each term pick the other variables anew, so for the identity it can be as large as for a full matrix.
    return diagram.arithmetic.log_size(edge[0]) + sizes[edge[1]] + len(summed)


def _log_sizes(diagram: DecisionDiagram, edge: Edge, averaged: Collection[int]) -> dict[int, float]:
    """Returns log2 of each node's absolute value, averaged over some variables and at its largest over the others."""
    log_size = diagram.arithmetic.log_size
    sizes = {0: -math.inf}
    for node in diagram.reachable(edge[1]):
        level, w0, c0, w1, c1 = diagram.nodes[node]
        if level == LEAF_LEVEL:
            sizes.setdefault(node, 0.0)
            continue
        diagram.budget.spend(3)
        least, most = sorted((log_size(w0) + sizes[c0], log_size(w1) + sizes[c1]))
        sizes[node] = most + math.log2((1 + 2 ** (least - most)) / 2) if diagram.variables[level] in averaged else most
    return sizes
