"""Which classical bits are outputs."""

import cirq
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.classical import expr, types

from pytest_autoq import InputError, check_equivalent, ket

a, b = cirq.LineQubit.range(2)
QASM2 = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2];'
QASM3 = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q;'
SYNDROME = QASM2 + "cx q[0],q[1]; measure q[1]->c[0]; reset q[1]; measure q[0]->c[1];"
DROPPED = SYNDROME.replace("measure q[1]->c[0];", "")


def test_cirq_against_qasm_compares_the_outcomes_on_the_way():
    first = [cirq.measure(a, key="s"), cirq.reset(a), cirq.measure(b, key="r")]
    tail = "measure q[0]->c[0]; reset q[0]; measure q[1]->c[1];"
    assert check_equivalent(first, QASM2 + tail).verdict == "proved"
    assert check_equivalent(first, QASM2 + "x q[0];" + tail).verdict == "refuted"


def test_keys_are_matched_by_qubit_whatever_their_order():
    first = [cirq.measure(b, key="s"), cirq.measure(a, key="r"), cirq.reset_each(a, b)]
    assert check_equivalent(first, QASM2 + "measure q -> c; reset q;").verdict == "proved"


@pytest.mark.parametrize("up_to", ["global_phase", "measurement"])
def test_a_dropped_measurement(up_to):
    assert check_equivalent(SYNDROME, DROPPED, up_to=up_to).verdict == "refuted"
    result = check_equivalent(SYNDROME, DROPPED, up_to=up_to, ignore_bits=["c[0]"])
    assert (result.verdict, result.warnings) == ("proved", ())


def test_the_report_says_that_only_bits_differ():
    assert "ignore_bits=" in str(check_equivalent(SYNDROME, DROPPED))
    assert "ignore_bits=" not in str(check_equivalent(SYNDROME, DROPPED + "x q[1];"))


def test_a_misdirected_measurement():
    first = QASM2 + "measure q[0]->c[0]; reset q[0];"
    assert check_equivalent(first, first.replace("c[0]", "c[1]")).verdict == "refuted"
    assert check_equivalent(first, first.replace("c[0]", "c[1]"), ignore_bits=["c"]).verdict == "proved"


def test_a_measurement_of_garbage_cannot_stand_for_an_outcome_on_the_way():
    first = QASM2 + "measure q[0]->c[0]; reset q[0];"
    assert check_equivalent(first, QASM2 + "reset q[0]; measure q[1]->c[0];", ignore=[1]).verdict == "refuted"


def test_an_ignored_bit_still_disturbs_its_qubit():
    measured = QASM2 + "measure q[0]->c[0];"
    assert check_equivalent(measured, QASM2, ignore_bits=["c"]).verdict == "refuted"
    assert check_equivalent(measured, QASM2, ignore_bits=["c"], ignore=[0]).verdict == "proved"


def test_ignore_bits_takes_cirq_keys():
    def twice(flip):
        return [cirq.measure(a, b, key="m"), [cirq.X(a)] * flip, cirq.measure(a, b, key="m"), cirq.reset_each(a, b)]

    assert check_equivalent(twice(0), twice(1), ignore_bits=["m[1]"]).verdict == "refuted"
    for name in ("m", "m[0]", "m[0]#2"):
        assert check_equivalent(twice(0), twice(1), ignore_bits=iter([name])).verdict == "proved"


@pytest.mark.parametrize(
    ("given", "message"), [("c", "takes a list"), (["d"], r"'d', which neither .* c\[0\], c\[1\]"), ([0], "has 0")]
)
def test_ignore_bits_is_checked(given, message):
    with pytest.raises(InputError, match=message):
        check_equivalent(SYNDROME, DROPPED, ignore_bits=given)


def test_an_assignment_is_no_measurement():
    flag = QASM3 + "bit flag = 1;"
    assert check_equivalent(flag + "x q[0];", flag + "h q[0];", up_to="measurement").verdict == "refuted"
    assert check_equivalent(flag + "z q[0];", flag, up_to="measurement").verdict == "proved"
    assert check_equivalent(flag + "rz(pi) q[0];", flag + "z q[0];", up_to=None).verdict == "refuted"
    assert check_equivalent(flag, QASM3 + "bit flag;").verdict == "refuted"


def test_a_qiskit_variable_is_no_measurement():
    first, second = QuantumCircuit(1), QuantumCircuit(1)
    for circuit in (first, second):
        circuit.add_var("flag", True)
    first.x(0)
    second.h(0)
    assert check_equivalent(first, second, up_to="measurement").verdict == "refuted"


