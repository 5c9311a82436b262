"""Turns the text of a baseline back into a `Program`. Files get edited and merged, so nothing in one is trusted."""

from __future__ import annotations

import json
import math
import re
import reprlib
from collections.abc import Callable, Collection, Hashable
from fractions import Fraction
from typing import Any, TypeVar

import gmpy2

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import FUNCTIONS, Angle, Call, Parametric
from pytest_autoq.circuits import model
from pytest_autoq.circuits.stored.vocabulary import FORMAT, GATE_TABLE, QUBIT_FIELDS, VERSION
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import COMPARISONS, Bits, constant
from pytest_autoq.operators import Gate, Matrix, Operator, Permutation, Rotations
from pytest_autoq.tolerances import STORED_UNITARITY_DEFECT

_Kind = TypeVar("_Kind")
_KIND_NAMES = {int: "a whole number", str: "a string", list: "a list", dict: "an object", bool: "true or false"}
_OPERAND_COUNTS = {
    **dict.fromkeys(("~", "all", "any", "parity", "resize", "slice"), 1),
    **dict.fromkeys(("+", "-", "*", "//", "%", "^", "&", "|", "<<", ">>", *COMPARISONS), 2),
    "select": 3,
}
_WIDEST_ROTATION = 12


class _DamageError(Exception):
    """The baseline is not as it was written. The message says what is wrong with it."""


def read_baseline(text: str, name: str) -> model.Program:
    """Returns the program, or raises `InputError` if the text is damaged. `name` is the file's, for messages."""
    reader = _BaselineReader(name)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
        _require(isinstance(document, dict) and document.get("format") == FORMAT, f'its "format" is not "{FORMAT}"')
        if _typed(document.get("version"), int) != VERSION:
            raise InputError(
                f"{name} is a baseline of version {document['version']}, and this release reads version {VERSION}; "
                "upgrade pytest-autoq"
            )
        return reader.program(document)
    except json.JSONDecodeError as error:
        place, cause = f"{name}:{error.lineno}:{error.colno}", error.msg
    except InputError:
        raise
    except (_DamageError, RecursionError, OverflowError, ValueError) as error:
        place, cause = reader.locate(reader.count) if reader.count else name, str(error)
    raise InputError(f"{place}: the baseline is damaged ({cause}); restore it, or store it anew with --autoq-update")


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise _DamageError(complaint)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    _require(len(fields) == len(pairs), "an object has the same key twice")
    return fields


def _typed(value: object, kind: type[_Kind]) -> _Kind:
    if type(value) is not kind:
        raise _DamageError(f"{reprlib.repr(value)} is not {_KIND_NAMES[kind]}")
    return value


def _items(value: object, length: int | None = None) -> list[Any]:
    items = _typed(value, list)
    if length is not None and len(items) != length:
        raise _DamageError(f"a list has {len(items)} entries where {length} are needed")
    return items


def _check_keys(fields: object, required: Collection[str], optional: Collection[str] = ()) -> None:
    given = _typed(fields, dict).keys()
    _require(not (missing := set(required) - given), f"{min(missing, default='')!r} is missing")
    _require(not (extra := given - {*required, *optional}), f"{min(extra, default='')!r} is not understood")


def _index(value: object, count: int, what: str) -> int:
    index = _typed(value, int)
    _require(0 <= index < count, f"there is no {what} {index}")
    return index


def _number(value: Any) -> float:
    _require(type(value) in (int, float) and math.isfinite(value), f"{reprlib.repr(value)} is not a number")
    return float(value)


def _arrangement(value: object, size: int) -> tuple[int, ...]:
    entries = tuple(_typed(entry, int) for entry in _items(value, size))
    _require(sorted(entries) == list(range(size)), "a list is not a permutation")
    return entries


def _real(value: object) -> Fraction | float:
    if not isinstance(value, str):
        return _number(value)
    _require(re.fullmatch("-?[0-9]+(/[1-9][0-9]*)?", value), f"{reprlib.repr(value)} is not a fraction")
    numerator, _, denominator = value.partition("/")
    return Fraction(int(gmpy2.mpz(numerator, 10)), int(gmpy2.mpz(denominator or "1", 10)))


def _angle(value: object) -> Angle:
    if isinstance(value, dict):
        return _parametric(value)
    angle = _real(value)
    return angle if isinstance(angle, Fraction) and angle.denominator.bit_count() == 1 else float(angle)


