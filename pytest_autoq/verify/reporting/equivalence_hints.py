"""Finds hints for a refuted equivalence. Each names a small mistake without which the circuits would be equal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.alignment import ordered
from pytest_autoq.errors import InputError
from pytest_autoq.spec.printing import as_complex
from pytest_autoq.stabilizer.decomposition import NoDecompositionError
from pytest_autoq.tolerances import FINEST_SIMULATED_ANGLE, PERMUTATION_HINT_SLACK, PHASE_HINT_SINE
from pytest_autoq.verify.equivalence.cancellation import swaps
from pytest_autoq.verify.equivalence.miter import Miter, mask_of
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Proved
from pytest_autoq.verify.portfolio import Portfolio
from pytest_autoq.verify.provers import pauli_merging
from pytest_autoq.verify.reporting.evidence import Evidence

_MOST_TRIED_IN_PAIRS = 5
_MOST_LISTED = 24


def hints(
    pairing: Pairing,
    problem: EquivalenceProblem,
    evidence: Evidence,
    paired: Callable[..., Pairing],
    budget: Budget,
) -> list[str]:
    """Returns the hints that a little work confirms. `paired` pairs other programs under the same options."""
    budget.begin("looking for the cause")
    found: list[str] = []
    with suppress(UndecidedError):
        found.extend(_Hints(pairing, budget).all(problem, evidence, paired))
    return found


class _Hints:
    """This tries the usual mistakes in turn, and stops at the first whose correction makes the circuits agree."""

    def __init__(self, pairing: Pairing, budget: Budget) -> None:
        self._pairing = pairing
        self._miter = miter = pairing.miter
        self._budget = budget
        self._work = min(30_000 + 30 * (len(miter.first) + len(miter.second)), 1_000_000)

    def all(self, problem: EquivalenceProblem, evidence: Evidence, paired: Callable[..., Pairing]) -> Iterator[str]:
        miter = self._miter
        first, second = self._pairing.programs
        outputs = None if evidence.first is None or evidence.second is None else (evidence.first, evidence.second)
        if miter.phase == "none" and _may_be_parallel(outputs) and self._holds(replace(miter, phase="shared")):
            yield 'The circuits are equal up to a global phase, which up_to="global_phase" allows.'
            return
        names = list(first.qubit_names)
        if second.cirq_qubits is None and names != list(second.qubit_names) and set(names) == set(second.qubit_names):
            with suppress(InputError):
                if self._holds(paired((first, ordered(second, names))).miter):
                    yield (
                        "The circuits would be equal with their registers matched by name. They are matched by "
                        "position, and are declared in different orders."
                    )
                    return
        if not miter.has_garbage and _may_be_permuted(outputs) and (moves := self._permutation()):
            yield self._permutation_text(moves)
            return
        bits = mask_of(self._pairing.bit_names)
        keeps_qubits = ~miter.ignored & (1 << len(names)) - 1
        without_bits = replace(miter, ignored=miter.ignored | bits, measured=miter.measured & ~bits)
        if bits and keeps_qubits and self._holds(without_bits):
            yield (
                "The qubits agree until the classical bits are looked at. Every bit that both circuits declare is an "
                "output, and is 0 if it is never written. If one is scratch, name it in ignore_bits=[...]."
            )
            return
        with suppress(InputError):  # That relation cannot match every pair of final measurements.
            if self._pairing.sets_aside and self._holds(paired((first, second), up_to="measurement").miter):
                yield (
                    "The measurements have the same chances, and the states differ. Optimizers drop phases before a "
                    'final measurement; if only the measured bits count, pass up_to="measurement".'
                )
                return
        is_coarse = miter.finest is None or miter.finest > FINEST_SIMULATED_ANGLE
        if miter.free and not self._pairing.has_inputs and is_coarse and not miter.parameters:  # noqa: SIM102
            if problem.stimuli.agree_on_zeros(self._work):
                yield (
                    "The circuits agree on the all-zero input. Qiskit's transpiler assumes that input unless it is "
                    "given qubits_initially_zero=False; to compare on it alone, pass "
                    f'inputs=ket("0" * {len(self._pairing.names)}).'
                )

    def _holds(self, miter: Miter) -> bool:
        with self._budget.attempt(self._work):
            portfolio = Portfolio(EquivalenceProblem(miter, self._budget), self._budget, replays=False)
            return isinstance(portfolio.decide(), Proved)
        return False

    def _permutation(self) -> list[int] | None:
        """Returns where the miter's second circuit has each output of the first, if that is all that differs."""
        miter, width = self._miter, len(self._pairing.names)
        candidates = []
        with self._budget.attempt(self._work), suppress(NoDecompositionError):
            if (guess := pauli_merging.output_permutation(miter, self._budget)) is not None:
                candidates.append(guess[:width])
        # Merging sees nothing of what the inputs are.
        if self._pairing.has_inputs and width <= _MOST_TRIED_IN_PAIRS:
            pairs = combinations(range(width), 2)
            candidates += [[{i: j, j: i}.get(wire, wire) for wire in range(width)] for i, j in pairs]
        for moves in candidates:
            is_proper = moves != sorted(moves) == list(range(width))
            if is_proper and self._holds(replace(miter, second=[*miter.second, *swaps(moves)])):
                return moves
        return None

    def _permutation_text(self, moves: list[int]) -> str:
        moved = [self._pairing.names[position] for position, place in enumerate(moves) if place != position]
        whole = [self._pairing.permutation[place] for place in moves]
        change = f"the outputs {moved[0]} and {moved[1]} swapped" if len(moved) == 2 else "their outputs permuted"
        option = f"permutation={whole}" if len(whole) <= _MOST_LISTED else "permutation="
        return f"The circuits would be equal with {change}. If that is meant, pass {option}."


def _may_be_parallel(outputs: tuple[Family, Family] | None) -> bool:
    if outputs is None or outputs[0].diagram is not outputs[1].diagram:
        return True
    return InnerProducts(outputs[0]).pair(outputs[0].edge, outputs[1].edge).sine < PHASE_HINT_SINE


def _may_be_permuted(outputs: tuple[Family, Family] | None) -> bool:
    """Tells whether one output could be the other with its qubits permuted.

    Permuting keeps the sum of a state's amplitudes, and the number of ones in a basis state.
    """
    if outputs is None:
        return True
    sums, ones = [], set()
    for state in outputs:
        diagram = state.diagram
        support = diagram.nonzero(state.edge[1])
        if diagram.count(support, state.qubits) == 1:
            ones.add(sum(diagram.first_value(state.edge)[0].values()))
        sums.append(abs(as_complex(state, diagram.summed(state.edge, state.qubits))))
    return len(ones) < 2 and abs(sums[0] - sums[1]) <= PERMUTATION_HINT_SLACK * (1 + sums[0])