@pytest.mark.parametrize("before", [cirq.I, cirq.H, cirq.rx(0.3)], ids=str)
def test_an_uncompared_bit_that_tells_of_the_input_is_flagged(before):
    first, second = [before(a), cirq.measure(a, key="m"), cirq.reset(a)], [cirq.reset(a)]
    result = check_equivalent(first, second)
    assert result.verdict == "proved"
    assert "measures into m tells something" in result.warnings[0]
    assert check_equivalent(first, second, ignore_bits=["m"]).warnings == ()
    assert check_equivalent(first, second, inputs=ket("+")).warnings == ()


def test_an_uncompared_coin_is_not_flagged():
    coin = [cirq.reset(b), cirq.rx(0.3)(b), cirq.measure(b, key="m"), cirq.reset(b), cirq.I(a)]
    result = check_equivalent(coin, cirq.reset(b))
    assert (result.verdict, result.warnings) == ("proved", ())


def test_a_loop_with_a_fixed_number_of_rounds_is_compared():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit.classical import expr, types

    looped, plain = qiskit.QuantumCircuit(1), qiskit.QuantumCircuit(1)
    i = looped.add_var("i", expr.lift(0, types.Uint(2)))
    with looped.while_loop(expr.less(i, 3)):
        looped.z(0)
        looped.store(i, expr.add(i, 1))
    assert check_equivalent(looped, plain).verdict == "refuted"
    plain.z(0)
    assert check_equivalent(looped, plain, up_to=None).verdict == "proved"


INVERTED = cirq.measure(a, key="m", invert_mask=(True,))
FLIPPED = [cirq.X(a), cirq.measure(a, key="m")]


@pytest.mark.parametrize(
    ("first", "second", "options", "verdict"),
    [
        ([INVERTED], cirq.Circuit(INVERTED).to_qasm(), {}, "proved"),
        ([INVERTED], [INVERTED, cirq.Z(a)], {}, "proved"),
        ([INVERTED], [FLIPPED, cirq.Z(a)], {}, "refuted"),
        ([cirq.measure(a, key="k"), INVERTED], [cirq.measure(a, key="k"), FLIPPED], {}, "refuted"),
        ([INVERTED], [cirq.measure(a, key="m")], {"ignore_bits": ["m"]}, "proved"),
        ([INVERTED], FLIPPED, {"ignore_bits": ["m"]}, "refuted"),
        ([INVERTED], FLIPPED, {}, "proved"),
    ],
)
def test_an_invert_mask_flips_its_qubit_only_where_it_is_set_aside(first, second, options, verdict):
    assert check_equivalent(first, second, **options).verdict == verdict


def exchanged(text, first, second):
    return text.replace(f"-> {first}", "-> ?").replace(f"-> {second}", f"-> {first}").replace("-> ?", f"-> {second}")


def test_keys_are_matched_with_the_registers_of_their_export():
    circuit = cirq.Circuit(cirq.measure(a, key="x"), cirq.measure(b, key="y"), cirq.H(b), cirq.H(a), cirq.measure(b))
    text = circuit.to_qasm()
    result = check_equivalent(circuit, text)
    assert (result.verdict, result.warnings) == ("proved", ())
    assert check_equivalent(exchanged(text, "m_x", "m_y"), circuit).verdict == "refuted"


def test_an_export_may_measure_a_key_from_another_qubit():
    plain = cirq.Circuit(cirq.measure(a, key="x"), cirq.measure(b, key="y"))
    elided = exchanged(plain.to_qasm(), "m_x", "m_y")
    assert check_equivalent(cirq.SWAP(a, b) + plain, elided, up_to="measurement").verdict == "proved"
    assert check_equivalent(plain, elided, up_to="measurement").verdict == "refuted"


def test_a_register_holds_the_last_outcome_of_a_repeated_key():
    circuit = cirq.Circuit([cirq.X(a), cirq.measure(a, key="m")] * 2, cirq.H(a))
    result = check_equivalent(circuit, circuit.to_qasm())
    assert result.verdict == "proved"
    assert ["ignore_bits=['m#1']" in warning for warning in result.warnings] == [True]
    result = check_equivalent(circuit, circuit.to_qasm(), ignore_bits=["m#1"])
    assert (result.verdict, result.warnings) == ("proved", ())
    both = [[cirq.X(a), cirq.measure(a, b, key="c")] * 2, cirq.H(a), cirq.H(b)]
    assert check_equivalent(both, QASM2 + "x q[0]; measure q -> c;" * 2 + "h q;").verdict == "proved"