def _parametric(fields: dict[str, Any]) -> Parametric:
    _check_keys(fields, ("terms", "offset"))
    pairs = [_items(term, 2) for term in _items(fields["terms"])]
    terms = {_atom(atom): _number(coefficient) for atom, coefficient in pairs}
    _require(0 < len(terms) == len(pairs), "an angle has no terms, or the same one twice")
    return Parametric(frozenset(terms.items()), _real(fields["offset"]))


def _atom(value: object) -> str | Call:
    if isinstance(value, str):
        return value
    function, *arguments = _items(value) or [None]
    _require(_typed(function, str) in FUNCTIONS, f"{function!r} is not a function of angles")
    _items(arguments, 1 if function.isalpha() else 2)
    return Call(function, tuple(_parametric(part) if isinstance(part, dict) else _number(part) for part in arguments))


def _rotations(name: str, width: int, fields: dict[str, Any]) -> Rotations:
    _require(width <= _WIDEST_ROTATION, f"a gate of factors has over {_WIDEST_ROTATION} targets")
    factors = [_items(factor, 2) for factor in _items(fields["factors"])]
    for pauli, _ in factors:
        _require(len(_typed(pauli, str)) == width and not pauli.strip("IXYZ"), f"{pauli!r} is no Pauli string here")
    return Rotations(name, width, [(pauli, _angle(angle)) for pauli, angle in factors], _angle(fields["phase"]))


def _matrix(name: str, width: int, fields: dict[str, Any]) -> Matrix:
    import numpy

    size = 1 << width
    rows = [
        [complex(*map(_number, _items(entry, 2))) for entry in _items(row, size)]
        for row in _items(fields["matrix"], size)
    ]
    array = numpy.array(rows)
    _require(
        abs(array).max() < 2 and abs(array @ array.conj().T - numpy.eye(size)).max() <= STORED_UNITARITY_DEFECT,
        "the matrix is not unitary",
    )
    return Matrix(name, rows)


def _table(name: str, width: int, fields: dict[str, Any]) -> Permutation:
    return Permutation.of_table(name, _arrangement(fields["table"], 1 << width))


def _standard(name: str, width: int, fields: dict[str, Any]) -> Rotations:
    _require(name in GATE_TABLE and GATE_TABLE[name].width == width, f"{name!r} on {width} qubits is not defined")
    return GATE_TABLE[name]


_DEFINITIONS: dict[tuple[str, ...], Callable[[str, int, dict[str, Any]], Operator]] = {
    ("factors", "phase"): _rotations,
    ("matrix",): _matrix,
    ("table",): _table,
}


def _cirq_qubit(value: object) -> Hashable:
    import cirq

    kind, *arguments = _items(value) or [None]
    _require(_typed(kind, str) in QUBIT_FIELDS, f"{kind!r} is not a kind of qubit")
    kinds = QUBIT_FIELDS[kind].values()
    qubit: Hashable = getattr(cirq, kind)(*map(_typed, _items(arguments, len(kinds)), kinds))
    return qubit


def _layout(fields: Any, width: int) -> model.Layout:
    _check_keys(fields, model.Layout._fields)
    logical = _index(fields["logical"], width + 1, "qubit")
    return model.Layout(logical, _arrangement(fields["initial"], width), _arrangement(fields["final"], width))


