"""Warns of specs that make a proof weak, because what they say as written is unlikely to be what their author meant."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar, cast

from pytest_autoq.logic.bits import COMPARISONS, Bits, NegativeComparison, SignedChoice
from pytest_autoq.spec.expressions import Braces, Difference, Expression, Intersection, Local, Scaled, Union, Where
from pytest_autoq.spec.probability import ProbabilityClaim

_Node = TypeVar("_Node", Expression, Bits)
_MOST_OF_A_KIND = 5
_MEANT = {"I": "i", "j": "i", "J": "i", "im": "i", "e": "exp(1)", "Pi": "pi", "PI": "pi", "tau": "2pi"}


class NamesInUse(NamedTuple):
    """Lists the names that one spec uses, by kind."""

    bound: Collection[str] = ()
    """These are the named values that are visible from outside the spec."""
    local: Collection[str] = ()
    """These names are private to braces. A one-letter variable has a colon and its position after its name."""
    symbols: Collection[str] = ()


def names_in(expression: Expression) -> NamesInUse:
    """Collects the names of a precondition, for `warnings_about` to compare with those of the postcondition."""
    return NamesInUse(
        set(expression.names), _local(_reachable([expression], lambda part: part.operands)), expression.symbols
    )


def warnings_about(spec: Expression | ProbabilityClaim, role: str, given: NamesInUse | None = None) -> list[str]:
    """Returns the warnings about one spec, which they refer to by its `role`, such as "the postcondition".

    Only for a postcondition is `given` passed, and it is then the result of `names_in` for the precondition.
    """
    roots: list[Expression] = [c.pattern for c in spec._comparisons] if isinstance(spec, ProbabilityClaim) else [spec]
    parts = list(_reachable(roots, lambda part: part.operands))
    values = list(_reachable([value for part in parts for value in part.values], lambda value: value._operands))
    comparisons = [value for value in values if value._operation in COMPARISONS]
    outer = given or NamesInUse()
    kinds: list[Iterable[str | None]] = [
        (_unbracketed(c, role) or _out_of_range(c, role) or _compares_count(c, role) for c in comparisons),
        (_loses_sign(value, role) or _sought(value._sought_in, role) for value in values),
        _widened_counts(parts, values, role),
        _undeclared(spec, role, {*given.bound, *given.symbols})
        if given is not None and isinstance(spec, Expression)
        else (),
        _outside_sums(parts, role, outer.bound),
        # An invariant is not told the precondition's names, and a proof holds whichever set it is.
        _untied(parts, role, outer.bound) if role != "an invariant" else (),
        _unshared(NamesInUse({name for root in roots for name in root.names}, _local(parts)), outer, role),
        (f"In {role}, {doubt}" for root in roots for doubt in sorted(root.doubts)),
    ]
    return list(dict.fromkeys(found for kind in kinds for found in islice(filter(None, kind), _MOST_OF_A_KIND)))


def _reachable(roots: Iterable[_Node], children: Callable[[_Node], Iterable[_Node]]) -> Iterator[_Node]:
    """Yields each node that the roots reach once, depth first and from left to right."""
    waiting, seen = list(roots)[::-1], set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            yield node
            waiting += list(children(node))[::-1]


def _undeclared(spec: Expression, role: str, bound: Collection[str]) -> Iterator[str]:
    for name, place in spec.undeclared.items():
        if name not in bound:
            known = ["sqrt2", *sorted(spec.symbols.difference(spec.undeclared).union(bound))]
            meant = [_MEANT[name]] if name in _MEANT else difflib.get_close_matches(name, known, 1)
            yield (
                f"Only {role} uses the name `{name}` ({place}), and nothing declares it, so it stands for any "
                f"amplitude that makes the claim true. Write {f'`{meant[0]}`' if meant else 'the number'} if you meant "
                f"that, or declare a free amplitude by beginning the text with `Symbols {name}:`."
            )


def _outside_sums(parts: Iterable[Expression], role: str, bound: Collection[str]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Where):
            yield from (
                f"In {role}, the condition `{part.condition!r}` is outside the sum over `{name}`, so it leaves out no "
                f"term. Write sum_over({name}, states.where(...))."
                for name in part.outside_sum
                if name not in bound
            )


def _untied(parts: Sequence[Expression], role: str, bound: Collection[str]) -> Iterator[str]:
    """Warns of names used both beside a difference and in the set that it subtracts. `parts` begins with the root."""
    suspects = frozenset(name for part in parts for name in _subtracted(part)).difference(bound)
    waiting, seen = [(parts[0], suspects, frozenset[str]())], set()
    while waiting:
        part, free, beside = place = waiting.pop()
        free &= part.mentions
        if not free or place in seen:
            continue
        seen.add(place)
        for name in sorted(_subtracted(part) & free & beside):
            yield (
                f"In {role}, `{name}` takes all its values in the set that a difference subtracts, and is not tied to "
                f"the other `{name}`. To tie them, write a condition, as in ket(k).where(k != {name}); otherwise "
                "rename one."
            )
        uses: Counter[str] = Counter()
        if not isinstance(part, Union | Intersection | Difference | Local):
            for names in [*[operand.names for operand in part.operands], *[value._names for value in part.values]]:
                uses.update(free.intersection(names))
        for operand in part.operands:
            waiting.append((operand, free, beside.union(name for name in uses if uses[name] > (name in operand.names))))


def _subtracted(part: Expression) -> set[str]:
    return part.operands[1].names.keys() - part.names.keys() if isinstance(part, Difference) else set()


def _local(parts: Iterable[Expression]) -> set[str]:
    return {name for part in parts if isinstance(part, Braces) for name in part.bound}


def _unshared(own: NamesInUse, outer: NamesInUse, role: str) -> Iterator[str]:
    here, there = ({name.partition(":")[0] for name in names.local} for names in (own, outer))
    # The same letter in both specs is AutoQ's way to say "any basis state".
    twice = here & {*own.bound, *outer.bound} | there & {*own.bound} - {*outer.bound} | {*own.local} & {*outer.local}
    for name in sorted(name for name in twice if ":" not in name):
        yield (
            f"In {role}, `{name}` is not tied to the other `{name}`, since a length after a colon keeps a name to its "
            f"braces. To share it, give the width in a ket, as in |[{name}:n]>; otherwise rename one."
        )


def _loses_sign(value: Bits, role: str) -> str | None:
    if not isinstance(value, SignedChoice):
        return None
    first, second = value._operands[1:]
    return (
        f"In {role}, `{value!r}` gives {first!r} or {second!r}, since values are unsigned. Write those numbers, or "
        "choose between whole expressions, as in select(c, x - 1, x + 1)."
    )


def _unbracketed(comparison: Bits, role: str) -> str | None:
    """Warns of a comparison that lacks its brackets: Python reads (x < 2) & y == 1 as ((x < 2) & y) == 1."""
    for side in comparison._operands:
        if side._operation in ("&", "|"):
            others = [operand for operand in side._operands if operand._operation not in COMPARISONS]
            if len(others) == 1 and (others[0].width > 1 or others[0]._operation == "constant"):
                return (
                    f"In {role}, `{comparison!r}` joins a condition with a number, since {side._operation} binds more "
                    f"tightly than {comparison._operation}. Put each comparison in brackets."
                )
    return None


def _is_count(value: Bits) -> bool:
    """Tells whether the value looks like a count of bits that overflows.

    Python's sum(x) adds the bits of x, and its result is only as wide as one of them.
    """
    if value.width > 1 or value._operation != "+":
        return False
    operations = [operand._operation for operand in value._operands]
    # Two whole registers may well be added modulo 2, where their width is a parameter.
    return (operations[0] == "+" or {*operations} <= {"slice", *COMPARISONS}) and _may_overflow(value)


def _compares_count(comparison: Bits, role: str) -> str | None:
    for total, limit in (comparison._operands, comparison._operands[::-1]):
        if (limit._operation == "constant" or limit.width > 1) and _is_count(total):
            is_one_of_two = total._operands[0]._operation != "+" and limit._detail == 1
            if not (is_one_of_two and comparison._operation in ("==", "!=")):
                return _modulo_two(comparison, role)
    return None


def _widened_counts(parts: Iterable[Expression], values: Iterable[Bits], role: str) -> Iterator[str]:
    terms = [term for part in parts if isinstance(part, Scaled) for term in part.terms]
    widened = [value for term in terms for value, n in term.phases if abs(n) > 2]
    for value in values:
        if value.width > 1 and value._operation in ("resize", "+", "-", "*"):
            widened += value._operands
    return (_modulo_two(value, role) for value in widened if _is_count(value))


def _modulo_two(value: Bits, role: str) -> str:
    return (
        f"In {role}, `{value!r}` adds single bits modulo 2. To count them, widen each with .resize(); for their "
        "parity, write ^ or .parity()."
    )


def _sought(value: Bits | None, role: str) -> str | None:
    if value is None or value._sought_at is None:
        return None
    return (
        f"{value._sought_at} asks whether `{value!r}`, a value of {role}, is `in` a set or a dict, and Python answers "
        "False whatever the value. Write (x == 1) | (x == 2), or use x.lookup(table, 1)."
    )


def _out_of_range(comparison: Bits, role: str) -> str | None:
    if comparison._operands[1]._operation != "constant":
        return None
    value, relation = comparison._operands[0], comparison._operation
    number, size = cast(int, comparison._operands[1]._detail), 1 << value.width
    # An order splits the numbers into those below `cut` and the rest.
    cut = number + (relation in ("<=", ">"))
    if isinstance(comparison, NegativeComparison):
        always, advice = relation == ">=", f"Values are unsigned: for a negative n, write n % 2**{value.width}"
    elif relation in ("==", "!="):
        if number < size:
            return None
        always, advice = relation == "!=", "Correct the constant, or widen the operands with .resize()"
    elif cut > size or (cut == size and _may_overflow(value)):
        always, advice = relation in ("<", "<="), "Correct the constant, or widen the operands with .resize()"
    elif cut == 0 and value._operation == "-":
        always, advice = relation == ">=", "A difference wraps round, so compare its two sides"
    else:
        # Even x < 2**n and x >= 0 are what a bound made from a parameter comes to at the ends of its range.
        return None
    largest = size - 1 if value.width <= 16 else f"2**{value.width} - 1"
    return (
        f"In {role}, `{comparison!r}` is {'always' if always else 'never'} true, since `{value!r}` holds only 0 to "
        f"{largest}. {advice}."
    )


def _may_overflow(value: Bits) -> bool:
    """Tells whether the value is a sum, product or shift that can wrap, so that a test for its carry sees none."""
    if value._operation not in ("+", "*", "<<"):
        return False
    largest: dict[int, int] = {}
    waiting = [value]
    while waiting:
        node = waiting[-1]
        operands = node._operands if node._operation in ("+", "*", "<<", "resize") else ()
        if missing := [operand for operand in operands if id(operand) not in largest]:
            waiting += missing
            continue
        match node._operation, [largest[id(operand)] for operand in operands]:
            case "+", [left, right]:
                most = left + right
            case "*", [left, right]:
                most = left * right
            case "<<", [left, right]:
                most = left << min(right, node.width)
            case "resize", [most]:
                pass
            case _:
                most = cast(int, node._detail) if node._operation == "constant" else (1 << node.width) - 1
        largest[id(waiting.pop())] = min(most, (1 << node.width) - 1)
    return most >> value.width > 0
