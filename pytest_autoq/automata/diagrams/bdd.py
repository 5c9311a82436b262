"""Boolean functions are held as reduced ordered binary decision diagrams, or BDDs (Bryant, 1986)."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import reduce

from pytest_autoq.budget import Budget

FALSE, TRUE = 0, 1
LEAF_LEVEL = 1 << 29
Node = tuple[int, int, int, int, int]
Assignment = Mapping[int, int]
"""An assignment gives a bit to each of some variables."""


class BDD:
    """This is a table of shared nodes (level, low weight, low child, high weight, high child), known by their indices.

    A condition is a node whose weights are all 0 and whose leaves are `FALSE` and `TRUE`. Levels on which a node does
    not depend are skipped. A leaf is its own child, so taking cofactors needs no special case.
    """

    def __init__(self, variables: Sequence[int], budget: Budget) -> None:
        self.variables = list(variables)
        self.level_of = {variable: level for level, variable in enumerate(self.variables)}
        self.budget = budget
        self.nodes: list[Node] = [(LEAF_LEVEL, 0, FALSE, 0, FALSE), (LEAF_LEVEL, 0, TRUE, 0, TRUE)]
        self._indices: dict[Node, int] = {}
        self._ites: dict[tuple[int, int, int], int] = {}
        self._xors: dict[tuple[int, int], int] = {}
        budget.watch(self, "decision-diagram nodes")

    @property
    def size(self) -> int:
        return len(self.nodes)

    def intern(self, node: Node) -> int:
        """Returns the node's index in the unique table, and adds the node if it is new."""
        index = self._indices.get(node)
        if index is None:
            index = self._indices[node] = len(self.nodes)
            self.nodes.append(node)
        return index

    def decision(self, level: int, low: int, high: int) -> int:
        """Returns the reduced node with these children, which must both lie below `level`."""
        return low if low == high else self.intern((level, 0, low, 0, high))

    def literal(self, variable: int, value: int = 1) -> int:
        """Returns the condition that the variable has this value."""
        return self.decision(self.level_of[variable], 1 - value, value)

    def cube(self, assignment: Assignment) -> int:
        """Returns the condition that each variable of the assignment has its value."""
        condition = TRUE
        for level, value in sorted([(self.level_of[v], value) for v, value in assignment.items()], reverse=True):
            condition = self.decision(level, *((FALSE, condition) if value else (condition, FALSE)))
        return condition

    def ite(self, test: int, if_true: int, if_false: int) -> int:
        """Returns if-then-else of three conditions, from which all the Boolean operations are made."""
        if test <= TRUE or if_true == if_false:
            return if_true if test else if_false
        if if_true in (TRUE, test) and if_false in (FALSE, test):
            return test
        key = (test, if_true, if_false)
        found = self._ites.get(key)
        if found is None:
            self.budget.spend(2)
            nodes = self.nodes
            a, _, a0, _, a1 = nodes[test]
            b, _, b0, _, b1 = nodes[if_true]
            c, _, c0, _, c1 = nodes[if_false]
            level = min(a, b, c)
            if a != level:
                a0 = a1 = test
            if b != level:
                b0 = b1 = if_true
            if c != level:
                c0 = c1 = if_false
            found = self._ites[key] = self.decision(level, self.ite(a0, b0, c0), self.ite(a1, b1, c1))
        return found

    def and_(self, a: int, b: int) -> int:
        return self.ite(a, b, FALSE) if a < b else self.ite(b, a, FALSE)

    def or_(self, a: int, b: int) -> int:
        return self.ite(a, TRUE, b) if a < b else self.ite(b, TRUE, a)

    def xor(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a <= TRUE or a == b:
            return FALSE if a == b else self.not_(b) if a else b
        if (found := self._xors.get((a, b))) is None:
            self.budget.spend(2)
            (level, _, a0, _, a1), (other, _, b0, _, b1) = self.nodes[a], self.nodes[b]
            if level < other:
                b0 = b1 = b
            elif other < level:
                level, a0, a1 = other, a, a
            found = self._xors[a, b] = self.decision(level, self.xor(a0, b0), self.xor(a1, b1))
        return found

    def not_(self, a: int) -> int:
        return self.ite(a, FALSE, TRUE)

    def and_not(self, a: int, b: int) -> int:
        return self.ite(b, FALSE, a)

    def all_of(self, conditions: Iterable[int]) -> int:
        return reduce(self.and_, sorted(conditions, key=lambda node: -self.nodes[node][0]), TRUE)

    def exists(self, variables: Collection[int], condition: int) -> int:
        """Quantifies the variables existentially."""
        levels = {self.level_of[variable] for variable in variables}
        return self._exists(condition, levels, max(levels, default=-1), {})

    def _exists(self, node: int, levels: set[int], deepest: int, done: dict[int, int]) -> int:
        level, _, low, _, high = self.nodes[node]
        if level > deepest:
            return node
        if node not in done:
            self.budget.spend()
            low = self._exists(low, levels, deepest, done)
            if level in levels:
                done[node] = TRUE if low == TRUE else self.or_(low, self._exists(high, levels, deepest, done))
            else:
                done[node] = self.decision(level, low, self._exists(high, levels, deepest, done))
        return done[node]

    def reachable(self, *roots: int, nodes: Sequence[Node] | None = None) -> list[int]:
        """Lists the nodes under `roots`, children before their parents. `nodes` may give another table to read."""
        nodes = self.nodes if nodes is None else nodes
        seen = set(roots)
        pending = list(seen)
        while pending:
            self.budget.spend()
            _, _, low, _, high = nodes[pending.pop()]
            for child in (low, high):
                if child not in seen:
                    seen.add(child)
                    pending.append(child)
        return sorted(seen)

    def support(self, *roots: int) -> set[int]:
        """Returns the variables on which any of the roots depends."""
        levels = {self.nodes[node][0] for node in self.reachable(*roots)}
        return {self.variables[level] for level in levels if level != LEAF_LEVEL}

    def count(self, condition: int, variables: Collection[int]) -> int:
        """Counts the satisfying assignments to `variables`, which must include the condition's support."""
        counts = {FALSE: 0, TRUE: 1 << len(variables)}
        for node in self.reachable(condition):
            level, _, low, _, high = self.nodes[node]
            if level != LEAF_LEVEL:
                counts[node] = (counts[low] + counts[high]) >> 1
        return counts[condition]

    def forced(self, condition: int) -> dict[int, int]:
        """Returns the variables that have one value wherever the condition holds, with those values."""
        # Bit 2·level + value is set where every path takes that branch.
        taken = {FALSE: -1, TRUE: 0}
        for node in self.reachable(condition):
            level, _, low, _, high = self.nodes[node]
            if level != LEAF_LEVEL:
                self.budget.spend(1 + level // 1000)
                taken[node] = (taken[low] | 1 << 2 * level) & (taken[high] | 2 << 2 * level)
        digits = format(max(taken[condition], 0), "b")[::-1]
        return {self.variables[bit >> 1]: bit & 1 for bit, digit in enumerate(digits) if digit == "1"}

    def smallest(self, condition: int, variables: Sequence[int]) -> dict[int, int]:
        """Returns the satisfying assignment that is the least number when `variables` are read as its bits."""
        rank = {self.level_of[variable]: index for index, variable in enumerate(reversed(variables))}
        least = {TRUE: 0}
        for node in self.reachable(condition):
            level, _, low, _, high = self.nodes[node]
            if level != LEAF_LEVEL:
                options = [least[low]] if low else []
                if high:
                    options.append(least[high] | (1 << rank[level] if level in rank else 0))
                least[node] = min(options)
        digits = format(least[condition], f"0{len(variables)}b")
        return {variable: int(digit) for variable, digit in zip(variables, digits, strict=False)}

    def assignments(self, condition: int, variables: Collection[int]) -> Iterator[dict[int, int]]:
        """Yields every satisfying assignment to `variables`, which must include the condition's support."""
        ordered = sorted(variables, key=self.level_of.__getitem__)
        pending = [(condition, 0, 0)] if condition else []
        while pending:
            self.budget.spend()
            node, depth, taken = pending.pop()
            if depth == len(ordered):
                self.budget.spend(depth)
                yield {variable: taken >> index & 1 for index, variable in enumerate(ordered)}
                continue
            level, _, low, _, high = self.nodes[node]
            if level != self.level_of[ordered[depth]]:
                low = high = node
            pending += [(child, depth + 1, taken | bit << depth) for bit, child in ((1, high), (0, low)) if child]
