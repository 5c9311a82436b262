"""Puts two circuits on the same wires, and turns the options of a check into a `Miter`.

The wires are the user's qubits, then ancillas, then the compared classical bits, then other records of measurements.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.modifiers import each_once
from pytest_autoq.circuits.unrolling import unrolled
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, H, X
from pytest_autoq.verify.equivalence import readout
from pytest_autoq.verify.equivalence.cancellation import swaps
from pytest_autoq.verify.equivalence.deferred import Deferred, defer
from pytest_autoq.verify.equivalence.exactness import survey
from pytest_autoq.verify.equivalence.miter import Miter, mask_of
from pytest_autoq.verify.equivalence.readout import Readout

if TYPE_CHECKING:
    from pytest_autoq.verify.equivalence.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Pairing:
    miter: Miter
    programs: tuple[Program, Program]
    origins: tuple[Sequence[int], Sequence[int]]
    """Of the claim's gates after the preparation. Any gates beyond them only put the outputs in order."""
    names: Sequence[str]
    """Of the user's qubits."""
    preparation: Sequence[Gate]
    """Both circuits of the claim begin with these gates, which make the inputs from basis states."""
    permutation: Sequence[int]
    """The second circuit of the claim ends by undoing this."""
    bit_names: Mapping[int, str]
    """Of the compared bits, by wire."""
    hidden: Sequence[Mapping[int, str]]
    """For each circuit, what is measured or reset on its other record wires."""
    uncompared: Sequence[Mapping[int, str]]
    """Those of them that are measured into an output that the other circuit lacks."""
    parameters: Sequence[str]
    has_inputs: bool
    named: Mapping[str, range]
    """The wires of each named value of `inputs`, unless the claim has members."""
    sets_aside: bool
    """Whether the states before some final measurements are compared."""
    guessed: Sequence[tuple[str, str]]
    """The compared bits that may have been matched wrongly, so that a difference shows nothing."""
    may_expose_phases: bool
    """Whether a final measurement is set aside whose qubit may have been measured earlier, in another place."""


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
    width = common_width(*programs)
    moves = _permutation(permutation, programs[0], width)
    ignored = set(_positions("ignore", ignore, programs[0], width))
    # Garbage is allowed to depend on the input, and that ruins a superposition.
    basis_only = inputs is not None and (bool(ignored) or up_to in ("scale", "measurement"))
    left_out = readout.bits_named(ignore_bits, programs)
    first, second = (unrolled(program, budget) for program in programs)

    def without(bits: Sequence[Collection[int]]) -> tuple[Readout, Readout]:
        return (
            readout.read_out(first, range(width), ignored, bits[0]),
            readout.read_out(second, moves, ignored, bits[1]),
        )

    sides = without([(), ()])
    if any(left_out):
        sides = without(readout.with_namesakes(left_out, sides))
    bits = readout.paired_bits(*sides)
    final = [each for each in bits if each[0] in sides[0].final and each[1] in sides[1].final]
    if up_to != "measurement":
        # Setting one aside would expose phases that an earlier measurement, in one circuit alone, has wiped out.
        again = sides[0].measured_earlier() | sides[1].measured_earlier()
        final = [each for each in final if sides[0].position(each[0]) not in again]
    compared, deferred = defer(sides, sorted(set(bits) - set(final)), budget)
    measured: set[int] = set()
    if up_to == "measurement":
        moves = _matching_measurements(sides, final, moves)
        measured = {sides[0].position(bit) for bit, _ in final}
        if not final and not any(each.is_measured for each in deferred):
            measured = set(range(width)) - ignored
        ignored = set(range(width)) - measured
    else:
        for each in final:
            if sides[0].position(each[0]) != sides[1].position(each[1]):
                raise readout.mismatch(*sides, each)
        if not set_aside:
            # The qubit stands for its bit, so that an `invert_mask` stays the X that it is when set aside.
            measured = {sides[0].position(bit) for bit, _ in final}
    if width and len(ignored) == width and not compared:
        raise InputError("ignore= lists every qubit, so any two circuits would pass")

    clean = max(p.num_qubits + p.ancillas.count("clean") for p in programs)
    ancillas = clean + max(p.ancillas.count("borrowed") for p in programs)
    records = ancillas + len(compared)
    wires = records + max(len(each.others) for each in deferred)
    circuits, hidden, uncompared = [], [], []
    for index, (program, own, outputs) in enumerate(zip(programs, deferred, (range(width), moves), strict=True)):
        place_of = _places(program, clean)
        place_of |= {wire: ancillas + place for place, wire in enumerate(own.outputs)}
        place_of |= {wire: records + place for place, wire in enumerate(own.others)}
        ends = program.layout.final if program.layout else range(program.num_qubits)
        sources = [place_of[ends[position]] for position in (*outputs, *range(width, len(ends)))]
        circuits.append(_moved(own.gates, place_of, budget) + swaps(sources))
        hidden.append({place_of[wire]: record.name_in(program) for wire, record in own.records.items()})
        alone = set(sides[index].outputs).difference(sides[index].of_garbage, [each[index] for each in bits])
        uncompared.append({place_of[w]: program.bit_names[bit] for w, bit in _held(own, sides[index], alone).items()})
    measured.update(range(ancillas, records))
    ignored.update(range(records, wires), range(width, ancillas) if up_to == "measurement" else ())

    zeros = set(range(width, wires)).difference(range(clean, ancillas))
    preparation: list[Gate] = []
    if inputs is not None:
        preparation += inputs.preparation
        zeros.update(inputs.zeros)
        # Half of a Bell pair stands for every state of a borrowed ancilla at once.
        for wire in range(clean, ancillas):
            preparation += [Gate(H, (wire,)), Gate(X, (wires,), ((wire, 1),))]
            zeros.update((wire, wires))
            wires += 1
    phase: Literal["none", "shared", "own"] = "none" if up_to is None else "shared"
    if ignored or measured or basis_only:
        phase = "own"
    finest, parameters = survey([*circuits[0], *circuits[1]], phase_matters=phase == "none")
    miter = Miter(
        wires,
        preparation + circuits[0],
        preparation + circuits[1],
        phase,
        finest if inputs is None or inputs.exact else None,
        atol,
        zeros=mask_of(zeros),
        basis_only=basis_only,
        members=None if inputs is None else inputs.members,
        ignored=mask_of(ignored),
        measured=mask_of(measured),
    )
    origins = (deferred[0].origins, deferred[1].origins)
    bit_names = {ancillas + index: programs[0].bit_names[bit] for index, (bit, _) in enumerate(compared)}
    named = {} if inputs is None else inputs.named
    names = _names(programs, width)
    may_move = permutation is not None or moves != sorted(moves) or any(program.layout for program in programs)
    may_move |= up_to == "measurement" and readout.end_on_other_qubits(*sides)
    guessed = readout.guessed_pairs(sides, bits) if may_move else []
    sets_aside = set_aside and bool(final) and up_to != "measurement"
    return Pairing(
        miter,
        programs,
        origins,
        names,
        preparation,
        moves,
        bit_names,
        hidden,
        uncompared,
        sorted(parameters),
        inputs is not None,
        named,
        sets_aside,
        [(first.bit_names[a], second.bit_names[b]) for a, b in guessed],
        sets_aside and may_move and any(side.earlier_bits() for side in sides),
    )


