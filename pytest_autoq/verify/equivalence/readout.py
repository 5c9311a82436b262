"""Matches the classical bits of two circuits."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pytest_autoq.circuits.measurements import split_final_measurements
from pytest_autoq.circuits.model import Assign, Block, If, Instruction, Loop, Measure, Program
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, X
from pytest_autoq.verify.wording import listed

ORDINALS = ("first", "second")
_ELEMENT = re.compile(r"(.*?)(\[\d+\])?(#\d+)?", re.DOTALL)
"""This splits a bit's name into a register or key, an index, and which of several measurements into a key it is."""


class Readout(NamedTuple):
    """This describes the classical side of one circuit: its bits, and the measurements that end it."""

    program: Program
    """This is the circuit without its final measurements."""
    final: Mapping[int, Measure]
    """This gives the final measurement into each bit."""
    of_garbage: Mapping[int, Measure]
    """These are the final measurements of ignored qubits, which `final` lacks."""
    outputs: Sequence[int]
    """These bits may be compared, whether or not they are written."""
    position_of: Sequence[int]
    """For each qubit, this is the position among the first circuit's outputs of what it holds in the end."""
    inverted: Collection[int]
    """The final measurements into these bits have left an X in `program`, in place of their `invert_mask`."""

    @property
    def has_keys(self) -> bool:
        return self.program.cirq_qubits is not None

    def finishing(self, measure: Measure) -> list[Instruction]:
        """Returns the steps that make a final measurement after all. An inverted one does not flip its qubit."""
        return [measure, Gate(X, (measure.qubit,))] if measure.bit in self.inverted else [measure]

    def position(self, bit: int) -> int:
        return self.position_of[self.final[bit].qubit]

    def measured_earlier(self) -> set[int]:
        """Returns the positions of the qubits that are measured before the end, if there are final measurements too."""
        qubits = {step.qubit for step in _writes(self.program) if type(step) is Measure} if self.final else set()
        return {position for qubit, position in enumerate(self.position_of) if qubit in qubits}

    def written(self) -> dict[int, int | None]:
        """Returns the outputs that are written, in order, with the position of the qubit last measured into each."""
        sources: dict[int, int | None] = {}
        for step in (*_writes(self.program), *self.final.values()):
            if isinstance(step, Measure):
                sources[step.bit] = self.position_of[step.qubit] if step.qubit < len(self.position_of) else None
            else:
                sources |= {bit: sources.get(bit) for bit in step.bits}
        return {bit: sources[bit] for bit in self.outputs if bit in sources and bit not in self.of_garbage}

    def earlier_bits(self) -> set[int]:
        """Returns the bits that are measured before the end."""
        return {step.bit for step in _writes(self.program) if type(step) is Measure}

    def describe(self, bit: int) -> str:
        return f"{self.program.qubit_names[self.final[bit].qubit]} into {self.program.bit_names[bit]}"


def read_out(program: Program, outputs: Sequence[int], ignored: Collection[int], left_out: Collection[int]) -> Readout:
    """Splits the final measurements off a circuit.

    `outputs` gives this circuit's position for each of the first circuit's. The qubits at the positions `ignored`, and
    the bits `left_out`, are not compared.
    """
    body, final = split_final_measurements(program)
    ends = program.layout.final if program.layout else range(program.num_qubits)
    position_of = [0] * program.num_qubits
    for position, own in enumerate((*outputs, *range(len(outputs), len(ends)))):
        position_of[ends[own]] = position
    names = program.bit_names
    by_bit = {m.bit: m for m in final if m.bit not in left_out and m.qubit < program.num_qubits}
    of_garbage = {bit: measure for bit, measure in by_bit.items() if position_of[measure.qubit] in ignored}
    bits = [b for b, name in enumerate(names) if b not in left_out and (b in by_bit or not is_local(program, name))]
    inverted = {step.bits[0] for step in _assignments(program) - _assignments(body)} if final else set()
    compared = {bit: measure for bit, measure in by_bit.items() if bit not in of_garbage}
    side = Readout(body, compared, of_garbage, bits, position_of, inverted)
    # A measurement whose bit is overwritten or left out still disturbs its qubit, and an ancilla is no output.
    last = {measure.bit: index for index, measure in enumerate(final) if measure.bit in by_bit}
    lost = [step for i, measure in enumerate(final) if last.get(measure.bit) != i for step in side.finishing(measure)]
    if not lost:
        return side
    origins = body.body.origins + program.body.origins[-1:] * len(lost)
    return side._replace(program=replace(body, body=Block([*body.body.instructions, *lost], origins)))


