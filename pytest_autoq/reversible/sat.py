"""Asks a SAT solver about literals of a graph, through Tseitin's encoding. The solvers are those of PySAT."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from typing import Any

from pytest_autoq.reversible.graph import Graph

_CONFLICTS_BETWEEN_LOOKS = 1000
_PROPAGATIONS_PER_WORK = 8


class Solver:
    """Encodes each node when a question first needs it, and keeps what it has learnt."""

    def __init__(self, graph: Graph, name: str = "cadical195", cut: int = 0) -> None:
        """The nodes up to `cut` are left free. Then only "unsatisfiable" holds for the graph too."""
        from pysat import solvers

        self._graph, self.cut = graph, cut
        self._solver: Any = solvers.Solver(name=name, bootstrap_with=[[-1]])
        self._variables = {0: 1}
        self._propagations = 0

    @property
    def size(self) -> int:
        return len(self._variables)

    def require(self, *literals: int) -> None:
        """Adds the clause that one of these literals is true."""
        self._solver.add_clause(self._encoded(literals))

    def is_satisfiable(self, literals: Sequence[int], conflicts: float) -> bool | None:
        """Tells whether all these literals can be true, and returns None if that takes too many conflicts.

        The solver runs in short slices, between which the budget may stop it.
        """
        assumptions = self._encoded(literals)
        while conflicts > 0:
            self._solver.conf_budget(int(min(conflicts, _CONFLICTS_BETWEEN_LOOKS)))
            conflicts -= _CONFLICTS_BETWEEN_LOOKS
            answer = self._solve(assumptions)
            before, self._propagations = self._propagations, self._solver.accum_stats()["propagations"]
            work = 20 + (self._propagations - before) // _PROPAGATIONS_PER_WORK
            if answer is not None:
                self._graph.budget.spent += work  # A look now could lose the answer.
                return answer
            self._graph.budget.spend(work + _CONFLICTS_BETWEEN_LOOKS * 20 * (conflicts > 0))
        return None

    def _solve(self, assumptions: Sequence[int]) -> bool | None:
        import pysolvers

        handler = signal.getsignal(signal.SIGINT)
        try:
            answer: bool | None = self._solver.solve_limited(assumptions)
        except pysolvers.error:
            # PySAT jumps out of its own handler for Ctrl-C, which leaves that in place and the signal blocked.
            signal.signal(signal.SIGINT, handler)
            if hasattr(signal, "pthread_sigmask"):
                signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
            raise KeyboardInterrupt from None
        return answer

    def model(self) -> list[int]:
        """Returns the bit of each of the graph's variables, after a satisfiable question."""
        values = self._solver.get_model()
        self._graph.budget.spent += len(values) // 16 + len(self._graph.inputs) // 4
        places = [self._variables.get(literal >> 1, 1) for literal in self._graph.inputs]
        return [int(place <= len(values) and values[place - 1] > 0) for place in places]

    def _encoded(self, literals: Sequence[int]) -> list[int]:
        variables, nodes, add = self._variables, self._graph.nodes, self._solver.add_clause
        pending = [literal >> 1 for literal in literals]
        while pending:
            if (node := pending[-1]) in variables:
                pending.pop()
                continue
            kind, first, second = nodes[node]
            is_gate = kind != "input" and node > self.cut
            if is_gate and not (first >> 1 in variables and second >> 1 in variables):
                pending += (first >> 1, second >> 1)
                continue
            self._graph.budget.spend(5)
            out = variables[node] = len(variables) + 1
            if is_gate:
                a, b = (-variables[each >> 1] if each & 1 else variables[each >> 1] for each in (first, second))
                if kind == "and":
                    clauses = [[-out, a], [-out, b], [out, -a, -b]]
                else:
                    clauses = [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
                for clause in clauses:
                    add(clause)
        return [-variables[literal >> 1] if literal & 1 else variables[literal >> 1] for literal in literals]
