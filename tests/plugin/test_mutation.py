import re

import cirq
import numpy as np
import pytest

from pytest_autoq import InputError, RefutedError, bits, ket, mutation_score, run_context
from tests.plugin.samples import BELL, qasm

a, b, c = cirq.LineQubit.range(3)
GATES = {
    **{name: getattr(cirq, name.upper()) for name in ("x", "y", "z", "h", "s", "t", "cx", "cz", "swap", "ccx")},
    "rx(pi/2)": cirq.rx(np.pi / 2),
    "ry(pi/2)": cirq.ry(np.pi / 2),
}


def test_a_specification_of_the_whole_function_kills_every_mutant():
    x, y = bits("x", 2), bits("y", 1)
    found = mutation_score(ket(x, y), cirq.CCX(a, b, c), ket(x, y ^ x.all()), mutants=40)
    assert (found.killed, found.survivors, found.score) == (40, [], 1)


def test_survivors_are_exactly_the_mutants_that_keep_the_output():
    """So many mutants cover every bug that this circuit has room for."""
    operations = [cirq.H(a), cirq.CNOT(a, b)]
    places = ["before moment 0", "before moment 1", "after moment 1"]
    bell = cirq.final_state_vector(operations)
    expected = set()
    for position, place in enumerate(places):
        for name, gate in GATES.items():
            choices = {1: [(a,), (b,)], 2: [(a, b), (b, a)] if name == "cx" else [(a, b)], 3: []}
            for qubits in choices[gate.num_qubits()]:
                mutant = cirq.Circuit(*operations[:position], gate(*qubits), *operations[position:])
                if np.allclose(mutant.final_state_vector(), bell, atol=1e-6):
                    expected.add((name, tuple(map(str, qubits)), place))
    found = mutation_score("|00>", cirq.Circuit(operations), "(|00> + |11>)/sqrt2", mutants=200)
    survivors = {(m.gate, m.qubits, re.match(r"\w+ moment \d", m.place)[0]) for m in found.survivors}
    assert survivors == expected
    assert found.killed + len(found.survivors) == 200
    assert found.score == found.killed / 200
    assert str(found.survivors[0]) in str(found)


def test_the_seed_chooses_the_mutants():
    first, again, other = (mutation_score(ket("**"), cirq.CNOT(a, b), ket("**"), mutants=20, seed=s) for s in (1, 1, 2))
    assert first == again != other


def test_final_measurements_stay_final():
    circuit = qasm("creg c[2]; x q[0]; measure q[0] -> c[0]; x q[1]; measure q[1] -> c[1];")
    found = mutation_score("|00>", circuit, "|11>", mutants=60, drop_final_measurements=True)
    assert 0 < found.score < 1


def test_bugs_are_planted_in_branches():
    circuit = "qubit q; bit c;\nc = measure q;\nif (c) {\n  x q;\n}\n"
    found = mutation_score("|0>", circuit, "|0>", mutants=80)
    assert any(mutant.gate == "x" and mutant.place.endswith(":4") for mutant in found.survivors)


def test_only_the_triple_itself_is_reported():
    seen = []
    with run_context.within(run_context.RunContext(on_result=seen.append)):
        mutation_score("|0>", "qreg q[1]; x q;", "|1>", mutants=10)
    assert [result.verdict for result in seen] == ["proved"]


def test_a_false_triple_has_no_score():
    with pytest.raises(RefutedError):
        mutation_score("|00>", BELL, "|00>")


@pytest.mark.parametrize("options", [{"mutants": 0}, {"mutants": 2.5}, {"seed": None}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        mutation_score("|0>", "qreg q[1];", "|0>", **options)
