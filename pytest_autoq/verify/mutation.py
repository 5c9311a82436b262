"""Measures how strong a specification is, by the share of planted bugs that it catches.

As in the AutoQ paper, a bug is one extra gate, chosen at random, at a random place. Such a gate always changes what a
unitary circuit does, so a survivor is never the same circuit in disguise.
"""

from __future__ import annotations

import os
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from pytest_autoq import run_context
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Block, If, Instruction, Loop, Measure, Program, Reset
from pytest_autoq.errors import InputError
from pytest_autoq.operators import SWAP, Gate, H, Operator, Rotations, S, T, X, Y, Z
from pytest_autoq.options import Check, checked_arguments
from pytest_autoq.result import Verdict
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.states import StateSet
from pytest_autoq.verify.api import assert_triple, check_triple, public_check

# Each name maps to its operator and its number of controls.
_GATES: dict[str, tuple[Operator, int]] = {
    "x": (X, 0),
    "y": (Y, 0),
    "z": (Z, 0),
    "h": (H, 0),
    "s": (S, 0),
    "t": (T, 0),
    "rx(pi/2)": (Rotations("rx", 1, [("X", Fraction(1, 2))], Fraction(-1, 4)), 0),
    "ry(pi/2)": (Rotations("ry", 1, [("Y", Fraction(1, 2))], Fraction(-1, 4)), 0),
    "cx": (X, 1),
    "cz": (Z, 1),
    "swap": (SWAP, 0),
    "ccx": (X, 2),
}
_DRAWS_FOR_A_NEW_BUG = 20
_MOST_LISTED = 20

_Route = tuple[tuple[int, str], ...]
"""A route leads into a nested block. At each depth it gives an instruction's index and the name of its field."""


@dataclass(frozen=True)
class Mutant:
    """Describes one planted bug, which is an extra gate. `str()` gives it as one line.

    Attributes:
        gate: The gate's name in OpenQASM.
        qubits: The names of the qubits that it acts on, controls first.
        place: Where it stands, in terms of the circuit's source.

    Examples:
        >>> from pytest_autoq import mutation_score
        >>> mutant = mutation_score("|0>", "qreg q[1];", "|0>", mutants=8).survivors[0]
        >>> mutant.gate, mutant.qubits, mutant.place
        ('s', ('q[0]',), 'in the empty circuit')
    """

    gate: str
    qubits: tuple[str, ...]
    place: str

    def __str__(self) -> str:
        return f"{self.gate} on {', '.join(self.qubits)} {self.place}"


@dataclass(frozen=True, repr=False)
class MutationScore:
    """Holds what `mutation_score` found. `str()` gives the score and the first survivors.

    Attributes:
        killed: The number of mutants that were refuted.
        survivors: The mutants for which the triple is still proved.
        undecided: The mutants whose check ended as unknown. They do not count as killed.
        warnings: The warnings of the triple itself.

    Examples:
        >>> from pytest_autoq import mutation_score
        >>> found = mutation_score("|0>", "qreg q[1];", "|0>", mutants=8)
        >>> found.killed, len(found.survivors), found.total, found.score
        (5, 3, 8, 0.625)
    """

    killed: int
    survivors: list[Mutant]
    undecided: list[Mutant]
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        """This is the number of mutants, whatever became of them."""
        return self.killed + len(self.survivors) + len(self.undecided)

    @property
    def score(self) -> float:
        """This is the share of the mutants that were killed, from 0 to 1."""
        return self.killed / self.total

    def __str__(self) -> str:
        return self.report(most=_MOST_LISTED)

    def report(self, *, most: int) -> str:
        """Describes the score, and the mutants that were not killed.

        Args:
            most: How many survivors, and how many undecided mutants, to list at most.

        Returns:
            The text, on several lines.

        Examples:
            >>> from pytest_autoq import mutation_score
            >>> print(mutation_score("|0>", "qreg q[1];", "|0>", mutants=8).report(most=1))
            mutation score 0.62: 5 of 8 planted bugs were caught
            survivors, each an extra gate:
              s on q[0] in the empty circuit
              and 2 more
        """
        lines = [f"mutation score {self.score:.2f}: {self.killed} of {self.total} planted bugs were caught"]
        for title, mutants in (("survivors", self.survivors), ("undecided", self.undecided)):
            if mutants:
                distinct = list(dict.fromkeys(mutants))
                lines.append(f"{title}, each an extra gate:")
                lines.extend(f"  {mutant}" for mutant in distinct[:most])
                if len(distinct) > most:
                    lines.append(f"  and {len(distinct) - most} more")
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return f"<MutationScore {self.score:.2f}: {self.killed} of {self.total} killed>"


