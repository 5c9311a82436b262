"""Computes the set of outputs, for `run`."""

from __future__ import annotations

from contextlib import suppress

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.automata.nondeterministic.store import Trees
from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.errors import InputError
from pytest_autoq.logic.netlist import TRUE
from pytest_autoq.options import DEFAULT_ATOL
from pytest_autoq.spec import expressions as ex
from pytest_autoq.verify.provers.tree_automata import loop_free, nondeterministic
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import HIDDEN, Start, image_of
from pytest_autoq.verify.provers.tree_automata.loops import Exploration
from pytest_autoq.verify.triple.problem import HoareTriple, TripleProblem


def outputs(pre: ex.Expression, program: Program, budget: Budget) -> ex.Expression:
    """Returns the image of `pre`, with its names. Each branch of a measurement is a member."""
    problem = TripleProblem(HoareTriple(pre, program, pre, False, "scale", (), DEFAULT_ATOL), budget)
    if (deferral := problem.deferral) is None:
        return Exploration(problem.triple, problem.segments, Findings(), budget).outputs()
    if nondeterministic.applies(pre, deferral) and not pre.names:
        with suppress(InexactError):
            trees = Trees(budget)
            return ex.Automaton(trees.automaton(nondeterministic.outputs(pre, deferral.gates, trees), pre.width))
    image = image_of(Start(pre), deferral, problem.triple.program, {}, budget, phase_matters=True)
    if dirty := loop_free.unreturned_ancillas(image, DEFAULT_ATOL):
        raise InputError(dirty.headline)
    names = {name: variables for name, variables in image.plan.names.items() if not name.startswith(HIDDEN)}
    branches = ex.Stored(image.branches(TRUE), names)
    return ex.Normalized(branches) if image.records and not image.after.symbols else branches
