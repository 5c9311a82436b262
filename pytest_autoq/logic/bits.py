"""Defines `Bits`, the expressions over unknown unsigned values."""

from __future__ import annotations

import dis
import numbers
import operator
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NoReturn, SupportsComplex, SupportsIndex, cast

from pytest_autoq import limits
from pytest_autoq.errors import InputError

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_MISTAKEN_FOR_VALUES = (numbers.Number, SupportsComplex, str, list, tuple, set, frozenset, range)


class NoTruthValueError(InputError, TypeError):
    """Python asked for the truth value of something that has one only during a check."""

    def __init__(self, subject: object) -> None:
        super().__init__(
            f"{subject!r} has no single truth value, so it cannot stand in Python's `if`, `and`, `or`, `not` or a "
            "chain such as 0 < x < 5. Use select(condition, a, b) or states.where(condition), and join bracketed "
            "conditions with & | ~"
        )


class Bits:
    """Stands for an unsigned value of a fixed width, most significant bit first. Make one with `bits(name, width)`.

    - `+ - * // % ^ & | ~ << >>` work modulo 2 to the width of the wider `Bits` operand. An `int` has no width of its
      own, so `resize` first if a result must not wrap.
    - `== != < <= > >=` give 1-bit values. Join them with `&`, `|` and `~`: Python's `and`, `or` and `if` raise
      `InputError`.
    - `x[i]`, `x[2:5]` and `x[::-1]` pick bits, and index 0 is the leftmost. `iter(x)` gives each bit.

    Attributes:
        width: The number of bits, which `len()` gives too.

    Examples:
        >>> from pytest_autoq import bits, ket
        >>> x = bits("x", 4)
        >>> print(ket(x * 7).where(x == 3))  # 21 modulo 16
        |0101⟩
        >>> x[:2].width, (x < 5).width
        (2, 1)
    """

    __slots__ = ("_detail", "_is_key", "_names", "_operands", "_operation", "_sought_at", "_sought_in", "width")
    __array_ufunc__ = None  # NumPy's integers then defer to the reflected operators.

    def __init__(self, operation: str, width: int, operands: Sequence[Bits] = (), detail: object = None) -> None:
        self.width = width
        self._operation = operation
        self._operands = tuple(operands)
        self._detail = detail
        self._is_key = False
        self._sought_at: str | None = None
        """This is the line at which Python's `in` looked for it in a set or a dict, if it was never put in one."""
        self._sought_in: Bits | None = None
        """A name remembers the expression on it that `in` looked for, since no spec will hold that expression."""
        self._names: Mapping[str, int] = (
            {str(detail): width} if operation == "name" else merged_names(operand._names for operand in operands)
        )

    def __len__(self) -> int:
        return self.width

    def __bool__(self) -> NoReturn:
        raise NoTruthValueError(self)

    def __hash__(self) -> int:
        # `x in {1, 2}` calls only this, and is False. To refuse it would also refuse `x not in cache`.
        caller = sys._getframe(1)
        self._is_key |= dis.opname[caller.f_code.co_code[caller.f_lasti]] != "CONTAINS_OP"
        self._sought_at = None if self._is_key else f"{caller.f_code.co_filename}:{caller.f_lineno}"
        if self._sought_at:
            name = self
            while name._operands:
                name = max(name._operands, key=lambda operand: len(operand._names))
            if name._sought_in is None or name._sought_in._is_key:
                name._sought_in = self
        return object.__hash__(self)

    def __getitem__(self, index: int | slice) -> Bits:
        try:
            chosen = range(self.width)[index]
        except (IndexError, TypeError, ValueError):
            raise _BadIndexError(f"{self!r} has bits 0 to {self.width - 1}, and no bit {index!r}") from None
        if isinstance(chosen, int):
            chosen = range(chosen, chosen + 1)
        if not chosen:
            raise InputError(f"that slice of {self!r}, which has {self.width} bits, is empty")
        return Bits("slice", len(chosen), [self], chosen)

    def __iter__(self) -> Iterator[Bits]:
        return (self[index] for index in range(self.width))

    def resize(self, width: int) -> Bits:
        """Changes the width, by adding zeros or dropping bits on the left.

        Args:
            width: The new number of bits.

        Returns:
            The value modulo 2**width.

        Raises:
            InputError: If `width` is not a positive int.

        Examples:
            >>> from pytest_autoq import bits, ket
            >>> x = bits("x", 2)
            >>> print(ket(x.resize(3) + 1).where(x == 3))
            |100⟩
        """
        return Bits("resize", _checked_width(width), [self])

    def all(self) -> Bits:
        """Takes the AND of the bits.

        Returns:
            A 1-bit value, which is 1 if every bit is 1.

        Examples:
            >>> from pytest_autoq import bits, ket
            >>> x = bits("x", 3)
            >>> print(ket(x).where(x.all()))
            |111⟩
        """
        return Bits("all", 1, [self])

    def any(self) -> Bits:
        """Takes the OR of the bits.

        Returns:
            A 1-bit value, which is 1 if some bit is 1.

        Examples:
            >>> from pytest_autoq import bits, ket
            >>> x = bits("x", 3)
            >>> ket(x).where(x.any()).count()
            7
        """
        return Bits("any", 1, [self])

    def parity(self) -> Bits:
        """Takes the XOR of the bits.

        Returns:
            A 1-bit value, which is 1 if an odd number of bits are 1.

        Examples:
            >>> from pytest_autoq import bits, ket
            >>> x = bits("x", 2)
            >>> ket(x).where(x.parity()) == ket("01") | ket("10")
            True
        """
        return Bits("parity", 1, [self])

    def lookup(self, table: Sequence[int], width: int) -> Bits:
        """Looks the value up in a table.

        Args:
            table: An entry for each of the 2**len(self) values.
            width: The number of bits of the result. Every entry must fit in it.

        Returns:
            The value `table[self]`.

        Raises:
            InputError: If the table has another length, or if an entry is not an int that fits.

        Examples:
            >>> from pytest_autoq import bits, ket
            >>> x = bits("x", 2)
            >>> print(ket(x.lookup([2, 3, 5, 7], 3)).where(x == 2))
            |101⟩
        """
        width = _checked_width(width)
        if len(table) != 1 << self.width:
            raise InputError(f"a table for {self!r} needs 2**{self.width} entries, and this one has {len(table)}")
        try:
            entries = tuple(_whole(table[index], "a table entry") for index in range(len(table)))
        except KeyError as error:
            raise InputError(f"the table for {self!r} has no entry {error}") from None
        for index, entry in enumerate(entries):
            if not 0 <= entry < 1 << width:
                raise InputError(f"entry {index} of the table, {entry}, does not fit in {width} bits")
        return Bits("lookup", width, [self], entries)

    def __invert__(self) -> Bits:
        return Bits("~", self.width, [self])

    def __neg__(self) -> Bits:
        return 0 - self

    def __add__(self, other: Bits | int) -> Bits:
        return _binary("+", self, other)

    def __radd__(self, other: int) -> Bits:
        return _binary("+", other, self)

    def __sub__(self, other: Bits | int) -> Bits:
        return _binary("-", self, other)

    def __rsub__(self, other: int) -> Bits:
        return _binary("-", other, self)

    def __mul__(self, other: Bits | int) -> Bits:
        return _binary("*", self, other)

    def __rmul__(self, other: int) -> Bits:
        return _binary("*", other, self)

    def __floordiv__(self, other: Bits | int) -> Bits:
        return _binary("//", self, other)

    def __rfloordiv__(self, other: int) -> Bits:
        return _binary("//", other, self)

    def __mod__(self, other: Bits | int) -> Bits:
        return _binary("%", self, other)

    def __rmod__(self, other: int) -> Bits:
        return _binary("%", other, self)

    def __xor__(self, other: Bits | int) -> Bits:
        return _binary("^", self, other)

    def __and__(self, other: Bits | int) -> Bits:
        return _binary("&", self, other)

    def __or__(self, other: Bits | int) -> Bits:
        return _binary("|", self, other)

    __rxor__, __rand__, __ror__ = __xor__, __and__, __or__

    def __lshift__(self, other: Bits | int) -> Bits:
        return _binary("<<", self, other)

    def __rlshift__(self, other: int) -> Bits:
        return _binary("<<", other, self)

    def __rshift__(self, other: Bits | int) -> Bits:
        return _binary(">>", self, other)

    def __rrshift__(self, other: int) -> Bits:
        return _binary(">>", other, self)

    def __eq__(self, other: Bits | int) -> Bits:  # type: ignore[override]
        return _binary("==", self, other)

    def __ne__(self, other: Bits | int) -> Bits:  # type: ignore[override]
        return _binary("!=", self, other)

    def __lt__(self, other: Bits | int) -> Bits:
        return _binary("<", self, other)

    def __le__(self, other: Bits | int) -> Bits:
        return _binary("<=", self, other)

    def __gt__(self, other: Bits | int) -> Bits:
        return _binary(">", self, other)

    def __ge__(self, other: Bits | int) -> Bits:
        return _binary(">=", self, other)

    def __repr__(self) -> str:
        return _text(self, depth=4, bracket=False)