def test_a_single_bit_is_a_register_of_one():
    first = QASM3 + "bit d = measure q[1]; bit c; c = measure q[0]; reset q;"
    second = first.replace("bit c;", "bit[1] c;")
    assert check_equivalent(first, second).warnings == ()
    assert check_equivalent(first, second.replace("c = ", "x q[0]; c = ")).verdict == "refuted"


def test_an_outcome_that_reaches_an_uncompared_bit_through_a_local_one_is_flagged():
    first = QASM3 + "bit x; if (true) { bit t = measure q[0]; x = t; } reset q[0];"
    (warning,) = check_equivalent(first, QASM3 + "reset q[0];").warnings
    assert "measures into x tells" in warning
    assert check_equivalent(first.replace("x = t;", ""), QASM3 + "reset q[0];").warnings == ()


def test_a_decomposition_may_end_by_measuring_its_ancilla():
    class Coin(cirq.testing.SingleQubitGate):
        def _decompose_with_context_(self, qubits, context):
            (ancilla,) = context.qubit_manager.qalloc(1)
            return [cirq.CX(qubits[0], ancilla), cirq.measure(ancilla, key="m")]

    assert check_equivalent(Coin()(a), cirq.measure(a, key="m"), up_to="measurement").verdict == "proved"
    assert check_equivalent(Coin()(a), FLIPPED, up_to="measurement").verdict == "refuted"


def test_the_report_says_that_the_measurements_have_the_same_chances():
    measured = [cirq.H(a), cirq.measure(a, key="m")]
    assert 'up_to="measurement"' in str(check_equivalent(measured, [measured[0], cirq.T(a), measured[1]]))
    assert 'up_to="measurement"' not in str(check_equivalent(measured, [cirq.T(a), measured]))


def test_a_register_of_one_shares_its_bit_with_a_wider_one():
    first = QASM3 + "bit[1] c; bit d; reset q[0]; x q[0]; c[0] = measure q[0]; x q[0]; d = measure q[1];"
    wider = first.replace("bit[1]", "bit[2]")
    assert check_equivalent(first, wider).verdict == "proved"
    assert check_equivalent(first, wider.replace("c[0] =", "c[1] =")).verdict == "refuted"
    assert check_equivalent(first, wider.replace("c[0] = measure q[0];", "")).verdict == "refuted"
    final = QASM3 + "bit[1] c; bit d; c[0] = measure q[0]; d = measure q[1];"
    assert check_equivalent(final, final.replace("bit[1]", "bit[2]")).verdict == "proved"


@pytest.mark.parametrize("name", ["k", "m_k", "r", "m_r[0]"])
def test_an_ignored_key_takes_its_register_with_it(name):
    circuit = cirq.Circuit(cirq.measure(a, key="k"), cirq.reset(a), cirq.measure(b, key="r"))
    result = check_equivalent(circuit, circuit.to_qasm(), ignore_bits=[name])
    assert (result.verdict, result.warnings) == ("proved", ())
    flipped = check_equivalent(cirq.X(a) + circuit, circuit.to_qasm(), ignore_bits=[name])
    assert flipped.verdict == ("proved" if "k" in name else "refuted")


def test_ignoring_the_first_outcome_of_a_key_keeps_the_register_of_its_name():
    keys = [[cirq.reset_each(a, b), cirq.measure(a, b, key="c")] * 2, cirq.reset_each(a, b)]
    text = QASM2 + "reset q; measure q -> c; reset q; x q[0]; measure q -> c; reset q;"
    first = ["c[0]#1", "c[1]#1"]
    assert check_equivalent(keys, text, ignore_bits=first).verdict == "refuted"
    assert check_equivalent(keys, text.replace("x q[0];", ""), ignore_bits=first).verdict == "proved"


@pytest.mark.parametrize(
    ("end", "options"), [("reset q[1];", {}), ("", {}), ("", {"up_to": "measurement"}), ("", {"ignore": [1]})]
)
def test_an_outcome_that_reaches_an_uncompared_bit_through_an_overwritten_one_is_flagged(end, options):
    second = QASM3 + "bit t = measure q[0]; reset q[0]; t = measure q[1];" + end
    first = second.replace("reset q[0];", "reset q[0]; bit x = t;")
    (warning,) = check_equivalent(first, second, **options).warnings
    assert "measures into x tells" in warning
    assert check_equivalent(first, second, ignore_bits=["x"], **options).warnings == ()


