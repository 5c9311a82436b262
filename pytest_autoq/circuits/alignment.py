"""Reorders and pads a circuit's qubits so that they line up with those of a specification or of another circuit."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from pytest_autoq import limits
from pytest_autoq.circuits.building import counted
from pytest_autoq.circuits.model import Block, If, Instruction, Loop, Measure, Program, Reset
from pytest_autoq.circuits.modifiers import each_once
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate

_MOST_SHOWN = 8


def fitted(program: Program, width: int, qubits: object) -> Program:
    """Returns the program on the `width` qubits of a specification, in the order of `qubits` if that is given."""
    program = _widened(program, width) if qubits is None else ordered(program, qubits)
    if program.num_qubits == width:
        return program
    if qubits is not None:
        raise InputError(f"the specification has {counted(width, 'qubit')}, but qubits= lists {program.num_qubits}")
    if program.num_qubits > width:
        advice = "Give the specification a character for each qubit, ancillas included"
    elif program.cirq_qubits is not None:
        advice = "A Cirq circuit knows only the qubits it touches: list them all, in order, with qubits=[...]"
    else:
        advice = "Declare the idle qubits in the circuit, or leave them out of the specification"
    names = f" ({_listed(program.qubit_names)})" if program.num_qubits else ""
    raise InputError(
        f"the specification has {counted(width, 'qubit')}, but the circuit has {program.num_qubits}{names}. {advice}"
    )


def aligned(a: Program, b: Program, qubits: object) -> tuple[Program, Program]:
    """Returns the two programs with corresponding qubits at the same positions. Their widths may still differ."""
    if qubits is not None:
        order = _as_list(qubits)
        if a.cirq_qubits is None and b.cirq_qubits is None:
            return ordered(a, order), ordered(b, order)
        return (a if a.cirq_qubits is None else ordered(a, order)), (b if b.cirq_qubits is None else ordered(b, order))
    if a.cirq_qubits is None or b.cirq_qubits is None:
        return _widened(a, _logical_width(b)), _widened(b, _logical_width(a))
    if a.cirq_qubits == b.cirq_qubits:
        return a, b
    chosen = [program.cirq_qubits or () for program in (a, b) if program.order_chosen]
    union: set[Any] = {*a.cirq_qubits, *b.cirq_qubits}
    first = dict.fromkeys(qubit for order in chosen for qubit in order)
    order = [*first, *sorted(union - first.keys())]
    return _on_cirq_qubits(a, order), _on_cirq_qubits(b, order)


def with_local_bits(stored: Program, program: Program) -> Program:
    """Renames a baseline's local bits to match `program`, if release 0.1.0 stored them under global names."""
    names, former = program.bit_names[: len(stored.bit_names)], []
    uses: Counter[str] = Counter()
    for name in names:
        plain = re.sub(r"^\(local (.*)\)$", r"\1", re.sub(r"#[0-9]+$", "", name))
        uses[plain] += 1
        former.append(plain if uses[plain] == 1 else f"{plain}#{uses[plain]}")
    return replace(stored, bit_names=names) if former == list(stored.bit_names) else stored


def ordered(program: Program, qubits: object) -> Program:
    """Puts the program's qubits in the user's order, which lists Cirq qubits, or else all positions or names."""
    order = _as_list(qubits)
    if program.cirq_qubits is None:
        return _permuted(program, order)
    qid = sys.modules["cirq"].Qid
    for qubit in order:
        if not isinstance(qubit, qid) or qubit.dimension != 2:
            raise InputError(f"for a Cirq circuit, qubits= must list Cirq qubits (no qudits), and it has {qubit!r}")
    _check_complete(order, program.cirq_qubits)
    return replace(_on_cirq_qubits(program, order), order_chosen=True)


def _as_list(qubits: object) -> list[Any]:
    if isinstance(qubits, str | set | frozenset) or not isinstance(qubits, Iterable):
        raise InputError(f"qubits= takes a list of qubits in order, not {qubits!r}")
    return list(qubits)


def _check_complete(order: Sequence[Hashable], needed: Sequence[Hashable]) -> None:
    seen: set[Hashable] = set()
    for qubit in order:
        if qubit in seen:
            raise InputError(f"qubits= lists {qubit} twice")
        seen.add(qubit)
    if missing := [str(qubit) for qubit in needed if qubit not in seen]:
        raise InputError(f"qubits= leaves out {_listed(missing)}, which the circuit has")


def _permuted(program: Program, order: list[Any]) -> Program:
    if program.layout is not None:
        raise InputError("qubits= cannot reorder a transpiled circuit, whose layout gives its order; leave it out")
    names = program.qubit_names
    position_of = {name: position for position, name in enumerate(names)}
    positions = [position_of.get(entry) if isinstance(entry, str) else entry for entry in order]
    for entry, position in zip(order, positions, strict=True):
        if not hasattr(position, "__index__") or not 0 <= position < len(names):  # type: ignore[operator]
            raise InputError(
                f"qubits= has {entry!r}, but this is not a Cirq circuit: list the positions or the names of its "
                f"qubits ({_listed(names)}), or leave qubits= out for the order of declaration"
            )
    new_names = [names[position] for position in positions]  # type: ignore[index]
    _check_complete(new_names, names)
    new_position = {name: position for position, name in enumerate(new_names)}
    return _moved(program, [new_position[name] for name in names], new_names)


def _logical_width(program: Program) -> int:
    return program.num_qubits if program.layout is None else program.layout.logical


def _widened(program: Program, width: int) -> Program:
    """Pads a narrower Cirq program to `width` qubits, with `LineQubit(i)` at position i, if that is possible."""
    if program.cirq_qubits is None or program.order_chosen or program.num_qubits >= width:
        return program
    line_qubit = sys.modules["cirq"].LineQubit
    if not all(isinstance(qubit, line_qubit) and 0 <= qubit.x < width for qubit in program.cirq_qubits):
        return program
    limits.QUBITS.check(width, "the width of the circuit")
    return _on_cirq_qubits(program, line_qubit.range(width))


def _on_cirq_qubits(program: Program, order: Sequence[Hashable]) -> Program:
    position_of = {qubit: position for position, qubit in enumerate(order)}
    place_of = [position_of[qubit] for qubit in program.cirq_qubits or ()]
    return replace(_moved(program, place_of, list(map(str, order))), cirq_qubits=tuple(order))


def _moved(program: Program, place_of: list[int], names: Sequence[str]) -> Program:
    places = [*place_of, *range(len(names), len(names) + len(program.ancillas))]
    body = program.body if places == list(range(len(places))) else _moved_block(program.body, places)
    if (other := program.other_reading) is not None:
        read = other.read
        other = other._replace(read=lambda: _moved(read(), place_of, names))
    return replace(program, body=body, qubit_names=names, other_reading=other)


def _moved_block(block: Block, place_of: Sequence[int]) -> Block:
    def moved(instruction: Instruction) -> Instruction:
        match instruction:
            case Gate():
                return instruction.moved(place_of)
            case Measure(qubit, bit):
                return Measure(place_of[qubit], bit)
            case Reset(qubit):
                return Reset(place_of[qubit])
            case If(condition, then, otherwise):
                return If(condition, _moved_block(then, place_of), _moved_block(otherwise, place_of))
            case Loop(condition, body, tests_first):
                return Loop(condition, _moved_block(body, place_of), tests_first)
        return instruction

    return Block(each_once(block.instructions, moved), block.origins)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_SHOWN]) + (", ..." if len(names) > _MOST_SHOWN else "")