class NegativeComparison(Bits):
    """Compares a value with a negative number. The answer is known, but the names must still count as used."""

    __slots__ = ("number", "relation")

    def __init__(self, relation: str, value: Bits, number: int) -> None:
        super().__init__(">=" if relation in ("!=", ">", ">=") else "<", 1, [value, constant(0)])
        self.relation = relation
        self.number = number


class SignedChoice(Bits):
    """Selects between two ints, one of them negative. It holds that one modulo 2 to its own small width."""

    __slots__ = ()


class _BadIndexError(InputError, IndexError):
    pass


def bits(name: str, width: int) -> Bits:
    """Names an unknown value.

    A triple holds for all values of the names in its precondition, and each has the same value in the postcondition. A
    name that only the postcondition has means "for some value".

    Args:
        name: What reports call the value. Values of the same name are the same value.
        width: The number of bits.

    Returns:
        The value, for use in `ket`, `phase`, `probability` and `StateSet.where`.

    Raises:
        InputError: If `name` is empty or not a string, or if `width` is not a positive int.

    Examples:
        >>> from pytest_autoq import bits, check_triple, ket
        >>> x = bits("x", 64)
        >>> bool(check_triple(ket(x), "qreg q[64]; x q;", ket(~x)))
        True
    """
    if not isinstance(name, str) or not name:
        raise InputError(f'bits() takes a name and a width, such as bits("x", 8); the name given is {name!r}')
    return Bits("name", _checked_width(width), detail=name)


