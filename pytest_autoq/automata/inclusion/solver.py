"""Finds values of symbolic amplitudes that satisfy a formula: by algebra and trial where it can, else with Z3."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import Any

from pytest_autoq.amplitudes import polynomial, recognition
from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, ZERO, Exact, Scalar
from pytest_autoq.amplitudes.polynomial import ALWAYS, NEVER, Formula, Number, all_of, any_of, negation
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.errors import InputError

_TRIALS = 40
_MOST_SOLVER_SECONDS = 2_000_000


def counterexample(
    assumed: Formula, options: Sequence[Formula], names: Collection[str], budget: Budget
) -> dict[str, Scalar] | None:
    """Returns values of `names` that satisfy `assumed` and under which no option can be met, or None.

    An option is met if some values of the other names satisfy it.
    """
    budget.spend(100 * len(options))
    known = set(_conjuncts(assumed))
    options = [all_of([part for part in _conjuncts(_solved(f, names)) if part not in known]) for f in options]
    wanted = all_of([assumed, negation(any_of(options))])
    if wanted == NEVER:
        return None
    for values in trial_values(sorted(names)):
        budget.spend(100)
        if wanted.substituted(values) == ALWAYS:
            return values
    return model(wanted, names, budget)


def is_satisfiable(formula: Formula, budget: Budget) -> bool:
    return model(formula, formula.names(), budget) is not None


def trial_values(names: Sequence[str]) -> Iterator[dict[str, Scalar]]:
    """Yields values to try, the plainest first. It is most unlikely that all are roots of a given polynomial."""
    for name in names[:_TRIALS]:
        yield {other: ONE if other == name else ZERO for other in names}
    fifths = [Exact.rational(3, 5), Exact.rational(4, 5)]
    for second in (fifths[1], fifths[1] * IMAGINARY):
        yield {name: second if index & 1 else fifths[0] for index, name in enumerate(names)}
    generator = random.Random(0)
    for trial in range(_TRIALS if names else 0):
        parts = [[Exact.rational(generator.randint(-trial - 2, trial + 2), 4) for _ in "ri"] for _ in names]
        yield {name: real + IMAGINARY * imag * (trial & 1) for name, (real, imag) in zip(names, parts, strict=True)}


def _conjuncts(formula: Formula) -> Sequence[Formula]:
    return formula.parts if formula.relation == "and" else (formula,)


def _solved(formula: Formula, fixed: Collection[str]) -> Formula:
    """Takes out each name not in `fixed` that a linear equation determines."""
    while formula.names() - set(fixed):
        for equation in _conjuncts(formula):
            if equation.relation == "==" and (solution := _solution(equation.number, fixed)):
                formula = formula.substituted(solution)
                break
        else:
            break
    return formula


def _solution(number: Number, fixed: Collection[str]) -> dict[str, Number] | None:
    terms = polynomial.terms_of(number)
    for monomial, coefficient in terms:
        if len(monomial) == 1 and monomial[0][0] not in fixed and isinstance(coefficient, Exact):
            name, is_conjugated = monomial[0]
            rest = polynomial.collected([term for term in terms if term[0] != monomial])
            if name not in polynomial.names_in(rest):
                value = polynomial.times(-coefficient.inverse(), rest)
                return {name: polynomial.conjugate(value) if is_conjugated else value}
    return None


def model(formula: Formula, names: Collection[str], budget: Budget) -> dict[str, Scalar] | None:
    """Asks Z3 for values of `names` under which the formula holds for all values of its other names.

    It returns None if there are none, and raises `UndecidedError` if Z3 cannot tell.
    """
    try:
        import z3
    except ImportError:
        raise InputError(
            "constraints on symbolic amplitudes need the Z3 solver: install z3-solver, or pytest-autoq with its extra "
            "`symbolic` (pip install 'pytest-autoq[symbolic]')"
        ) from None
    budget.begin("solving the constraints with Z3")
    translator = _Translator(z3)
    body = translator.formula(formula)
    if others := [part for name in sorted(formula.names() - set(names)) for part in translator.unknown(name)]:
        body = z3.ForAll(others, body)
    solver = z3.SolverFor("NRA" if others else "QF_NRA", ctx=translator.context)
    solver.set(timeout=max(1, int(1000 * min(budget.timeout - budget.seconds, _MOST_SOLVER_SECONDS))))
    solver.add(body, *translator.definitions)
    verdict = solver.check()
    if verdict == z3.unknown:
        raise UndecidedError(
            f"Z3 could not decide the constraints on the symbolic amplitudes: {solver.reason_unknown()}"
        )
    if verdict == z3.unsat:
        return None
    values = {name: translator.value(solver.model(), name) for name in names}
    is_exact = all(isinstance(value, Exact) for value in values.values())
    if is_exact and formula.substituted(values) == NEVER:
        raise UndecidedError("the values that Z3 found for the symbolic amplitudes could not be confirmed")
    return values


class _Translator:
    """This writes formulas in Z3's nonlinear real arithmetic.

    A complex number is a pair of real terms. Roots of unity are unknowns that `definitions` pin down.
    """

    def __init__(self, z3: Any) -> None:
        self._z3 = z3
        self.context = z3.Context()
        self.definitions: list[Any] = []
        self._roots = {1: (self._real(-1), self._real(0)), 2: (self._real(0), self._real(1))}

    def _real(self, value: object) -> Any:
        return self._z3.RealVal(str(value), self.context)

    def unknown(self, name: str) -> tuple[Any, Any]:
        return self._z3.Real(f"real {name}", self.context), self._z3.Real(f"imag {name}", self.context)

    def _root(self, order: int) -> tuple[Any, Any]:
        if order not in self._roots:
            cosine, sine = self._z3.Real(f"cos {order}", self.context), self._z3.Real(f"sin {order}", self.context)
            doubled = self._root(order - 1)[0]
            self.definitions += [cosine > 0, 2 * cosine * cosine == 1 + doubled]
            if order > 3:
                self.definitions += [sine > 0, 2 * sine * sine == 1 - doubled]
            self._roots[order] = cosine, sine if order > 3 else cosine
        return self._roots[order]

    @staticmethod
    def _times(left: tuple[Any, Any], right: tuple[Any, Any]) -> tuple[Any, Any]:
        return left[0] * right[0] - left[1] * right[1], left[0] * right[1] + left[1] * right[0]

    def _number(self, number: Number) -> tuple[Any, Any]:
        real = imag = self._real(0)
        for monomial, coefficient in polynomial.terms_of(number):
            if not isinstance(coefficient, Exact):
                # A float in a constraint stands for the decimal that it prints as.
                x, y = (
                    Exact.rational(*Fraction(f"{part:.15g}").as_integer_ratio())
                    for part in (coefficient.real, coefficient.imag)
                )
                coefficient = x + IMAGINARY * y
            for power, whole in coefficient.terms:
                term = self._real(f"{whole}/{coefficient.denominator}"), self._real(0)
                for bit in range(power.bit_length()):
                    if power >> bit & 1:
                        term = self._times(term, self._root(coefficient.order - bit))
                for name, is_conjugated in monomial:
                    x, y = self.unknown(name)
                    term = self._times(term, (x, -y if is_conjugated else y))
                real, imag = real + term[0], imag + term[1]
        return self._z3.simplify(real, som=True), self._z3.simplify(imag, som=True)

    def formula(self, formula: Formula) -> Any:
        z3, parts = self._z3, [self.formula(part) for part in formula.parts]
        if formula.relation == "not":
            return z3.Not(parts[0])
        if formula.relation in ("and", "or"):
            return (z3.And if formula.relation == "and" else z3.Or)(*parts, self.context)
        real, imag = self._number(formula.number)
        return (
            z3.And(real == 0, imag == 0)
            if formula.relation == "=="
            else real > 0
            if formula.relation == ">"
            else real >= 0
        )

    def value(self, found: Any, name: str) -> Scalar:
        parts: list[Scalar] = []
        for unknown in self.unknown(name):
            value = found.eval(unknown, model_completion=True)
            if self._z3.is_rational_value(value):
                parts.append(Exact.rational(value.numerator_as_long(), value.denominator_as_long()))
            else:
                parts.append(recognition.amplitude(float(value.approx(30).as_fraction())))
        return parts[0] + parts[1] * IMAGINARY
