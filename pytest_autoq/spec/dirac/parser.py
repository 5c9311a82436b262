"""Parses Dirac text by precedence climbing. docs/dirac.md gives the grammar in full."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any, TypeVar

from pytest_autoq import limits
from pytest_autoq.amplitudes.polynomial import Polynomial
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, bits, constant, merged_names, require_condition
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.coefficients import Coefficient, Constraint, of_number, phase
from pytest_autoq.spec.dirac import numbers
from pytest_autoq.spec.dirac.scanner import Scanner
from pytest_autoq.spec.dirac.values import read_value
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.states import StateSet, ket

_Value = StateSet | Coefficient | Constraint
_Kind = TypeVar("_Kind", StateSet, Coefficient, Constraint)
_Written = TypeVar("_Written")
_KINDS = {StateSet: "a state, such as |0>", Coefficient: "a number", Constraint: "a comparison"}

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_DECLARATION = rf"\[\s*({_NAME})\s*:\s*([0-9]{{1,18}})\s*\]"
_LENGTH = r"\|\s*([a-z])\s*\|\s*=\s*([0-9]{1,18})"
_KEYWORD = r"(?:where|union|intersect|Constraints)\b|Extended\s+Dirac\b"
_SYMBOLS = r"Symbols(?=\s+[A-Za-z_])"
_SUM = r"∑|Σ|sum\b"
_PYTHON_WORD = r"(?:True|False|None|and|or|not|if|else|for|inf|nan)\b"
_STARTS_FACTOR = rf"(?!{_KEYWORD}|(?:and|or)\b)(?:[({{√πA-Za-z_∑Σ]|\|(?!\|))"

_DIFFERENCE, _OR, _AND, _COMPARISON, _ADDITION, _PRODUCT, _SIGN, _POWER, _UNION = range(9)
_SET_OPERATORS = {r"\\": _DIFFERENCE, r"∪|∩|union\b|intersect\b|U(?=\s*\{)": _UNION}
_LOGIC_OPERATORS = {r"\|\||∨|or\b": _OR, r"&&|∧|and\b": _AND, "<=|>=|!=|==|[=≠<>≤≥≦≧⟩]": _COMPARISON}
_ARITHMETIC_OPERATORS = {r"[+-]": _ADDITION, r"\*\*|\^": _POWER, r"\(x\)(?=\s*[{|(])|[*/⊗·@]": _PRODUCT}
_LOGIC: dict[str, Callable[[Any, Any], Any]] = {
    spelling: operation
    for spellings, operation in {
        "= ==": operator.eq,
        "≠ !=": operator.ne,
        "<": operator.lt,
        "> ⟩": operator.gt,
        "<= ≤ ≦": operator.le,
        ">= ≥ ≧": operator.ge,
        "&& ∧ and": operator.and_,
        "|| ∨ or": operator.or_,
    }.items()
    for spelling in spellings.split()
}


class DiracParser:
    """Parses one Dirac text, and builds its sets and numbers as it goes, with no syntax tree in between."""

    def __init__(self, scanner: Scanner, names: Mapping[str, int]) -> None:
        self._scanner = scanner
        self._constants = dict(numbers.NAMED)
        self._letters: dict[str, Bits] = {}
        """This holds the one-letter variables of the enclosing braces and sums."""
        self._symbols: dict[str, int] = {}
        """This maps each symbol that the text does not declare to the position of its first use."""
        self._in_constraints = False
        self._given = self._names = names
        for match in re.finditer(_DECLARATION, scanner.text):
            with scanner.blaming(match.start()):
                self._names = merged_names([self._names, bits(match[1], int(match[2]))._names])

    def document(self) -> StateSet | ProbabilityClaim:
        """Parses the whole text, which is either a set of states or a claim about probabilities."""
        scanner = self._scanner
        if scanner.peek(r"[(\s]*(?:[0-9.]+\s*[<>=≤≥]=?\s*)?probability\b"):
            claim = self._python(ProbabilityClaim, len(scanner.text), "a probability compared with a number")
            claim._comparisons[0].pattern.doubts = frozenset(scanner.doubts)
            return claim
        self._declarations()
        if scanner.take(r"Constants\b"):
            self._lines(self._constant, until=rf"Extended\s+Dirac\b|{_SYMBOLS}")
            self._declarations()
        scanner.take(r"Extended\s+Dirac\b")
        states = self._filtered(self._expression(StateSet), stops="}")
        amplitudes, constrained = states._expression.symbols, frozenset[str]()
        if scanner.take(r"Constraints\b"):
            self._in_constraints = True
            constraints = self._lines(lambda: self._expression(Constraint), until=r"\Z")
            states = states.where(reduce(operator.and_, constraints)) if constraints else states
            # A name that is in no amplitude is not what a constraint is about, and may be a misspelt bound.
            constrained = amplitudes & {name for constraint in constraints for name in constraint._formula.names()}
        if scanner.peek(";"):
            scanner.fail("AutoQ's `;` between sets is not supported")
        scanner.expect(r"\Z", "an operator or the end")
        used = states._expression.symbols - constrained
        states._expression.undeclared = {name: scanner.place(at) for name, at in self._symbols.items() if name in used}
        states._expression.doubts = frozenset(scanner.doubts)
        return states

    def _declarations(self) -> None:
        scanner = self._scanner
        if not scanner.take(_SYMBOLS):
            return
        wanted = "the name of a symbolic amplitude"
        while True:
            match = scanner.expect(_NAME, wanted)
            if match[0] in self._constants or match[0] in self._names:
                scanner.fail(f"{match[0]!r} is already defined", match.start())
            self._constants[match[0]] = of_number(Polynomial.named(match[0]))
            self._symbols.pop(match[0], None)
            scanner.by_line, wanted = True, "another name, `:` or the end of the line"
            if scanner.take(r"[:\n]"):
                break
            scanner.take(",")
        scanner.by_line = False

    def _lines(self, read: Callable[[], Any], until: str) -> list[Any]:
        scanner, values = self._scanner, []
        while not scanner.peek(until):
            scanner.by_line = True
            values.append(read())
            scanner.expect(r"\n|\Z", "the end of the line")
            scanner.by_line = False
        return values

    def _constant(self) -> None:
        scanner = self._scanner
        match = scanner.expect(r"([A-Za-z0-9_]+)[^\S\n]*:=", "`name := number` or the heading `Extended Dirac`")
        if not re.fullmatch(_NAME, match[1]) or self._constants.get(match[1]) is not numbers.NAMED.get(match[1]):
            scanner.fail(f"{match[1]!r} is already defined, or is not a name", match.start())
        self._constants[match[1]] = self._expression(Coefficient)
        if match[1] in self._symbols:
            scanner.fail(f"{match[1]!r} is used before it is defined", self._symbols[match[1]])

    def _python(self, kind: type[_Written], end: int, wanted: str, letters: Collection[str] = ()) -> _Written:
        start = self._scanner.position
        value = read_value(self._scanner, end, self._names, letters)
        if not isinstance(value, kind):
            self._scanner.fail(f"expected {wanted}", start)
        return value

    def _filtered(self, states: StateSet, stops: str) -> StateSet:
        scanner = self._scanner
        if not (match := scanner.take(r"where\b")):
            return states
        heading = re.compile(r"^[^\S\n]*Constraints\b|\Z", re.MULTILINE).search(scanner.text, match.end())
        assert heading is not None
        end = min(scanner.closing(match.end(), stops), heading.start())
        condition = self._python(Bits, end, "a condition", self._letters)
        with scanner.blaming(match.start()):
            require_condition(condition, "`where`")
            filtered = ex.Where(states._expression, condition)
        for name in filtered.outside_sum:
            if name not in self._given:
                example = f"sum [{name}:{self._names[name]}] (... where ...)"
                scanner.fail(f"this `where` is outside the sum over {name}; bracket it, as in {example}", match.start())
        return StateSet(filtered)

    def _expression(self, kind: type[_Kind], weakest: int = _DIFFERENCE) -> _Kind:
        self._scanner.peek("")
        start = self._scanner.position
        value = self._climb(weakest)
        with self._scanner.blaming(start):
            return _as(kind, value)

    def _climb(self, weakest: int) -> _Value:
        scanner = self._scanner
        operators = _ARITHMETIC_OPERATORS | (_LOGIC_OPERATORS if self._in_constraints else _SET_OPERATORS)
        with scanner.nested():
            is_bracketed = scanner.peek("[{(]")
            value = self._operand()
            while True:
                match, strength = next(
                    ((m, s) for p, s in operators.items() if (m := scanner.peek(p))), (None, _PRODUCT)
                )
                if strength < weakest or not (match or scanner.peek(_STARTS_FACTOR)):
                    return value
                start, spelling = scanner.position, match[0] if match else "*"
                if not match and isinstance(value, StateSet) and not scanner.peek(rf"[|({{]|{_SUM}"):
                    # A stray word would be a free amplitude, which makes a postcondition weaker.
                    scanner.unexpected("an operator or the end, since a factor stands before its ket")
                if strength == _UNION and not (
                    is_bracketed and re.compile(r"\s*[{(]").match(scanner.text, start + len(spelling))
                ):
                    scanner.fail("put each set of a union or an intersection in braces or brackets")
                scanner.position += len(spelling) if match else 0
                right = self._climb(_POWER if strength == _POWER and isinstance(value, Coefficient) else strength + 1)
                is_bracketed = is_bracketed if strength == _UNION else None
                with scanner.blaming(start):
                    value = _operate(spelling, value, right)

    def _operand(self) -> _Value:
        scanner = self._scanner
        if match := scanner.take(r"[+-]"):
            value = self._climb(_SIGN)
            with scanner.blaming(match.start()):
                return _operate("*", numbers.literal("1") * (-1 if match[0] == "-" else 1), value)
        if self._in_constraints and scanner.take(r"[!¬]|not\b"):
            return ~self._expression(Constraint, _COMPARISON)
        if scanner.take(r"\("):
            value = self._climb(_DIFFERENCE)
            value = self._filtered(value, stops=")") if isinstance(value, StateSet) else value
            scanner.expect(r"\)", "`)`")
            return value
        if not self._in_constraints:
            if scanner.take(r"\{"):
                return self._braces()
            if scanner.take(_SUM):
                return self._sum()
            if scanner.take(r"\|"):
                return self._ket()
        with scanner.blaming(scanner.position):
            return self._number()

    def _number(self) -> Coefficient:
        scanner = self._scanner
        if (match := scanner.peek(rf"({_NAME})\b(?!\s*\()")) and match[1] in self._constants:
            # Before the rest, since a constant may be called `e` or `sqrt2_inverse`.
            scanner.position = match.end()
            if match[1] == "e" and scanner.take(r"\^\s*\("):
                exponent = self._expression(Coefficient)
                scanner.expect(r"\)", "`)`")
                return numbers.power_of_e(self._constants["e"], exponent)
            return self._constants[match[1]]
        if match := scanner.take(numbers.PREFIXED):
            return numbers.literal(match[0])
        if match := scanner.take(rf"({numbers.DECIMAL})(?:([jJ])\b)?"):
            if match[2] and match[2] not in self._constants:
                return numbers.literal(match[1]) * numbers.NAMED["i"]
            scanner.position = match.end(1)
            return numbers.literal(match[1])
        if match := scanner.take(r"(?:√|sqrt)([0-9]+)"):
            return numbers.square_root(numbers.literal(match[1]))
        if scanner.peek(r"phase\s*\("):
            end = scanner.closing(scanner.text.index("(", scanner.position) + 1, ")") + 1
            return self._python(Coefficient, end, "a phase", self._letters)
        if match := scanner.take(rf"({'|'.join(numbers.FUNCTIONS)}|√|e\^)\s*\("):
            argument = self._expression(Coefficient)
            scanner.expect(r"\)", "`)`")
            if match[1] in ("eipi", "ei2pi") and complex(argument).imag:
                remark = "is no phase, since `i` is the imaginary unit here. For a named value, write phase(k, n)."
                scanner.doubt(match.start(), scanner.position, remark)
            return numbers.FUNCTIONS[{"√": "sqrt", "e^": "exp"}.get(match[1], match[1])](argument)
        name = scanner.expect(rf"π|(?!{_KEYWORD}){_NAME}", "a number, a ket or a set")[0]
        if name in self._constants:
            return self._constants[name]
        if name in self._names or re.fullmatch(_PYTHON_WORD, name) or scanner.text.startswith("(", scanner.position):
            raise InputError(f"{name!r} is neither a function nor an amplitude that this notation knows")
        self._symbols.setdefault(name, scanner.position - len(name))
        return of_number(Polynomial.named(name))

    def _ket(self) -> StateSet:
        scanner, start = self._scanner, self._scanner.position
        parts: list[str | Bits] = []
        while not (parts and scanner.take("[>⟩]")):
            if match := scanner.take(r"([01+*-])\{([0-9]{1,18})\}"):
                with scanner.blaming(match.start()):
                    limits.QUBITS.check(sum(map(len, parts)) + int(match[2]), "the width of this ket")
                parts.append(match[1] * int(match[2]))
            elif match := scanner.take(r"(?:[01+*_-](?!\{))+"):
                parts.append(match[0])
            elif match := scanner.take(_DECLARATION):
                with scanner.blaming(match.start()):
                    parts.append(bits(match[1], int(match[2])))
            elif scanner.take(r"\["):
                parts.append(
                    self._python(Bits, scanner.closing(scanner.position, "]"), "an expression with a name in it")
                )
                scanner.expect(r"\]", "`]`")
            else:
                parts.append(self._letter("0, 1, +, -, *, a variable, [a value] or the ket's closing `>`"))
        with scanner.blaming(start):
            return ket(*parts)

    def _letter(self, wanted: str) -> Bits:
        match = self._scanner.expect("([a-z])('?)", wanted)
        if (name := match[1]) not in self._letters:
            advice = f"say |{name}|=n after a colon or a sum sign, or write [{name}:n] to share it with the other side"
            self._scanner.fail(f"the variable {name} has no length: {advice}", match.start())
        return ~self._letters[name] if match[2] else self._letters[name]

    def _bindings(self) -> tuple[list[Bits], list[Bits]]:
        """Reads `|i|=3, i≠010, ...` and brings the letters into scope. Returns the values and their conditions."""
        scanner, relations = self._scanner, []
        values: dict[tuple[str, bool], Bits] = {}
        while True:
            if match := scanner.take(_LENGTH) or scanner.take(_DECLARATION):
                is_letter = match[0].startswith("|")
                with scanner.blaming(match.start()):
                    # No shared name has a colon in it.
                    value = bits(f"{match[1]}:{match.start()}" if is_letter else match[1], int(match[2]))
                if values.setdefault((match[1], is_letter), value).width != value.width:
                    scanner.fail(f"{match[1]} is given two lengths", match.start())
                if is_letter:
                    self._letters[match[1]] = values[match[1], is_letter]
            else:
                side = r"[01]+|[a-z]'?"
                relations.append(scanner.expect(rf"({side})\s*(≠|!=|=)\s*({side})", "|i|=n, i=... or i≠..."))
            self._end_binding(match or relations[-1])
            if not scanner.take(","):
                break
        end, conditions = scanner.position, []
        for match in relations:
            sides = []
            for group in (1, 3):
                scanner.position, text = match.start(group), match[group]
                sides.append(constant(int(text, 2), len(text)) if text.isdigit() else self._letter("a variable"))
            if sides[0].width != sides[1].width:
                scanner.fail(f"the two sides have {sides[0].width} and {sides[1].width} bits", match.start())
            conditions.append(_LOGIC[match[2]](*sides))
        scanner.position = end
        return list(values.values()), conditions

    def _end_binding(self, binding: re.Match[str]) -> None:
        """Refuses or warns of arithmetic after a binding, which would be taken for the start of the sum's terms."""
        scanner = self._scanner
        advice = "a bit string, a letter or a length, not an expression; use `where` on [names]"
        is_relation = binding[0][0] not in "|["
        if re.compile(r"\+\s*\w|[.-][0-9]" + r"|\w(?<![Σπ])" * is_relation).match(scanner.text, binding.end()):
            scanner.fail(f"this takes {advice}")
        if sign := re.compile(r"[^\S\n]+[+-][^\S\n]+[0-9]+\b(?![./])").match(scanner.text, binding.end()):
            scanner.doubt(binding.start(), sign.end(), f"ends in a factor of the terms, since a sum takes {advice}.")

    def _sum(self) -> StateSet:
        start, outer = self._scanner.position, dict(self._letters)
        values, conditions = self._bindings()
        body = self._expression(StateSet, _PRODUCT)
        self._letters = outer
        with self._scanner.blaming(start):
            # A factor of 1 or 0, so that a sum with no terms is zero, whatever its conditions mention.
            for condition in conditions:
                body = body * ((1 - phase(condition, 2)) / 2)
            return StateSet(ex.SumOver(values, body._expression))

    def _braces(self) -> StateSet:
        scanner, start, outer = self._scanner, self._scanner.position, dict(self._letters)
        values: list[Bits] = []
        conditions: list[Bits] = []
        scanner.position = scanner.closing(start, ":}")
        if has_colon := scanner.take(":"):
            values, conditions = self._bindings()
        end, scanner.position = scanner.position, start
        members = [self._filtered(self._expression(StateSet), stops=",:}")]
        while scanner.take(","):
            members.append(self._filtered(self._expression(StateSet), stops=",:}"))
        if has_colon:
            scanner.expect(":", "`,` or `:`")
            scanner.position = end
        scanner.expect(r"\}", "`,` or `}`")
        self._letters = outer
        with scanner.blaming(start):
            states = StateSet(ex.Union([member._expression for member in members])) if members[1:] else members[0]
            states = reduce(StateSet.where, conditions, states)
            return StateSet(ex.Braces(values, states._expression)) if values else states