@pytest.mark.parametrize(("early", "options"), [("c[1]", {}), ("s[0]", {"ignore_bits": ["s"]})])
def test_a_measurement_whose_bit_is_lost_counts_as_an_earlier_one(early, options):
    start = QASM2 + f"creg s[1]; measure q[0]->{early};"
    first = start + "measure q[0]->c[0]; measure q[1]->c[1];"
    routed = start + "swap q[0],q[1]; measure q[1]->c[0]; measure q[0]->c[1];"
    assert check_equivalent(first, routed, permutation=[1, 0], **options).verdict == "proved"
    flipped = routed.replace("swap", "x q[0]; swap")
    assert check_equivalent(first, flipped, permutation=[1, 0], **options).verdict == "refuted"


@pytest.mark.parametrize(("name", "rounds", "verdict"), [("j", 4, "proved"), ("j", 3, "refuted"), ("i", 4, "refuted")])
def test_qiskit_variables_are_matched_only_by_name(name, rounds, verdict):
    def counting(name, rounds):
        circuit = QuantumCircuit(1)
        counter = circuit.add_var(name, expr.lift(0, types.Uint(3)))
        with circuit.while_loop(expr.less(counter, rounds)):
            circuit.x(0)
            circuit.store(counter, expr.add(counter, 1))
        return circuit

    assert check_equivalent(counting("i", 2), counting(name, rounds)).verdict == verdict


@pytest.mark.parametrize(("flips", "verdict"), [(0, "proved"), (1, "refuted")])
def test_a_shared_variable_does_not_keep_renamed_registers_apart(flips, verdict):
    def measuring(name, flips):
        circuit = QuantumCircuit(QuantumRegister(1), ClassicalRegister(1, name))
        circuit.add_var("flag", True)
        circuit.reset(0)
        circuit.rx(flips * 3.0, 0)
        circuit.measure(0, 0)
        circuit.reset(0)
        return circuit

    assert check_equivalent(measuring("c", 0), measuring("m", flips)).verdict == verdict


def test_keys_that_no_qubit_matches_take_the_bits_that_are_left():
    first = [cirq.H(a), cirq.measure(a, key="coin"), cirq.measure(b, key="data"), cirq.reset(a), cirq.reset(b)]
    second = QASM2 + "measure q[1]->c[1]; reset q[1]; h q[1]; measure q[1]->c[0]; reset q;"
    third = "qreg q[3]; creg c[2]; h q[2]; measure q[2]->c[0]; measure q[1]->c[1]; reset q;"
    qubits = cirq.LineQubit.range(3)
    assert check_equivalent(first, third, qubits=qubits, inputs=ket("0*0")).verdict == "proved"
    assert check_equivalent(first, second.replace("h q[1];", ""), inputs=ket("0*")).verdict == "refuted"


@pytest.mark.parametrize("turn", ["", "rz(0.3) q[0];"])
@pytest.mark.parametrize(("mix", "is_weak"), [("cx q[0], q[1];", True), ("", False)])
def test_an_uncompared_bit_may_tell_of_the_input_only_beside_a_compared_one(turn, mix, is_weak):
    start = QASM3 + f"bit c; {turn} h q[1]; c = measure q[1]; {mix}"
    result = check_equivalent(start + "bit x = measure q[1]; reset q;", start + "reset q;", inputs=ket("*0"))
    assert (result.verdict, bool(result.warnings)) == ("proved", is_weak)


@pytest.mark.parametrize(("flip", "verdict"), [("", "proved"), ("x q[1];", "refuted")])
def test_keys_are_matched_by_qubit_where_only_one_circuit_measures_last(flip, verdict):
    first = [cirq.measure(a, key="s"), cirq.measure(b, key="r"), cirq.H(a), cirq.H(b)]
    second = QASM2 + flip + "measure q[1]->c[0]; h q[1]; measure q[0]->c[1];"
    assert check_equivalent(first, second, up_to="measurement").verdict == verdict


@pytest.mark.parametrize(("flip", "verdict"), [("", "proved"), ("x q[2];", "refuted")])
def test_keys_are_matched_by_qubit_where_only_some_qubits_agree(flip, verdict):
    first = [cirq.measure(a, key="s"), cirq.measure(b, key="r"), cirq.reset(a), cirq.H(b)]
    second = f"qreg q[3]; creg c[2]; {flip} measure q[1]->c[0]; measure q[2]->c[1]; reset q[2];"
    options = {"qubits": cirq.LineQubit.range(3), "inputs": ket("0*0"), "up_to": "measurement"}
    assert check_equivalent(first, second, **options).verdict == verdict


