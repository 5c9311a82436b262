"""Decides a miter whose angles have parameters, for all their values."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits.qasm.angles import AngleInput
from pytest_autoq.operators import Rotations
from pytest_autoq.tolerances import COMMENSURATE_COEFFICIENTS
from pytest_autoq.verify.equivalence.angles import bound
from pytest_autoq.verify.equivalence.miter import Miter, Witness
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver

_LARGEST_GRID = 1 << 14
_SCALES = (1, 1, 4, 0.3, 30, 1000)
_SAMPLING_ROUNDS = 10


class Parameters(EquivalenceProver):
    """Tries a few values for a counterexample, and then a grid of values that is fine enough for a proof."""

    name = "interpolation over the parameters"
    is_complete = True

    def applies(self) -> bool:
        return bool(self.problem.miter.parameters)

    def attempt(self, work: int) -> Outcome:
        pending = list(_samples(self.problem.miter.parameters))
        for round_ in range(_SAMPLING_ROUNDS):
            for values in list(pending):
                with self.budget.attempt(work * 8**round_):
                    # A difference that is too near the tolerance at these values may be plain at others.
                    if isinstance(outcome := self._decide_at(values), Refuted):
                        return outcome
                    pending.remove(values)
        return self._on_a_grid()

    def _decide_at(self, values: Mapping[str, float]) -> Outcome:
        miter = self.problem.miter
        self.budget.spend(100 + 5 * (len(miter.first) + len(miter.second)))
        try:
            instance = bound(miter, values)
        except (ArithmeticError, ValueError):
            return Undecided("a global phase is not defined for some values of the parameters", is_final=True)
        outcome = self.portfolio.of(EquivalenceProblem(instance, self.budget)).decide()
        if isinstance(outcome, Refuted) and isinstance(outcome.witness, Witness):
            return Refuted(outcome.method, outcome.witness._replace(angles=values))
        return outcome

    def _on_a_grid(self) -> Outcome:
        """Decides the miter at each point of a grid.

        With linear angles, the miter holds if some trigonometric polynomials vanish, which enough points decide.
        """
        miter = self.problem.miter
        axes = [_axis(miter, name) for name in miter.parameters]
        if not all(axes) or math.prod(map(len, axes)) > _LARGEST_GRID:
            tried = "the circuits agree for the values of their parameters that were tried"
            return Undecided(f"{tried}, but no proof for all was found", is_final=True)
        worst = 0.0
        for point in itertools.product(*axes):
            outcome = self._decide_at(dict(zip(miter.parameters, point, strict=True)))
            if not isinstance(outcome, Proved):
                return outcome if isinstance(outcome, Refuted) else Undecided(outcome.reason, is_final=True)
            worst = max(worst, outcome.error)
        # Between n points, such a polynomial exceeds its largest value at them by a factor of at most 2 + ln n.
        error = 4 * worst * math.prod(2 + math.log(len(axis)) for axis in axes)
        error = math.sqrt(error) if miter.has_garbage else error
        if error > miter.provable:
            reason = "the circuits agree on a grid of parameter values, but not nearly enough for all values"
            return Undecided(reason, is_final=True)
        return Proved(self.name, error)


def _samples(names: Sequence[str]) -> Iterator[dict[str, float]]:
    """Yields values to try, which are short decimals and no simple multiples of π or of each other.

    An `input angle` stays within one turn.
    """
    draw = random.Random(0)
    for index, scale in enumerate(_SCALES):
        signs = (1, -1) if index % 2 else (1,)
        values = {name: draw.choice(signs) * scale * (0.103 + draw.randrange(88) / 100) for name in names}
        yield {name: round(x % 6.283 if isinstance(name, AngleInput) else x, 4) for name, x in values.items()}


def _axis(miter: Miter, name: str) -> list[float]:
    """Returns evenly spaced values over one period of a parameter, more of them than twice the degree.

    There are none if an angle is not linear, or if no period is found that takes few enough.
    """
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
    for each, ratio in ratios.items():
        if not math.isclose(each, ratio * coefficients[0], rel_tol=COMMENSURATE_COEFFICIENTS):
            return []
    step = coefficients[0] / math.lcm(*[ratio.denominator for ratio in ratios.values()])
    points = 1 << (2 * round(sum(coefficients) / step)).bit_length()
    return [2 * index / points / step for index in range(points)] if points <= _LARGEST_GRID else []
