"""A family holds a set of states as one function of its qubits and of index variables, which no gate touches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from pytest_autoq.amplitudes.exact import Scalar
from pytest_autoq.amplitudes.polynomial import Formula
from pytest_autoq.automata.diagrams.bdd import TRUE, Assignment
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram, Edge
from pytest_autoq.options import DEFAULT_ATOL


@dataclass(frozen=True, eq=False)
class Family:
    """Each assignment to the index variables that satisfies `valid` picks one member: a slice of the function `edge`.

    `choices` are the family's own index variables. It may also depend on those of a family that it is compared with.
    """

    diagram: DecisionDiagram
    edge: Edge
    qubits: Sequence[int]
    valid: int = TRUE
    choices: Sequence[int] = ()
    symbols: frozenset[str] = frozenset()
    premises: Mapping[int, Formula] = field(default_factory=dict)
    """These constrain the symbols. Each must hold where its index variable is 1."""
    made_from: Family | None = None
    """The members of this family have the same norms, and are cheaper to measure."""

    @cached_property
    def qubit_levels(self) -> frozenset[int]:
        return frozenset([self.diagram.level_of[qubit] for qubit in self.qubits])

    @cached_property
    def squared_norms(self) -> Edge:
        """Returns each member's squared norm, as a function of the index variables."""
        source = self.made_from
        if source is None:
            return self.diagram.squared_norms(self.edge, self.qubits)
        norms = source.squared_norms
        return norms if source.diagram is self.diagram else self.diagram.imported(source.diagram, norms)

    @cached_property
    def nonzero(self) -> int:
        """Returns the condition that the member is not the zero vector."""
        return self.diagram.exists(self.qubits, self.diagram.nonzero(self.edge[1]))

    def where(self, condition: int) -> Family:
        """Keeps only the members that satisfy the condition."""
        return replace(self, valid=self.diagram.and_(self.valid, condition))

    def with_edge(self, edge: Edge) -> Family:
        return replace(self, edge=edge, made_from=None)

    def at(self, assignment: Assignment) -> Family:
        """Keeps the members that agree with `assignment`, and drops its variables."""
        return replace(
            self,
            edge=self.diagram.restricted(self.edge, assignment),
            valid=self.diagram.restricted((0, self.valid), assignment)[1],
            choices=[choice for choice in self.choices if choice not in assignment],
            made_from=None,
        )

    def first(self, condition: int = TRUE) -> dict[int, int]:
        """Returns the least assignment, with `choices` as its bits, that picks a member and satisfies `condition`."""
        return self.diagram.smallest(self.diagram.and_(self.valid, condition), self.choices)


@dataclass(frozen=True)
class Criterion:
    """A criterion says when a state of the left family counts as a member of the right."""

    up_to: Literal["global_phase", "scale"] | None = None
    atol: float = DEFAULT_ATOL
    squared_norms: tuple[Edge, ...] = ()
    """With "scale", the factor must bring the state to one of these, as normalising a measured branch does."""
    has_branches: bool = False
    """This is set if one family holds the branches of measurements, of which a rare one is known less well."""
    magnification: float = 1.0
    """Even the longest branch is known this many times less well, having come from a rare one of an earlier round."""
    branches_on_right: bool = False
    """The norms are asked of the left state, because the measured branches are the right family."""


@dataclass(frozen=True)
class Failure:
    """A failure picks a member of the left family, and values of its symbols, that is not in the right family."""

    assignment: Assignment
    values: Mapping[str, Scalar] = field(default_factory=dict)
    clashes_with: Assignment | None = None
    """If the member is right up to a phase, this picks another member that needs a different phase."""
