"""Chooses the order of the levels before anything is built, from which bits interact."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from itertools import accumulate, combinations, pairwise

from pytest_autoq.automata.apply.evolution import GateList
from pytest_autoq.budget import Budget
from pytest_autoq.operators import SWAP

_FEWEST_WORTH_ORDERING = 7
_MOST_IN_A_CLIQUE = 4
_WIDEST_COUNTED = 200


class LevelOrder:
    """This gathers which variables interact, and chooses a static variable order from that.

    Variables 0 to `wires` − 1 are wires, which gates may touch. The others are index variables. Only the wires are
    searched over. Each index variable sits just above the wire that it governs.
    """

    def __init__(self, wires: int, budget: Budget) -> None:
        self.wires = wires
        self.count = wires
        self.anchors: dict[int, int] = {}
        """This gives the wire of each index variable that has one."""
        self.sources = list(range(wires))
        """This gives the wire on which each wire's content starts, since swaps only rename wires."""
        self.budget = budget
        self._neighbours: list[dict[int, None]] = [{} for _ in range(wires)]
        self._first_use: dict[int, None] = {}
        self._selectors: dict[int, Sequence[int]] = {}
        self._preferences: list[tuple[int, int]] = []
        self._guests: dict[int, int] = {}

    def new_index_variable(self) -> int:
        self.count += 1
        return self.count - 1

    def attach(self, index_variable: int, wire: int) -> None:
        """Puts an index variable just above a wire, unless it has a wire already."""
        self.anchors.setdefault(index_variable, wire)

    def put_above(self, index_variable: int, wires: Sequence[int]) -> None:
        """Puts an index variable above all of these wires."""
        self._selectors[index_variable] = wires

    def suggest_place(self, wire: int, host: int) -> None:
        """Puts a wire that the user never numbered just before `host`, unless the search finds better."""
        self._guests[wire] = host

    def link(self, first: int, second: int) -> None:
        """Records that two wires interact, and so should lie close together."""
        if first != second:
            self._neighbours[first][second] = self._neighbours[second][first] = None

    def chain(self, wires: Iterable[int]) -> None:
        """Links each wire to the next, and votes for their order."""
        for upper, lower in pairwise(wires):
            self.link(upper, lower)
            self.prefer(upper, lower)

    def prefer(self, upper: int, lower: int) -> None:
        """Casts a vote on whether the order found, or its reverse, is used."""
        self._preferences.append((upper, lower))

    def add_circuit(self, circuit: GateList) -> None:
        """Links the wires that the circuit's gates join."""
        has_swaps = any(gate.operator is SWAP and not gate.controls for gate in circuit.distinct)
        if self.wires < _FEWEST_WORTH_ORDERING and not has_swaps:
            return
        sources = self.sources
        for gate in circuit.gates if has_swaps else circuit.distinct:
            self.budget.spend(2)
            if gate.operator is SWAP and not gate.controls:
                first, second = gate.targets
                sources[first], sources[second] = sources[second], sources[first]
            # A gate on many qubits costs about the same in every order.
            elif 2 <= len(gate.controls) + len(gate.targets) <= _MOST_IN_A_CLIQUE:
                wires = [sources[qubit] for qubit in gate.qubits]
                self._first_use.update(dict.fromkeys(wires))
                for pair in combinations(wires, 2):
                    self.link(*pair)

    def chosen(self) -> list[int]:
        """Returns all the variables, from the top level down."""
        guests = self._guests
        natural = best = sorted(range(self.wires), key=lambda wire: (guests.get(wire, wire), wire not in guests))
        if self.wires >= _FEWEST_WORTH_ORDERING and (cost := self._cost(natural)) > 3 * self.wires:
            cost = cost * 2 // 3  # The user's order is kept unless another is clearly better.
            for search in (self._by_first_use, self._by_least_cut, self._by_distance):
                order = search(natural)
                if (order_cost := self._cost(order)) < cost:
                    best, cost = order, order_cost
        place = {wire: index for index, wire in enumerate(best)}
        if sum([place[lower] - place[upper] for upper, lower in self._preferences]) < 0:
            best = best[::-1]
        return self.completed(best, range(self.wires))

    def completed(self, order: Sequence[int], wire_of: Sequence[int]) -> list[int]:
        """Adds to `order` the index variables that it lacks. `wire_of` gives the present name of each starting wire."""
        place = {variable: index for index, variable in enumerate(order)}
        above: dict[int, list[int]] = {}
        for index_variable, wires in reversed(self._selectors.items()):
            if index_variable not in place:
                top = min([place[wire_of[wire]] for wire in wires], default=0)
                while top and order[top - 1] >= self.wires:
                    top -= 1
                above.setdefault(top, []).append(index_variable)
        for index_variable, wire in self.anchors.items():
            if index_variable not in place:
                above.setdefault(place[wire_of[wire]], []).append(index_variable)
        placed = place.keys() | self._selectors.keys() | self.anchors.keys()
        loose = [index_variable for index_variable in range(self.wires, self.count) if index_variable not in placed]
        return loose + [v for index, variable in enumerate(order) for v in (*above.get(index, ()), variable)]

    def _cost(self, order: Sequence[int]) -> int:
        """Estimates the diagram's size, as Σ over the cuts of 2^(the bits that one side must know of the other)."""
        place = dict(zip(order, range(self.wires), strict=True))
        looking_down, looking_up = [0] * self.wires, [0] * self.wires
        for wire, index in place.items():
            places = [index, *[place[other] for other in self._neighbours[wire]]]
            self.budget.spend(len(places))
            looking_down[index] += 1
            looking_down[max(places)] -= 1
            looking_up[min(places)] += 1
            looking_up[index] -= 1
        cuts = map(min, accumulate(looking_down), accumulate(looking_up))
        return sum([1 << min(cut, _WIDEST_COUNTED) for cut in cuts])

    def _by_first_use(self, natural: Sequence[int]) -> list[int]:
        return list(self._first_use | dict.fromkeys(natural))

    def _by_distance(self, natural: Sequence[int]) -> list[int]:
        """Orders the wires breadth first from a far end of each connected part (Cuthill and McKee, 1969)."""
        order: dict[int, None] = {}
        for wire in natural:
            if wire not in order:
                order.update(dict.fromkeys(self._breadth_first(self._breadth_first(wire)[-1])))
        return list(order)

    def _breadth_first(self, start: int) -> list[int]:
        order, seen = [start], {start}
        for wire in order:
            self.budget.spend(len(self._neighbours[wire]))
            found = [other for other in self._neighbours[wire] if other not in seen]
            seen.update(found)
            order += sorted(found, key=lambda other: len(self._neighbours[other]))
        return order

    def _by_least_cut(self, natural: Sequence[int]) -> list[int]:
        """Takes next the neighbour that adds the fewest links across the cut."""
        growth = [len(neighbours) for neighbours in self._neighbours]
        order: dict[int, None] = {}
        clock = 0
        for wire in natural:
            waiting = [] if wire in order else [(0, 0, self._breadth_first(wire)[-1])]
            while waiting:
                taken = heapq.heappop(waiting)[2]
                if taken not in order:
                    order[taken] = None
                    self.budget.spend(len(self._neighbours[taken]))
                    for other in self._neighbours[taken]:
                        if other not in order:
                            growth[other] -= 2
                            clock += 1
                            heapq.heappush(waiting, (growth[other], clock, other))
        return list(order)
