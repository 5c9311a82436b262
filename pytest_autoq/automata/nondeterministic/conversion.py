"""Converts between nondeterministic automata and families, in which index variables make the choices."""

from __future__ import annotations

from collections.abc import Sequence

from pytest_autoq.amplitudes.polynomial import Polynomial
from pytest_autoq.automata.diagrams.bdd import FALSE, LEAF_LEVEL, TRUE
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import NOTHING, DecisionDiagram, Edge
from pytest_autoq.automata.nondeterministic.store import EMPTY, TreeAutomaton, Trees
from pytest_autoq.automata.ordering.level_order import LevelOrder
from pytest_autoq.budget import UndecidedError

_MOST_FORKS = 1024


class IndexVariables:
    """This gives an automaton's choices to index variables, which makes it a family.

    Choices on one path through a tree can share a level's index variables, as they do in a set of basis states. Choices
    side by side need a slot each.
    """

    def __init__(self, automaton: TreeAutomaton, order: LevelOrder, wires: Sequence[int]) -> None:
        if automaton.forks[0][0] > _MOST_FORKS:
            raise UndecidedError(
                "a set that chooses in each of so many branches on its own cannot be combined with named bits, "
                "measurements or approximate numbers"
            )
        self._automaton = automaton
        self._visits: list[list[tuple[int, int]]] = []
        """For each level, this lists the states reached and the slot of each."""
        self._selectors: dict[tuple[int, int], list[int]] = {}
        visits = [(0, 0)]
        for level, table in enumerate([*automaton.tables, automaton.leaves]):
            self._visits.append(visits)
            for state, slot in visits:
                selector = self._selectors.setdefault((level, slot), [])
                while len(table[state]) > 1 << len(selector):
                    selector.append(order.new_index_variable())
                    if level == 0 and len(table[state]) > 2:
                        order.put_above(selector[-1], wires)  # A list of whole states.
                    elif wires:
                        order.attach(selector[-1], wires[min(level, len(wires) - 1)])
            if level < len(automaton.tables):
                below = [
                    child for state, slot in visits for pair in self._children(level, state, slot) for child in pair
                ]
                visits = list(dict.fromkeys(below))
        order.chain(wires)

    def _children(self, level: int, state: int, slot: int) -> list[tuple[tuple[int, int], tuple[int, int]]]:
        forks = self._automaton.forks[level + 1]
        return [
            ((low, slot if forks[low] else 0), (high, slot + forks[low] if forks[high] else 0))
            for low, high in self._automaton.tables[level][state]
        ]

    def build(self, diagram: DecisionDiagram, qubits: Sequence[int]) -> tuple[Edge, int]:
        """Returns the family's function, and the condition that it is a member."""
        automaton, depth = self._automaton, len(qubits)
        if not (automaton.tables[0] if depth else automaton.leaves)[0]:
            return NOTHING, FALSE
        edges = {
            (state, slot): selected(
                diagram, self._selectors[depth, slot], list(map(diagram.constant, automaton.leaves[state]))
            )
            for state, slot in self._visits[depth]
        }
        for level in reversed(range(depth)):
            below, own_level, edges = edges, diagram.level_of[qubits[level]], {}
            for state, slot in self._visits[level]:
                diagram.budget.spend(4)
                options = [diagram.branch(own_level, below[a], below[b]) for a, b in self._children(level, state, slot)]
                edges[state, slot] = selected(diagram, self._selectors[level, slot], options)
        return edges[0, 0], TRUE


def selected(diagram: DecisionDiagram, selector: Sequence[int], options: Sequence[Edge]) -> Edge:
    """Returns the option whose number the index variables spell. Numbers past the end repeat an option."""
    for variable in reversed(selector[: (len(options) - 1).bit_length()]):
        level = diagram.level_of[variable]
        pairs = [options[start : start + 2] for start in range(0, len(options), 2)]
        options = [diagram.branch(level, pair[0], pair[-1]) for pair in pairs]
    return options[0]


def state_of(trees: Trees, family: Family) -> int:
    """Returns a state that accepts the family's members. The family's qubits must lie in their own order."""
    diagram = family.diagram
    levels = [*[diagram.level_of[qubit] for qubit in family.qubits], LEAF_LEVEL]
    first_index_variable: dict[int, int] = {}
    done: dict[tuple[Edge, int, int], int] = {}

    def index_variable_in(node: int) -> int:
        if node not in first_index_variable:
            level, _, low, _, high = diagram.nodes[node]
            first_index_variable[node] = (
                min(index_variable_in(low), index_variable_in(high)) if level in family.qubit_levels else level
            )
        return first_index_variable[node]

    def split(edge: Edge, valid: int, depth: int, level: int) -> int:
        sides = [{diagram.variables[level]: bit} for bit in (0, 1)]
        return trees.union(
            [of(diagram.restricted(edge, s), diagram.restricted((0, valid), s)[1], depth) for s in sides]
        )

    def of(edge: Edge, valid: int, depth: int) -> int:
        edge = (diagram.canonical(edge[0]), edge[1]) if edge[1] else NOTHING
        if valid == FALSE:
            return EMPTY
        if (edge, valid, depth) not in done:
            trees.budget.spend(10)
            top = min(diagram.nodes[edge[1]][0], diagram.nodes[valid][0])
            if top < levels[depth]:
                state = split(edge, valid, depth, top)
            elif levels[depth] == LEAF_LEVEL:
                amplitude = diagram.number(edge)
                assert not isinstance(amplitude, Polynomial)
                state = trees.leaf([amplitude])
            else:
                low, high = diagram.halves(edge, levels[depth])
                low_choice, high_choice = index_variable_in(low[1]), index_variable_in(high[1])
                if LEAF_LEVEL in (low_choice, high_choice):
                    low_valid, high_valid = (TRUE, valid) if low_choice == LEAF_LEVEL else (valid, TRUE)
                    state = trees.state([(of(low, low_valid, depth + 1), of(high, high_valid, depth + 1))])
                else:
                    # The branches of a tree automaton choose on their own, so a shared choice is made above them.
                    state = split(edge, valid, depth, min(low_choice, high_choice))
            done[edge, valid, depth] = state
        return done[edge, valid, depth]

    return of(family.edge, family.valid, 0)


def membership(trees: Trees, state: int, family: Family) -> int:
    """Returns the condition that `state` accepts the family's member. Its qubits must lie in their own order."""
    diagram = family.diagram
    levels = [*[diagram.level_of[qubit] for qubit in family.qubits], LEAF_LEVEL]
    done: dict[tuple[Edge, int], int] = {}

    def accepted(edge: Edge, state: int, depth: int) -> int:
        edge = (diagram.canonical(edge[0]), edge[1]) if edge[1] else NOTHING
        if (edge, state) not in done:
            trees.budget.spend(5 + len(trees.transitions[state]))
            level = min(diagram.nodes[edge[1]][0], levels[depth])
            if level == LEAF_LEVEL:
                condition = int(diagram.number(edge) in trees.amplitudes.get(state, ()))
            else:
                low, high = diagram.halves(edge, level)
                if level < levels[depth]:
                    condition = diagram.decision(level, accepted(low, state, depth), accepted(high, state, depth))
                else:
                    condition = FALSE
                    for a, b in trees.transitions[state]:
                        if left := accepted(low, a, depth + 1):
                            condition = diagram.or_(condition, diagram.and_(left, accepted(high, b, depth + 1)))
            done[edge, state] = condition
        return done[edge, state]

    return accepted(family.edge, state, 0)
