"""Names the likely mistake behind a failed triple, when there is one."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from pytest_autoq.amplitudes.exact import unit
from pytest_autoq.automata.diagrams.inner_products import Pair, unit_for
from pytest_autoq.budget import Budget
from pytest_autoq.circuits.alignment import ordered
from pytest_autoq.circuits.model import Block
from pytest_autoq.errors import InputError
from pytest_autoq.operators import SWAP, Gate
from pytest_autoq.spec.number_text import number_text
from pytest_autoq.tolerances import NEARLY_SIMPLE_PHASE, SAME_SHAPE
from pytest_autoq.verify.outcome import Proved
from pytest_autoq.verify.provers import tree_automata
from pytest_autoq.verify.triple.problem import HoareTriple, TripleProblem, Violation
from pytest_autoq.verify.wording import norm_text

_WORK_FOR_A_RERUN = 40_000
_MOST_GATES_RERUN = 5000


def by_shape(triple: HoareTriple, found: Violation, pair: Pair) -> Iterator[str]:
    """Yields a hint if the output is wrong only in its norm or its global phase.

    `pair` compares the output with the expected or nearest state.
    """
    if pair.sine > SAME_SHAPE or not pair.left or not pair.right:
        return
    if abs(pair.left - pair.right) > SAME_SHAPE * pair.left:
        is_output = abs(pair.right - 1) < SAME_SHAPE
        subject, size = ("precondition", pair.log_norms[0]) if is_output else ("postcondition", pair.log_norms[1])
        norm = norm_text(2 ** (size - unit_for(size)), unit_for(size), 6)
        yield (
            f"The {subject} is not normalised: its state has length {norm}, and the two are otherwise "
            'proportional. Use .normalized(), or up_to="scale".'
        )
    elif triple.up_to is None and not found.is_branch and abs(angle := cmath.phase(pair.overlap) / math.pi) > 0:
        simple = Fraction(round(angle * 1024), 1024)
        factor = number_text(unit(simple if simple and abs(angle - simple) < NEARLY_SIMPLE_PHASE else angle), 6)
        yield (
            f"Only a global phase differs here: the output is {factor} times that state. "
            'If no input needs another phase, up_to="global_phase" accepts it.'
        )


def by_bit_order(triple: HoareTriple, found: Violation, budget: Budget) -> Iterator[str]:
    """Yields a hint if the triple holds with the qubits, or just the output, read from the other end.

    One input is enough where it has one right output. Into a larger set, one input may fall by accident.
    """
    program, width = triple.program, triple.pre.width
    pre, post = (found.input, found.expected) if found.input and found.expected else (triple.pre, triple.post)
    if width < 2 or len(program.body.instructions) > _MOST_GATES_RERUN or triple.invariants:
        return
    swaps = [Gate(SWAP, (qubit, width - 1 - qubit)) for qubit in range(width // 2)]
    body = Block([*program.body.instructions, *swaps], program.body.origins + [0] * len(swaps))
    mirrored = ordered(replace(program, cirq_qubits=None, qubit_names=list(map(str, range(width)))), range(width)[::-1])
    for variant in (mirrored, replace(program, body=body)):
        holds = False
        with suppress(InputError), budget.attempt(_WORK_FOR_A_RERUN):
            again = replace(triple, pre=pre, program=variant, post=post, equal=False, coherent=bool(triple.coherent))
            holds = isinstance(tree_automata.decide(TripleProblem(again, budget), budget), Proved)
        if holds:
            yield (
                f"The bit order may be reversed: read right to left, this case passes. The leftmost character is "
                f"{program.qubit_names[0]}, the opposite of how Qiskit prints."
            )
            return
