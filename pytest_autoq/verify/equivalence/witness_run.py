"""Runs the witness of a miter through both circuits, in the best numbers that are in reach."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.automata.apply.evolution import GateList, evolve
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.from_product_states import families_of
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.budget import Budget, OutOfBudgetError
from pytest_autoq.simulation.product_states import Simulator, State
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.realising import families
from pytest_autoq.tolerances import REPLAY_TOLERANCE_SHARE
from pytest_autoq.verify.equivalence.angles import bound
from pytest_autoq.verify.equivalence.miter import Miter, Witness

_WIDEST_ALWAYS_RUN = 16


def confirmed(miter: Miter, witness: Witness, budget: Budget) -> Witness | None:
    """Returns the witness with its outputs, as it is if those are out of reach, and None if they do not differ."""
    miter = bound(miter, witness.angles) if witness.angles else miter
    outputs = _WitnessRun(miter, witness, budget).outputs()
    with suppress(OutOfBudgetError):
        if outputs is not None and not _differ(miter, *outputs):
            return None
    return witness._replace(outputs=outputs)


class _WitnessRun:
    """Runs a witness, which is a state of all the miter's wires unless it is a member of `inputs`."""

    def __init__(self, miter: Miter, witness: Witness, budget: Budget) -> None:
        self._miter = miter
        self._budget = budget
        self._input = witness.input
        self._recognised = recognised(witness.input) if isinstance(witness.input, State) else None
        self._numbers = numbers_of([*miter.first, *miter.second], phase_matters=True) if miter.exact else [1j]
        has_exact_input = self._recognised is not None or not isinstance(witness.input, State)
        self._exact = has_exact_input and all(isinstance(number, Exact) for number in self._numbers)

    def outputs(self) -> tuple[Family, Family] | None:
        """Tries each way of running it with a limit of its own, the exact ones first."""
        miter, budget, exact = self._miter, self._budget, self._exact
        size = len(miter.first) + len(miter.second) + miter.width
        ways: list[tuple[Callable[[], tuple[Family, Family] | None], int]] = [
            (partial(self._simulated, exactly=exact), 20_000 + 60 * size),
            (partial(self._evolved, exactly=exact), 150_000 + 100 * size + budget.spent * bool(miter.ignored)),
        ]
        if exact:
            ways += [(partial(self._simulated, exactly=False), 20_000 + 60 * size)]
        if miter.width <= _WIDEST_ALWAYS_RUN:
            last_resort = self._dense if isinstance(self._input, State) else partial(self._evolved, exactly=False)
            ways.insert(len(ways) if exact else 1, (last_resort, 10**8))
        with suppress(OutOfBudgetError):
            for run, work in ways:
                with budget.attempt(work), suppress(InexactError):
                    if (outputs := run()) is not None:
                        return outputs
        return None

    def _simulated(self, exactly: bool) -> tuple[Family, Family] | None:
        state = self._recognised if exactly else self._input
        if not isinstance(state, State):
            return None
        miter, simulator = self._miter, Simulator(self._miter.width, self._budget, exact=exactly)
        outputs = [simulator.run(state, gates) for gates in (miter.first, miter.second)]
        first, second = families_of(outputs, miter.width, self._budget)
        return first, second

    def _dense(self) -> tuple[Family, Family]:
        from pytest_autoq.simulation.arrays import run_state

        miter, state = self._miter, self._input
        assert isinstance(state, State)
        outputs = [run_state(state, miter.width, gates, self._budget) for gates in (miter.first, miter.second)]
        first, second = families_of(outputs, miter.width, self._budget)
        return first, second

    def _evolved(self, exactly: bool) -> tuple[Family, Family]:
        miter, budget = self._miter, self._budget
        numbers = self._numbers if exactly else [1j]
        if isinstance(self._input, State):
            (start,) = families_of([self._recognised or self._input], miter.width, budget, numbers)
        else:
            padded = ex.Tensor([self._input, ex.Ket(["0" * (miter.width - self._input.width)])])
            (start,) = families([padded], budget, numbers=numbers)
        levels = [Levels(start.diagram, start.edge, start.qubits) for _ in range(2)]
        for own, gates in zip(levels, (miter.first, miter.second), strict=True):
            evolve(own, GateList(gates))
        diagram = DecisionDiagram(levels[0].variables, start.diagram.arithmetic, budget)
        first, second = (Family(diagram, own.exported(diagram), start.qubits) for own in levels)
        return first, second


def recognised(state: State) -> State | None:
    """Returns the state in exact numbers, if it has simple ones."""
    factors = []
    for factor in state.factors:
        amplitudes = {}
        for key, value in factor.amplitudes.items():
            amplitudes[key] = recognition.amplitude(value)
            if not isinstance(amplitudes[key], Exact):
                return None
        factors.append(factor._replace(amplitudes=amplitudes))
    return State(state.bits, tuple(factors))


def _differ(miter: Miter, first: Family, second: Family) -> bool:
    """Tells whether two replayed outputs differ. An exact miter that was replayed in floats keeps its refutation."""
    if first.diagram.arithmetic.exact:
        ratio = first.diagram.canonical(first.edge[0] - second.edge[0])
        return first.edge[1] != second.edge[1] or (miter.phase == "none" and ratio != 0)
    pair = InnerProducts(first).pair(first.edge, second.edge)
    distance = pair.distance() if miter.phase == "none" else pair.least_distance()
    return miter.exact or distance >= miter.atol * pair.left * REPLAY_TOLERANCE_SHARE
