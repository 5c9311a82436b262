"""Which prover runs when, and with how much work. Work is counted and never timed, so every machine takes one path."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pytest_autoq.verify.provers.base import Prover
from pytest_autoq.verify.provers.basis_map import BasisMap
from pytest_autoq.verify.provers.bit_sliced import BitSliced
from pytest_autoq.verify.provers.cancellation import Cancellation
from pytest_autoq.verify.provers.dense import DenseMatrices, DenseVectors
from pytest_autoq.verify.provers.logic.equivalence import LogicMiter
from pytest_autoq.verify.provers.logic.triples import Logic
from pytest_autoq.verify.provers.miter_automata import GrowingSet, MiterAutomata
from pytest_autoq.verify.provers.parameters import Parameters
from pytest_autoq.verify.provers.pauli_merging import PauliMerging, PauliResynthesis
from pytest_autoq.verify.provers.random_stimuli import RandomStimuli
from pytest_autoq.verify.provers.residual_rotations import ResidualRotations
from pytest_autoq.verify.provers.sampling import Sampling
from pytest_autoq.verify.provers.tree_automata import TreeAutomata


class Step(NamedTuple):
    """One turn of a prover. It gets `fixed` work and `per_gate` more for each gate and wire of the problem."""

    prover: type[Prover[Any]]
    fixed: int = 0
    per_gate: float = 0
    growth: float = 5
    """Each round multiplies the work by this."""

    def work(self, size: int, round_: int) -> int:
        return int((self.fixed + self.per_gate * size) * self.growth**round_)


# fmt: off
OPENING: Sequence[Step] = (
    #    prover                 fixed  per gate
    Step(Sampling,                 50,     2),
    Step(TreeAutomata,         30_000),
    Step(Logic,               300_000,    50),
    Step(TreeAutomata,        300_000,   150),
    Step(BasisMap,            100_000,    15),
    Step(Sampling,            150_000,    10),

    Step(Cancellation),
    Step(BitSliced,                 0,    40),
    Step(PauliMerging,      2_000_000,   400),
    Step(RandomStimuli,         3_000,    25),
    Step(PauliResynthesis,  2_000_000,   400),
    Step(LogicMiter,           20_000,    50),
    Step(Parameters,          500_000),
)
"""These steps run once. They settle most problems, in time that is linear in the circuit."""

ROUND: Sequence[Step] = (
    Step(Logic,             1_500_000,   150),
    Step(TreeAutomata,        100_000,   150),
    Step(Sampling,            100_000,    15, growth=2),
    Step(BasisMap,            100_000,    25, growth=3),

    Step(BitSliced,            20_000,    50),
    Step(DenseMatrices,        80_000,   200),
    Step(LogicMiter,          200_000,   200),
    Step(RandomStimuli,         2_500,  6.25),
    Step(ResidualRotations,    20_000,    50),
    Step(DenseVectors,         20_000,    50),
    Step(MiterAutomata,        20_000,    50),
    Step(GrowingSet,           10_000,    25),
)
"""These steps repeat with ever more work, until there is an answer or a complete prover gives up."""

CLOSING: Sequence[Step] = (
    Step(TreeAutomata,        400_000),
    Step(Sampling,            400_000,    50),
    Step(BasisMap,            400_000,   100),

    Step(MiterAutomata,       400_000),
    Step(DenseMatrices,       1 << 28),
)
"""These steps run last: for an answer, or for an exact proof or a least counterexample in place of the one in hand."""
# fmt: on

PROVERS = tuple(dict.fromkeys(step.prover for step in (*OPENING, *ROUND, *CLOSING)))
