import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import InputError, load_circuit
from pytest_autoq.circuits.qasm import read_qasm

HEADER = "OPENQASM 3;\nqubit[2] q; qubit[3] r; bit[2] c;\n"


@pytest.mark.parametrize(
    ("line", "column", "cause"),
    [
        ("h p[0];", 3, "'p' is not declared"),
        ("h q[2];", 5, "index 2 is out of range"),
        ("h q[1:0];", 4, "selects nothing"),
        ("h q[0][0];", 3, "not a register"),
        ("h c[0];", 3, "classical bits"),
        ("H q[0];", 1, "'H' is not defined; did you mean 'h'?"),
        ("cx q[0];", 1, "takes 2 qubits, not 1"),
        ("ctrl @ x q[0];", 8, "with 1 control takes 2 qubits"),
        ("rz q[0];", 1, "takes 1 parameter, not 0"),
        ("cx q[0], q[0];", 10, "same qubit twice"),
        ("cx q, r;", 1, "one size"),
        ("h q[0]\nx q[0];", 7, "expected ';'"),
        ("h q[0] é;", 8, "expected ';'"),
        ("rz(\ufffd) q[0];", 4, "save the file as UTF-8"),
        ("/* x q;", 1, "never closed"),
        ("gate g a { x a;", 10, "never closed"),
        ("qubit q;", 7, "already declared"),
        ("measure r -> c;", 1, "as many bits as qubits"),
        ("rz(1/0) q[0];", 4, "divides by zero"),
        ("rz(sqrt(-1)) q[0];", 4, "no real value"),
        ("rz(1.0e999) q[0];", 1, "finite"),
        ("rz(-1/2) q[0];", 4, "write 2.0 for 2"),
        ("rz(pi^2) q[0];", 4, "written **"),
        ("rz(c) q[0];", 1, "cannot depend on a measurement"),
        ("x q[c];", 5, "must not depend on a measurement"),
        ("x $0;", 3, "cannot be mixed"),
        ("opaque magic a; magic q[0];", 17, "'magic' is opaque"),
        ("gate g a { g a; }", 12, "recursive"),
        ("gate g a { x q; }", 14, "'q' is not declared"),
        ("gate g a { reset a; }", 12, "cannot stand in a gate"),
        ("gate g a { } gate g a { }", 19, "already defined"),
        ("if (c) { qubit s; }", 16, "top level"),
        ("const int n = 1; n = 2;", 18, "not a variable"),
        ("int n; rz(n) q[0];", 11, "not been given a value"),
        ("float a = 1; if (c) a = 2;", 21, "cannot depend on a measurement"),
        ("input int n;", 11, "must be a float or an angle"),
        ("input float a; if (a > 0) x q;", 20, "only in angles"),
        ("input float a; pow(0.5) @ rz(a) q[0];", 27, "needs numbers"),
        ("pow(2**60) @ rz(0.3) q[0];", 14, "lost in rounding"),
        ("bit[0] e; if (e) x q;", 15, "has no bits"),
        ("gphase(1) q;", 1, "not applied to a register"),
        ("break;", 1, "outside any loop"),
        ("while (true) { x q; }", 1, "never ends"),
        ("def f(qubit a) { x a; }", 1, "'def' is not supported"),
        ("extern f() -> int;", 1, "'extern' is not supported"),
        ("defcal x $0 { }", 1, "'defcal' is not supported"),
        ("const duration d = 1ns;", 7, "'duration' is not supported"),
        ("#pragma noise bit_flip(0.1) q[0]", 1, "'#pragma' is not supported"),
        ("@noisy\nx q;", 1, "annotation"),
        ('include "missing.inc";', 9, "no such file"),
        ("OPENQASM 4;", 10, "version 2 or 3"),
    ],
)
def test_refusals_give_line_column_and_cause(line, column, cause):
    with pytest.raises(InputError, match=f"^<qasm>:3:{column}: .*{re.escape(cause)}"):
        load_circuit(HEADER + line + "\n")


def doubling(body):
    steps = "".join(f"gate g{n + 1}(t) a {{ g{n}(t + 1) a; g{n}(t * 3) a; }}\n" for n in range(80))
    return f"qreg q[1];\ngate g0(t) a {{ {body} }}\n{steps}g80(1) q[0];\n"


