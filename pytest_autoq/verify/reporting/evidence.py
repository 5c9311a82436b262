"""Finds the states of an equivalence's counterexample, as the user's own qubits hold them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.from_product_states import families_of
from pytest_autoq.budget import Budget, OutOfBudgetError
from pytest_autoq.simulation.product_states import Simulator, State, wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.queries import only_member
from pytest_autoq.tolerances import CERTAIN_BRANCH_SLACK
from pytest_autoq.verify.equivalence.miter import Witness
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.witness_run import recognised
from pytest_autoq.verify.reporting import branches

_WORK_FOR_A_BRANCH = 4_000_000


class Evidence(NamedTuple):
    """These are single states of the user's qubits, in the first circuit's order.

    An output is None if it is too large to compute.
    """

    input: Family
    is_superposition: bool
    """It is true if the input is a sum of several basis states, or of several members of `inputs`."""
    first: Family | None = None
    second: Family | None = None
    outcomes: Sequence[tuple[str, int]] = ()
    """These are the names and values of the compared bits."""
    probabilities: tuple[float, float] | None = None
    """If the outputs are one branch among several, this is its probability in each circuit.

    Where that is zero, the output is None.
    """
    hidden_outcomes: Sequence[Sequence[tuple[str, int]]] = ((), ())
    """These are the outcomes of each circuit's other measurements and resets."""
    only_probabilities_differ: bool = False
    """If it is true, the outputs are not normalised, so that they differ too."""


def evidence_of(pairing: Pairing, witness: Witness, budget: Budget) -> Evidence:
    """Returns the states to show for a witness, which must have been replayed."""
    shown = Evidence(_prepared(pairing, witness.input, budget), witness.is_superposition)
    if witness.outputs is not None:
        with suppress(OutOfBudgetError, InexactError), budget.attempt(_WORK_FOR_A_BRANCH + budget.spent):
            return _on_users_qubits(pairing, shown, *witness.outputs)
    return shown


def _prepared(pairing: Pairing, state: State | ex.Expression, budget: Budget) -> Family:
    """Returns the input as the user's circuits get it."""
    if not isinstance(state, State):
        return only_member(state, budget)
    width, wires, exact = len(pairing.names), pairing.miter.width, recognised(state)
    gates = [gate for gate in pairing.preparation if gate.targets[0] < width]
    prepared = Simulator(wires, budget, exact=exact is not None).run(exact or state, gates)
    return branches.likeliest(families_of([prepared], wires, budget)[0], width)


def _on_users_qubits(pairing: Pairing, shown: Evidence, first: Family, second: Family) -> Evidence:
    width = len(pairing.names)
    if len(first.qubits) == width:
        return shown._replace(first=first, second=second)
    hidden = [wire for wire in wires_in(pairing.miter.ignored) if wire >= width]
    sides, only_probabilities = branches.differing(first, second, width, hidden)
    probabilities = (sides[0].probability, sides[1].probability)
    is_certain = min(probabilities) > 1 - CERTAIN_BRANCH_SLACK
    return shown._replace(
        first=sides[0].state,
        second=sides[1].state,
        outcomes=[(name, sides[0].wires[wire]) for wire, name in pairing.bit_names.items()],
        probabilities=None if is_certain and not only_probabilities else probabilities,
        hidden_outcomes=[
            [(name, side.wires[wire]) for wire, name in names.items() if wire in side.wires]
            for side, names in zip(sides, pairing.hidden, strict=True)
        ],
        only_probabilities_differ=only_probabilities,
    )
