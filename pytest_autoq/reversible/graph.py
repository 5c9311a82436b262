"""An XOR-AND graph in which uncomputation cancels, because a node is known by the set of products XORed into it."""

from __future__ import annotations

import heapq
import random
from collections.abc import Iterable, Mapping, Sequence

from pytest_autoq.budget import Budget
from pytest_autoq.logic.netlist import FALSE, TRUE, Netlist, Word


class Graph(Netlist):
    """A literal is an XOR of inputs, of products of two nodes and of 1. Equal such sets are one literal.

    The set is not stored. Each member has a random key and a node has their XOR, whose last bit stands for the 1.
    A match of keys is only a guess, which `_cancels` confirms, so nothing rests on chance.
    """

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.budget = budget
        self.inputs: list[int] = []
        """These are the literals of the variables, which are numbered from 0."""
        self.swaps_factors = False
        """While it is true, a product is built with a row for each bit of its left factor, and not of its right."""
        self._keys = [0]
        self._node_with = {0: 0}
        self._products: dict[tuple[int, int], int] = {}
        self._draw = random.Random(0).getrandbits

    def variable(self) -> int:
        """Returns the literal of a new input."""
        self.inputs.append(self._found(("input", len(self.inputs), 0), self._draw(61) << 1))
        return self.inputs[-1]

    def xor(self, a: int, b: int) -> int:
        if a <= TRUE or b <= TRUE or a ^ b <= TRUE:
            return a ^ b
        node = ("xor", a & ~1, b & ~1) if a < b else ("xor", b & ~1, a & ~1)
        return (self._literals.get(node) or self._found(node, self._keys[a >> 1] ^ self._keys[b >> 1])) ^ (a ^ b) & 1

    def and_(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a <= TRUE or a ^ b <= TRUE:
            return b if a in (TRUE, b) else FALSE
        if (known := self._literals.get(("and", a, b))) is not None:
            return known
        key = self._products.setdefault((a >> 1, b >> 1), self._draw(61) << 1) ^ a & b & 1
        return self._found(("and", a, b), key ^ self._keys[b >> 1] * (a & 1) ^ self._keys[a >> 1] * (b & 1))

    def ite(self, condition: int, if_true: int, if_false: int) -> int:
        if if_true <= TRUE or if_false <= TRUE:
            return super().ite(condition, if_true, if_false)
        return self.xor(if_false, self.and_(condition, self.xor(if_true, if_false)))

    def _multiply(self, left: Word, right: Word) -> Word:
        return super()._multiply(right, left) if self.swaps_factors else super()._multiply(left, right)

    def all_of(self, literals: Iterable[int]) -> int:
        """The oldest literals are joined first, so that equal sets give one node however they are listed."""
        total = TRUE
        for literal in sorted(literals):
            total = self.and_(total, literal)
        return total

    def _found(self, node: tuple[str, int, int], key: int) -> int:
        """Returns the literal that is this node, and adds the node if there is none."""
        self.budget.spend(3)
        index = len(self.nodes)
        self.nodes.append(node)
        self._keys.append(key)
        known = self._node_with.setdefault(key >> 1, index)
        literal = 2 * known | (key ^ self._keys[known]) & 1
        if known != index and self._cancels([2 * index, literal]):
            del self.nodes[-1], self._keys[-1]
        else:
            literal = 2 * index
        self._literals[node] = literal
        return literal

    def _cancels(self, literals: Sequence[int]) -> bool:
        """Tells whether the XOR of these literals is 0 as a set. The latest node is opened first, so few are."""
        pending, products, is_one = sorted([-literal for literal in literals]), set[tuple[int, int]](), 0
        while pending:
            self.budget.spend()
            literal = -heapq.heappop(pending)
            is_one ^= literal & 1
            if pending and -pending[0] >> 1 == literal >> 1:
                is_one ^= heapq.heappop(pending) & 1
                continue
            kind, a, b = self.nodes[literal >> 1]
            if kind == "input":
                return False
            if kind == "and":
                products ^= {(a >> 1, b >> 1)}
                is_one ^= a & b & 1
                a, b = (a & ~1) * (b & 1), (b & ~1) * (a & 1)
            for child in (a, b):
                if child:
                    heapq.heappush(pending, -child)
        return not (products or is_one)

    def parity(self, literals: Sequence[int], mask: int) -> int:
        """Returns the XOR of the literals that a mask picks."""
        total = FALSE
        for index, literal in enumerate(literals):
            if mask >> index & 1:
                total = self.xor(total, literal)
        return total

    def linear_in(self, literal: int, basis: Sequence[int]) -> int | None:
        """Returns the mask of the few literals whose XOR is this one or its negation, with bit 0 for the negation."""
        keys = [0]
        for each in basis:
            keys += [key ^ self._keys[each >> 1] >> 1 for key in keys]
        self.budget.spend(1 + len(keys) // 16)
        if (wanted := self._keys[literal >> 1] >> 1) not in keys:
            return None
        mask = keys.index(wanted)
        difference = self.parity(basis, mask) ^ literal
        return mask << 1 | difference if difference <= TRUE else None

    def cone(self, literals: Iterable[int]) -> list[int]:
        """Returns the nodes that these literals depend on, each after its own operands."""
        seen = {literal >> 1 for literal in literals}
        pending = list(seen)
        while pending:
            kind, a, b = self.nodes[pending.pop()]
            if kind != "input":
                for child in (a >> 1, b >> 1):
                    if child not in seen:
                        seen.add(child)
                        pending.append(child)
        self.budget.spend(len(seen))
        return sorted(seen - {0})

    def substituted(self, literals: Sequence[int], values: Mapping[int, int]) -> list[int]:
        """Returns the literals with some variables replaced by 0 or 1."""
        image = {0: FALSE}
        for node in self.cone(literals):
            kind, a, b = self.nodes[node]
            if kind == "input":
                image[node] = values.get(a, 2 * node)
            else:
                image[node] = (self.and_ if kind == "and" else self.xor)(image[a >> 1] ^ a & 1, image[b >> 1] ^ b & 1)
        return [image[literal >> 1] ^ literal & 1 for literal in literals]
