"""Cuts a program's loops open, which leaves loop-free segments that each run from one cut point to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.deferral import Deferral
from pytest_autoq.circuits.model import Assign, Block, If, Instruction, Loop, Measure
from pytest_autoq.circuits.unrolling import has_loop, is_or_has_loop
from pytest_autoq.logic.bits import Bits
from pytest_autoq.logic.netlist import FALSE, TRUE


@dataclass(eq=False)
class Site:
    """Marks a cut point, just before a measurement that a loop tests. It lies before the loop or in its body.

    A body in which no such measurement is found has its site at its end.
    """

    loop: int
    """Loops are numbered from 0 in source order."""
    origin: int
    is_in_body: bool
    rest: Sequence[_Step] = ()
    """These steps are all that may run from this site on."""


@dataclass(frozen=True)
class _IfStep:
    """Stands for an `If` that contains a loop, with both of its blocks cut into steps."""

    condition: Bits
    then: Sequence[_Step]
    otherwise: Sequence[_Step]


@dataclass(frozen=True)
class _Repeat:
    """Stands for a `Loop`, with its body cut into steps."""

    condition: Bits
    body: Sequence[_Step]
    tests_first: bool


_Step = Block | Site | _IfStep | _Repeat


class Stop(NamedTuple):
    """Says that the branches where the literal `guard` is true have reached `site`, or the end if that is None."""

    site: Site | None
    guard: int
    bits: Mapping[int, int]
    """This maps each classical bit that may still be read to its netlist literal."""


@dataclass
class Segment:
    """Holds a loop-free piece of a program, with its measurements deferred, and the places where its branches stop."""

    deferral: Deferral
    stops: list[Stop] = field(default_factory=list)


class Segments:
    """Cuts the loops of a program's body at their sites, and makes the segment that starts at any site."""

    def __init__(self, body: Block, wires: int, budget: Budget) -> None:
        self._wires = wires
        self._budget = budget
        self._numbers: dict[Loop, int] = {}
        self._steps = self._cut(body)
        self._continue(self._steps, [])
        self.loops = len(self._numbers)

    def starting(self, site: Site | None = None, bits: Mapping[int, int] | None = None) -> Segment:
        """Returns the segment that starts at `site` with these classical `bits`, or else at the program's start."""
        segment = Segment(Deferral(self._wires, self._budget, bits))
        guard = self._run(self._steps if site is None else site.rest, TRUE, segment)
        if guard != FALSE:
            segment.stops.append(Stop(None, guard, {}))
        return segment

    def _run(self, steps: Sequence[_Step], guard: int, segment: Segment) -> int:
        """Adds the steps to the segment, and returns the literal that is true for the branches that reach their end."""
        deferral, netlist = segment.deferral, segment.deferral.netlist
        for step in steps:
            if guard == FALSE:
                break
            if isinstance(step, Block):
                deferral.run(step, guard)
            elif isinstance(step, Site):
                live = sorted(_read(step.rest, set()))
                segment.stops.append(Stop(step, guard, {bit: deferral.bits.get(bit, FALSE) for bit in live}))
                guard = FALSE
            else:
                (test,) = (
                    (TRUE,) if isinstance(step, _Repeat) and not step.tests_first else deferral.literals(step.condition)
                )
                # Every loop's body holds a site, so no branch gets through it.
                then, otherwise = (step.body, ()) if isinstance(step, _Repeat) else (step.then, step.otherwise)
                taken = self._run(then, netlist.and_(guard, test), segment)
                guard = netlist.or_(taken, self._run(otherwise, netlist.and_(guard, test ^ 1), segment))
        return guard

    def _cut(self, block: Block) -> list[_Step]:
        steps: list[_Step] = []
        start = 0
        for index, instruction in enumerate(block.instructions if has_loop(block) else ()):
            if is_or_has_loop(instruction):
                self._budget.spend(50)
                steps.append(_part(block, start, index))
                start = index + 1
                if isinstance(instruction, If):
                    steps.append(
                        _IfStep(instruction.condition, self._cut(instruction.then), self._cut(instruction.otherwise))
                    )
                elif isinstance(instruction, Loop):
                    self._add_loop(instruction, block.origins[index], steps)
        return [*steps, _part(block, start, len(block.instructions)) if start else block]

    def _add_loop(self, loop: Loop, origin: int, steps: list[_Step]) -> None:
        number = self._numbers.setdefault(loop, len(self._numbers))
        if loop.tests_first:
            _put_site(steps, loop.condition, Site(number, origin, False))
        body = self._cut(loop.body)
        if not _put_site(body, loop.condition, Site(number, origin, True)):
            body.append(Site(number, origin, True))
        steps.append(_Repeat(loop.condition, body, loop.tests_first))

    def _continue(self, steps: Sequence[_Step], after: list[_Step]) -> None:
        """Sets the `rest` of every site in `steps`, given the steps that come `after` them."""
        for index, step in enumerate(steps):
            self._budget.spend(len(steps))
            rest = [*steps[index + 1 :], *after]
            if isinstance(step, Site):
                step.rest = rest
            elif isinstance(step, _IfStep):
                self._continue(step.then, rest)
                self._continue(step.otherwise, rest)
            elif isinstance(step, _Repeat):
                self._continue(step.body, [replace(step, tests_first=True), *rest])


def _part(block: Block, start: int, end: int) -> Block:
    return Block(block.instructions[start:end], block.origins[start:end])


def _bits_in(value: Bits) -> set[int]:
    return set(map(int, value._names))


def _put_site(steps: list[_Step], condition: Bits, site: Site) -> bool:
    """Puts the site before the first measurement in the last step that feeds the condition, and tells if it could."""
    block, wanted, place = steps[-1], _bits_in(condition), None
    assert isinstance(block, Block)
    for index in reversed(range(len(block.instructions))):
        match block.instructions[index]:
            case Measure(bit=bit) if bit in wanted:
                wanted.remove(bit)
                place = index
            case Assign(bits, value) if not wanted.isdisjoint(bits):
                wanted = (wanted - set(bits)) | _bits_in(value)
    if place is not None:
        steps[-1:] = [_part(block, 0, place), site, _part(block, place, len(block.instructions))]
    return place is not None


def _read(steps: Sequence[_Step | Instruction], written: set[int]) -> set[int]:
    """Returns the classical bits that the steps may read before they write them."""
    read: set[int] = set()
    for step in steps:
        match step:
            case Block(instructions):
                read |= _read(instructions, written)
            case Measure(bit=bit):
                written.add(bit)
            case Assign(bits, value):
                read |= _bits_in(value) - written
                written.update(bits)
            case If(condition, then, otherwise):
                read |= (_bits_in(condition) - written) | _read([then], set(written)) | _read([otherwise], set(written))
            case _IfStep(condition, first, second):
                read |= (_bits_in(condition) - written) | _read(first, set(written)) | _read(second, set(written))
            case _Repeat(condition, body):
                read |= (_bits_in(condition) - written) | _read(body, set(written))
    return read
