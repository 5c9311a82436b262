"""Puts two circuits on the same wires, and turns the options of a check into a `Miter`.

The wires are the user's qubits, then ancillas, then the compared classical bits, then other records of measurements.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.modifiers import each_once
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, H, X
from pytest_autoq.verify.equivalence import readout
from pytest_autoq.verify.equivalence.angles import survey
from pytest_autoq.verify.equivalence.cancellation import swaps
from pytest_autoq.verify.equivalence.deferred import Deferred
from pytest_autoq.verify.equivalence.inputs import Inputs
from pytest_autoq.verify.equivalence.miter import Miter, Phase, mask_of
from pytest_autoq.verify.equivalence.observation import Observation, observed
from pytest_autoq.verify.equivalence.readout import Readout


@dataclass(frozen=True, eq=False)
class Pairing:
    """This is a miter with what a report needs to tell of it in terms of the user's two circuits."""

    miter: Miter
    programs: tuple[Program, Program]
    origins: tuple[Sequence[int], Sequence[int]]
    """These locate the miter's gates after the preparation. Any gates beyond them only put the outputs in order."""
    names: Sequence[str]
    """These are the names of the user's qubits."""
    preparation: Sequence[Gate]
    """Both circuits of the miter begin with these gates, which make the inputs from basis states."""
    permutation: Sequence[int]
    """The second circuit of the miter ends by undoing this permutation."""
    bit_names: Mapping[int, str]
    """This names the compared bit that each wire holds."""
    hidden: Sequence[Mapping[int, str]]
    """For each circuit, this names what is measured or reset on its other record wires."""
    uncompared: Sequence[Mapping[int, str]]
    """These are the wires of `hidden` that are measured into an output which the other circuit lacks."""
    has_inputs: bool
    named: Mapping[str, range]
    """This gives the wires of each named value of `inputs`, unless the miter has members."""
    sets_aside: bool
    """It is true if the states before some final measurements are compared."""
    guessed: Sequence[tuple[str, str]]
    """These compared bits may have been matched wrongly, so that a difference shows nothing."""
    may_expose_phases: bool
    """It is true if a final measurement is set aside whose qubit may have been measured earlier, in another place."""


def pair(
    programs: tuple[Program, Program],
    budget: Budget,
    *,
    up_to: str | None,
    inputs: Inputs | None,
    permutation: object,
    ignore: object,
    atol: float,
    ignore_bits: object = None,
    set_aside: bool = True,
) -> Pairing:
    """Validates the options that name positions, and makes the miter."""
    width, by_measurement = common_width(*programs), up_to == "measurement"
    moves = _permutation(permutation, programs[0], width)
    ignored = set(_positions("ignore", ignore, programs[0], width))
    # Garbage is allowed to depend on the input, and that ruins a superposition.
    basis_only = inputs is not None and (bool(ignored) or up_to in ("scale", "measurement"))
    seen = observed(programs, moves, ignored, ignore_bits, budget, by_measurement=by_measurement, set_aside=set_aside)
    wires = _ExtraWires.after(width, programs, seen)
    first, second = (_placed(index, programs[index], seen, wires, budget) for index in range(2))
    preparation, zeros, total = wires.start(inputs)
    measured = mask_of([*seen.measured, *wires.bits])
    garbage = mask_of([*seen.ignored, *wires.records, *(range(width, wires.bits.start) if by_measurement else ())])
    phase: Phase = "own" if garbage or measured or basis_only else "none" if up_to is None else "shared"
    finest, parameters = survey([*first.gates, *second.gates], phase_matters=phase == "none")
    miter = Miter(
        total,
        preparation + first.gates,
        preparation + second.gates,
        phase,
        finest if inputs is None or inputs.exact else None,
        atol,
        zeros,
        basis_only,
        None if inputs is None else inputs.members,
        garbage,
        measured,
        sorted(parameters),
    )
    may_move = permutation is not None or seen.moves != sorted(seen.moves) or any(each.layout for each in programs)
    may_move |= by_measurement and readout.end_on_other_qubits(*seen.sides)
    guessed = readout.guessed_pairs(seen.sides, seen.bits) if may_move else []
    sets_aside = set_aside and bool(seen.final) and not by_measurement
    return Pairing(
        miter,
        programs,
        (seen.deferred[0].origins, seen.deferred[1].origins),
        _names(programs, width),
        preparation,
        seen.moves,
        {wire: programs[0].bit_names[bit] for wire, (bit, _) in zip(wires.bits, seen.compared, strict=True)},
        (first.hidden, second.hidden),
        (first.uncompared, second.uncompared),
        inputs is not None,
        {} if inputs is None else inputs.named,
        sets_aside,
        [(programs[0].bit_names[a], programs[1].bit_names[b]) for a, b in guessed],
        sets_aside and may_move and any(side.earlier_bits() for side in seen.sides),
    )


