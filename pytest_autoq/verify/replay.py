"""Runs a witness through both whole circuits, which confirms it and gives the states of the counterexample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, InexactError, arithmetic_for
from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.automata.apply.evolution import GateList, evolve
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import NOTHING, DecisionDiagram, Edge
from pytest_autoq.budget import Budget, OutOfBudgetError, UndecidedError
from pytest_autoq.simulation.product_states import Amplitudes, Simulator, State, wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.queries import only_member
from pytest_autoq.spec.realising import families
from pytest_autoq.verify.equivalence.miter import Miter, Witness
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.reporting import branches

_WIDEST_ALWAYS_RUN = 16
_WORK_FOR_A_BRANCH = 2_000_000


class Evidence(NamedTuple):
    """Single states of the user's qubits, in the first circuit's order. An output is None if it is too large."""

    input: Family
    is_superposition: bool
    """Whether it is made of several members of `inputs`."""
    first: Family | None = None
    second: Family | None = None
    outcomes: Sequence[tuple[str, int]] = ()
    """Of the compared bits."""
    probabilities: tuple[float, float] | None = None
    """If the outputs are one branch among several: its probability in each circuit. With none, the output is None."""
    hidden_outcomes: Sequence[Sequence[tuple[str, int]]] = ((), ())
    """Of each circuit's other measurements and resets."""
    only_probabilities_differ: bool = False
    """The outputs are then not normalised, so that they differ too."""


def gather(pairing: Pairing, miter: Miter, witness: Witness, budget: Budget) -> Evidence:
    budget.begin("running the counterexample")
    source = _Source(pairing, miter, witness, budget)
    size = len(miter.first) + len(miter.second) + miter.width
    ways: list[tuple[Callable[[], tuple[Family, Family] | None], int]] = [
        (partial(source.simulated, exactly=source.exact), 20_000 + 60 * size),
        (partial(source.evolved, exactly=source.exact), 150_000 + 100 * size + budget.spent * bool(miter.ignored)),
    ]
    if source.exact:
        ways += [(partial(source.simulated, exactly=False), 20_000 + 60 * size)]
    if miter.width <= _WIDEST_ALWAYS_RUN:
        last_resort = source.dense if isinstance(witness.input, State) else partial(source.evolved, exactly=False)
        ways.insert(len(ways) if source.exact else 1, (last_resort, 10**8))
    shown = Evidence(source.prepared(), witness.is_superposition)
    with suppress(OutOfBudgetError):
        for run, work in ways:
            outputs = None
            with budget.attempt(work), suppress(InexactError):
                outputs = run()
            if outputs is not None:
                with budget.attempt(work + _WORK_FOR_A_BRANCH), suppress(InexactError):
                    _confirm(miter, *outputs)
                    return _on_users_qubits(pairing, shown, *outputs)
    return shown


class _Source:
    """The witness, which is a state of all the claim's wires unless it is a member of `inputs`."""

    def __init__(self, pairing: Pairing, miter: Miter, witness: Witness, budget: Budget) -> None:
        self._pairing = pairing
        self._miter = miter
        self._budget = budget
        self._input = witness.input
        self._recognised = _recognised(witness.input) if isinstance(witness.input, State) else None
        self._numbers = numbers_of([*miter.first, *miter.second], phase_matters=True) if miter.exact else [1j]
        has_exact_input = self._recognised is not None or not isinstance(witness.input, State)
        self.exact = has_exact_input and all(isinstance(number, Exact) for number in self._numbers)

    def prepared(self) -> Family:
        """The input as the user's circuits get it."""
        width = len(self._pairing.names)
        if not isinstance(self._input, State):
            return only_member(self._input, self._budget)
        simulator = Simulator(self._miter.width, self._budget, exact=self._recognised is not None)
        gates = [gate for gate in self._pairing.preparation if gate.targets[0] < width]
        (family,) = _families([simulator.run(self._recognised or self._input, gates)], self._miter.width, self._budget)
        return branches.likeliest(family, width)

    def simulated(self, exactly: bool) -> tuple[Family, Family] | None:
        state = self._recognised if exactly else self._input
        if not isinstance(state, State):
            return None
        miter, simulator = self._miter, Simulator(self._miter.width, self._budget, exact=exactly)
        outputs = [simulator.run(state, gates) for gates in (miter.first, miter.second)]
        first, second = _families(outputs, miter.width, self._budget)
        return first, second

    def dense(self) -> tuple[Family, Family]:
        from pytest_autoq.simulation.arrays import run_state

        miter, state = self._miter, self._input
        assert isinstance(state, State)
        outputs = [run_state(state, miter.width, gates, self._budget) for gates in (miter.first, miter.second)]
        first, second = _families(outputs, miter.width, self._budget)
        return first, second

    def evolved(self, exactly: bool) -> tuple[Family, Family]:
        miter, budget = self._miter, self._budget
        numbers = self._numbers if exactly else [1j]
        if isinstance(self._input, State):
            (start,) = _families([self._recognised or self._input], miter.width, budget, numbers)
        else:
            padded = ex.Tensor([self._input, ex.Ket(["0" * (miter.width - self._input.width)])])
            (start,) = families([padded], budget, numbers=numbers)
        levels = [Levels(start.diagram, start.edge, start.qubits) for _ in range(2)]
        for own, gates in zip(levels, (miter.first, miter.second), strict=True):
            evolve(own, GateList(gates))
        diagram = DecisionDiagram(levels[0].variables, start.diagram.arithmetic, budget)
        first, second = (Family(diagram, own.exported(diagram), start.qubits) for own in levels)
        return first, second


