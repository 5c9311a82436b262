"""Runs a witness through both whole circuits, which confirms it and gives the states of the counterexample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, InexactError, arithmetic_for
from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.automata.evolution import GateList, evolve
from pytest_autoq.automata.family import Family
from pytest_autoq.automata.forest import NOTHING, Edge, Forest
from pytest_autoq.automata.geometry import Geometry
from pytest_autoq.automata.levels import Levels
from pytest_autoq.automata.transformers import numbers_of
from pytest_autoq.budget import Budget, OutOfBudgetError, UndecidedError
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.queries import only_member
from pytest_autoq.spec.realising import families
from pytest_autoq.verify.equivalence import branches
from pytest_autoq.verify.equivalence.claim import Claim, Witness
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.simulator import Amplitudes, Simulator, State, wires_in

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
    chances: tuple[float, float] | None = None
    """If the outputs are one branch among several: its chance in each circuit. With none, the output is None."""
    hidden_outcomes: Sequence[Sequence[tuple[str, int]]] = ((), ())
    """Of each circuit's other measurements and resets."""
    only_chances_differ: bool = False
    """The outputs are then not normalised, so that they differ too."""


def gather(pairing: Pairing, claim: Claim, witness: Witness, budget: Budget) -> Evidence:
    budget.begin("running the counterexample")
    source = _Source(pairing, claim, witness, budget)
    size = len(claim.first) + len(claim.second) + claim.width
    ways: list[tuple[Callable[[], tuple[Family, Family] | None], int]] = [
        (partial(source.simulated, exactly=source.exact), 20_000 + 60 * size),
        (partial(source.evolved, exactly=source.exact), 150_000 + 100 * size + budget.spent * bool(claim.ignored)),
    ]
    if source.exact:
        ways += [(partial(source.simulated, exactly=False), 20_000 + 60 * size)]
    if claim.width <= _WIDEST_ALWAYS_RUN:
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
                    _confirm(claim, *outputs)
                    return _on_users_qubits(pairing, shown, *outputs)
    return shown


class _Source:
    """The witness, which is a state of all the claim's wires unless it is a member of `inputs`."""

    def __init__(self, pairing: Pairing, claim: Claim, witness: Witness, budget: Budget) -> None:
        self._pairing = pairing
        self._claim = claim
        self._budget = budget
        self._input = witness.input
        self._recognised = _recognised(witness.input) if isinstance(witness.input, State) else None
        self._numbers = numbers_of([*claim.first, *claim.second], phase_matters=True) if claim.exact else [1j]
        has_exact_input = self._recognised is not None or not isinstance(witness.input, State)
        self.exact = has_exact_input and all(isinstance(number, Exact) for number in self._numbers)

    def prepared(self) -> Family:
        """The input as the user's circuits get it."""
        width = len(self._pairing.names)
        if not isinstance(self._input, State):
            return only_member(self._input, self._budget)
        simulator = Simulator(self._claim.width, self._budget, exact=self._recognised is not None)
        gates = [gate for gate in self._pairing.preparation if gate.targets[0] < width]
        (family,) = _families([simulator.run(self._recognised or self._input, gates)], self._claim.width, self._budget)
        return branches.likeliest(family, width)

    def simulated(self, exactly: bool) -> tuple[Family, Family] | None:
        state = self._recognised if exactly else self._input
        if not isinstance(state, State):
            return None
        claim, simulator = self._claim, Simulator(self._claim.width, self._budget, exact=exactly)
        outputs = [simulator.run(state, gates) for gates in (claim.first, claim.second)]
        first, second = _families(outputs, claim.width, self._budget)
        return first, second

    def dense(self) -> tuple[Family, Family]:
        from pytest_autoq.verify.equivalence.arrays import run_state

        claim, state = self._claim, self._input
        assert isinstance(state, State)
        outputs = [run_state(state, claim.width, gates, self._budget) for gates in (claim.first, claim.second)]
        first, second = _families(outputs, claim.width, self._budget)
        return first, second

    def evolved(self, exactly: bool) -> tuple[Family, Family]:
        claim, budget = self._claim, self._budget
        numbers = self._numbers if exactly else [1j]
        if isinstance(self._input, State):
            (start,) = _families([self._recognised or self._input], claim.width, budget, numbers)
        else:
            padded = ex.Tensor([self._input, ex.Ket(["0" * (claim.width - self._input.width)])])
            (start,) = families([padded], budget, numbers=numbers)
        levels = [Levels(start.forest, start.edge, start.qubits) for _ in range(2)]
        for own, gates in zip(levels, (claim.first, claim.second), strict=True):
            evolve(own, GateList(gates))
        forest = Forest(levels[0].variables, start.forest.arithmetic, budget)
        first, second = (Family(forest, own.exported(forest), start.qubits) for own in levels)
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
    """In one forest, in whose order the wires of each factor stay together."""
    factors = sorted([factor for state in states for factor in state.factors], key=lambda f: -f.wires.bit_count())
    order = dict.fromkeys([wire for factor in factors for wire in wires_in(factor.wires)]) | dict.fromkeys(range(width))
    own = [state.scalar for state in states if state.scalar != 1] + [v for f in factors for v in f.amplitudes.values()]
    exact = not any(state.error for state in states)
    forest = Forest(list(order), arithmetic_for([*numbers, *own]) if exact else ApproximateArithmetic(), budget)
    found = []
    for state in states:
        entangled = sum(factor.wires for factor in state.factors)
        classical = {wire: state.bits >> wire & 1 for wire in range(width) if not entangled >> wire & 1}
        parts = [
            _edge(forest, sorted(wires_in(f.wires), key=forest.level_of.__getitem__), f.amplitudes)
            for f in state.factors
        ]
        edge = forest.product([*parts, (0, forest.cube(classical))])
        found.append(Family(forest, edge if state.scalar == 1 else forest.scaled(edge, state.scalar), range(width)))
    return found


