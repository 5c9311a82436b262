"""The engines that rule out the failures of a claim, or find an input on which one is true."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import ClassVar

from pytest_autoq.automata.diagrams.bdd import BDD
from pytest_autoq.automata.ordering.netlists import LiteralBDDs
from pytest_autoq.reversible.claims import Claim
from pytest_autoq.reversible.patterns import ALL_LANES, Values, every_input, random_columns, work_of
from pytest_autoq.reversible.polynomials import NormalForms
from pytest_autoq.reversible.rewriting import remainder
from pytest_autoq.reversible.sat import Solver
from pytest_autoq.reversible.sweeping import Sweep

_MOST_BITS_HELD = 1 << 30
_MOST_LANE_BITS = 18


class Engine(ABC):
    """It keeps its state, so that more work goes on from where the budget last stopped it."""

    name: ClassVar[str]
    share: ClassVar[float]
    """It gets this many times the work of a turn."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.graph = claim, claim.graph

    @property
    def left(self) -> int:
        """It falls as the engine nears its end, at a pace that tells how much more work that will take."""
        return len(self.claim.open)

    @abstractmethod
    def run(self, work: int) -> None:
        """Removes open failures from the claim, or gives it a model."""


class Simulation(Engine):
    name, share = "simulation", 1

    def run(self, work: int) -> None:
        values = self.claim.values
        if lanes := self.claim.failing(values):
            self.claim.model = [int(bool(values[literal] & lanes & -lanes)) for literal in self.graph.inputs]