def _recognised(state: State) -> State | None:
    """The state in exact numbers, if it has simple ones."""
    factors = []
    for factor in state.factors:
        amplitudes = {}
        for key, value in factor.amplitudes.items():
            amplitudes[key] = recognition.amplitude(value)
            if not isinstance(amplitudes[key], Exact):
                return None
        factors.append(factor._replace(amplitudes=amplitudes))
    return State(state.bits, tuple(factors))


def _families(states: Sequence[State], width: int, budget: Budget, numbers: Sequence[Scalar] = ()) -> list[Family]:
    """In one diagram, in whose order the wires of each factor stay together."""
    factors = sorted([factor for state in states for factor in state.factors], key=lambda f: -f.wires.bit_count())
    order = dict.fromkeys([wire for factor in factors for wire in wires_in(factor.wires)]) | dict.fromkeys(range(width))
    own = [state.scalar for state in states if state.scalar != 1] + [v for f in factors for v in f.amplitudes.values()]
    exact = not any(state.error for state in states)
    diagram = DecisionDiagram(
        list(order), arithmetic_for([*numbers, *own]) if exact else ApproximateArithmetic(), budget
    )
    found = []
    for state in states:
        entangled = sum(factor.wires for factor in state.factors)
        classical = {wire: state.bits >> wire & 1 for wire in range(width) if not entangled >> wire & 1}
        parts = [
            _edge(diagram, sorted(wires_in(f.wires), key=diagram.level_of.__getitem__), f.amplitudes)
            for f in state.factors
        ]
        edge = diagram.product([*parts, (0, diagram.cube(classical))])
        found.append(Family(diagram, edge if state.scalar == 1 else diagram.scaled(edge, state.scalar), range(width)))
    return found


def _edge(diagram: DecisionDiagram, wires: Sequence[int], amplitudes: Amplitudes) -> Edge:
    diagram.budget.spend(3 * len(amplitudes))
    constants = {value: diagram.constant(value) for value in set(amplitudes.values())}
    edges = {key: constants[value] for key, value in amplitudes.items()}
    for wire in reversed(wires):
        diagram.budget.spend(2 * len(edges))
        bit, get = 1 << wire, edges.get
        make = partial(diagram.make, diagram.level_of[wire])
        edges = {key: make(get(key, NOTHING), get(key | bit, NOTHING)) for key in {key & ~bit for key in edges}}
    return edges[0]


def _confirm(miter: Miter, first: Family, second: Family) -> None:
    if first.diagram.arithmetic.exact:
        ratio = first.diagram.canonical(first.edge[0] - second.edge[0])
        differ = first.edge[1] != second.edge[1] or (miter.phase == "none" and ratio != 0)
    else:
        pair = InnerProducts(first).pair(first.edge, second.edge)
        distance = pair.distance() if miter.phase == "none" else pair.least_distance()
        differ = miter.exact or distance >= miter.atol * pair.left / 2
    if not differ:
        raise UndecidedError("an input seemed to tell the circuits apart, but running it did not confirm that")


def _on_users_qubits(pairing: Pairing, shown: Evidence, first: Family, second: Family) -> Evidence:
    width = len(pairing.names)
    if len(first.qubits) == width:
        return shown._replace(first=first, second=second)
    hidden = [wire for wire in wires_in(pairing.miter.ignored) if wire >= width]
    sides, only_probabilities = branches.differing(first, second, width, hidden)
    probabilities = (sides[0].probability, sides[1].probability)
    return shown._replace(
        first=sides[0].state,
        second=sides[1].state,
        outcomes=[(name, sides[0].wires[wire]) for wire, name in pairing.bit_names.items()],
        probabilities=None if min(probabilities) > 1 - 1e-9 and not only_probabilities else probabilities,
        hidden_outcomes=[
            [(name, side.wires[wire]) for wire, name in names.items() if wire in side.wires]
            for side, names in zip(sides, pairing.hidden, strict=True)
        ],
        only_probabilities_differ=only_probabilities,
    )
