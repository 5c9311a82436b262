"""`check_equivalent` and `assert_equivalent`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Program
from pytest_autoq.result import Result
from pytest_autoq.spec.expressions import Expression
from pytest_autoq.spec.warnings import warnings_about
from pytest_autoq.verify.equivalence import parameters, uncompared
from pytest_autoq.verify.equivalence.inputs import read_expression, read_inputs
from pytest_autoq.verify.equivalence.miter import Proof, Witness
from pytest_autoq.verify.equivalence.pairing import Pairing, common_width, pair
from pytest_autoq.verify.equivalence.problem import Search
from pytest_autoq.verify.replay import gather
from pytest_autoq.verify.reporting import equivalence
from pytest_autoq.verify.reporting.equivalence_hints import hints
from pytest_autoq.verify.weak_proofs import decided_and_flagged

UpTo = Literal["global_phase", "scale", "measurement"] | None


def decide_equivalence(
    a: object,
    b: object,
    budget: Budget,
    *,
    up_to: UpTo,
    inputs: object,
    permutation: object,
    ignore: object,
    ignore_bits: object,
    qubits: object,
    atol: float,
) -> Result:
    read = [read_program(a), read_program(b)]
    expression = None if inputs is None else read_expression(inputs)
    paired = partial(pair, up_to=up_to, permutation=permutation, ignore=ignore, ignore_bits=ignore_bits, atol=atol)

    def decide(read: Sequence[Program], budget: Budget) -> Result:
        programs = aligned(read[0], read[1], qubits)
        if expression is not None and qubits is None and all(each.cirq_qubits is not None for each in programs):
            programs = (fitted(programs[0], expression.width, None), fitted(programs[1], expression.width, None))
        return _decide(programs, expression, paired, up_to, budget)

    warnings = [] if expression is None else warnings_about(expression, "inputs=")
    return decided_and_flagged(decide, read, budget, phase_matters=up_to is None, warnings=warnings)


def _decide(
    programs: tuple[Program, Program],
    inputs: Expression | None,
    paired: Callable[..., Pairing],
    up_to: UpTo,
    budget: Budget,
) -> Result:
    search = None
    try:
        with budget:
            budget.begin("lining the circuits up")
            given = None if inputs is None else read_inputs(inputs, common_width(*programs), budget)
            paired = partial(paired, budget=budget, inputs=given)
            pairing = paired(programs)
            miter = pairing.miter
            search = Search(miter, budget)
            outcome, values = _outcome(pairing, search, budget)
            if isinstance(outcome, Proof):
                return equivalence.proved(pairing, up_to, outcome, tuple(uncompared.warnings(pairing, budget)), budget)
            if pairing.guessed:
                one, other = pairing.guessed[0]
                raise UndecidedError(
                    f"they differ if the bit {one} stands for {other}, but that is a guess, since the qubits may move "
                    "and the bits share no name. Give the same names to the bits of both"
                )
            if pairing.may_expose_phases:
                whole = paired(programs, set_aside=False)
                if isinstance(_outcome(whole, Search(whole.miter, budget), budget)[0], Proof):
                    raise UndecidedError(
                        "they agree after the final measurements and differ before them, but the qubits may move, "
                        'so those qubits may have been measured earlier too. Try up_to="measurement"'
                    )
            if values:
                miter = parameters.bound(miter, values)
            evidence = gather(pairing, miter, outcome, budget)
            advice = hints(pairing, search, evidence, paired, budget)
            return equivalence.refuted(pairing, miter, search.parted, outcome, evidence, values, advice, budget)
    except UndecidedError as error:
        return equivalence.unknown(error, math.inf if search is None else search.nearest, budget)


def _outcome(pairing: Pairing, search: Search, budget: Budget) -> tuple[Proof | Witness, dict[str, float]]:
    if pairing.parameters:
        return parameters.decide(pairing.miter, search, pairing.parameters, budget)
    return search.decide(), {}
