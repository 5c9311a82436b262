import io
import pickle
import sys

import cirq
import pytest

from pytest_autoq import SQRT2, RefutedError, assert_triple, bits, check_triple, dirac, ket, probability
from tests.oracle import adder

q = cirq.LineQubit.range(1000)
BELL = [cirq.H(q[0]), cirq.CX(q[0], q[1])]
PHI = (ket("00") + ket("11")) / SQRT2


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    def use(encoding):
        monkeypatch.setattr(sys, "__stdout__", io.TextIOWrapper(io.BytesIO(), encoding))

    use("utf-8")
    return use


def test_the_whole_report():
    assert str(check_triple(ket("00"), [BELL, cirq.Z(q[0])], PHI)).splitlines() == [
        "Refuted: the output is not in the postcondition.",
        "",
        "  input:     |00⟩",
        "  output:    (|00⟩ − |11⟩)/√2",
        "  expected:  (|00⟩ + |11⟩)/√2",
        "  qubits:    q(0), q(1) (left to right)",
        "",
        "The amplitudes that differ most:",
        "        output  expected",
        "  |11⟩  −1/√2   1/√2",
    ]


def test_an_ascii_terminal(terminal):
    terminal("ascii")
    text = str(check_triple(ket("00"), [BELL, cirq.Z(q[0])], PHI))
    assert text.isascii()
    assert "(|00> - |11>)/sqrt2" in text


@pytest.mark.parametrize(
    ("pre", "circuit", "post", "slip"),
    [
        (ket("00"), BELL, -PHI, "global phase"),
        (ket("00"), BELL, ket("00") + ket("11"), "postcondition is not normalised"),
        (2 * ket("00"), BELL, PHI, "precondition is not normalised"),
        (ket("000"), cirq.X(q[0]), ket("001"), "bit order"),
        (ket("001"), cirq.CX(q[0], q[1]), ket("011"), "bit order"),
        (ket("0*0"), cirq.X(q[0]), ket("0*1"), "bit order"),
        (ket("00"), BELL, ket("01"), None),
    ],
)
def test_only_the_likely_slip_is_named(pre, circuit, post, slip):
    text = str(check_triple(pre, circuit, post))
    slips = ["global phase", "postcondition is not normalised", "precondition is not normalised", "bit order"]
    assert [name for name in slips if name in text] == [slip] * bool(slip)


def test_a_near_member_stands_in_for_the_expected_state():
    result = check_triple(ket("0110"), cirq.X(q[0]), ket("0***"))
    assert result.counterexample.expected is None
    assert "nearest:  |0110⟩" in str(result)


@pytest.mark.parametrize(
    ("circuit", "post"),
    [
        ([cirq.H.on_each(q), cirq.CZ(q[5], q[700])], ket("+" * 1000)),
        ([cirq.H.on_each(q[:40]), cirq.T.on_each(q[:40])], ket("+" * 40 + "0" * 960)),
        ([cirq.rx(0.01 * (qubit.x + 1))(qubit) for qubit in q], ket("01" * 500)),
    ],
)
def test_huge_states_give_short_reports(circuit, post):
    lines = str(check_triple(ket("0" * 1000), circuit, post)).splitlines()
    assert len(lines) < 40
    assert max(map(len, lines)) < 400
    assert "too large" not in "".join(lines)


@pytest.mark.parametrize("width", [8, 100])
def test_values_registers_and_a_line_to_paste(width):
    a, b = bits("a", width), bits("b", width)
    circuit = [cirq.X(q[width]).controlled_by(*q[width - 8 : width], q[2 * width - 1]), adder(width)]
    text = str(check_triple(ket(a, b, "0"), circuit, ket(a, a + b, "0")))
    assert "a = 255, b = 1" in text
    assert [line for line in text.splitlines() if "differs" in line and "a + b" in line]
    names = {"assert_triple": assert_triple, "ket": ket, "dirac": dirac}
    with pytest.raises(RefutedError):
        eval(text.splitlines()[-1], names | {"circuit": circuit})
    assert eval(text.splitlines()[-1], names | {"circuit": adder(width)})


def test_a_chance_is_given():
    assert 'probability("1*") is 0.5' in str(check_triple(ket("00"), BELL, probability("1*") >= 0.6))


def test_an_error_survives_pickling():
    error = pickle.loads(pickle.dumps(RefutedError(check_triple(ket("00"), BELL, ket("00")))))
    assert error.result.counterexample.output == PHI