@pytest.mark.parametrize(
    ("keys", "swaps_first", "fault", "verdict"),
    [
        ("sr", False, [], "proved"),
        ("sr", False, [cirq.X(a)], "refuted"),
        ("uv", False, [], "unknown"),
        ("uv", True, [], "proved"),
    ],
)
def test_a_guess_at_which_moved_qubit_was_measured_refutes_nothing(keys, swaps_first, fault, verdict):
    def measuring(names, qubits):
        return [*[cirq.measure(qubit, key=key) for key, qubit in zip(names, qubits, strict=True)], cirq.H(a), cirq.H(b)]

    swap = [cirq.SWAP(a, b)]
    second = swap + measuring(keys, (b, a)) if swaps_first else measuring(keys, (a, b)) + swap
    assert check_equivalent(measuring("sr", (a, b)), fault + second, permutation=[1, 0]).verdict == verdict


@pytest.mark.parametrize("moved_by", ["layout", "permutation"])
@pytest.mark.parametrize(("register", "verdict"), [("c", "unknown"), ("m_k", "refuted")])
def test_a_qubit_that_is_routed_back_may_have_been_measured_elsewhere(moved_by, register, verdict):
    """Under the names `c` the circuits are equal. Under `m_k` the bits are exchanged."""
    second = QuantumCircuit(QuantumRegister(2), ClassicalRegister(2, register))
    second.swap(0, 1)
    second.measure([1, 0], [0, 1] if register == "c" else [1, 0])
    second.swap(0, 1)
    second.h([0, 1])
    first = [cirq.measure(a, b, key="k"), cirq.H(a), cirq.H(b)]
    if moved_by == "layout":
        result = check_equivalent(first, transpile(second, initial_layout=[0, 1], optimization_level=0))
    else:
        result = check_equivalent(first, second, permutation=[0, 1])
    assert result.verdict == verdict


def test_final_measurements_of_other_qubits_make_an_earlier_match_a_guess():
    def circuit(start, order, keys):
        early = [cirq.measure(qubit, key=key) for qubit, key in zip(order, keys, strict=True)]
        late = [cirq.measure(qubit, key=key) for qubit, key in zip(order, "xy", strict=True)]
        return cirq.Circuit(start, early, cirq.H.on_each(a, b), late)

    elided = circuit([], (b, a), ("s!", "r!")).to_qasm()
    swapping = circuit([cirq.SWAP(a, b)], (a, b), ("s!", "r!"))
    assert check_equivalent(swapping, elided, up_to="measurement").verdict == "unknown"


def test_a_variable_does_not_hide_that_bits_are_matched_by_a_guess():
    first = QuantumCircuit(QuantumRegister(3), ClassicalRegister(2, "c"))
    second = QuantumCircuit(QuantumRegister(3), ClassicalRegister(3, "d"))
    first.add_var("flag", True)
    for circuit in (first, second):
        circuit.measure(range(circuit.num_clbits), circuit.clbits)
        circuit.reset(2)
        circuit.h([0, 1])
    second.swap(0, 1)
    assert check_equivalent(first, second, permutation=[1, 0, 2]).verdict == "unknown"


@pytest.mark.parametrize(("keys", "verdict"), [("sr", "proved"), ("uv", "unknown")])
def test_a_guess_that_pairs_final_measurements_with_earlier_ones_still_shows_a_move(keys, verdict):
    def circuit(start, early, late, names):
        return [*start, cirq.measure(early, key=names[0]), cirq.CNOT(early, late), cirq.measure(late, key=names[1])]

    swapping, elided = circuit([cirq.SWAP(a, b)], a, b, "sr"), circuit([], b, a, keys)
    assert check_equivalent(swapping, elided, up_to="measurement").verdict == verdict


@pytest.mark.parametrize(("scratch", "options"), [(0, {"ignore_bits": ["c[0]"]}), (1, {})])
@pytest.mark.parametrize(("fault", "verdict"), [("", "unknown"), ("x q[0];", "refuted")])
def test_a_moved_qubit_may_have_been_measured_earlier(scratch, options, fault, verdict):
    """The earlier bit is ignored or overwritten. Its measurement wipes out only what the final one does."""
    first = QASM2 + "measure q[0]->c[1];"
    second = QASM2 + f"measure q[0]->c[{scratch}]; {fault} swap q[0],q[1]; measure q[1]->c[1];"
    assert check_equivalent(first, second, permutation=[1, 0], **options).verdict == verdict


