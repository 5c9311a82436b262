"""Primed variables are a second copy of some variables, with which a function times its conjugate is a matrix."""

from __future__ import annotations

from collections.abc import Collection

from pytest_autoq.automata.diagrams.weighted import DecisionDiagram, Edge


class PrimedCopy:
    """`diagram` has the variables of `source`, with the primed variable `of[v]` just below each chosen variable v."""

    def __init__(self, source: DecisionDiagram, variables: Collection[int]) -> None:
        self._source = source
        beyond = max(source.variables, default=0) + 1
        self.of = {variable: beyond + variable for variable in variables}
        order = [each for v in source.variables for each in ((v, self.of[v]) if v in self.of else (v,))]
        self.diagram = DecisionDiagram(order, source.arithmetic, source.budget)

    def ket(self, edge: Edge) -> Edge:
        """Returns the same function in the new diagram."""
        return self.diagram.imported(self._source, edge)

    def primed(self, edge: Edge) -> Edge:
        """Returns the function with the primed variables in the place of their originals."""
        return self.diagram.imported(self._source, edge, {v: self.of.get(v, v) for v in self._source.variables})

    def outer_product(self, ket: Edge, bra: Edge, traced: Collection[int]) -> Edge:
        """Returns `ket` times the conjugate of `bra` on the primed variables, summed over `traced`."""
        conjugate = self.primed(self._source.conjugated(bra))
        return self.diagram.summed(self.diagram.multiply(self.ket(ket), conjugate), traced)
