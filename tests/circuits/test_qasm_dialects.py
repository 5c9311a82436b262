"""Which version a file is read as, pytket's dialect, and where comments end."""

import pytest

from pytest_autoq import InputError, assert_triple, bits, ket, load_circuit
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.qasm import read_qasm
from tests.circuits.oracles import branches

TKET = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'


def last_gate(text):
    return read_program(text).body.instructions[-1]


def rz(angle):
    return last_gate(f"qreg q[1]; rz({angle}) q[0];")


@pytest.mark.parametrize(
    ("start", "version"),
    [
        ("", 2),
        ("creg c[1]; measure q -> c; if (c == 1) x q; gate g a { x a; }", 2),
        ('include "qelib1.inc"; // include "stdgates.inc"; c = 1;', 2),
        ("/* qubit r; */ qreg output[1];", 2),
        ("gate box a { x a; } gate input a { box a; } input q;", 2),
        ("output bit o;", 3),
        ("creg c[1]; c = measure q;", 3),
        ("creg c[1]; if (c == 1) { x q; }", 3),
        ("creg c[1]; if (c == 1) x q; else z q;", 3),
        ("switch (1) { case 1 { } }", 3),
        ("box { x q; }", 3),
        ("x q[0:0];", 3),
    ],
)
def test_the_version_by_the_syntax(start, version):
    assert last_gate(f"qreg q[1]; {start}\nrz(3^2) q[0];") == rz(9 if version == 2 else 1)


@pytest.mark.parametrize(
    "start",
    [
        'include "qelib1.inc"; qubit[1] q;',
        "qreg q[1]; p(π) q;",
        "qreg q[1]; gphase(0);",
        "qubit[1] q; gate box a { x a; } box q;",
    ],
)
def test_signs_of_both_versions_refuse_what_they_read_differently(start):
    assert last_gate(f"{start}\nrz(pi/2 + 4/2) q[0];") == rz("pi/2 + 2")
    for angle in ("1/2", "6/2/2", "3^2"):
        with pytest.raises(InputError, match=r"^<qasm>:2:\d+: .*no header and signs of both"):
            load_circuit(f"{start}\nrz({angle}) q[0];")


def test_an_include_casts_doubt_on_the_version():
    text = 'qreg q[1];\nrz(1/2) q[0];\ninclude "own.inc";'
    with pytest.raises(InputError, match=r"^main:2:4: .*signs of both"):
        read_qasm(text, "main", lambda _: 'include "stdgates.inc";')
    assert read_qasm(text, "main", lambda _: "gate g a { x a; }").body.instructions == [rz(0.5)]


def test_a_caret_is_xor_in_tkets_assignments():
    text = "qreg q[3]; creg r[2]; creg odd[1]; measure q[0] -> r[0]; measure q[1] -> r[1];\n"
    x = bits("x", 2)
    assert_triple(ket(x, "0"), TKET + text + "odd[0] = (r[0] ^ r[1]);\nif(odd[0]==1) x q[2];", ket(x, x.parity()))
    ((found, _),) = branches(TKET + "qreg q[1]; creg a[3]; a = (2 ^ 3) + 7 / 2 * 2;")
    assert found == {"a[0]": 1, "a[1]": 1, "a[2]": 1}


@pytest.mark.parametrize("call", ["Rz(3^2/2) q[0];", "Rz(3^2/2) q[0:0];", "gate g a { Rz(3^2/2) a; } g q;"])
def test_tkets_angles_are_those_of_version_2(call):
    assert last_gate(f"{TKET}qreg q[1];\n{call}") == rz(4.5)


@pytest.mark.parametrize(("a", "b"), [(5, 3), (2, 7), (6, 6)])
def test_what_pytket_writes(a, b):
    pytket = pytest.importorskip("pytket")
    from pytket.circuit.logic_exp import reg_geq
    from pytket.qasm import circuit_to_qasm_str

    circuit = pytket.Circuit(3)
    first, second = (circuit.add_c_register(name, 3) for name in "ab")
    circuit.add_c_setreg(a, first).add_c_setreg(b, second)
    circuit.X(0, condition=first[0] ^ first[1])
    circuit.X(1, condition=reg_geq(first ^ second, 6))
    circuit.X(2, condition=reg_geq((first ^ 3) & second, 2))
    expected = f"{(a ^ a >> 1) & 1}{a ^ b >= 6:d}{(a ^ 3) & b >= 2:d}"
    assert_triple(ket("000"), circuit_to_qasm_str(circuit, header="hqslib1"), ket(expected))


@pytest.mark.parametrize("character", ["\x85", "\u2028", "\u2029", "\f", "\v"], ids=ascii)
@pytest.mark.parametrize("statement", ["x q;", "x q[0:0];", ""])
def test_only_cr_and_lf_end_a_comment(character, statement):
    line, expected = f"{statement} // was:{character}y q;\rz q;\n", 1 + bool(statement)
    assert len(load_circuit("OPENQASM 3; qubit[1] q;\n" + line)) == expected
    assert read_qasm('qubit[1] q; include "a";', "main", lambda _: line).length == expected


def test_a_text_with_only_unicode_line_ends():
    assert len(load_circuit("qreg q[1]; // one\u2028x q;\u2028")) == 1
    assert len(load_circuit("qreg q[1]; x q; // was:\u2028x q;")) == 1


@pytest.mark.parametrize("character", ["\x85", "\u2028", "\u2029"], ids=ascii)
def test_the_same_holds_for_files(character, tmp_path):
    (tmp_path / "a.inc").write_text(f"x q; // was:{character}y q;\n", encoding="utf-16")
    (tmp_path / "a.qasm").write_text(f'qubit q; // was:{character}y q;\ninclude "a.inc";', encoding="utf-8")
    assert len(load_circuit(tmp_path / "a.qasm")) == 1