class _ExtraWires(NamedTuple):
    """These are the wires of the miter that follow the user's qubits, in order."""

    clean: range
    """These are the idle qubits of a device, and the clean ancillas."""
    borrowed: range
    bits: range
    records: range

    @staticmethod
    def after(width: int, programs: Sequence[Program], seen: Observation) -> _ExtraWires:
        clean = range(width, max(each.num_qubits + each.ancillas.count("clean") for each in programs))
        borrowed = range(clean.stop, clean.stop + max(each.ancillas.count("borrowed") for each in programs))
        bits = range(borrowed.stop, borrowed.stop + len(seen.compared))
        return _ExtraWires(
            clean, borrowed, bits, range(bits.stop, bits.stop + max(len(d.others) for d in seen.deferred))
        )

    def places(self, program: Program, deferred: Deferred) -> dict[int, int]:
        """Returns the miter's wire for each of one circuit's."""
        qubits = program.layout.initial if program.layout else range(program.num_qubits)
        free = {"clean": count(program.num_qubits), "borrowed": iter(self.borrowed)}
        place_of = {qubit: position for position, qubit in enumerate(qubits)}
        place_of |= {wire: next(free[kind]) for wire, kind in enumerate(program.ancillas, program.num_qubits)}
        return (
            place_of
            | dict(zip(deferred.outputs, self.bits, strict=True))
            | dict(zip(deferred.others, self.records, strict=False))
        )

    def start(self, inputs: Inputs | None) -> tuple[list[Gate], int, int]:
        """Returns the gates that prepare the inputs, the mask of the wires that start as 0, and the number of wires."""
        zeros, total = [*self.clean, *self.bits, *self.records], self.records.stop
        if inputs is None:
            return [], mask_of(zeros), total
        # Half of a Bell pair stands for every state of a borrowed ancilla at once.
        partners, gates = range(total, total + len(self.borrowed)), list(inputs.preparation)
        for wire, partner in zip(self.borrowed, partners, strict=True):
            gates += [Gate(H, (wire,)), Gate(X, (partner,), ((wire, 1),))]
        return gates, mask_of([*zeros, *inputs.zeros, *self.borrowed, *partners]), partners.stop


class _Placed(NamedTuple):
    """This is one circuit on the miter's wires, with what `Pairing` says of its records."""

    gates: list[Gate]
    hidden: dict[int, str]
    uncompared: dict[int, str]


def _placed(index: int, program: Program, seen: Observation, wires: _ExtraWires, budget: Budget) -> _Placed:
    side, own, width = seen.sides[index], seen.deferred[index], len(seen.moves)
    place_of, ends = wires.places(program, own), program.layout.final if program.layout else range(program.num_qubits)
    outputs = [*(seen.moves if index else range(width)), *range(width, len(ends))]
    alone = set(side.outputs).difference(side.of_garbage, [each[index] for each in seen.bits])
    return _Placed(
        _moved(own.gates, place_of, budget) + swaps([place_of[ends[position]] for position in outputs]),
        {place_of[wire]: record.name_in(program) for wire, record in own.records.items()},
        {place_of[wire]: program.bit_names[bit] for wire, bit in _held(own, side, alone).items()},
    )


def _held(deferred: Deferred, side: Readout, outputs: Collection[int]) -> dict[int, int]:
    """Returns the wires of the records that are measured into one of these bits, each with that bit.

    A record may reach it through a bit that is local, or that is overwritten later.
    """
    sources, held = deferred.sources(sorted(outputs)), {}
    # `deferred` does not show the final measurements that are set aside.
    overwritten = {*side.final, *side.of_garbage}
    for wire, record in deferred.records.items():
        if record.bit is None:
            continue
        if record.bit in outputs:
            held[wire] = record.bit
        elif wire in sources and (
            readout.is_local(side.program, record.name_in(side.program))
            or record.bit in overwritten
            or wire not in deferred.sources([record.bit])
        ):
            held[wire] = sources[wire]
    return held


def common_width(first: Program, second: Program) -> int:
    widths = [program.layout.logical if program.layout else program.num_qubits for program in (first, second)]
    if max(widths) > min(first.num_qubits, second.num_qubits):
        if first.cirq_qubits is not None or second.cirq_qubits is not None:
            advice = "A Cirq circuit knows only the qubits it touches: list them all, in order, with qubits=[...]"
        else:
            advice = "If the extra qubits are ancillas, declare them in both and give their state with inputs="
        raise InputError(
            f"the circuits have different widths: the first has {widths[0]} qubit{'s' * (widths[0] != 1)} and the "
            f"second has {widths[1]}. {advice}"
        )
    return max(widths)


def _names(programs: tuple[Program, Program], width: int) -> Sequence[str]:
    for program in programs:
        if program.layout is None:
            return program.qubit_names
    return [f"q[{position}]" for position in range(width)]


def _moved(gates: Sequence[Gate], place_of: Mapping[int, int], budget: Budget) -> list[Gate]:
    if all(wire == place for wire, place in place_of.items()):
        return list(gates)

    def moved(gate: Gate) -> Gate:
        budget.spend(2)
        return gate.moved(place_of)

    return each_once(gates, moved)


def _permutation(given: object, program: Program, width: int) -> list[int]:
    moves = list(range(width))
    if given is None:
        return moves
    if isinstance(given, Mapping):
        keys, values = (_positions("permutation", part, program, width) for part in (given, given.values()))
        for key, value in zip(keys, values, strict=True):
            moves[key] = value
    elif isinstance(given, set | frozenset):
        raise InputError(f"permutation= takes a list of positions in order, not the set {given!r}")
    else:
        moves = _positions("permutation", given, program, width)
    if len(moves) != width:
        raise InputError(f"permutation= has {len(moves)} entries, and the circuits have {width} qubits")
    if missing := set(range(width)).difference(moves):
        raise InputError(
            f"permutation= must list each position from 0 to {width - 1} once, and it leaves out {min(missing)}"
        )
    return moves


def _positions(option: str, given: object, program: Program, width: int) -> list[int]:
    """Reads an option's list of positions. Each entry is a position, or one of the first circuit's Cirq qubits."""
    if given is None:
        return []
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{option}= takes a list of positions, not {given!r}")
    qubits: Sequence[Any] = program.cirq_qubits or ()
    positions = []
    for entry in given:
        if hasattr(entry, "__index__") and not isinstance(entry, bool):
            position = operator.index(entry)
        else:
            position = qubits.index(entry) if entry in qubits else -1
        if not 0 <= position < width:
            raise InputError(f"{option}= has {entry!r}, but the positions of the qubits are 0 to {width - 1}")
        positions.append(position)
    return positions
