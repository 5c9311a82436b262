"""Decides a claim whose angles have parameters, for all their values."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.budget import Budget, UndecidedError, unless_undecided
from pytest_autoq.circuits.qasm.angles import AngleInput
from pytest_autoq.operators import Gate, Operator, Rotations
from pytest_autoq.verify.equivalence.exactness import survey
from pytest_autoq.verify.equivalence.miter import Miter, Proof, Witness
from pytest_autoq.verify.equivalence.problem import Search

_LARGEST_GRID = 1 << 14
_SCALES = (1, 1, 4, 0.3, 30, 1000)
_FIRST_WORK = 500_000


def decide(
    miter: Miter, search: Search, names: Sequence[str], budget: Budget
) -> tuple[Proof | Witness, dict[str, float]]:
    """With a witness come the values for which it is one."""
    found = search.decide_by_rewriting()
    if isinstance(found, Proof):
        return found, {}
    pending = list(_samples(names))
    for work in (_FIRST_WORK * 8**round_ for round_ in range(10)):
        for values in list(pending):
            outcome = None
            with budget.attempt(work):
                outcome = _try_at(miter, values, budget)
                pending.remove(values)
            if isinstance(outcome, Witness):
                return outcome, values
        if not pending:
            break
    return _on_a_grid(miter, names, budget)


def bound(miter: Miter, values: Mapping[str, float]) -> Miter:
    """Raises `ArithmeticError` or `ValueError` where an angle is not defined."""
    operators: dict[Operator, Operator] = {}

    def fixed(gate: Gate) -> Gate:
        operator = gate.operator
        if not isinstance(operator, Rotations) or not operator.parameters:
            return gate
        if operator not in operators:
            operators[operator] = operator.bound(values)
        return gate._replace(operator=operators[operator])

    first, second = list(map(fixed, miter.first)), list(map(fixed, miter.second))
    finest = survey(first + second, phase_matters=miter.phase == "none").finest if miter.exact else None
    return replace(miter, first=first, second=second, finest=finest)


def _decide_at(miter: Miter, values: Mapping[str, float], budget: Budget) -> Proof | Witness | None:
    budget.spend(100 + 5 * (len(miter.first) + len(miter.second)))
    try:
        instance = bound(miter, values)
    except (ArithmeticError, ValueError):
        return None
    return Search(instance, budget).decide()


def _try_at(miter: Miter, values: Mapping[str, float], budget: Budget) -> Proof | Witness | None:
    """A difference too near the tolerance at these values may be plain at others."""
    with unless_undecided():
        return _decide_at(miter, values, budget)
    return None


def _samples(names: Sequence[str]) -> Iterator[dict[str, float]]:
    """Short decimals that are no simple multiple of π, or of each other. An `input angle` stays within one turn."""
    draw = random.Random(0)
    for index, scale in enumerate(_SCALES):
        signs = (1, -1) if index % 2 else (1,)
        values = {name: draw.choice(signs) * scale * (0.103 + draw.randrange(88) / 100) for name in names}
        yield {name: round(x % 6.283 if isinstance(name, AngleInput) else x, 4) for name, x in values.items()}


def _on_a_grid(miter: Miter, names: Sequence[str], budget: Budget) -> tuple[Proof | Witness, dict[str, float]]:
    """With linear angles, the claim is that trigonometric polynomials vanish, which enough points decide."""
    axes = [_axis(miter, name) for name in names]
    if not all(axes) or math.prod(map(len, axes)) > _LARGEST_GRID:
        raise UndecidedError(
            "the circuits agree for the values of their parameters that were tried, but no proof for all was found"
        )
    worst = 0.0
    for point in itertools.product(*axes):
        values = dict(zip(names, point, strict=True))
        outcome = _decide_at(miter, values, budget)
        if outcome is None:
            raise UndecidedError("a global phase is not defined for some values of the parameters")
        if isinstance(outcome, Witness):
            return outcome, values
        worst = max(worst, outcome.error)
    # Between n points, such a polynomial exceeds its largest value at them by a factor of at most 2 + ln n.
    error = 4 * worst * math.prod(2 + math.log(len(axis)) for axis in axes)
    error = math.sqrt(error) if miter.has_garbage else error
    if error > miter.provable:
        raise UndecidedError("the circuits agree on a grid of parameter values, but not nearly enough for all values")
    return Proof("interpolation over the parameters", error), {}


def _axis(miter: Miter, name: str) -> list[float]:
    """Evenly spaced values over a period, more than twice the degree. There are none if an angle is not linear."""
    coefficients: list[float] = []
    for gate in (*miter.first, *miter.second):
        if isinstance(gate.operator, Rotations) and name in gate.operator.parameters:
            angles = [angle for _, angle in gate.operator.factors]
            angles += [gate.operator.phase] * bool(gate.controls or miter.phase == "none")
            terms = [term for angle in angles if isinstance(angle, Parametric) for term in angle.terms]
            if not all(isinstance(atom, str) for atom, _ in terms):
                return []
            coefficients += [abs(coefficient) for atom, coefficient in terms if atom == name]
    if not coefficients:
        return [0.0]
    ratios = {each: Fraction(each / coefficients[0]).limit_denominator(64) for each in set(coefficients)}
    if not all(math.isclose(each, ratio * coefficients[0], rel_tol=1e-14) for each, ratio in ratios.items()):
        return []
    step = coefficients[0] / math.lcm(*[ratio.denominator for ratio in ratios.values()])
    points = 1 << (2 * round(sum(coefficients) / step)).bit_length()
    return [2 * index / points / step for index in range(points)] if points <= _LARGEST_GRID else []
