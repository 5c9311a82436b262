"""What the schedule brings to a triple, and what an unknown says."""

import cmath
import re

import cirq
import pytest

from benchmarks import circuits, triples
from benchmarks.circuits import gate, qasm
from pytest_autoq import (
    InputError,
    StateSet,
    bits,
    check_equivalent,
    check_triple,
    from_transitions,
    ket,
    phase,
    probability,
    symbols,
)
from pytest_autoq.budget import Budget
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Proved, Refuted, Undecided
from pytest_autoq.verify.portfolio import Portfolio
from pytest_autoq.verify.provers.basis_map import BasisMap
from pytest_autoq.verify.provers.sampling import Sampling
from tests.provers.harness import alone, miter_of, triple_problem

a, b, x, y = bits("a", 32), bits("b", 32), bits("x", 40), bits("y", 2)
MULTIPLIER, FACTORS, PRODUCT = circuits.multiplier(32), ket(a, b, "0" * 65), ket(a, b, a * b, "0" * 33)


def clifford_identity(middle=(), end=()):
    there, back = circuits.clifford_and_inverse(40, 12)
    return qasm(40, [*there, *middle, *back, *end])


def outcome_of(prover, pre, circuit, post, **options):
    with Budget() as budget:
        return alone(prover, triple_problem(pre, circuit, post, budget, **options), budget)


@pytest.mark.parametrize("up_to", [None, "global_phase", "scale"])
def test_a_basis_map_reaches_the_equivalence_provers(up_to):
    result = check_triple(ket(x), clifford_identity(), ket(x), up_to=up_to)
    assert (result.verdict, result.exact, result.method) == ("proved", True, "Pauli-rotation merging")
    assert check_triple(ket(x), clifford_identity([gate("h", 3)]), ket(x), up_to=up_to).verdict == "refuted"


def test_a_wrong_phase_in_a_basis_map_names_the_input_that_has_it():
    circuit = clifford_identity(end=[gate("z", 39)])
    assert check_triple(ket(x), circuit, ket(x)).counterexample.values["x"] % 2 == 1
    assert check_triple(ket(x), circuit, -ket(x)).counterexample.values["x"] % 2 == 0
    assert check_triple(ket(x), circuit, phase(x, 2) * ket(x)).verdict == "proved"
    assert "no one global phase" in str(check_triple(ket(x), circuit, ket(x), up_to="global_phase"))
    assert check_triple(ket(x), circuit, ket(x), up_to="scale", coherent=True).verdict == "refuted"


@pytest.mark.parametrize(
    ("pre", "gates", "post", "kind"),
    [
        (ket(y, "-"), "cx q[0], q[2];", phase(y[0], 2) * ket(y, "-"), Proved),
        (ket(y, "-"), "cx q[1], q[2];", phase(y[0], 2) * ket(y, "-"), Refuted),
        (ket(y, y.all()), "ccx q[0], q[1], q[2];", ket(y, "0"), Proved),
        (ket(y, y.any()), "ccx q[0], q[1], q[2];", ket(y, "0"), Refuted),
        (phase(y, 4) * ket(y, "0"), "z q[0]; sdg q[1]; h q[2];", ket(y, "+"), Proved),
        (phase(y, 4) * ket(y, "0"), "z q[0]; s q[1]; h q[2];", ket(y, "+"), Refuted),
        (ket(y, "1"), "swap q[0], q[2];", ket("1", y[::-1]), Proved),
        (ket(y, "*"), "", ket(y, "0"), Refuted),
        # The map is false only outside the precondition, or for no input at all.
        (ket(y, "0").where(y != 3), "ccx q[0], q[1], q[2];", ket(y, "0"), Undecided),
        (ket(y, "0"), "", ket(y, "*"), Undecided),
        (ket(y, "0"), "", ket(y, "0").where(y != 3), Undecided),
        # The triple is exact and false, though its circuits would be equivalent within atol.
        (ket(y, "0"), "", phase(y[1], 2**50) * ket(y, "0"), Undecided),
    ],
)
def test_the_forms_of_a_basis_map(pre, gates, post, kind):
    assert isinstance(outcome_of(BasisMap, pre, f"qreg q[3]; {gates}", post), kind)


def test_a_matrix_that_is_not_quite_unitary_is_left_to_the_automata():
    qubit, longer = cirq.LineQubit(0), cirq.MatrixGate(cirq.unitary(cirq.X) * (1 + 2e-7), unitary_check=False)
    circuit = [longer(qubit)] * 10
    assert isinstance(outcome_of(BasisMap, ket(y[0]), circuit, ket(y[0]), up_to="global_phase"), Undecided)


def test_a_basis_map_with_no_member_is_refused():
    u, v = bits("u", 6), bits("v", 6)
    with pytest.raises(InputError, match="precondition is empty"):
        check_triple(ket(u, v).where(u.resize(12) * v == 1021), "qreg q[12];", ket(u, v))
    assert check_triple(ket(u, v).where(u.resize(12) * v == 1023), "qreg q[12];", ket(u, v)).verdict == "proved"


def test_a_basis_map_whose_names_change_their_widths_is_refused():
    with pytest.raises(InputError, match="two widths"):
        check_triple(ket(a, b).where(a * b != 1), "qreg q[64];", ket(bits("a", 33), bits("b", 31)))


@pytest.mark.parametrize(("coherent", "verdict"), [(False, "proved"), (True, "unknown")])
def test_errors_of_a_basis_map_add_up_in_a_superposition(coherent, verdict):
    """The circuit moves each basis state by 0.95e-6, and their sum by twice that."""
    circuit = "qreg q[2]; h q; x q; cp(1.9e-6) q[0], q[1]; x q; h q; swap q[0], q[1];"
    assert check_triple(ket(y), circuit, ket(y[::-1]), coherent=coherent).verdict == verdict