def _edge(forest: Forest, wires: Sequence[int], amplitudes: Amplitudes) -> Edge:
    forest.budget.spend(3 * len(amplitudes))
    constants = {value: forest.constant(value) for value in set(amplitudes.values())}
    edges = {key: constants[value] for key, value in amplitudes.items()}
    for wire in reversed(wires):
        forest.budget.spend(2 * len(edges))
        bit, get = 1 << wire, edges.get
        make = partial(forest.make, forest.level_of[wire])
        edges = {key: make(get(key, NOTHING), get(key | bit, NOTHING)) for key in {key & ~bit for key in edges}}
    return edges[0]


def _confirm(claim: Claim, first: Family, second: Family) -> None:
    if first.forest.arithmetic.exact:
        ratio = first.forest.canonical(first.edge[0] - second.edge[0])
        differ = first.edge[1] != second.edge[1] or (claim.phase == "none" and ratio != 0)
    else:
        pair = Geometry(first).pair(first.edge, second.edge)
        distance = pair.distance() if claim.phase == "none" else pair.least_distance()
        differ = claim.exact or distance >= claim.atol * pair.left / 2
    if not differ:
        raise UndecidedError("an input seemed to tell the circuits apart, but running it did not confirm that")


def _on_users_qubits(pairing: Pairing, shown: Evidence, first: Family, second: Family) -> Evidence:
    width = len(pairing.names)
    if len(first.qubits) == width:
        return shown._replace(first=first, second=second)
    hidden = [wire for wire in wires_in(pairing.claim.ignored) if wire >= width]
    sides, only_chances = branches.differing(first, second, width, hidden)
    chances = (sides[0].chance, sides[1].chance)
    return shown._replace(
        first=sides[0].state,
        second=sides[1].state,
        outcomes=[(name, sides[0].wires[wire]) for wire, name in pairing.bit_names.items()],
        chances=None if min(chances) > 1 - 1e-9 and not only_chances else chances,
        hidden_outcomes=[
            [(name, side.wires[wire]) for wire, name in names.items() if wire in side.wires]
            for side, names in zip(sides, pairing.hidden, strict=True)
        ],
        only_chances_differ=only_chances,
    )
