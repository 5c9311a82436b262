"""The automaton over all inputs alone."""

from dataclasses import replace

from pytest_autoq import (
    ket,
)
from pytest_autoq.budget import Budget
from pytest_autoq.verify.equivalence.inputs import read_expression
from pytest_autoq.verify.outcome import Refuted
from pytest_autoq.verify.provers.miter_automata.running import side_by_side
from tests.provers.harness import miter_of
from tests.soundness.oracle import Op
from tests.soundness.writing import as_qasm, qasm


def test_the_automaton_measures_short_inputs_at_length_one():
    miter = miter_of(qasm(1, ""), qasm(1, "ry(0.001) q[0];"), up_to=None)
    miter = replace(miter, zeros=1, members=read_expression(0.01 * ket("0")))
    assert isinstance(side_by_side(miter, Budget()), Refuted)


def test_errors_count_more_for_superpositions_of_many_inputs():
    """The absolute values of this matrix have the norm 2**16."""
    miter = miter_of(*[as_qasm([Op("ry", (q,), (0.5001,)) for q in range(32)], 32)] * 2)
    miter = replace(miter, phase="own")
    whole, each = (side_by_side(replace(miter, basis_only=flag), Budget()).error for flag in (False, True))
    assert whole > 2**15 * each