def _held(deferred: Deferred, side: Readout, outputs: Collection[int]) -> dict[int, int]:
    """The records that are measured into one of these bits, each with that bit.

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


def _places(program: Program, first_borrowed: int) -> dict[int, int]:
    qubits = program.layout.initial if program.layout else range(program.num_qubits)
    place_of = {qubit: position for position, qubit in enumerate(qubits)}
    following = {"clean": program.num_qubits, "borrowed": first_borrowed}
    for wire, kind in enumerate(program.ancillas, program.num_qubits):
        place_of[wire] = following[kind]
        following[kind] += 1
    return place_of


def _moved(gates: Sequence[Gate], place_of: Mapping[int, int], budget: Budget) -> list[Gate]:
    if all(wire == place for wire, place in place_of.items()):
        return list(gates)

    def moved(gate: Gate) -> Gate:
        budget.spend(2)
        return gate.moved(place_of)

    return each_once(gates, moved)


def _matching_measurements(
    sides: tuple[Readout, Readout], final: Sequence[tuple[int, int]], moves: Sequence[int]
) -> list[int]:
    """The permutation under which each bit is measured from the same position in both circuits."""
    source_of: dict[int, int] = {}
    target_of: dict[int, int] = {}
    for each in final:
        target, source = sides[0].position(each[0]), sides[1].position(each[1])
        known = (source_of.setdefault(target, source), target_of.setdefault(source, target))
        if known != (source, target) or max(known) >= len(moves):
            raise readout.mismatch(*sides, each)
    spare = iter([position for position in source_of if position not in target_of])
    for position in range(len(moves)):
        if position not in source_of:
            source_of[position] = next(spare) if position in target_of else position
    return [moves[source_of[position]] for position in range(len(moves))]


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
    """Each entry is a position, or one of the first circuit's Cirq qubits."""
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
