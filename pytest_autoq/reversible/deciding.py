"""Decides whether any of some literals can be true, with whichever engine suits them."""

from __future__ import annotations

import random
from contextlib import suppress

from pytest_autoq.budget import OutOfBudgetError
from pytest_autoq.reversible import engines
from pytest_autoq.reversible.claims import Claim, Model, Obligations
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import Values
from pytest_autoq.reversible.sat import Solver

ENGINES: tuple[type[engines.Engine], ...] = (
    engines.Simulation,
    engines.Exhaustion,
    engines.Rewriting,
    engines.Polynomials,
    engines.BDDs,
    engines.Sweeping,
    engines.Sat,
    engines.BDDsByFirstUse,
    engines.BDDsByLastUse,
)
_PATIENCE = 8
"""An engine keeps its turn if, at its pace, it needs less than this many times the work of a turn."""
_CONFLICTS_FOR_A_BIT = 10_000
_RANDOM_SUBSETS = 256


class Decision(Claim):
    """The engines at work on one claim."""

    def __init__(self, graph: Graph, obligations: Obligations) -> None:
        super().__init__(graph, obligations)
        self.engine = "structural hashing"
        """This engine made the last step."""
        self._engines = [kind(self) for kind in ENGINES]

    def advance(self, work: int) -> None:
        """Gives each engine a share of the work, until the claim is proved or `model` breaks it."""
        for engine in self._engines:
            while self.model is None and self.open:
                self.graph.budget.begin(f"deciding the logic by {engine.name}")
                count, left, allowed = len(self.open), engine.left, int(work * engine.share)
                with self.graph.budget.attempt(allowed):
                    engine.run(allowed)
                self.engine = engine.name if self.model is not None or len(self.open) < count else self.engine
                if engine.share * engine.left >= _PATIENCE * (left - engine.left) or engine.left >= left:
                    break

    def minimise(self, bits: int, work: int) -> Model:
        """Returns the model whose first variables are the least number, or a small one if the work runs out."""
        self.graph.budget.begin("looking for the smallest counterexample")
        with suppress(OutOfBudgetError), self.graph.budget.attempt(work):
            self._thin_out()
            solver = Solver(self.graph)
            solver.require(self.assumption)
            solver.require(*self.open)
            for variable, literal in enumerate(self.graph.inputs[:bits]):
                if self._bit(variable) and solver.is_satisfiable([literal ^ 1], _CONFLICTS_FOR_A_BIT):
                    self.model = solver.model()
                solver.require(literal ^ 1 ^ self._bit(variable))
            self._thin_out()
        assert self.model is not None
        return self.model

    def _bit(self, variable: int) -> int:
        return self.model[variable] if self.model else 0

    def _thin_out(self) -> None:
        while self._clears_some():
            pass

    def _clears_some(self) -> bool:
        """Clears some ones of the model, if it then still breaks the claim. Lane 0 holds the model as it is."""
        ones = [variable for variable in range(len(self.graph.inputs)) if self._bit(variable)]
        count, draw = len(ones), random.Random(len(ones)).getrandbits
        every = (2 << 2 * count + _RANDOM_SUBSETS) - 1
        columns = [every * self._bit(variable) for variable in range(len(self.graph.inputs))]
        for rank, variable in enumerate(ones):
            # The lanes clear each one alone, each run of leading ones, and random halves.
            cleared = 1 << rank | ((1 << count) - (1 << rank)) << count | draw(_RANDOM_SUBSETS) << 2 * count
            columns[variable] ^= cleared << 1
        values = Values(self.graph, self.nodes, columns, every)
        lanes = self.failing(values)
        for variable in ones:
            lanes = lanes & ~columns[variable] or lanes
        self.model = [int(bool(column & lanes & -lanes)) for column in columns]
        return not lanes & 1
