"""Reads the specifications of a triple, and fits its circuit to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pytest_autoq.circuits.alignment import fitted
from pytest_autoq.circuits.measurements import split_final_measurements
from pytest_autoq.circuits.model import Program
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import merged_names
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.files import read_spec, read_states
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.warnings import names_in, warnings_about
from pytest_autoq.verify.triple.problem import POSTCONDITION, PRECONDITION


class Specs(NamedTuple):
    """These are the specifications of a triple, all on the same number of qubits."""

    pre: ex.Expression
    post: ex.Expression | ProbabilityClaim
    invariants: Sequence[ex.Expression | None]

    def warnings(self) -> list[str]:
        """Returns what is suspect in how they are written."""
        found = [*warnings_about(self.pre, PRECONDITION), *warnings_about(self.post, POSTCONDITION, names_in(self.pre))]
        return found + [warning for each in self.invariants if each for warning in warnings_about(each, "an invariant")]


def read_precondition(pre: object) -> ex.Expression:
    return read_states(pre, PRECONDITION, {})._expression


def read_specs(pre: object, post: object, invariants: object, *, equal: bool, coherent: bool | None) -> Specs:
    before = read_precondition(pre)
    after = read_spec(post, POSTCONDITION, before.names)
    if isinstance(after, ProbabilityClaim):
        if equal or coherent:
            compares = "equal=True compares sets" if equal else "coherent=True compares phases"
            raise InputError(f"{compares}, and this postcondition is a probability")
        _check_width(before, after._comparisons[0].pattern, "postcondition")
        return Specs(before, after, _invariants(invariants, before))
    _check_width(before, after._expression, "postcondition")
    merged_names([before.names, after._expression.names])  # It refuses a name that has two widths.
    return Specs(before, after._expression, _invariants(invariants, before))


def fitted_program(program: Program, width: int, qubits: object, drop_final_measurements: bool) -> Program:
    program = fitted(program, width, qubits)
    return split_final_measurements(program)[0] if drop_final_measurements else program


def _invariants(invariants: object, pre: ex.Expression) -> list[ex.Expression | None]:
    given = invariants if isinstance(invariants, list | tuple) else [] if invariants is None else [invariants]
    sets = [None if spec is None else read_states(spec, "an invariant", pre.names)._expression for spec in given]
    for invariant in sets:
        _check_width(pre, invariant or pre, "invariant")
    return sets


def _check_width(pre: ex.Expression, other: ex.Expression, role: str) -> None:
    if other.width != pre.width:
        raise InputError(f"the precondition has {pre.width} qubits, and the {role} has {other.width}")