class _Bug(NamedTuple):
    """This is an extra gate, to be inserted at `position` in the block that `route` leads to."""

    route: _Route
    position: int
    gate: str
    qubits: tuple[int, ...]


@public_check
def mutation_score(
    pre: StateSet | str | os.PathLike[str],
    circuit: object,
    post: StateSet | ProbabilityClaim | str | os.PathLike[str],
    *,
    mutants: int = 100,
    seed: int = 0,
    equal: bool = False,
    up_to: Literal["global_phase", "scale"] | None = None,
    qubits: Iterable[object] | None = None,
    drop_final_measurements: bool = False,
    invariants: Sequence[StateSet | str | os.PathLike[str] | None] | None = None,
    coherent: bool | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> MutationScore:
    """Measures how strong a triple is: proves it, then plants one bug at a time, and counts the bugs that refute it.

    A bug is one extra gate at a random place. The options from `equal` on are those of `assert_triple`, which describes
    them in full.

    Args:
        pre: The inputs, as a `StateSet`, Dirac text or a path.
        circuit: Anything that `load_circuit` takes or returns.
        post: The allowed outputs, or a comparison of a `probability`.
        mutants: How many bugs to plant.
        seed: The seed that chooses the bugs.
        equal: Whether all of `post` must be reached too.
        up_to: None for amplitudes as written, `"global_phase"` for one phase, or `"scale"` for a factor for each state.
        qubits: All the qubits from left to right.
        drop_final_measurements: Whether to check the state just before the measurements that end the circuit.
        invariants: One set, or None, for each loop in source order.
        coherent: Whether the inputs must keep their relative phases through measurements.
        atol: The tolerance where a number is approximate, 1e-6 by default.
        timeout: The seconds that each check may take, 60 by default.

    Returns:
        The score, with the bugs that were not caught.

    Raises:
        RefutedError: If the triple is false to begin with.
        InconclusiveError: If the triple itself was neither proved nor refuted.
        InputError: If the circuit, a specification or an option cannot be used.
        AssertionError: If the triple's proof is weak and strict mode is on.

    Examples:
        >>> from pytest_autoq import bits, ket, mutation_score
        >>> x, y = bits("x", 1), bits("y", 1)
        >>> mutation_score(ket(x, y), "qreg q[2]; cx q[0], q[1];", ket(x, x ^ y), mutants=20)
        <MutationScore 1.00: 20 of 20 killed>
    """
    __tracebackhide__ = True
    options = checked_arguments(Check.MUTATION, locals())
    count, generator = options.pop("mutants"), random.Random(options.pop("seed"))
    program = read_program(circuit)
    proof = assert_triple(pre, program, post, **options)
    bugs = _drawn(program, count, generator)
    around = run_context.current()
    verdicts: dict[_Bug, Verdict] = {}
    # A planted bug is no failure of the user's, so it stays out of the run's summary.
    with run_context.within(replace(around, on_result=None, on_progress=None)):
        for done, bug in enumerate(bugs):
            if around.on_progress is not None:
                around.on_progress("checking mutants", done / len(bugs))
            if bug not in verdicts:
                body = _planted(program.body, bug)
                mutated = replace(program, body=body, length=program.length + 1, other_reading=None)
                verdicts[bug] = check_triple(pre, mutated, post, **options).verdict

    def mutants_found(verdict: Verdict) -> list[Mutant]:
        return [_described(program, bug) for bug in sorted(bugs) if verdicts[bug] is verdict]

    killed = sum(verdicts[bug] is Verdict.REFUTED for bug in bugs)
    return MutationScore(killed, mutants_found(Verdict.PROVED), mutants_found(Verdict.UNKNOWN), proof.warnings)


def _drawn(program: Program, count: int, generator: random.Random) -> list[_Bug]:
    """Draws `count` bugs, which differ for as long as the circuit has room for new ones."""
    if not program.num_qubits:
        raise InputError("the circuit has no qubits, so no bug can be planted in it")
    # A gate after a final measurement would make the circuit one of another kind, not a faulty one of the same kind.
    ends = _final_measurements(program)
    last = max(ends)
    places = [place for place in _places(program.body, ()) if _outermost(*place) <= last]

    def draw() -> _Bug:
        route, position = generator.choice(places)
        free = [qubit for qubit, end in enumerate(ends) if _outermost(route, position) <= end]
        sizes = {name: operator.width + controls for name, (operator, controls) in _GATES.items()}
        gate = generator.choice([name for name, size in sizes.items() if size <= len(free)])
        qubits = generator.sample(free, sizes[gate])
        ordered = [*sorted(qubits[:-1]), qubits[-1]] if gate in ("cx", "ccx") else sorted(qubits)
        return _Bug(route, position, gate, tuple(ordered))

    bugs: list[_Bug] = []
    seen: set[_Bug] = set()
    while len(bugs) < count:
        bug = next((bug for _ in range(_DRAWS_FOR_A_NEW_BUG) if (bug := draw()) not in seen), None) or draw()
        seen.add(bug)
        bugs.append(bug)
    return bugs


def _outermost(route: _Route, position: int) -> int:
    return route[0][0] if route else position


def _inner_blocks(instruction: Instruction) -> dict[str, Block]:
    if isinstance(instruction, If):
        return {"then": instruction.then, "otherwise": instruction.otherwise}
    return {"body": instruction.body} if isinstance(instruction, Loop) else {}


def _places(block: Block, route: _Route) -> Iterator[tuple[_Route, int]]:
    for position, instruction in enumerate(block.instructions):
        yield route, position
        for name, inner in _inner_blocks(instruction).items():
            if inner.instructions:
                yield from _places(inner, (*route, (position, name)))
    yield route, len(block.instructions)


def _qubits_of(instruction: Instruction) -> Iterator[int]:
    if isinstance(instruction, Gate):
        yield from instruction.qubits
    elif isinstance(instruction, Measure | Reset):
        yield instruction.qubit
    for block in _inner_blocks(instruction).values():
        for inner in block.instructions:
            yield from _qubits_of(inner)


def _final_measurements(program: Program) -> list[int]:
    """Returns, for each qubit, the position of its first final measurement, or else the circuit's end."""
    instructions = program.body.instructions
    ends = [len(instructions)] * program.num_qubits
    used_later: set[int] = set()
    for position in reversed(range(len(instructions))):
        instruction = instructions[position]
        if not isinstance(instruction, Measure):
            used_later.update(_qubits_of(instruction))
        elif instruction.qubit not in used_later and instruction.qubit < len(ends):
            ends[instruction.qubit] = position
    return ends


def _planted(block: Block, bug: _Bug) -> Block:
    instructions, origins = list(block.instructions), list(block.origins)
    if bug.route:
        (position, name), *rest = bug.route
        outer: Any = instructions[position]
        inner = _planted(getattr(outer, name), bug._replace(route=tuple(rest)))
        instructions[position] = replace(outer, **{name: inner})
    else:
        operator, controls = _GATES[bug.gate]
        gate = Gate(operator, bug.qubits[controls:], tuple((qubit, 1) for qubit in bug.qubits[:controls]))
        instructions.insert(bug.position, gate)
        origins.insert(bug.position, origins[min(bug.position, len(origins) - 1)] if origins else 0)
    return Block(instructions, origins)


def _described(program: Program, bug: _Bug) -> Mutant:
    block = program.body
    for position, name in bug.route:
        block = _inner_blocks(block.instructions[position])[name]
    places = [program.locate(origin) for origin in block.origins[max(bug.position - 1, 0) : bug.position + 1]]
    if not places:
        place = "in the empty circuit"
    elif bug.position == len(block.origins):
        place = f"after {places[0]}"
    elif len(places) == 2 and places[0] == places[1]:
        place = f"within {places[0]}"
    else:
        place = f"before {places[-1]}"
    return Mutant(bug.gate, tuple(program.qubit_names[qubit] for qubit in bug.qubits), place)
