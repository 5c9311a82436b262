"""Decides whether any of some literals can be true, with whichever engine suits them."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial, reduce
from operator import or_
from typing import NamedTuple

from pytest_autoq.automata.diagrams.bdd import BDD
from pytest_autoq.automata.ordering.netlists import LiteralBDDs
from pytest_autoq.budget import OutOfBudgetError
from pytest_autoq.logic.netlist import FALSE, TRUE
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import ALL_LANES, Values, random_columns
from pytest_autoq.reversible.phases import Congruence
from pytest_autoq.reversible.polynomials import NormalForms, remainder
from pytest_autoq.reversible.sat import Solver
from pytest_autoq.reversible.sweeping import Sweep

Model = list[int]
"""It has a bit for each variable of the graph."""

_CONFLICTS_FOR_A_BIT = 10_000
_RANDOM_SUBSETS = 256


class Obligations(NamedTuple):
    """The claim that no failure is true where the assumption is."""

    failures: Sequence[int]
    assumption: int = TRUE
    words: Sequence[Congruence] = ()
    """Each is a second way to rule out its own failures, which count only if they are in `failures` too."""
    reference: Sequence[int] = ()
    """The specification computes these literals. They suggest an order of the variables, and guide the sweeping."""
    alternative: Obligations | None = None
    """It has equal failures in the same places, from a specification that multiplies its factors the other way."""


class Decision:
    """The engines at work on one claim. Each keeps its state, so more work goes on from where the last stopped."""

    def __init__(self, graph: Graph, obligations: Obligations) -> None:
        self._graph, self._budget, self._claim = graph, graph.budget, obligations
        self._assumption = obligations.assumption
        self.open = [each for each in dict.fromkeys(obligations.failures) if FALSE not in (each, self._assumption)]
        """These failures are not ruled out yet. The claim is proved when there are none."""
        self.total = len(self.open)
        self.model: Model | None = None
        self.engine = "structural hashing"
        """This engine made the last step."""
        self._words = list(obligations.words)
        self._forms = NormalForms(graph)

    def advance(self, work: int) -> None:
        """Gives each engine a share of the work, until the claim is proved or `model` breaks it."""
        for name, engine, share in self._engines():
            if self.model is None and self.open:
                self._budget.begin(f"deciding the logic by {name}")
                before = len(self.open)
                with self._budget.attempt(int(work * share)):
                    engine()
                self.engine = name if self.model is not None or len(self.open) < before else self.engine

    def _engines(self) -> Iterator[tuple[str, Callable[[], None], float]]:
        yield "simulation", self._by_simulation, 1
        yield "backward rewriting", self._by_rewriting, 2
        yield "polynomials over GF(2)", self._by_normal_forms, 0.1
        for order in range(3):
            yield "BDDs", partial(self._by_bdds, order), 0.15
        yield "SAT", self._by_sat, 0.5
        yield "SAT sweeping", self._by_sweeping, 0.5

    def _rule_out(self, is_impossible: Callable[[int], bool]) -> None:
        """Goes through the open failures, in order, for as long as they are impossible."""
        done = 0
        try:
            while done < len(self.open) and is_impossible(self.open[done]):
                done += 1
        finally:
            del self.open[:done]

    @cached_property
    def _nodes(self) -> list[int]:
        return self._graph.cone([*self.open, self._assumption, *self._graph.inputs])

    @cached_property
    def _values(self) -> Values:
        return Values(self._graph, self._nodes, random_columns(len(self._graph.inputs)), ALL_LANES)

    def _failing(self, values: Values) -> int:
        """Returns the lanes that break the claim."""
        return reduce(or_, [values[failure] for failure in self.open]) & values[self._assumption]

    def _by_simulation(self) -> None:
        if lanes := self._failing(self._values):
            self.model = [int(bool(self._values[literal] & lanes & -lanes)) for literal in self._graph.inputs]

    def _try(self, ones: Collection[int]) -> None:
        """Takes the input that has just these variables set as the model, if it is one."""
        model = [int(variable in ones) for variable in range(len(self._graph.inputs))]
        self.model = model if self._failing(Values(self._graph, self._nodes, model, 1)) else None

    def _by_rewriting(self) -> None:
        while self._words and self.model is None:
            word = self._words[0]
            if not set(self.open).isdisjoint(word.failures):
                left = remainder(self._graph, word, 2000 + 2 * len(word.terms) + len(self._nodes) // 4)
                if left:
                    # No monomial lies within the least one, so the input that has just its variables leaves it alone.
                    self._try(max(left, key=lambda variables: [*sorted(variables), math.inf]))
                elif left is not None:
                    settled = set(word.failures)
                    self.open = [failure for failure in self.open if failure not in settled]
            del self._words[0]

    def _by_normal_forms(self) -> None:
        def is_impossible(failure: int) -> bool:
            if form := self._forms.of(failure):
                least = min(form, key=int.bit_count)
                self._try([variable for variable in range(least.bit_length()) if least >> variable & 1])
            return not form

        self._rule_out(is_impossible)

    @cached_property
    def _bdds(self) -> list[tuple[BDD, LiteralBDDs]]:
        """Variables that meet in a gate should be neighbours, and those that a carry passes later should be higher."""
        by_time = self._first_met(self._nodes) | dict.fromkeys(range(len(self._graph.inputs)))
        by_reference = self._first_met(self._graph.cone(self._claim.reference)) | by_time
        managers = [BDD(order, self._budget) for order in ([*by_reference][::-1], [*by_time], [*by_time][::-1])]
        return [(manager, LiteralBDDs(self._graph, manager)) for manager in managers]

    def _first_met(self, nodes: Sequence[int]) -> dict[int, None]:
        """Lists the variables in the order in which the gates among these nodes use them."""
        table = self._graph.nodes
        used = [table[each >> 1] for kind, a, b in map(table.__getitem__, nodes) if kind != "input" for each in (a, b)]
        return dict.fromkeys([variable for kind, variable, _ in used if kind == "input"])

    def _by_bdds(self, order: int) -> None:
        manager, bdds = self._bdds[order]

        def is_impossible(failure: int) -> bool:
            if (bad := bdds.condition(failure)) and (bad := manager.and_(bad, bdds.condition(self._assumption))):
                self.model = list(manager.smallest(bad, range(len(self._graph.inputs))).values())
            return not bad

        self._rule_out(is_impossible)

    @cached_property
    def _solver(self) -> Solver:
        solver = Solver(self._graph)
        solver.require(self._assumption)
        return solver

    def _by_sat(self) -> None:
        self._rule_out(partial(self._is_unsatisfiable, self._solver))

    def _is_unsatisfiable(self, solver: Solver, literal: int) -> bool:
        if solver.is_satisfiable([literal], math.inf):
            self.model = solver.model()
            return False
        solver.require(literal ^ 1)
        return True

    @cached_property
    def _sweep(self) -> tuple[Sweep, dict[int, int]]:
        """Holds the sweep of the claim that shares most with the circuit, and the failure that stands for each."""
        graph, claims = self._graph, [self._claim, *filter(None, [self._claim.alternative])]
        nodes = graph.cone([*[each for claim in claims for each in claim.failures], self._assumption, *graph.inputs])
        references = [graph.cone(claim.reference) for claim in claims]
        nodes = sorted({*nodes}.union(*references))
        values = Values(graph, nodes, random_columns(len(graph.inputs)), ALL_LANES)
        seen = {values[2 * node + flip] for node in set(nodes).difference(*references) for flip in (0, 1)}
        reference, claim = max(
            zip(references, claims, strict=True), key=lambda pair: sum([values[2 * node] in seen for node in pair[0]])
        )
        stand_ins = dict(zip(self._claim.failures, claim.failures, strict=True))
        own = graph.cone([*[stand_ins[failure] for failure in self.open], self._assumption])
        return Sweep(graph, list(dict.fromkeys([*reference, *own])), values), stand_ins

    @cached_property
    def _swept_solver(self) -> Solver:
        solver = Solver(self._sweep[0].graph)
        solver.require(self._sweep[0].image(self._assumption))
        return solver

    def _by_sweeping(self) -> None:
        sweep, stand_ins = self._sweep
        sweep.run()
        self._rule_out(lambda failure: self._is_unsatisfiable(self._swept_solver, sweep.image(stand_ins[failure])))

    def minimise(self, bits: int, work: int) -> Model:
        """Returns the model whose first variables are the least number, or a small one if the work runs out."""
        self._budget.begin("looking for the smallest counterexample")
        with suppress(OutOfBudgetError), self._budget.attempt(work):
            while self._thin_out(bits):
                pass
            solver = Solver(self._graph)
            solver.require(self._assumption)
            solver.require(*self.open)
            for variable, literal in enumerate(self._graph.inputs[:bits]):
                if self._bit(variable) and solver.is_satisfiable([literal ^ 1], _CONFLICTS_FOR_A_BIT):
                    self.model = solver.model()
                solver.require(literal ^ 1 ^ self._bit(variable))
        assert self.model is not None
        return self.model

    def _bit(self, variable: int) -> int:
        return self.model[variable] if self.model else 0

    def _thin_out(self, bits: int) -> bool:
        """Clears some ones of the model, if it then still breaks the claim. Lane 0 holds the model as it is."""
        ones = [variable for variable in range(bits) if self._bit(variable)]
        count, draw = len(ones), random.Random(len(ones)).getrandbits
        every = (2 << 2 * count + _RANDOM_SUBSETS) - 1
        columns = [every * self._bit(variable) for variable in range(len(self._graph.inputs))]
        for rank, variable in enumerate(ones):
            # The lanes clear each one alone, each run of leading ones, and random halves.
            cleared = 1 << rank | ((1 << count) - (1 << rank)) << count | draw(_RANDOM_SUBSETS) << 2 * count
            columns[variable] ^= cleared << 1
        values = Values(self._graph, self._nodes, columns, every)
        lanes = self._failing(values)
        for variable in ones:
            lanes = lanes & ~columns[variable] or lanes
        self.model = [int(bool(column & lanes & -lanes)) for column in columns]
        return not lanes & 1