def test_a_sample_keeps_the_constraints_on_its_symbols():
    signs, (c,) = from_transitions("r", {"r": [("a", "a")], "a": [("b", "b")]}, {"b": [1, -1]}), symbols("c")
    assert isinstance(outcome_of(Sampling, (c * signs).where(c == 1), "qreg q[2];", signs), Undecided)
    assert isinstance(outcome_of(Sampling, (c * signs).where(c == 2), "qreg q[2];", signs), Refuted)


def test_a_sample_is_exact_where_the_whole_check_is():
    qubits = cirq.LineQubit.range(2)
    circuit = [cirq.X(qubits[0]), cirq.T(qubits[1]), cirq.global_phase_operation(cmath.rect(1, 0.3))]
    found = outcome_of(Sampling, ket(y), circuit, ket(y), up_to="global_phase").witness
    assert found.exact
    assert StateSet(found.output).amplitude("10") == pytest.approx(cmath.rect(1, 0.3))


def test_a_basis_map_asks_a_black_box_only_about_members():
    class Partial(cirq.ArithmeticGate):
        def registers(self):
            return [[2] * 18]

        def with_registers(self, *registers):
            return self

        def apply(self, value):
            return (value + 5) % 512

    z = bits("z", 18)
    circuit = Partial().on(*cirq.LineQubit.range(18))
    assert check_triple(ket(z).where(z < 512), circuit, ket((z + 5) & 511)).verdict == "proved"


@pytest.mark.parametrize("share", [500, 2500, 4500])
def test_a_portfolio_goes_on_wherever_it_was_cut_short(share):
    there, back = circuits.clifford_and_inverse(20, 20)
    miter = miter_of(qasm(21, there + back), qasm(21, []))
    with Budget() as budget:
        portfolio, outcome = Portfolio(EquivalenceProblem(miter, budget), budget), None
        while outcome is None:
            with budget.attempt(share := 2 * share):
                outcome = portfolio.decide()
    assert isinstance(outcome, Proved)


def test_a_fourier_transform_without_its_swaps():
    example = check_triple(*triples.fourier_without_swaps(64)[:3]).counterexample
    assert (example.values, example.input) == ({"x": 1}, ket("0" * 63 + "1"))


@pytest.mark.parametrize(
    ("fault", "values"),
    [(gate("x", 70), {"a": 0, "b": 0}), (gate("ccx", 3, 40, 80), {"a": 2**28, "b": 2**23})],
)
def test_a_multiplier_with_a_stray_gate(fault, values):
    circuit = qasm(129, [*MULTIPLIER[:2000], fault, *MULTIPLIER[2000:]])
    example = check_triple(FACTORS, circuit, PRODUCT).counterexample
    assert example.values == values
    assert example.output != example.expected


def test_sampling_solves_the_where():
    circuit = qasm(129, [gate("cx", 63, 80), *MULTIPLIER])
    values = check_triple(FACTORS.where((a == 123456789) & (b > 5)), circuit, PRODUCT).counterexample.values
    assert (values["a"], values["b"] > 5, values["b"] % 2) == (123456789, True, 1)
    even = FACTORS.where(b[31] == 0)
    assert isinstance(outcome_of(Sampling, even, circuit, PRODUCT), Undecided)


@pytest.mark.parametrize(
    ("pre", "post", "kind"),
    [
        (ket("00") | ket("1+"), ket("0*"), Refuted),
        (ket("00") | ket("1+"), ket("**"), Undecided),
        (ket(y), probability("0*") > 0.5, Refuted),
        (ket(y), probability("**") == 1, Undecided),
    ],
)
def test_sampling_takes_any_kind_of_triple(pre, post, kind):
    assert isinstance(outcome_of(Sampling, pre, "qreg q[2]; creg c[1]; measure q[1] -> c[0];", post), kind)


def test_the_least_counterexample_is_still_found_where_a_sample_fails_first():
    # No bit of all ones can be cleared, and sampling tries that before the least.
    z = bits("z", 12)
    post = ket(z).where((z != 4095) & (z != 1365))
    assert check_triple(ket(z), "qreg q[12];" + "x q[0];" * 400, post).counterexample.values == {"z": 1365}


def test_a_sample_hides_no_bad_input():
    with pytest.raises(InputError, match="unresolved parameter"):
        check_triple(ket(y), "OPENQASM 3; input float t; qubit[2] q; x q[0]; rz(t) q[1];", ket(y))


def test_an_unknown_triple_says_how_far_each_prover_got():
    report = str(check_triple(*triples.fourier_of_all_inputs(24)[:3], timeout=2))
    assert report.startswith("Unknown: the triple was neither proved nor refuted: the timeout of 2 s ran out")
    assert re.search(r"tree automata: +stopped while .*, with [\d,]+ decision-diagram nodes", report)
    assert re.search(r"at gate \d+ of 312 \(<qasm>:\d+\)", report)
    assert "What to try:\n  Prove a narrower instance" in report


def test_an_unknown_equivalence_says_how_far_each_prover_got():
    report = str(check_equivalent(qasm(41, circuits.adder(20)), qasm(41, circuits.fourier_adder(20)), timeout=2))
    assert re.search(r"Pauli-rotation merging: +left \d+ unmerged rotations", report)
    assert re.search(r"running single inputs: +found nothing wrong with \d+ inputs", report)
    assert "timeout=" in report
