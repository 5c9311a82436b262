"""Decides what an equivalence looks at in the end: which bits are compared, and which qubits measured or ignored."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.unrolling import unrolled
from pytest_autoq.errors import InputError
from pytest_autoq.verify.equivalence import readout
from pytest_autoq.verify.equivalence.deferred import Deferred, defer
from pytest_autoq.verify.equivalence.readout import Readout


class Observation(NamedTuple):
    """This says what is compared at the end of two circuits.

    Each pair is a bit of the first circuit and one of the second. Positions are those of the first circuit's outputs.
    """

    sides: tuple[Readout, Readout]
    bits: Sequence[tuple[int, int]]
    """These are all the bits that are matched."""
    final: Sequence[tuple[int, int]]
    """These matched bits are measured at the very end, so that their qubits can stand for them."""
    compared: Sequence[tuple[int, int]]
    """These matched bits need a wire each."""
    deferred: Sequence[Deferred]
    moves: list[int]
    measured: set[int]
    ignored: set[int]


def observed(
    programs: tuple[Program, Program],
    moves: list[int],
    ignored: set[int],
    ignore_bits: object,
    budget: Budget,
    *,
    by_measurement: bool,
    set_aside: bool,
) -> Observation:
    """Matches the bits of two circuits, and defers their measurements.

    With `set_aside`, the states before the final measurements are compared, unless only probabilities count.
    """
    sides = _read_out(programs, moves, ignored, ignore_bits, budget)
    bits, qubits = readout.paired_bits(*sides), set(range(len(moves)))
    final = [each for each in bits if each[0] in sides[0].final and each[1] in sides[1].final]
    if not by_measurement:
        # Setting one aside would expose phases that an earlier measurement, in one circuit alone, has wiped out.
        again = sides[0].measured_earlier() | sides[1].measured_earlier()
        final = [each for each in final if sides[0].position(each[0]) not in again]
    compared, deferred = defer(sides, sorted(set(bits) - set(final)), budget)
    # The qubit stands for its bit, so that an `invert_mask` stays the X that it is when set aside.
    measured = {sides[0].position(bit) for bit, _ in final} if by_measurement or not set_aside else set()
    if by_measurement:
        moves = _matching_measurements(sides, final, moves)
        if not final and not any(each.is_measured for each in deferred):
            measured = qubits - ignored
        ignored = qubits - measured
    elif apart := [each for each in final if sides[0].position(each[0]) != sides[1].position(each[1])]:
        raise readout.mismatch(*sides, apart[0])
    if qubits and ignored == qubits and not compared:
        raise InputError("ignore= lists every qubit, so any two circuits would pass")
    return Observation(sides, bits, final, compared, deferred, moves, measured, ignored)


def _read_out(
    programs: tuple[Program, Program], moves: Sequence[int], ignored: set[int], ignore_bits: object, budget: Budget
) -> tuple[Readout, Readout]:
    left_out = readout.bits_named(ignore_bits, programs)
    first, second = (unrolled(program, budget) for program in programs)

    def without(bits: Sequence[Collection[int]]) -> tuple[Readout, Readout]:
        return (
            readout.read_out(first, range(len(moves)), ignored, bits[0]),
            readout.read_out(second, moves, ignored, bits[1]),
        )

    sides = without([(), ()])
    return without(readout.with_namesakes(left_out, sides)) if any(left_out) else sides


def _matching_measurements(
    sides: tuple[Readout, Readout], final: Sequence[tuple[int, int]], moves: Sequence[int]
) -> list[int]:
    """Returns the permutation under which each bit is measured from the same position in both circuits."""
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