ABSURD = {
    "register": ("qreg q[1000000000000];", "QUBITS"),
    "bits": ("creg c[1000000000000];", "QUBITS"),
    "physical": ("x $1000000000000;", "QUBITS"),
    "doubling": (doubling("rz(t) a;"), "GATES"),
    "doubling nothing": (doubling(""), "GATES"),
    "brackets": (f"qreg q[1]; rz({'(' * 50_000}1{')' * 50_000}) q[0];", "NESTING"),
    "signs": (f"qreg q[1]; rz({'-' * 50_000}1) q[0];", "NESTING"),
    "blocks": ("{" * 50_000 + ";", "NESTING"),
    "tower": ("OPENQASM 2.0; qreg q[1]; rz(9^9^9^9) q[0];", "NUMBER_BITS"),
    "tower 3": (HEADER + "rz(9**9**9**9) q[0];", "NUMBER_BITS"),
    "shift": (HEADER + "rz(1 << 10**12) q[0];", "NUMBER_BITS"),
    "power": (HEADER + "pow(10**12) @ dcx q[0], q[1];", "GATES"),
    "loop": (HEADER + "for int i in [0:10**30] x q[0];", "GATES"),
    "loop on its counter": (HEADER + "for int i in [0:10**12] rz(i) q[0];", "GATES"),
    "loops": (HEADER + "for int i in [0:9999] for int j in [0:9999] if (i + j < 0) x q;", "GATES"),
}


@pytest.mark.parametrize(("text", "limit"), ABSURD.values(), ids=ABSURD)
def test_absurd_input_names_the_limit(text, limit):
    with pytest.raises(InputError, match=f"set the environment variable AUTOQ_MAX_{limit} "):
        load_circuit(text)


def test_limits_can_be_changed(monkeypatch):
    text = "qreg q[1];\n" + "x q[0];\n" * 10
    monkeypatch.setenv("AUTOQ_MAX_GATES", "10")
    assert len(load_circuit(text)) == 10
    with pytest.raises(InputError, match=r"^<qasm>:12:1: .*limit of 10 gates"):
        load_circuit(text + "x q[0];\n")
    monkeypatch.setenv("AUTOQ_MAX_NESTING", "1000000")
    with pytest.raises(InputError, match="recursion limit"):
        load_circuit(ABSURD["brackets"][0])


def test_a_formula_that_keeps_doubling():
    steps = "".join(f"gate g{n + 1}(t) a {{ g{n}(t * t + sin(t)) a; }}\n" for n in range(60))
    with pytest.raises(InputError, match="over 10,000 terms"):
        load_circuit(f"{HEADER}input float t; gate g0(t) a {{ rz(t) a; }}\n{steps}g60(t) q;")


def test_a_long_sum_is_not_nesting():
    assert len(load_circuit(f"qreg q[1]; rz({'+'.join('1' * 5000)}) q[0];")) == 1


def test_include_cycles_and_chains():
    with pytest.raises(InputError, match="cycle: main > a > main"):
        read_qasm('include "a";', "main", lambda _: 'include "./main";')
    with pytest.raises(InputError, match="AUTOQ_MAX_INCLUDE_DEPTH"):
        read_qasm('include "a";', "main", lambda name: f'include "{name}a";')


@pytest.mark.parametrize("text", ["", "\n// nothing\n"])
def test_an_empty_program_is_refused(text):
    with pytest.raises(InputError, match="is empty"):
        load_circuit(text)


SAMPLE = """OPENQASM 3.0; include "stdgates.inc";
const uint[4] n = 3; input angle w; qubit[n] q; qreg r[2]; bit[2] c; int[8] k = -1; bool f; bit[2] s = "01";
gate g(a, b) u, v { ctrl @ rz(a / 2 + sin(b)) u, v; gphase(-a); pow(0.5) @ inv @ h u; }
let e = q[0:1] ++ r[{1, 0}];
g(pi * 0.25, w) e[0], e[-1];
negctrl(2) @ pow(2) @ u3(1.5, 2 ** 3, 0x1f % 7) q[0], q[1], r;
for uint i in [0:2:n] { cx q[i], r[0]; c[0] = measure r[0]; if (c[0] && i < 2) break; else k += i; }
measure r -> c; f = bool(c[1]); reset q; barrier q, r;
while (int[2](~c >> 1) != k * 2 || !f) { h r; c = measure r; if (c == s) continue; f = popcount(c ^ s) > 0; }
switch (c) { case 0, 1 { delay[4ns] q; } default { box { x q[s[0]]; } } }
"""
PIECES = re.findall(r'\w+(?:\.\d+)?|"[^"]*"|\s+|[^\w\s]', SAMPLE)
ODD = ["0", "1e308", "10**400", "-1", "0.5", "0x_", "$0", "//", "/*", '"', "\n", "\0", "²", "float", "creg", "<<", ""]


def test_the_fuzzers_sample_loads():
    assert load_circuit(SAMPLE).num_qubits == 5


@settings(max_examples=600)
@given(st.lists(st.tuples(st.integers(0, len(PIECES) - 1), st.sampled_from(PIECES + ODD * 9)), min_size=1, max_size=3))
def test_damaged_programs_load_or_are_refused_with_a_place(edits):
    pieces = list(PIECES)
    for position, piece in edits:
        pieces[position] = piece
    try:
        outcome = f"{read_qasm(''.join(pieces), 'f').num_qubits} qubits"
    except InputError as error:
        outcome = str(error)
    assert re.match(r"\d+ qubits|f:\d+:\d+: |f is empty", outcome)