@pytest.mark.parametrize(("fault", "verdict"), [("", "unknown"), ("x q[0];", "refuted")])
def test_a_final_measurement_of_garbage_overwrites_an_earlier_outcome(fault, verdict):
    start = QASM2.replace("q[2]", "q[3]")
    first = start + "measure q[2]->c[0]; x q[2]; measure q[0]->c[1];"
    second = start + f"measure q[0]->c[0]; {fault} swap q[0],q[1]; measure q[2]->c[0]; measure q[1]->c[1];"
    assert check_equivalent(first, second, permutation=[1, 0, 2], ignore=[2]).verdict == verdict


@pytest.mark.parametrize(("flips", "verdict"), [(1, "unknown"), (2, "refuted")])
def test_an_invert_mask_is_still_an_x_beside_a_moved_measurement(flips, verdict):
    c = cirq.LineQubit(2)
    first = [cirq.measure(a, key="r"), cirq.measure(c, key="t", invert_mask=(True,))]
    second = [cirq.measure(a, key="s"), cirq.SWAP(a, b), cirq.measure(b, key="r")]
    second += [*[cirq.X(c)] * flips, cirq.measure(c, key="t")]
    assert check_equivalent(first, second, permutation=[1, 0, 2], ignore_bits=["s"]).verdict == verdict


def test_a_hint_that_cannot_be_tried_leaves_the_refutation():
    circuit = QASM2 + "measure q[0]->c[0]; h q[0]; measure q[{}]->c[0]; measure q[1]->c[1];"
    assert check_equivalent(circuit.format(0), circuit.format(1)).verdict == "refuted"


@pytest.mark.parametrize(("gate", "verdict"), [("s", "unknown"), ("h", "refuted")])
def test_a_moved_qubit_may_have_been_measured_earlier_into_a_compared_bit(gate, verdict):
    start = QASM2.replace("q[2]", "q[3]") + "reset q[2]; cx q[0],q[2];"
    first = start + "measure q[2]->c[0]; h q[0]; measure q[0]->c[1];"
    second = start + f"measure q[0]->c[0]; h q[0]; {gate} q[0]; swap q[0],q[1]; measure q[1]->c[1];"
    assert check_equivalent(first, second, permutation=[1, 0, 2]).verdict == verdict


@pytest.mark.parametrize("seed", range(3))
def test_two_routings_of_a_circuit_that_measures_a_qubit_twice_are_not_refuted(seed):
    circuit = QuantumCircuit.from_qasm_str(
        QASM2.replace("q[2]", "q[3]")
        + "measure q[0]->c[0]; h q[0]; cx q[0],q[1]; cx q[1],q[2]; cx q[0],q[2]; t q[0]; measure q[0]->c[1];"
    )
    line = {"coupling_map": [[0, 1], [1, 0], [1, 2], [2, 1]], "initial_layout": [0, 1, 2], "seed_transpiler": seed}
    routed = [transpile(circuit, optimization_level=level, **line) for level in (1, 3)]
    assert check_equivalent(*routed).verdict in ("proved", "unknown")


def test_final_measurements_whose_registers_are_declared_in_another_order():
    text = "qreg q[2]; creg {}[1]; creg {}[1]; measure q[0] -> {}[0]; measure q[1] -> {}[0];"
    assert check_equivalent(text.format(*"mnmn"), text.format(*"nmmn"))
    with pytest.raises(InputError, match="do not match"):
        check_equivalent(text.format(*"mnmn"), text.format(*"nmnm"))


def test_final_measurements_are_set_aside_whatever_their_bits_are_numbered():
    first, second = "qreg q[1]; creg m[1]; h q[0];", "qreg q[1]; creg spare[1]; creg m[1]; h q[0]; z q[0];"
    assert check_equivalent(first + "measure q -> m;", second + "measure q -> m;").verdict == "refuted"


def test_cirqs_keys_are_matched_by_their_qubits():
    keyed = cirq.Circuit(cirq.X(a), cirq.measure(b, key="j"), cirq.measure(a, key="k"))
    other = "qreg q[2]; creg c[2]; x q[1]; measure q -> c;"
    assert check_equivalent(keyed, other, up_to="measurement", inputs=ket("00")).verdict == "refuted"