def _assignments(program: Program) -> set[Assign]:
    return {step for step in program.body.instructions if type(step) is Assign}


def is_local(program: Program, name: str) -> bool:
    return name.startswith("(") and program.cirq_qubits is None


def bits_named(given: object, programs: Sequence[Program]) -> list[set[int]]:
    """Returns the bits of each circuit that `ignore_bits=` means. An entry is a bit, a register or a Cirq key."""
    found = [set[int]() for _ in programs]
    if given is None:
        return found
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f'ignore_bits= takes a list of names, such as ["c[0]"], not {given!r}')
    known: dict[str, None] = {}
    meant: dict[str, list[tuple[int, int]]] = {}
    for side, program in enumerate(programs):
        for bit, name in enumerate(program.bit_names):
            if not is_local(program, name):
                known[name] = None
                register, index, repeat = _parsed(name)
                # Only a key has a first outcome: a register of the same name holds the last.
                repeat = repeat or "#1" * (program.cirq_qubits is not None)
                for entry in (register, register + index, register + index + repeat):
                    meant.setdefault(entry, []).append((side, bit))
    for entry in given:
        if not isinstance(entry, str) or entry not in meant:
            bits = f"their classical bits are {listed(list(known))}" if known else "they have no classical bits"
            raise InputError(f"ignore_bits= has {entry!r}, which neither circuit has: {bits}")
        for side, bit in meant[entry]:
            found[side].add(bit)
    return found


def entry_for(program: Program, name: str) -> str:
    """Returns the entry of `ignore_bits=` that means just this bit."""
    return f"{name}#1" if f"{name}#2" in program.bit_names else name


def _parsed(name: str) -> tuple[str, str, str]:
    match = _ELEMENT.fullmatch(name)
    assert match is not None
    return match[1], match[2] or "", match[3] or ""


def is_unitary(block: Block) -> bool:
    return set(map(type, block.instructions)) <= {Gate}


def paired_bits(first: Readout, second: Readout) -> list[tuple[int, int]]:
    """Pairs the bits that both circuits declare and either writes.

    Where names do not match them, bits are matched by what they measure.
    """
    sides = (first, second)
    written = (first.written(), second.written())
    named = _on_common_names(sides)
    shared = [(bit, named[1][name]) for name, bit in named[0].items() if name in named[1]]
    pairs = [(a, b) for a, b in shared if a in written[0] or b in written[1]]
    variables = [side.program.variable_bits for side in sides]
    # Cirq's export numbers the keys that are no identifiers, so the others may match by name and these not.
    if first.has_keys != second.has_keys or all(a in variables[0] or b in variables[1] for a, b in pairs):
        left = [
            set(own.values()).difference([pair[index] for pair in pairs], variables[index])
            for index, own in enumerate(named)
        ]
        pairs += _by_qubit(sides, [{b: own[b] for b in own if b in left[i]} for i, own in enumerate(written)])
    for index, side in enumerate(sides):
        paired = {pair[index] for pair in pairs if pair[1 - index] in written[1 - index]}
        if unpaired := [bit for bit in side.final if bit not in paired]:
            raise InputError(
                f"the final measurements do not match: the {ORDINALS[index]} circuit measures "
                f"{side.describe(unpaired[0])}, and the {ORDINALS[1 - index]} has no such measurement. "
                "Measure the same qubits in both, or in neither"
            )
    return pairs


def end_on_other_qubits(first: Readout, second: Readout) -> bool:
    """Tells whether each circuit ends by measuring a qubit that the other does not, however the bits are matched."""
    mine, theirs = (set(map(side.position, side.final)) for side in (first, second))
    return bool(mine - theirs and theirs - mine)


