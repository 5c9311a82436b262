"""Turns a `Program` into the text of a baseline, or refuses what the format cannot hold."""

from __future__ import annotations

import json
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import gmpy2

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import Angle, Call, Parametric
from pytest_autoq.circuits.model import Assign, Block, If, Instruction, Measure, Program, Reset
from pytest_autoq.circuits.stored.vocabulary import FORMAT, GATE_TABLE, QUBIT_FIELDS, VERSION
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits
from pytest_autoq.operators import Gate, Matrix, Operator, Permutation

_WIDEST_TABLE = 16
_BLOCK_KEYS = ("body", "then", "else", "do")


def baseline_text(program: Program) -> str:
    """Returns the program as the text of a baseline. The text is ASCII, and is always the same for the same program."""
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "qubits": list(program.qubit_names)}
    if program.cirq_qubits is not None:
        header["cirq_qubits"] = [_cirq_qubit(qubit) for qubit in program.cirq_qubits]
    if program.order_chosen:
        header["order_chosen"] = True
    if program.ancillas:
        header["ancillas"] = list(program.ancillas)
    if program.bit_names:
        header["bits"] = list(program.bit_names)
    if program.variable_bits:
        header["variables"] = sorted(program.variable_bits)
    if program.layout is not None:
        header["layout"] = program.layout._asdict()
    header["operations"] = program.length
    lines = [f" {json.dumps(key)}: {json.dumps(value)}," for key, value in header.items()]
    return "\n".join(["{", *lines, f' "body": {_laid_out(_Writer(program).block(program.body), 1)}', "}\n"])


def _laid_out(instructions: list[dict[str, Any]], depth: int) -> str:
    def line(instruction: dict[str, Any]) -> str:
        if "if" not in instruction and "while" not in instruction:
            return json.dumps(instruction)
        fields = (
            f'"{key}": {_laid_out(value, depth + 1) if key in _BLOCK_KEYS else json.dumps(value)}'
            for key, value in instruction.items()
        )
        return f"{{{', '.join(fields)}}}"

    lines = ",\n".join(" " * (depth + 1) + line(instruction) for instruction in instructions)
    return f"[\n{lines}\n{' ' * depth}]" if lines else "[]"


def _cirq_qubit(qubit: Hashable) -> list[object]:
    import cirq

    for kind, fields in QUBIT_FIELDS.items():
        if all(hasattr(qubit, field) for field in fields):
            arguments = [plain(getattr(qubit, field)) for field, plain in fields.items()]
            if getattr(cirq, kind)(*arguments) == qubit:
                return [kind, *arguments]
    raise InputError(
        f"a baseline cannot store the qubit {qubit!r} of type {type(qubit).__name__}; "
        f"use circuit.transform_qubits() to move the circuit onto {' or '.join(QUBIT_FIELDS)}"
    )


class _Writer:
    """Turns a program's instructions into dictionaries that are ready for JSON."""

    def __init__(self, program: Program) -> None:
        self._program = program
        # By identity: an exact angle equals the approximate one of the same value, and must not stand in for it.
        self._definitions: dict[int, dict[str, Any]] = {}
        self._standard = {name: _definition(operator) for name, operator in GATE_TABLE.items()}

    def block(self, block: Block) -> list[dict[str, Any]]:
        return [self._instruction(*pair) for pair in zip(block.instructions, block.origins, strict=True)]

    def _instruction(self, instruction: Instruction, origin: int) -> dict[str, Any]:
        if isinstance(instruction, Gate):
            return self._gate(instruction, origin)
        if isinstance(instruction, Measure):
            return {"measure": instruction.qubit, "into": instruction.bit}
        if isinstance(instruction, Reset):
            return {"reset": instruction.qubit}
        if isinstance(instruction, Assign):
            return {"set": instruction.bits, "to": _expression(instruction.value)}
        condition = _expression(instruction.condition)
        if isinstance(instruction, If):
            return {"if": condition, "then": self.block(instruction.then), "else": self.block(instruction.otherwise)}
        return {"while": condition, "tests_first": instruction.tests_first, "do": self.block(instruction.body)}

    def _gate(self, gate: Gate, origin: int) -> dict[str, Any]:
        operator = gate.operator
        if id(operator) not in self._definitions:
            if isinstance(operator, Permutation) and operator.width > _WIDEST_TABLE:
                raise InputError(
                    f"{self._program.locate(origin)}: a baseline cannot store {operator.name}, a Python function on "
                    f"{operator.width} qubits (up to {_WIDEST_TABLE} are stored as a table); decompose it into gates"
                )
            definition = _definition(operator)
            self._definitions[id(operator)] = {} if definition == self._standard.get(operator.name) else definition
        controls = {"controls": gate.controls} if gate.controls else {}
        return {"gate": operator.name, "on": gate.targets, **controls, **self._definitions[id(operator)]}


def _definition(operator: Operator) -> dict[str, Any]:
    if isinstance(operator, Permutation):
        table = [int(operator.image(state)) for state in range(1 << operator.width)]
        if sorted(table) != list(range(len(table))):
            raise InputError(f"a baseline cannot store {operator.name}: it sends two basis states to the same one")
        return {"table": table}
    if isinstance(operator, Matrix):
        return {"matrix": [[[entry.real, entry.imag] for entry in row] for row in operator.rows]}
    return {"factors": [[pauli, _angle(angle)] for pauli, angle in operator.factors], "phase": _angle(operator.phase)}


def _angle(angle: Angle) -> object:
    if isinstance(angle, Parametric):
        terms = [[_atom(atom), coefficient] for atom, coefficient in angle.terms]
        return {"terms": sorted(terms, key=json.dumps), "offset": _angle(angle.offset)}
    # Python's own str() refuses an int of over 4,300 digits.
    return str(gmpy2.mpq(angle)) if isinstance(angle, Fraction | int) else float(angle)


def _atom(atom: str | Call) -> object:
    return atom if isinstance(atom, str) else [atom.function, *map(_angle, atom.arguments)]


def _expression(value: Bits, depth: int = 0) -> dict[str, Any]:
    limits.NESTING.check(depth, "a classical expression in the baseline")
    operation, detail = value._operation, value._detail
    if operation == "name":
        return {"bit": int(str(detail))}
    if operation == "constant":
        return {"constant": format(detail, f"0{value.width}b")}
    node = {"op": operation, "width": value.width, "of": [_expression(part, depth + 1) for part in value._operands]}
    if isinstance(detail, range):
        node["range"] = [detail.start, detail.stop, detail.step]
    elif detail is not None:
        raise InputError(f"a baseline cannot store the classical expression {value!r}")
    return node