class _BaselineReader:
    """This validates and reads one baseline. `count` numbers the instructions, so that an error can name its place."""

    def __init__(self, name: str) -> None:
        self.count = 0
        self.locate = f"{name.replace('{', '{{').replace('}', '}}')}, instruction {{}}".format
        self._qubits = self._bits = 0
        self._operators: dict[str, Operator] = {}

    def program(self, document: dict[str, Any]) -> model.Program:
        required = ("format", "version", "qubits", "operations", "body")
        _check_keys(document, required, ("cirq_qubits", "order_chosen", "ancillas", "bits", "variables", "layout"))
        qubits, bits = ([_typed(name, str) for name in _items(document.get(key, []))] for key in ("qubits", "bits"))
        ancillas = tuple(_items(document.get("ancillas", [])))
        _require(all(kind in ("clean", "borrowed") for kind in ancillas), 'an ancilla is not "clean" or "borrowed"')
        cirq_qubits = None
        if "cirq_qubits" in document:
            cirq_qubits = tuple(map(_cirq_qubit, _items(document["cirq_qubits"], len(qubits))))
            _require(len(set(cirq_qubits)) == len(qubits), "a qubit is listed twice")
        layout = _layout(document["layout"], len(qubits)) if "layout" in document else None
        order_chosen = _typed(document.get("order_chosen", False), bool)
        length = _typed(document["operations"], int)
        self._qubits, self._bits = len(qubits) + len(ancillas), len(bits)
        variables = frozenset(_index(bit, len(bits), "bit") for bit in _items(document.get("variables", [])))
        body = self._block(document["body"])
        return model.Program(
            body,
            qubits,
            bits,
            self.locate,
            length,
            ancillas,
            cirq_qubits,
            layout,
            order_chosen,
            variable_bits=variables,
        )

    def _block(self, value: object) -> model.Block:
        block = model.Block()
        for fields in _items(value):
            self.count += 1
            block.origins.append(self.count)
            block.instructions.append(self._instruction(_typed(fields, dict)))
        return block

    def _instruction(self, fields: dict[str, Any]) -> model.Instruction:
        if "gate" in fields:
            return self._gate(fields)
        if "measure" in fields:
            _check_keys(fields, ("measure", "into"))
            return model.Measure(self._qubit(fields["measure"]), self._bit(fields["into"]))
        if "reset" in fields:
            _check_keys(fields, ("reset",))
            return model.Reset(self._qubit(fields["reset"]))
        if "set" in fields:
            _check_keys(fields, ("set", "to"))
            bits = tuple(map(self._bit, _items(fields["set"])))
            return model.Assign(bits, self._expression(fields["to"], len(bits)))
        if "if" in fields:
            _check_keys(fields, ("if", "then", "else"))
            return model.If(self._expression(fields["if"], 1), self._block(fields["then"]), self._block(fields["else"]))
        _require("while" in fields, "the kind of instruction is not understood")
        _check_keys(fields, ("while", "tests_first", "do"))
        tests_first = _typed(fields["tests_first"], bool)
        return model.Loop(self._expression(fields["while"], 1), self._block(fields["do"]), tests_first)

    def _qubit(self, value: object) -> int:
        return _index(value, self._qubits, "qubit")

    def _bit(self, value: object) -> int:
        return _index(value, self._bits, "classical bit")

    def _gate(self, fields: dict[str, Any]) -> Gate:
        keys = next((keys for keys in _DEFINITIONS if keys[0] in fields), ())
        _check_keys(fields, ("gate", "on", *keys), ("controls",))
        name, targets = _typed(fields["gate"], str), tuple(map(self._qubit, _items(fields["on"])))
        pairs = (_items(control, 2) for control in _items(fields.get("controls", [])))
        controls = tuple((self._qubit(qubit), _index(value, 2, "control value")) for qubit, value in pairs)
        identity = repr((name, len(targets), keys, [fields[key] for key in keys]))
        if identity not in self._operators:
            self._operators[identity] = _DEFINITIONS.get(keys, _standard)(name, len(targets), fields)
        gate = Gate(self._operators[identity], targets, controls)
        _require(len(set(gate.qubits)) == len(gate.qubits), "a gate uses a qubit twice")
        return gate

    def _expression(self, fields: Any, width: int | None = None) -> Bits:
        if "bit" in _typed(fields, dict):
            _check_keys(fields, ("bit",))
            value = model.classical_bit(self._bit(fields["bit"]))
        elif "constant" in fields:
            _check_keys(fields, ("constant",))
            _require(re.fullmatch("[01]+", _typed(fields["constant"], str)), "a constant is not in binary")
            value = constant(int(fields["constant"], 2), len(fields["constant"]))
        else:
            value = self._operation(fields)
        _require(width in (None, value.width), f"an expression has {value.width} bits where {width} are needed")
        return value

    def _operation(self, fields: dict[str, Any]) -> Bits:
        _check_keys(fields, ("op", "width", "of", *(["range"] if fields.get("op") == "slice" else [])))
        operation, width = _typed(fields["op"], str), _typed(fields["width"], int)
        _require(operation in _OPERAND_COUNTS or operation == "concat", f"{operation!r} is not an operation")
        operands = [self._expression(part) for part in _items(fields["of"], _OPERAND_COUNTS.get(operation))]
        _require(operands and 0 < width <= limits.QUBITS.value, f"an expression of {width} bits cannot be used")
        chosen = None
        if operation == "slice":
            chosen = range(*(_typed(bound, int) for bound in _items(fields["range"], 3)))
            inside = len(chosen) == width and all(0 <= chosen[end] < operands[0].width for end in (0, -1))
            _require(inside, "a slice is out of range")
        return Bits(operation, width, operands, chosen)
