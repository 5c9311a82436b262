"""Turns a triple between two kets into Boolean obligations, by running its circuit on a netlist."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from pytest_autoq.budget import Budget
from pytest_autoq.logic.bits import Bits
from pytest_autoq.logic.netlist import FALSE, TRUE, Word
from pytest_autoq.reversible.claims import Model, Obligations
from pytest_autoq.reversible.execution import Execution
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.phases import Congruence, Phase
from pytest_autoq.reversible.running import compared, executed
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.kets import KetForm, KetLiterals, numbered
from pytest_autoq.verify.triple.problem import TripleProblem

_Source = tuple[Bits, int]
"""It is a value, and the power of two that one of its bits has."""


def post_form(problem: TripleProblem) -> KetForm | None:
    """Returns the postcondition if both specs are kets, and each bit that it alone names is shown on some wire."""
    triple = problem.triple
    if problem.members.form is None or not isinstance(triple.post, ex.Expression) or any(problem.as_written.invariants):
        return None
    if (form := problem.post_ket) is None:
        return None
    own = {name: width for name, width in triple.post.names.items() if name not in triple.pre.names}
    return form if not own or len(_shown(form, own)) == sum(own.values()) else None


def _sources(form: KetForm) -> Iterator[tuple[int, _Source]]:
    """Yields each wire that holds a bit of some value, seen through slices and concatenations."""

    def bits_of(value: Bits) -> list[_Source]:
        if id(value) not in known:
            if isinstance(value._detail, range):
                whole = bits_of(value._operands[0])
                known[id(value)] = [whole[index] for index in value._detail]
            elif value._operation == "concat":
                known[id(value)] = [source for operand in value._operands for source in bits_of(operand)]
            else:
                known[id(value)] = [(value, power) for power in reversed(range(value.width))]
        return known[id(value)]

    known: dict[int, list[_Source]] = {}
    start = 0
    for part in form.parts:
        yield from enumerate(bits_of(part) if isinstance(part, Bits) else (), start)
        start += len(part)


def _shown(form: KetForm, names: Mapping[str, int]) -> dict[tuple[str, int], int]:
    """Returns a wire for each bit of these names that stands in the ket as it is."""
    own = ((wire, value, power) for wire, (value, power) in _sources(form) if value._operation == "name")
    return {(str(value._detail), power): wire for wire, value, power in own if value._detail in names}


class TripleLogic:
    """The graph's variables are the bits of a member's number, and then borrowed ancillas, paths and outcomes."""

    def __init__(self, problem: TripleProblem, budget: Budget) -> None:
        pre, post = problem.members.form, post_form(problem)
        assert pre is not None
        assert post is not None
        assert isinstance(problem.triple.post, ex.Expression)
        self._problem, self._pre, self._post, program = problem, pre, post, problem.triple.program
        self.graph = graph = Graph(budget)
        self._kets, self._names = numbered(
            graph, problem.triple.pre, [graph.variable() for _ in range(problem.members.bits)]
        )
        self.own = {name: width for name, width in problem.triple.post.names.items() if name not in self._names}
        """Only the postcondition has these names."""
        self.leaves_freedom = bool(self.own) or "*" in post.pattern
        """It is true if the postcondition may allow several outputs for one input."""
        self._ancillas = [graph.variable() if kind == "borrowed" else FALSE for kind in program.ancillas]
        self.extra = {wire: each for wire, each in enumerate(self._ancillas, program.num_qubits) if each}
        """These wires have a variable of their own: the borrowed ancillas, and the records of fair coins."""
        self._borrowed = list(self.extra.values())

    @cached_property
    def assumption(self) -> int:
        return self.graph.all_of([self._kets.of(condition)[0] for condition in self._pre.conditions])

    @cached_property
    def run(self) -> Execution:
        """Raises `NotLogicError` if the circuit is no logic. Its nodes come first, and so keep their shape."""
        deferral, graph = self._problem.deferral, self.graph
        assert deferral is not None
        graph.budget.begin("running the circuit on a netlist")
        wires = [*self._kets.wires(self._pre), *self._ancillas]
        wires += [FALSE] * (deferral.wires - len(wires))
        gates = [*self._pre.hadamards, *deferral.gates, *self._post.hadamards]
        # What is free in the postcondition takes the value of a wire, which must not depend on a path.
        may_turn = not (deferral.records or self.leaves_freedom)
        return executed(graph, wires, gates, {each.wire for each in deferral.records}, self._outcome, may_turn=may_turn)

    def _outcome(self, wire: int) -> int:
        return self.extra.setdefault(wire, self.graph.variable())

    def _post_literals(self) -> KetLiterals:
        """Whatever the postcondition leaves free must be what the circuit has put on its wire."""
        wires, shown = self.run.wires, _shown(self._post, self.own) if self.own else {}
        own: dict[str, Word] = {
            name: [wires[shown[name, power]] for power in reversed(range(width))] for name, width in self.own.items()
        }
        stars = [wires[wire] for wire, character in enumerate(self._post.pattern) if character == "*"]
        return KetLiterals(self.graph, self._names | own, iter(stars))

    @cached_property
    def _comparison(self) -> tuple[Obligations, Phase]:
        """Holds what the wires must meet, and the phase of the output over that of the postcondition."""
        graph, run, post = self.graph, self.run, self._post_literals()
        graph.budget.begin("lowering the specification to the netlist")
        wanted = post.wires(self._post)
        failures, phase = compared(graph, run, [*wanted, *self._ancillas])
        phase = phase.plus(self._kets.phases(self._pre)).plus(post.phases(self._post), -1)
        # The specification computes its shallow bits first, and each is a lemma for the next.
        order = sorted(range(len(failures)), key=lambda wire: wanted[wire] if wire < len(wanted) else FALSE)
        unmet = [post.of(condition)[0] ^ 1 for condition in self._post.conditions]
        words = list(self._words(post, failures))
        claim = Obligations([*[failures[wire] for wire in order], *unmet], self.assumption, words, wanted)
        if _multiplies([part for part in self._post.parts if isinstance(part, Bits)]):
            graph.swaps_factors = True
            wanted = self._post_literals().wires(self._post)
            graph.swaps_factors = False
            failures = compared(graph, run, [*wanted, *self._ancillas])[0]
            other = Obligations([*[failures[wire] for wire in order], *unmet], reference=wanted)
            claim = claim._replace(alternative=other)
        return claim, phase

    def _words(self, post: KetLiterals, failures: Sequence[int]) -> Iterator[Congruence]:
        """Yields a congruence for each sum or product whose lowest bits are on wires."""
        values: dict[int, tuple[Bits, dict[int, int]]] = {}
        for wire, (value, power) in _sources(self._post):
            if value._operation in ("+", "-", "*", "resize") and wire not in self.run.turned:
                values.setdefault(id(value), (value, {}))[1][power] = wire
        for value, wire_of in values.values():
            width = next(power for power in range(value.width + 1) if power not in wire_of)
            wires = [wire_of[power] for power in range(width)]
            if width > 1:
                terms = {literal: -multiplier for literal, multiplier in post.linear(value, 1 << width).items()}
                for power, literal in enumerate([self.run.wires[wire] for wire in wires]):
                    terms[literal] = terms.get(literal, 0) + (1 << power)
                yield Congruence(terms, width, [failures[wire] for wire in wires])

    def claim(self, member: Model, *, shared: bool) -> Obligations:
        """Returns all that the triple asks. With `shared`, each history must give every input the phase of `member`."""
        (claim, phase), triple, run = self._comparison, self._problem.triple, self.run
        hidden = {self.graph.nodes[each >> 1][1]: 0 for each in (*self._borrowed, *run.turned.values())}
        more = self._dependence(run.wires[: triple.program.num_qubits], hidden) if not run.turned and hidden else []
        if triple.up_to is None and self._problem.unitary is not None:
            word = phase.is_zero()
        else:
            more += self.revealed(member) if triple.coherent else self._dependence(self._records, hidden)
            word = phase.relative_to(hidden | (self._values(member) if shared else {})).is_zero()
        more += word.failures
        other = claim.alternative and claim.alternative._replace(failures=[*claim.alternative.failures, *more])
        return claim._replace(failures=[*claim.failures, *more], words=[*claim.words, word], alternative=other)

    @property
    def _records(self) -> list[int]:
        assert self._problem.deferral is not None
        return [self.run.wires[record.wire] for record in self._problem.deferral.records]

    def _values(self, member: Model) -> dict[int, int]:
        return dict(enumerate(member[: self._problem.members.bits]))

    def _dependence(self, literals: Sequence[int], values: Mapping[int, int]) -> list[int]:
        """Returns failures that are true where a literal is not what it is at these values of some variables."""
        fixed = self.graph.substituted(literals, values) if values else literals
        return [self.graph.xor(own, other) for own, other in zip(literals, fixed, strict=True)]

    def revealed(self, member: Model) -> list[int]:
        """Returns failures that are true where an outcome tells the input from `member`."""
        borrowed = {self.graph.nodes[each >> 1][1]: 0 for each in self._borrowed}
        return self._dependence(self._records, borrowed | self._values(member))

    def phase_differences(self, member: Model) -> Obligations:
        word = self._comparison[1].relative_to(self._values(member)).is_zero()
        return Obligations(word.failures, self.assumption, [word])

    def any_member(self) -> Obligations:
        """Returns a claim that each member breaks."""
        return Obligations([TRUE], self.assumption)


def _multiplies(pending: list[Bits]) -> bool:
    """Tells whether any of the values has a product of two unknowns in it."""
    seen: set[int] = set()
    while pending:
        if id(value := pending.pop()) not in seen:
            if value._operation == "*" and all(operand._names for operand in value._operands):
                return True
            seen.add(id(value))
            pending += value._operands
    return False