def guessed_pairs(sides: Sequence[Readout], pairs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Returns the pairs that are only a guess if qubits move.

    They were matched by a qubit that may have held another state when it was measured. That can be any qubit, since
    routing may take a state away and bring it back.
    """
    named, unsure = _on_common_names(sides), [side.earlier_bits() for side in sides]
    by_name = {(bit, named[1][name]) for name, bit in named[0].items() if name in named[1]}.intersection(pairs)
    counts = [
        len(set(side.written()).difference(side.program.variable_bits, [pair[index] for pair in by_name]))
        for index, side in enumerate(sides)
    ]
    if max(counts) < 2 or (counts[0] == counts[1] and not any(side.has_keys for side in sides)):
        return []
    return [(a, b) for a, b in pairs if (a, b) not in by_name and (a in unsure[0] or b in unsure[1])]


def with_namesakes(bits: Sequence[Collection[int]], sides: Sequence[Readout]) -> list[set[int]]:
    """Returns these bits of each circuit, together with those that are matched by name with the other's."""
    named = _on_common_names(sides)
    names = {name for own, chosen in zip(named, bits, strict=True) for name, bit in own.items() if bit in chosen}
    return [{*chosen, *[own[name] for name in names & own.keys()]} for own, chosen in zip(named, bits, strict=True)]


def _on_common_names(sides: Sequence[Readout]) -> list[dict[str, int]]:
    return [
        _as_registers(side, other) if side.has_keys and not other.has_keys else _by_name(side)
        for side, other in zip(sides, reversed(sides), strict=True)
    ]


def _by_name(side: Readout) -> dict[str, int]:
    """Returns the output bit of each name. A single bit is named as the first of a register."""
    names = side.program.bit_names
    known = set(names)

    def indexed(name: str) -> str:
        register, index, repeat = _parsed(name)
        element = register + (index or "[0]") + repeat
        return name if element in known else element

    return {indexed(names[bit]): bit for bit in side.outputs}


def _as_registers(keys: Readout, other: Readout) -> dict[str, int]:
    """Names the bits of a Cirq circuit as another circuit does, where the key k may be the exported register m_k."""
    declared = _by_name(other)
    writes = Counter(step.bit for step in (*_writes(other.program), *other.final.values()) if type(step) is Measure)
    named: dict[str, int] = {}
    for name, bit in _by_name(keys).items():
        key, index, repeat = _parsed(name)
        own = next((each for each in (f"m_{key}{index}", key + index) if each in declared), None)
        # A key keeps all of its outcomes, and a register only the last.
        named[name if own is None or (repeat and writes[declared[own]] < 2) else own] = bit
    return named


def _by_qubit(sides: Sequence[Readout], written: Sequence[Mapping[int, int | None]]) -> list[tuple[int, int]]:
    """Pairs bits that share no name.

    Registers of one size are matched in order. Cirq's keys have no order of their own, so they are matched by the
    qubits that they measure.
    """
    same_count = len(written[0]) == len(written[1])
    if same_count and not any(side.has_keys for side in sides):
        return list(zip(*written, strict=True))
    finals = [
        sorted([bit for bit in side.final if bit in own], key=side.position)
        for side, own in zip(sides, written, strict=True)
    ]
    same_qubits = [*map(sides[0].position, finals[0])] == [*map(sides[1].position, finals[1])]
    if not (same_qubits or same_count):
        return []
    pairs = list(zip(*finals, strict=True)) if same_qubits else []
    others: tuple[dict[int | None, list[int]], ...] = ({}, {})
    for side, sources, groups in zip(sides, written, others, strict=True):
        for bit in sorted(sources, key=side.final.__contains__):
            if not (same_qubits and bit in side.final):
                groups.setdefault(sources[bit], []).append(bit)
    for position, bits in others[0].items():
        if position is not None and len(bits) == len(others[1].get(position, ())):
            pairs += zip(bits, others[1][position], strict=True)
    if same_count:
        taken = [{pair[index] for pair in pairs} for index in range(2)]
        pairs += zip(*[[bit for bit in own if bit not in taken[i]] for i, own in enumerate(written)], strict=True)
    return pairs


def mismatch(first: Readout, second: Readout, pair: tuple[int, int]) -> InputError:
    return InputError(
        f"the final measurements do not match: the first circuit measures {first.describe(pair[0])}, and the second "
        f"{second.describe(pair[1])}. If the second moves its qubits, say how with permutation=[...], or compare the "
        'measured bits alone with up_to="measurement"'
    )


def _writes(program: Program, block: Block | None = None) -> Iterator[Measure | Assign]:
    block = program.body if block is None else block
    steps: Iterable[tuple[Instruction, int]] = zip(block.instructions, block.origins, strict=True)
    for instruction, origin in () if is_unitary(block) else steps:
        match instruction:
            case Measure() | Assign():
                yield instruction
            case If(_, then, otherwise):
                yield from _writes(program, then)
                yield from _writes(program, otherwise)
            case Loop():
                raise InputError(
                    f"{program.locate(origin)}: circuits with a loop that depends on measurements cannot be compared. "
                    "Compare the bodies of the loops, or check each circuit with assert_triple and invariants="
                )
