"""The logic prover for equivalence."""

from __future__ import annotations

from collections.abc import Sequence

from pytest_autoq.budget import Budget
from pytest_autoq.logic.netlist import FALSE, TRUE
from pytest_autoq.operators import SWAP, Gate, X
from pytest_autoq.reversible.claims import Model, Obligations
from pytest_autoq.reversible.deciding import Decision
from pytest_autoq.reversible.execution import Execution, NotLogicError
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import ALL_LANES, Values, random_columns
from pytest_autoq.reversible.running import compared, executed
from pytest_autoq.simulation.product_states import State, sum_of_basis_states, wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.kets import ket_form, numbered
from pytest_autoq.verify.equivalence.miter import Miter, Witness, mask_of
from pytest_autoq.verify.equivalence.stimuli import StimulusSearch
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver
from pytest_autoq.verify.provers.logic import shared
from pytest_autoq.verify.triple.members import Members


class LogicMiter(EquivalenceProver):
    """Runs both circuits on the same literals, and compares their wires and their phases."""

    name = shared.NAME
    proves_exactly = True
    _state: tuple[_MiterLogic, Model, Decision] | None = None

    def applies(self) -> bool:
        miter = self.problem.miter
        form = None if miter.members is None else ket_form(miter.members)
        takes_inputs = miter.members is None or (form is not None and not form.hadamards)
        return super().applies() and takes_inputs and (miter.exact or self._is_classical)

    @property
    def _is_classical(self) -> bool:
        target = self.problem.target
        return _only_permutes(target.first) and _only_permutes(target.second)

    def attempt(self, work: int) -> Outcome:
        if self.attempts == 1 and not (self._is_classical and _only_permutes(self.problem.start)):
            # Other provers are quicker on small circuits in Clifford+T, and find simpler witnesses.
            return Undecided("has not begun")
        if self._state is None:
            with self.budget.attempt(shared.BUILDING_SHARE * work):
                logic = _MiterLogic(self.problem.target, self.budget)
                (search := Decision(logic.graph, Obligations([TRUE], logic.assumption))).advance(work)
                if (base := shared.least_member(search, logic.bits)) is None:
                    return Undecided("found no member of the inputs")
                try:
                    self._state = logic, base, Decision(logic.graph, logic.claim(base))
                except NotLogicError as error:
                    for model in shared.suspect_models(logic.graph, error.suspects, logic.assumption, logic.bits, work):
                        if (witness := logic.witness(model, base, is_certain=False)) is not None:
                            return self._refuted(logic, self.name, witness)
                    return Undecided(f"found that a circuit {error}", is_final=True)
        if self._state is None:
            return self.stopped()
        logic, base, decision = self._state
        decision.advance(work)
        if decision.model is None:
            return shared.open_text(decision) if decision.open else Proved(shared.method_of(decision))
        with self.budget.attempt(shared.WORK_FOR_THE_LEAST + shared.BUILDING_SHARE * work):
            model = decision.minimise(logic.bits, min(20 * work, shared.WORK_FOR_THE_LEAST))
            is_certain = logic.is_complete and self.problem.miter.exact
            if (witness := logic.witness(model, base, is_certain=is_certain)) is not None:
                return self._refuted(logic, shared.method_of(decision), witness)
        return Undecided("found a difference that the garbage or the tolerance may allow", is_final=True)

    def _refuted(self, logic: _MiterLogic, method: str, witness: Witness) -> Outcome:
        self._state = None
        return self.problem.adopted(logic.miter, Refuted(method, witness))


def _only_permutes(gates: Sequence[Gate]) -> bool:
    return all(gate[0] is X or gate[0] is SWAP for gate in gates)


