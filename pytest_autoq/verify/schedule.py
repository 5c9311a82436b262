"""Which prover runs when, and with how much work. Work is counted and never timed, so every machine takes one path."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from pytest_autoq.verify.provers.base import Prover


class Step(NamedTuple):
    """One turn of a prover. It gets `fixed` work and `per_gate` more for each gate and wire of the problem."""

    path: str
    """It names a module of `provers` and a class. Most checks end early, and never import the later provers."""
    fixed: int = 0
    per_gate: float = 0
    growth: float = 5
    """Each round multiplies the work by this."""

    @property
    def prover(self) -> type[Prover[Any]]:
        return _imported(self.path)

    def work(self, size: int, round_: int) -> int:
        return int((self.fixed + self.per_gate * size) * self.growth**round_)


class Schedule(NamedTuple):
    opening: Sequence[Step]
    """These steps run once. They settle most problems, in time that is linear in the circuit."""
    round: Sequence[Step]
    """These steps repeat with ever more work, until there is an answer or a complete prover gives up."""
    closing: Sequence[Step]
    """These run last: for an answer, or for an exact proof or a least counterexample in place of the one in hand."""

    @property
    def provers(self) -> list[type[Prover[Any]]]:
        return list(dict.fromkeys([step.prover for part in self for step in part]))


@cache
def _imported(path: str) -> type[Prover[Any]]:
    module, _, name = path.rpartition(".")
    prover: type[Prover[Any]] = getattr(import_module(f"pytest_autoq.verify.provers.{module}"), name)
    return prover


# fmt: off
SCHEDULES = {
    "triple": Schedule(
        #        prover                                     fixed  per gate
        opening=[
            Step("sampling.Sampling",                          50,     2),
            Step("tree_automata.TreeAutomata",             30_000),
            Step("logic.triples.Logic",                   300_000,    50),
            Step("tree_automata.TreeAutomata",            300_000,   150),
            Step("basis_map.BasisMap",                    100_000,    15),
            Step("sampling.Sampling",                     150_000,    10),
        ],
        round=[
            Step("logic.triples.Logic",                 1_500_000,   150),
            Step("tree_automata.TreeAutomata",            100_000,   150),
            Step("sampling.Sampling",                     100_000,    15, growth=2),
            Step("basis_map.BasisMap",                    100_000,    25, growth=3),
        ],
        closing=[
            Step("tree_automata.TreeAutomata",            400_000),
            Step("sampling.Sampling",                     400_000,    50),
            Step("basis_map.BasisMap",                    400_000,   100),
        ],
    ),
    "equivalence": Schedule(
        opening=[
            Step("cancellation.Cancellation"),
            Step("logic.equivalence.LogicMiter",            5_000,    20),
            Step("pauli_merging.PauliMerging",          2_000_000,   400),
            Step("random_stimuli.RandomStimuli",            3_000,    25),
            Step("pauli_merging.PauliResynthesis",      2_000_000,   400),
            Step("parameters.Parameters",                 500_000),
        ],
        round=[
            Step("dense.DenseMatrices",                    80_000,   200),
            Step("random_stimuli.RandomStimuli",            2_500,  6.25),
            Step("residual_rotations.ResidualRotations",   20_000,    50),
            Step("logic.equivalence.LogicMiter",          200_000,   200),
            Step("dense.DenseVectors",                     20_000,    50),
            Step("miter_automata.MiterAutomata",           20_000,    50),
            Step("miter_automata.GrowingSet",              10_000,    25),
        ],
        closing=[
            Step("miter_automata.MiterAutomata",          400_000),
            Step("dense.DenseMatrices",                   1 << 28),
        ],
    ),
}
# fmt: on
