"""Refutes an equivalence by random-stimulus simulation."""

from __future__ import annotations

from pytest_autoq.verify.equivalence.miter import Witness
from pytest_autoq.verify.equivalence.stimuli import MOST_LISTED
from pytest_autoq.verify.outcome import Outcome, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver
from pytest_autoq.verify.provers.dense import DenseMatrices
from pytest_autoq.verify.wording import inputs_tried

_WORK_FOR_A_SIMPLER_WITNESS = 2500


class RandomStimuli(EquivalenceProver):
    """Runs a few inputs at first, and more in each round. It proves nothing."""

    name = "running single inputs"

    def applies(self) -> bool:
        return super().applies() and self.problem.miter.members is None

    def attempt(self, work: int) -> Outcome:
        stimuli = self.problem.stimuli
        self.budget.begin(self.name)
        if (state := stimuli.search(8 * (self.attempts - 1) or 3, work)) is None:
            with self.budget.attempt(16 * work):
                state = stimuli.phase_witness()
            if state is not None and (simpler := self._on_a_basis_state()) is not None:
                return simpler
        if state is not None:
            return Refuted(self.name, Witness(state))
        return Undecided(inputs_tried(stimuli.tried))

    def _on_a_basis_state(self) -> Refuted | None:
        """Looks for a rare basis state that does as well as a superposition, if all of them are cheap to run."""
        dense = DenseMatrices(self.problem, self.portfolio)
        if len(self.problem.miter.free) > MOST_LISTED and dense.cost() <= _WORK_FOR_A_SIMPLER_WITNESS:
            found = dense.attempt(_WORK_FOR_A_SIMPLER_WITNESS)
            if isinstance(found, Refuted) and isinstance(found.witness, Witness) and not found.witness.is_superposition:
                return found
        return None