def constant(value: int, width: int | None = None) -> Bits:
    width = width or max(value.bit_length(), 1)
    return Bits("constant", width, detail=value % (1 << width))


def concat(*parts: Bits | str) -> Bits:
    """Puts values side by side.

    Args:
        *parts: `Bits`, and strings of 0s and 1s for constants. The first is the most significant.

    Returns:
        One value, as wide as all the parts together.

    Raises:
        InputError: If there is no part, or if a part is of another kind.

    Examples:
        >>> from pytest_autoq import bits, concat, ket
        >>> x = bits("x", 2)
        >>> print(ket(concat(x, "01") + 1).where(x == 3))
        |1110⟩
    """
    operands = []
    for part in parts:
        if isinstance(part, str) and part and not part.strip("01"):
            part = constant(int(part, 2), len(part))
        if not isinstance(part, Bits):
            raise InputError(f"concat() takes Bits and strings of 0s and 1s, not {part!r}")
        operands.append(part)
    return Bits("concat", _checked_width(sum(operand.width for operand in operands)), operands)


def select(condition: Bits, if_true: Bits | int, if_false: Bits | int) -> Bits:
    """Chooses between two values, as `if` would if it could take `Bits`.

    Args:
        condition: A 1-bit value.
        if_true: The result where the condition is 1.
        if_false: The result where the condition is 0.

    Returns:
        The chosen value, as wide as the wider of the two.

    Raises:
        InputError: If the condition is not a 1-bit value, or if a choice is neither `Bits` nor an int.

    Examples:
        >>> from pytest_autoq import bits, check_triple, ket, select
        >>> c, x, y = bits("c", 1), bits("x", 1), bits("y", 1)
        >>> swapped = ket(c, select(c, y, x), select(c, x, y))
        >>> bool(check_triple(ket(c, x, y), "qreg q[3]; cswap q[0], q[1], q[2];", swapped))
        True
    """
    require_condition(condition, "select()")
    choices = [choice if isinstance(choice, Bits) else _whole(choice, "a choice") for choice in (if_true, if_false)]
    width = max(choice.width if isinstance(choice, Bits) else max(choice.bit_length(), 1) for choice in choices)
    operands = [condition, *(c if isinstance(c, Bits) else constant(c, width) for c in choices)]
    is_signed = all(isinstance(choice, int) for choice in choices) and any(choice < 0 for choice in choices)
    return (SignedChoice if is_signed else Bits)("select", width, operands, tuple(choices) if is_signed else None)


def require_no_lost_sign(value: Bits, modulus: int) -> None:
    if isinstance(value, SignedChoice) and (1 << value.width) % modulus:
        raise InputError(
            f"{value!r} loses its sign here, since Bits are unsigned: choose between whole expressions, as in "
            "select(c, x - 1, x + 1)"
        )


