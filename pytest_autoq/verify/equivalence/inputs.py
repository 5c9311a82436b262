"""Reads the `inputs=` of a check."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, H, X
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.files import read_states
from pytest_autoq.spec.kets import ket_form
from pytest_autoq.spec.realising import families

_PREPARED_BY = {"0": (), "1": (X,), "+": (H,), "-": (X, H)}


class Inputs(NamedTuple):
    """These are the states on which two circuits are compared.

    They are `members` if that is given, and otherwise what `preparation` makes of each basis state that is 0 on the
    wires `zeros`.
    """

    zeros: Sequence[int]
    preparation: Sequence[Gate] = ()
    named: Mapping[str, range] = {}
    """This gives the wires of each named value."""
    members: ex.Expression | None = None
    exact: bool = True


def read_expression(spec: object) -> ex.Expression:
    return read_states(spec, "inputs=", {})._expression


def read_inputs(expression: ex.Expression, width: int, budget: Budget) -> Inputs:
    if expression.width != width:
        raise InputError(f"inputs= has {expression.width} qubits, and the circuits have {width}")
    if (product := _as_product(expression)) is not None:
        return product
    (family,) = families([expression], budget)
    if family.symbols:
        raise InputError(
            "inputs= cannot have symbolic amplitudes. List basis states, as in ket('**0'): circuits that agree on "
            "those with one global phase agree on all their superpositions"
        )
    if not family.valid:
        raise InputError("inputs= is empty, so any two circuits would pass")
    if not family.diagram.and_(family.valid, family.nonzero):
        raise InputError("inputs= holds only the zero vector, so any two circuits would pass")
    return Inputs(range(width), members=expression, exact=family.diagram.arithmetic.exact)


def _as_product(expression: ex.Expression) -> Inputs | None:
    """Returns the inputs as a preparation, if each qubit is free or is fixed on its own, as a clean ancilla is."""
    if (form := ket_form(expression)) is None or form.conditions or form.angle or form.phases:
        return None
    zeros, preparation, named, wire = [], [], {}, 0
    for part in form.parts:
        if isinstance(part, str):
            for place, character in enumerate(part, wire):
                if character != "*":
                    zeros.append(place)
                    preparation += [Gate(operator, (place,)) for operator in _PREPARED_BY[character]]
        elif part._operation != "name" or part._detail in named:
            return None
        else:
            named[str(part._detail)] = range(wire, wire + len(part))
        wire += len(part)
    return Inputs(zeros, preparation, named)