class Exhaustion(Engine):
    name, share = "exhaustive simulation", 2

    def run(self, work: int) -> None:
        nodes = self.claim.nodes
        support = [a for kind, a, _ in map(self.graph.nodes.__getitem__, nodes) if kind == "input"]
        inner = min(len(support), _MOST_LANE_BITS, (_MOST_BITS_HELD // (1 + len(nodes))).bit_length())
        chunks = 1 << len(support) - inner
        if 2 * chunks * work_of(len(nodes), 1 << inner) > work:
            return
        for chunk in range(chunks):
            columns = every_input(support, chunk, inner)
            if lanes := self.claim.failing(Values(self.graph, nodes, columns, (1 << (1 << inner)) - 1)):
                self.claim.try_input({variable for variable in support if columns[variable] & lanes & -lanes})
                return
        self.claim.open.clear()


class Rewriting(Engine):
    name, share = "backward rewriting", 1.5
    _done = 0

    def run(self, work: int) -> None:
        claim = self.claim
        for word in claim.obligations.words[self._done :]:
            # A single bit is a polynomial over GF(2).
            if claim.model is None and word.width > 1 and not set(claim.open).isdisjoint(word.failures):
                left = remainder(self.graph, word, 2000 + 2 * len(word.terms) + len(claim.nodes) // 4)
                if left:
                    # No monomial lies within the least one, so the input that has just its variables leaves it alone.
                    claim.try_input(set(max(left, key=lambda variables: [*sorted(variables), math.inf])))
                elif left is not None:
                    settled = set(word.failures)
                    claim.open = [failure for failure in claim.open if failure not in settled]
            self._done += 1


class Polynomials(Engine):
    name, share = "polynomials over GF(2)", 0.1

    @cached_property
    def _forms(self) -> NormalForms:
        return NormalForms(self.graph)

    def run(self, work: int) -> None:
        self.claim.rule_out(self._is_impossible)

    def _is_impossible(self, failure: int) -> bool:
        if form := self._forms.of(failure):
            least = min(form, key=int.bit_count)
            self.claim.try_input({variable for variable in range(least.bit_length()) if least >> variable & 1})
        return not form


class BDDs(Engine):
    """Orders the variables by the specification. Those that a carry passes later are higher, so each adds one node."""

    name, share = "BDDs", 0.15
    _built = 0

    @property
    def left(self) -> int:
        return len(self.claim.nodes) + 1 - self._built

    def _order(self) -> list[int]:
        nodes, reference = self.graph.nodes, self.claim.obligations.reference
        heights, latest = dict.fromkeys([literal >> 1 for literal in reference], 0), {}
        for node in reversed(self.graph.cone(reference)):
            kind, a, b = nodes[node]
            if kind == "input":
                latest[a] = heights[node]
            else:
                for operand in (a >> 1, b >> 1):
                    heights[operand] = max(heights.get(operand, 0), heights[node] + 1)
        return sorted(self._by_first_use(), key=lambda variable: -latest.get(variable, 0))[::-1]

    def _by_first_use(self) -> list[int]:
        table = self.graph.nodes
        gates = [table[node] for node in self.claim.nodes if table[node][0] != "input"]
        used = [table[each >> 1] for _, a, b in gates for each in (a, b)]
        return list(dict.fromkeys([*[a for kind, a, _ in used if kind == "input"], *range(len(self.graph.inputs))]))

    @cached_property
    def _bdds(self) -> tuple[BDD, LiteralBDDs]:
        manager = BDD(self._order(), self.graph.budget)
        return manager, LiteralBDDs(self.graph, manager)

    def run(self, work: int) -> None:
        bdds = self._bdds[1]
        try:
            self.claim.rule_out(self._is_impossible)
        finally:
            self._built = bdds.built

    def _is_impossible(self, failure: int) -> bool:
        manager, bdds = self._bdds
        if (bad := bdds.condition(failure)) and (bad := manager.and_(bad, bdds.condition(self.claim.assumption))):
            self.claim.model = list(manager.smallest(bad, range(len(self.graph.inputs))).values())
        return not bad


class BDDsByFirstUse(BDDs):
    """Orders the variables as the circuit first uses them."""

    def _order(self) -> list[int]:
        return self._by_first_use()


class BDDsByLastUse(BDDs):
    """Takes the reverse of that order."""

    def _order(self) -> list[int]:
        return self._by_first_use()[::-1]


class Sat(Engine):
    name, share = "SAT", 0.5

    @cached_property
    def _solver(self) -> Solver:
        solver = Solver(self.graph)
        solver.require(self.claim.assumption)
        return solver

    def run(self, work: int) -> None:
        self.claim.rule_out(partial(self._is_unsatisfiable, self._solver))

    def _is_unsatisfiable(self, solver: Solver, literal: int) -> bool:
        if solver.is_satisfiable([literal], math.inf):
            self.claim.model = solver.model()
            return False
        solver.require(literal ^ 1)
        return True


class Sweeping(Sat):
    name = "SAT sweeping"
    _swept = 0

    @property
    def left(self) -> int:
        return max(0, len(self.claim.nodes) - self._swept) + len(self.claim.open)

    @cached_property
    def _sweep(self) -> tuple[Sweep, dict[int, int]]:
        """Holds the sweep of the claim that shares most with the circuit, and the failure that stands for each."""
        graph, assumption, first = self.graph, self.claim.assumption, self.claim.obligations
        claims = [first, *filter(None, [first.alternative])]
        nodes = graph.cone([*[each for claim in claims for each in claim.failures], assumption])
        references = [graph.cone(claim.reference) for claim in claims]
        nodes = sorted({*nodes}.union(*references))
        values = Values(graph, nodes, random_columns(len(graph.inputs)), ALL_LANES)
        seen = {values[2 * node + flip] for node in set(nodes).difference(*references) for flip in (0, 1)}
        reference, claim = max(
            zip(references, claims, strict=True), key=lambda pair: sum([values[2 * node] in seen for node in pair[0]])
        )
        stand_ins = dict(zip(first.failures, claim.failures, strict=True))
        own = graph.cone([*[stand_ins[failure] for failure in self.claim.open], assumption])
        return Sweep(graph, reference, own, values), stand_ins

    @cached_property
    def _solver(self) -> Solver:
        solver = Solver(self._sweep[0].graph)
        solver.require(self._sweep[0].image(self.claim.assumption))
        return solver

    def run(self, work: int) -> None:
        sweep, stand_ins = self._sweep
        try:
            sweep.run()
        finally:
            self._swept = sweep.done
        self.claim.rule_out(lambda failure: self._is_unsatisfiable(self._solver, sweep.image(stand_ins[failure])))