def require_condition(condition: object, user: str) -> None:
    if not isinstance(condition, Bits):
        advice = "; for x in {1, 2}, write (x == 1) | (x == 2)" * isinstance(condition, bool)
        raise InputError(f"{user} takes a condition on named values, such as x != 0, not {condition!r}{advice}")
    if condition.width != 1:
        raise InputError(f"{user} takes a 1-bit condition, and {condition!r} has {condition.width} bits: compare it")


def merged_names(tables: Iterable[Mapping[str, int]]) -> Mapping[str, int]:
    """Merges tables of names and their widths. One name with two widths is refused."""
    merged: dict[str, int] = {}
    for table in tables:
        for name, width in table.items():
            if merged.setdefault(name, width) != width:
                raise InputError(
                    f"the name {name!r} is used with two widths, {merged[name]} and {width} bits; "
                    "give the values different names, or use .resize()"
                )
    return merged


def _binary(operation: str, left: Bits | int, right: Bits | int) -> Bits:
    left, right = _unwrapped(left), _unwrapped(right)
    if not all(isinstance(side, Bits | SupportsIndex) for side in (left, right)):
        if operation in COMPARISONS and isinstance(right, _MISTAKEN_FOR_VALUES):
            raise InputError(f"{left!r} can be compared with Bits or an int, not with {right!r}")
        return NotImplemented  # type: ignore[no-any-return]
    width = max(side.width for side in (left, right) if isinstance(side, Bits))
    operands: list[Bits] = []
    for side in (left, right):
        if not isinstance(side, Bits):
            value = operator.index(side)
            if value < 0 and operation in COMPARISONS:
                return NegativeComparison(operation, operands[0], value)
            if value < 0 and operation in ("//", "%", "<<", ">>"):
                raise InputError(f"Bits are unsigned, so {operation} cannot take {value}")
            if value == 0 and operands and operation in ("//", "%"):
                raise InputError(f"{left!r} {operation} 0 divides by zero")
            side = constant(value, width if value < 0 else None)
        elif operation in ("+", "-", "*"):
            require_no_lost_sign(side, 1 << width)
        operands.append(side)
    return Bits(operation, 1 if operation in COMPARISONS else width, operands)


def _unwrapped(operand: Bits | int) -> Bits | int:
    """Converts NumPy's values to Python's, since its booleans are no ints, and its arrays only claim to be."""
    return cast(int, operand.tolist()) if hasattr(operand, "tolist") else operand


def _whole(value: object, subject: str) -> int:
    if not isinstance(value, SupportsIndex):
        raise InputError(f"{subject} must be an int, not {value!r}")
    return operator.index(value)


def _checked_width(width: int) -> int:
    width = _whole(width, "a width")
    if width < 1:
        raise InputError(f"a width must be at least 1, not {width}")
    limits.QUBITS.check(width, "the width of a value")
    return width


def _text(value: Bits, depth: int, bracket: bool = True) -> str:
    operation, detail = value._operation, value._detail
    if operation == "name":
        return str(detail)
    if operation == "constant":
        return str(detail) if value.width <= 64 else f"<{value.width}-bit constant>"
    if depth == 0 or len(value._operands) > 8:
        return "..."
    is_call = operation in ("concat", "select")
    parts = [_text(operand, depth - 1, bracket=not is_call) for operand in value._operands]
    if isinstance(value, SignedChoice):
        parts[1:] = ["-" * (n < 0) + repr(constant(abs(n))) for n in cast(tuple[int, int], detail)]
    if is_call:
        return f"{operation}({', '.join(parts)})"
    if isinstance(detail, range):
        stop = "" if detail.stop < 0 else detail.stop
        step = "" if detail.step == 1 else f":{detail.step}"
        return f"{parts[0]}[{detail.start}]" if len(detail) == 1 else f"{parts[0]}[{detail.start}:{stop}{step}]"
    if operation == "~":
        return f"(~{parts[0]})" if bracket else f"~{parts[0]}"
    if len(parts) == 1:
        arguments = {"resize": str(value.width), "lookup": f"..., {value.width}"}.get(operation, "")
        return f"{parts[0]}.{operation}({arguments})"
    if isinstance(value, NegativeComparison):
        operation, parts[1] = value.relation, f"-{constant(-value.number)!r}"
    text = f"{parts[0]} {operation} {parts[1]}"
    return f"({text})" if bracket else text
