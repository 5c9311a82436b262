"""Lowers `Bits` expressions to an XOR-AND graph, which is known as bit-blasting."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import cast

from pytest_autoq.budget import Budget
from pytest_autoq.logic.bits import COMPARISONS, Bits

FALSE, TRUE = 0, 1
Word = list[int]
"""A word lists literals, most significant first. Literal 2n is the output of node n, and 2n + 1 its negation."""


class Netlist:
    """A netlist is an XOR-AND graph with structural hashing and constant folding.

    `nodes[n]` is ("input", variable, 0), ("and", a, b) or ("xor", a, b), for literals a and b. Node 0 is false.
    """

    def __init__(self, budget: Budget) -> None:
        self.nodes: list[tuple[str, int, int]] = [("false", 0, 0)]
        self._literals: dict[tuple[str, int, int], int] = {}
        self._budget = budget

    def _node(self, node: tuple[str, int, int]) -> int:
        self._budget.spend()
        literal = self._literals.get(node)
        if literal is None:
            literal = self._literals[node] = 2 * len(self.nodes)
            self.nodes.append(node)
        return literal

    def input(self, variable: int) -> int:
        return self._node(("input", variable, 0))

    def and_(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a == FALSE or a == b ^ 1:
            return FALSE
        return b if a in (TRUE, b) else self._node(("and", a, b))

    def or_(self, a: int, b: int) -> int:
        return self.and_(a ^ 1, b ^ 1) ^ 1

    def xor(self, a: int, b: int) -> int:
        negated = (a ^ b) & 1
        a, b = sorted((a & ~1, b & ~1))
        return (FALSE if a == b else b if a == FALSE else self._node(("xor", a, b))) ^ negated

    def ite(self, condition: int, if_true: int, if_false: int) -> int:
        if if_true == if_false:
            return if_true
        return self.or_(self.and_(condition, if_true), self.and_(condition ^ 1, if_false))

    def lower(self, value: Bits, names: Callable[[str], Word], done: dict[int, Word] | None = None) -> Word:
        """Returns the literals of `value`, given those of each name."""
        done = {} if done is None else done
        if id(value) not in done:
            if value._operation == "name":
                done[id(value)] = names(str(value._detail))
            else:
                operands = [self.lower(operand, names, done) for operand in value._operands]
                self._budget.spend(value.width)
                done[id(value)] = _resized(self._operate(value, operands), value.width)
        return done[id(value)]

    def linear(self, value: Bits, modulus: int, names: Callable[[str], Word]) -> dict[int, int]:
        """Returns a multiplier for each of some literals, so that their sum is `value` modulo `modulus`.

        Sums and products need no carries if the modulus divides the one at which they wrap.
        """
        lowered: dict[int, Word] = {}
        done: dict[int, dict[int, int]] = {}

        def terms_of(part: Bits) -> dict[int, int]:
            if id(part) not in done:
                if part._operation in ("+", "-", "*", "resize") and not (1 << part.width) % modulus:
                    terms = self._combined(part._operation, [terms_of(operand) for operand in part._operands], modulus)
                else:
                    terms = Counter[int]()
                    for power, literal in enumerate(reversed(self.lower(part, names, lowered))):
                        terms[literal] += 1 << power
                self._budget.spend(1 + len(terms) // 4)
                done[id(part)] = {each: m % modulus for each, m in terms.items() if each != FALSE and m % modulus}
            return done[id(part)]

        return terms_of(value)

    def _combined(self, operation: str, operands: Sequence[dict[int, int]], modulus: int) -> Counter[int]:
        terms, (left, *others) = Counter[int](), operands
        if operation == "*":
            for (a, a_multiplier), (b, b_multiplier) in product(left.items(), others[0].items()):
                if a_multiplier * b_multiplier % modulus:
                    terms[self.and_(a, b)] += a_multiplier * b_multiplier
                self._budget.spend(1 + (modulus.bit_length() // 1024) ** 2)
        else:
            terms.update(left)
            (terms.subtract if operation == "-" else terms.update)(others[0] if others else {})
        return terms

    def _operate(self, value: Bits, operands: list[Word]) -> Word:
        operation = value._operation
        match operation:
            case "constant":
                return [int(digit) for digit in format(value._detail, "b")]
            case "slice":
                return [operands[0][index] for index in cast(range, value._detail)]
            case "resize" | "concat":
                return [literal for operand in operands for literal in operand]
            case "~":
                return _negated(operands[0])
            case "all":
                return [reduce(self.and_, reversed(operands[0]))]
            case "any":
                return [reduce(self.or_, reversed(operands[0]))]
            case "parity":
                return [reduce(self.xor, reversed(operands[0]))]
            case "lookup":
                return self._lookup(operands[0], cast(tuple[int, ...], value._detail), value.width)
            case "select":
                return self._select(operands[0][0], *(_resized(operand, value.width) for operand in operands[1:]))
            case "<<" | ">>":
                return self._shift(_resized(operands[0], max(value.width, len(operands[0]))), operands[1], operation)
        width = max(map(len, operands))
        left, right = (_resized(operand, width) for operand in operands)
        if operation in COMPARISONS:
            return [self._compare(operation, left, right)]
        match operation:
            case "+":
                return self._add(left, right, FALSE)
            case "-":
                return self._add(left, _negated(right), TRUE)
            case "*":
                return self._multiply(_resized(left, value.width), _resized(right, value.width))
            case "//" | "%":
                return self._divide(left, right)[operation == "%"]
        gate = {"&": self.and_, "|": self.or_, "^": self.xor}[operation]
        return [gate(a, b) for a, b in zip(left, right, strict=True)]

    def _select(self, condition: int, if_true: Word, if_false: Word) -> Word:
        return [self.ite(condition, a, b) for a, b in zip(if_true, if_false, strict=True)]

    def _add(self, left: Word, right: Word, carry: int) -> Word:
        """Returns the sum, with the carry as one more bit."""
        total = []
        for a, b in zip(reversed(left), reversed(right), strict=True):
            half = self.xor(a, b)
            total.append(self.xor(half, carry))
            carry = self.or_(self.and_(a, b), self.and_(half, carry))
        return [carry, *reversed(total)]

    def _compare(self, operation: str, left: Word, right: Word) -> int:
        if operation in ("==", "!="):
            differences = [self.xor(a, b) for a, b in zip(left, right, strict=True)]
            return reduce(self.or_, reversed(differences)) ^ (operation == "==")
        if operation in ("<=", ">"):
            left, right = right, left
        at_least = self._add(left, _negated(right), TRUE)[0]
        return at_least ^ (operation in ("<", ">"))

    def _multiply(self, left: Word, right: Word) -> Word:
        if all(literal <= TRUE for literal in left):
            left, right = right, left
        total = [FALSE] * len(left)
        for shift, bit in enumerate(reversed(right)):
            if bit != FALSE:
                self._budget.spend(len(left))
                row = [self.and_(bit, literal) for literal in left[shift:]] + [FALSE] * shift
                total = self._add(total, row, FALSE)[1:]
        return total

    def _divide(self, dividend: Word, divisor: Word) -> tuple[Word, Word]:
        """Returns the quotient and remainder by long division. As in SMT-LIB, x // 0 is all ones and x % 0 is x."""
        # Under a constant divisor the remainder is no wider than the divisor.
        known = TRUE in divisor and all(literal <= TRUE for literal in divisor)
        divisor = divisor[divisor.index(TRUE) :] if known else divisor
        quotient, remainder = [], [FALSE] * len(divisor)
        for bit in dividend:
            self._budget.spend(len(divisor))
            fits, *difference = self._add([*remainder, bit], _negated([FALSE, *divisor]), TRUE)
            quotient.append(fits)
            remainder = self._select(fits, difference[1:], [*remainder[1:], bit])
        return quotient, remainder

    def _shift(self, word: Word, amount: Word, operation: str) -> Word:
        for power, bit in enumerate(reversed(amount)):
            if bit != FALSE:
                step = min(1 << power, len(word))
                moved = word[step:] + [FALSE] * step if operation == "<<" else [FALSE] * step + word[:-step]
                word = self._select(bit, moved, word)
        return word

    def _lookup(self, index: Word, table: Sequence[int], width: int) -> Word:
        rows = [[entry >> shift & 1 for shift in reversed(range(width))] for entry in table]
        for bit in reversed(index):
            rows = [self._select(bit, rows[row + 1], rows[row]) for row in range(0, len(rows), 2)]
        return rows[0]


def _negated(word: Word) -> Word:
    return [literal ^ 1 for literal in word]


def _resized(word: Word, width: int) -> Word:
    return word[len(word) - width :] if len(word) >= width else [FALSE] * (width - len(word)) + word


def evaluate(value: Bits, values: Mapping[str, int], budget: Budget) -> int:
    """Returns the value of an expression in which every name is known."""

    def digits(name: str) -> Word:
        return _resized([int(digit) for digit in format(values[name], "b")], value._names[name])

    return int("".join(map(str, Netlist(budget).lower(value, digits))), 2)