def _as(kind: type[_Kind], value: _Value) -> _Kind:
    if not isinstance(value, kind):
        found = next(name for other, name in _KINDS.items() if isinstance(value, other))
        raise InputError(f"expected {_KINDS[kind]}, found {found.partition(',')[0]}")
    return value


def _operate(spelling: str, left: _Value, right: _Value) -> _Value:
    if spelling in _LOGIC:
        kind: Any = Constraint if _LOGIC[spelling] in (operator.and_, operator.or_) else Coefficient
        return _LOGIC[spelling](_as(kind, left), _as(kind, right))  # type: ignore[no-any-return]
    if isinstance(left, Constraint) or isinstance(right, Constraint):
        raise InputError("a comparison cannot be added or multiplied")
    match spelling:
        case "+" | "-":
            same: Any = _as(StateSet, right) if isinstance(left, StateSet) else _as(Coefficient, right)
            return left + same if spelling == "+" else left - same  # type: ignore[no-any-return]
        case "^" | "**":
            return left ** numbers.whole(_as(Coefficient, right))
        case "/":
            return left / _as(Coefficient, right)
        case "*" | "·" if isinstance(right, Coefficient):
            return left * right
        case "*" | "·" if isinstance(left, Coefficient):
            return right * left
    left, right = _as(StateSet, left), _as(StateSet, right)
    if spelling == "\\":
        return left.without(right)
    return (
        left | right
        if spelling in ("∪", "union", "U")
        else left & right
        if spelling in ("∩", "intersect")
        else left @ right
    )