class _MiterLogic:
    """The graph's variables are the bits of a member's number or the free wires, and then paths and outcomes."""

    def __init__(self, miter: Miter, budget: Budget) -> None:
        self.miter, self.graph, self._budget = miter, Graph(budget), budget
        self._wires, self.assumption, self._outcomes = [FALSE] * miter.width, TRUE, dict[int, int]()
        self._members = None if miter.members is None else Members(miter.members, budget)
        if self._members is not None:
            assert miter.members is not None
            assert self._members.form is not None
            kets = numbered(self.graph, miter.members, [self.graph.variable() for _ in range(self._members.bits)])[0]
            self._wires[: miter.members.width] = kets.wires(self._members.form)
            self.assumption = self.graph.all_of([kets.of(each)[0] for each in self._members.form.conditions])
        for wire in miter.free:
            self._wires[wire] = self.graph.variable()
        self.bits = len(self.graph.inputs)
        self.is_complete = not miter.has_garbage
        """It is true while a model of the claim is sure to give a witness."""

    def _run(self, gates: Sequence[Gate], *, may_turn: bool) -> Execution:
        self._budget.begin("running the circuits on a netlist")
        discarded = self.miter.ignored | self.miter.measured
        records = set(wires_in(discarded))
        return executed(self.graph, self._wires, gates, records, self._outcome, may_turn=may_turn and not discarded)

    def _outcome(self, wire: int) -> int:
        """Two fair coins on one wire may be taken for the same coin."""
        return self._outcomes.get(wire) or self._outcomes.setdefault(wire, self.graph.variable())

    def claim(self, base: Model) -> Obligations:
        """Returns obligations that imply the miter. Without garbage they are necessary too."""
        miter, graph = self.miter, self.graph
        plain, other = sorted((miter.first, miter.second), key=len)
        try:
            reference = self._run(plain, may_turn=False)
        except NotLogicError as error:
            try:
                reference, other = self._run(other, may_turn=False), plain
            except NotLogicError:
                raise error from None
        run = self._run(other, may_turn=True)
        self.is_complete &= not run.turned
        failures, phase = compared(graph, run, reference.wires)
        phase, inputs = phase.plus(reference.phase.terms(), -1), dict(enumerate(base[: self.bits]))
        # If only measured bits count, and no two inputs meet in one output, nothing interferes.
        is_classical = miter.ignored | miter.measured == (1 << miter.width) - 1 and not self._outcomes
        interferes = miter.takes_superpositions and not is_classical
        garbage = [wire for wire in range(miter.width) if miter.ignored >> wire & 1]
        needed = [
            failures[wire] for wire in sorted({*range(miter.width)} - {*garbage}, key=reference.wires.__getitem__)
        ]
        if interferes and garbage:
            needed += self._of_garbage([(reference.wires[wire], run.wires[wire]) for wire in garbage], inputs)
        paths = {graph.nodes[each >> 1][1]: 0 for each in run.turned.values()}
        word = (phase if miter.phase == "none" else phase.relative_to(paths | (inputs if interferes else {}))).is_zero()
        return Obligations([*needed, *word.failures], self.assumption, [word], reference.wires)

    def _of_garbage(self, pairs: Sequence[tuple[int, int]], base: dict[int, int]) -> list[int]:
        """An ignored wire must be the same in both circuits, or else must not depend on the input in either."""
        graph, literals = self.graph, [literal for pair in pairs for literal in pair]
        values = Values(graph, graph.cone([*literals, self.assumption]), random_columns(len(graph.inputs)), ALL_LANES)
        fixed, failures = dict(zip(literals, graph.substituted(literals, base), strict=True)), []
        for first, second in pairs:
            if (values[first] ^ values[second]) & values[self.assumption]:
                failures += [graph.xor(first, fixed[first]), graph.xor(second, fixed[second])]
            else:
                failures.append(graph.xor(first, second))
        return failures

    def witness(self, model: Model, base: Model, *, is_certain: bool) -> Witness | None:
        """Simulates the model, the base and their sum. A phase may be too small for that, and then the sum stands."""
        keys = [self._key(each) for each in (model, base)]
        states = [(State(keys[0]), [model]), (State(keys[1]), [base])]
        if keys[0] != keys[1] and self.miter.takes_superpositions:
            states.append((sum_of_basis_states(*sorted(keys)), [base, model]))
        search = StimulusSearch(self.miter, [], self._budget)
        found = next((each for each in states if search.differs(each[0])), None)
        if found is None and not is_certain:
            return None
        state, models = found or states[-1 if self.miter.phase == "shared" else 0]
        if self._members is None:
            return Witness(state)
        members = [self._members.near(shared.number_of(each, self._members.bits)) for each in models]
        kets = [ex.Ket([member.ket or ""]) for member in members if member is not None]
        if len(kets) > 1:
            return Witness(ex.Normalized(ex.Sum(kets)), is_sum=True)
        return Witness(members[0].state, members[0].values) if members[0] else None

    def _key(self, model: Model) -> int:
        values = Values(self.graph, self.graph.cone(self._wires), model, 1)
        return mask_of(wire for wire, literal in enumerate(self._wires) if values[literal])
