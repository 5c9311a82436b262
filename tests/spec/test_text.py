"""Dirac text, `.hsl` and `.aut` files."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import SQRT2, InputError, bits, check_triple, dirac, ket, load_states, phase, run, sum_over, symbols
from pytest_autoq.spec import timbuk
from pytest_autoq.spec.printing import to_ascii
from tests.oracle import APPROXIMATE_GATES, EXACT_GATES, adder, automata, circuits

x, k = bits("x", 2), bits("k", 2)
a, b = symbols("a b")
HSL = """Constants
aH := 11 / (sqrt2 ^ 7)
aL := -1 / (sqrt2 ^ 7)
Extended Dirac
{aH |s> + aL ∑ |i|=2, i≠s |i> : |s|=2}
"""
AUT = """Ops [1]:2 [2]:2 [0,0,0,0,0]:0 [1,0,0,0,1]:0
Automaton Bell
States 0 1 2 3 4
Final States 0
Transitions
[1](1, 2) -> 0
[2](4, 3) -> 1
[2](3, 4) -> 2
[0,0,0,0,0] -> 3
[1,0,0,0,1] -> 4
"""
BELL = (ket("00") + ket("11")) / SQRT2
SPELLINGS = {
    "(|00> + |11>)/sqrt2": BELL,
    "(|00⟩ − |11⟩)/√2": (ket("00") - ket("11")) / SQRT2,
    "{(|00> + |11>)/sqrt2, |1i> : |i|=1}": BELL | ket("1*"),
    "{|ii'> : |i|=2}": ket(x, ~x),
    "{|i> : |i|=2, i != 01}": ket("**").without(ket("01")),
    "{|ij> : |i|=1, |j|=1, i≠j}": ket("01") | ket("10"),
    "{|i> : |i|=2, i = 10}": ket("10"),
    "{|0>} ∪ {|1>} ⊗ {|+>}": ket("*+"),
    "{|0>} union {|1>} * {|->}": ket("*-"),
    "{|**>} \\ {|00>} ∪ {|11>}": ket("01") | ket("10"),
    "{|0>} U {|1>}": ket("*"),
    "{|0*>} ∩ {|*0>}": ket("00"),
    "{{|ij>} ∩ {|ji>} : |i|=1, |j|=1}": ket("00") | ket("11"),
    "{|i> (|*> \\ |i>) : |i|=1}": ket("01") | ket("10"),
    "{|**> \\ |[x]> where x == 0 : [x:2]}": ket("01") | ket("1*"),
    "{2|s> + sum |i|=1 (|i> \\ |s>) : |s|=1}": (2 * ket("0") + ket("1")) | (ket("0") + 2 * ket("1")),
    "{|i> : |i|=1} ^ 3": ket("***"),
    "{|0>} ∪ {|1>} ^ 2": ket("**"),
    "|0>|1> + |1> (x) |0>": ket("01") + ket("10"),
    "{1/2 Σ |i|=2 |i>}": ket("++"),
    "{|0> + sum |i|=1, i≠0, i≠1 |i>}": ket("0"),
    "0.6|0> + 0.8i|1>": 0.6 * ket("0") + 0.8j * ket("1"),
    "eipi(1/4)|0> - ei2pi(1/8) * |1>": phase(1, 8) * (ket("0") - ket("1")),
    "e^(3πi/8)|0>": phase(3, 16) * ket("0"),
    "(real(1 + 2*i) + i * imag(3*i))|1>": (1 + 3j) * ket("1"),
    "-2^2|0> + 2^-1|1>": -4 * ket("0") + ket("1") / 2,
    "|1 0{5} *>": ket("100000*"),
    "|[x:2] [x + 1]> where x < 3": ket(x, x + 1).where(x < 3),
    "|[x:2] [x[::-1]] [x // 2 == 1]>": ket(x, x[::-1], x // 2 == 1),
    "sum [k:2] phase(x * k, 4) |[k] [x:2]> / 2": sum_over(k, phase(x * k, 4) * ket(k, x)) / 2,
    "a|0> + b|1> // a comment": a * ket("0") + b * ket("1"),
    "(|0> + 1j|1>)/sqrt2": (ket("0") + 1j * ket("1")) / SQRT2,
    "(1 + .5J)|0> + 1/2j |1>": (1 + 0.5j) * ket("0") + 1 / 2j * ket("1"),
    "0x1f|0> + 0b1_0 * 0o7|1>": 31 * ket("0") + 14 * ket("1"),
    "1_000|0> + 2_5e-2|1>": 1000 * ket("0") + ket("1") / 4,
    "SQRT2 * |+> @ |1>": ket("01") + ket("11"),
    "sqrt(conj(-0.123456789))|0>": 0.123456789**0.5 * 1j * ket("0"),
    "Constants\nj := 3\nsqrt2_inverse := 1/sqrt2\ne := 2\nExtended Dirac\n2j sqrt2_inverse e^(2)|0>": 24
    / SQRT2
    * ket("0"),
    "|[x:2] [k:2]> where k == x // 2": ket(x, x >> 1),
    "|[x:2] [k:2]> where k == x // 2 and x > 0 // the upper half": ket(x, x >> 1).where(x > 0),
    "{|[x:2] [k:2]> where k == x//(1 + 1), // 4 members\n |1111> // 1\n}": ket(x, x >> 1) | ket("1111"),
    "|[x:2]>\xa0where\xa0x\xa0//\xa02 == 1": ket("1*"),
    "|[x:2] [x // x[1]]>": ket(x, x // x[1]),
    "|[x:2] [x\n // 2]>": ket(x, x >> 1),
    "phase(x // 2, 2)|[x:2]> // x // 2": phase(x[0], 2) * ket(x),
    "|[x:2]> where x < 3 // a comment": ket(x).where(x < 3),
    "|[x:2]> where x < 3 // small": ket(x).where(x < 3),
    "|[x:2]> where x < 3 // x is small": ket(x).where(x < 3),
    "|[x:2]> where x < 3 and // 2\n x > 0\n// x < 2": ket("01") | ket("10"),
    "(|[x:2]> where x < 2) // 2 (where\n |0> // 0 [see above]]": ket("0*0"),
    "|[x:2]> where 0 < (x & 1) < 2": ket("*1"),
    "|[x:2] [x^2^1] [x ^ (0b10 ^ 0b11)]>": ket(x, ~x, x ^ 1),
    "|[x:2]> where 0 < x & 1 < 2": ket("*1"),
    "|[x:3]> where x == 5 ^ 3": ket("110"),
    "{|[x]> where x > 1 : [x:2]} ^ 2": ket("1*1*"),
    "sum [k:1] |[k]> {|[k]> where k == 1 : [k:1]}": ket("01") + ket("11"),
    "{|i> : |i|=2, |i|=2}": ket("**"),
    "sum |i|=1, |i|=1 +|i>": ket("0") + ket("1"),
    "Constants\ne := 2\nExtended Dirac\ne e^(i pi/2)|0>": 2j * ket("0"),
    "sum [k:2] (|[k]> where k < 0) + |11>": ket("11"),
    "a|0>\nConstraints\nnot a = 0 and a = 1 or a = 2": (a * ket("0")).where((a == 1) | (a == 2)),
    HSL: (11 * ket(x) - sum_over(k, ket(k).where(k != x))) / SQRT2**7,
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_spellings(text):
    assert dirac(text) == SPELLINGS[text]


def test_letters_are_local_and_bracketed_names_are_shared():
    assert check_triple("{|ij0> : |i|=2, |j|=2}", adder(2), "{|ij0> : |i|=2, |j|=2}")
    assert check_triple("|[a:2] [b:2] 0>", adder(2), "|[a] [a + b] 0>")
    assert check_triple("|[a:2] [b:2] 0>", adder(2), "|[a] [b] 0>").verdict == "refuted"
    assert check_triple("|[a:2] [b:2] 0>", adder(2), 'probability("**", a + b, "0") == 1')
    assert check_triple("|[a:2] [b:2] 0>", adder(2), '0.5 < probability("**", b, "0") <= 1').verdict == "refuted"


def test_python_spellings_in_a_postcondition():
    copies = "qreg q[4]; cx q[0], q[2]; cx q[1], q[3];"
    assert check_triple("|[x:2] 00>", copies, "|[x] [y:2]> where y == x // 2").verdict == "refuted"
    assert check_triple("|[x:2] 00>", copies, "|[x] [y:2]> where y == x * 3 % 4 * 3 // 1").verdict == "proved"
    assert check_triple("|[x:2] 00>", copies, 'probability("**", x // 2) == 1').verdict == "refuted"
    assert check_triple("|0>", "qreg q[1]; h q; z q;", "(|0> + 1j|1>)/sqrt2").verdict == "refuted"
    assert check_triple("|0>", "qreg q[1]; h q; s q;", "(|0> + 1j|1>)/sqrt2").verdict == "proved"


@given(st.integers(1, 5).flatmap(lambda n: circuits(n, EXACT_GATES + APPROXIMATE_GATES[:1], most=12)))
def test_a_printed_state_reads_back(circuit):
    state = run(ket("0" * len(circuit.all_qubits())), circuit)
    assert dirac(str(state)) == state
    assert dirac(to_ascii(str(state))) == state


@pytest.mark.parametrize(
    ("state", "text"),
    [
        ((ket("00") - ket("11")).normalized(), "(|00⟩ − |11⟩)/√2"),
        (1j * ket("1") / 2, "i|1⟩/2"),
        (ket("+-01" * 3), "|+-01+-01+-01⟩"),
        (math.cos(1) * ket("0"), "0.540302305868|0⟩"),
        (ket("*0"), "{|00⟩, |10⟩}"),
        (ket("0") & ket("1"), "{}"),
    ],
)
def test_printing(state, text):
    assert str(state) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(|00> + |11)/sqrt2", r"line 1, column 12: expected .*\n    \(\|00> \+ \|11\)/sqrt2\n {15}\^"),
        ("{|0>,\n |i>}", "line 2, column 3: the variable i has no length"),
        ("|0> + |00>", "column 5: cannot add states on 1 and on 2 qubits"),
        ("|0> + 1", "expected a state"),
        ("|0> + |1> ∪ {|1>}", "braces"),
        ("|[x]>", "no width"),
        ("|[x:2] [x:3]>", "two widths"),
        ("|[x:2] [__import__('os')]>", "not an operation"),
        ("cos(1)|0>", "neither a function"),
        ("|1> equal", "column 5: expected an operator"),
        ("{|1>} up to phase", "column 7: expected an operator"),
        ("|0>/a", "may be zero"),
        ("{|0>} ; {|1>}", "`;`"),
        ("{|i> : |i|=2, i≠010}", "2 and 3 bits"),
        ("(|[x:2]> where x == x // n)", "'n' has no width.*begin a comment with #"),
        ("|[x:2] [x // size]>", "'size' has no width"),
        ("|[x:2]> where x == x // 2 and z > 0", "'z' has no width"),
        ("|[x:2]> where x == x // {n}", "not an operation"),
        ("|[x:2] [y:2]> where x == 1 | y == 2", "bind more tightly"),
        ("|[x:2] [y:2]> where (x) > (0) & y < 2", "bind more tightly"),
        ("|[x:2]> where (x == [1, 2]) | (x == 0)", "do not fit"),
        ("phase(x, 2^3)|[x:3]>", "XOR"),
        ("sum [k:2] |[k]> where k < 2", "outside the sum over k"),
        ("sum |k|=2 phase(k, 4)|k>", "the letter k"),
        ("sum |i|=1, |i|=2 |i>", "two lengths"),
        ("{sum |i|=2, i != j+1 |i> : |j|=2}", "not an expression"),
        ("{sum |i|=2, i≠j-1 |i> : |j|=2}", "not an expression"),
        ("sum |i|=1, i != 0b1 |i>", "not an expression"),
        ("Constants\nc := d\nd := 2\nExtended Dirac\nc|0>", "line 2, column 6: 'd' is used before it is defined"),
        ("True|0>", "neither a function nor an amplitude"),
        ("0b12|0>", "base"),
        pytest.param("0." + "0" * 400 + "1|0>", "too small", id="a long decimal"),
        ("9^9^9^9|0>", "AUTOQ_MAX_NUMBER_BITS"),
        ("|[x:2] [x + 9**9**9**9]>", "AUTOQ_MAX_NUMBER_BITS"),
        ("{|i> : |i|=1000000000000}", "AUTOQ_MAX_QUBITS"),
        ("{|0>}^1000^1000^1000", "AUTOQ_MAX_QUBITS"),
        pytest.param("(" * 50_000 + "|0>" + ")" * 50_000, "AUTOQ_MAX_NESTING", id="brackets"),
        pytest.param("|[" + "(" * 50_000 + "x" + ")" * 50_000 + "]>", "cannot read", id="brackets in a value"),
        ("", "expected a number, a ket or a set"),
    ],
)
def test_syntax_errors(text, message):
    with pytest.raises(InputError, match=message):
        dirac(text)


@pytest.mark.parametrize(
    ("suffix", "text", "expected"), [(".aut", AUT, BELL), (".hsl", HSL, SPELLINGS[HSL])], ids=["aut", "hsl"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_saved(tmp_path, suffix, text, expected, encoding, line_end):
    path = tmp_path / f"states{suffix}"
    path.write_bytes(("# état\n" + text.rstrip()).replace("\n", line_end).encode(encoding))
    assert load_states(path) == expected


@settings(max_examples=40)
@given(automata(2, amplitudes=(0, 1, 2**-0.5, 0.6, 0.123456, phase(1, 32))))
def test_saved_sets_load_again(tmp_path_factory, pair):
    path = tmp_path_factory.mktemp("saved") / "states.aut"
    pair[0].save(path)
    assert load_states(path).count() == len(pair[1])
    assert next(iter(pair[0])) in load_states(path)


def test_saved_families_load_again(tmp_path):
    for states in (ket(x, x + 1).where(x != 2), ket("*" * 80), SPELLINGS[HSL], ket("+" * 80)):
        states.save(tmp_path / "states.aut")
        assert load_states(tmp_path / "states.aut") == states


def test_the_added_leaves_keep_their_meaning(tmp_path):
    path = tmp_path / "states.aut"
    path.write_text(
        AUT.replace("[0,0,0,0,0] ->", "[exact 4 3 1:2] ->").replace("[1,0,0,0,1] ->", "[float 0.1 -0.2] ->")
    )
    assert load_states(path) == (0.1 - 0.2j) * SQRT2 * BELL + 2 * phase(1, 16) / 3 * (ket("01") + ket("10"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[2](4, 3)", "[2](4 3)", r":7:1: expected \[1\]\(low, high\)"),
        ("[2](4, 3)", "[2](4, 9)", ":7:1: state 1 leads to state 9, which has no transition"),
        ("[2](4, 3)", "[3](4, 3)", "on qubit 3"),
        ("[0,0,0,0,0] ->", "[0,0,0,0] ->", ":9:2: a leaf is five integers"),
        ("[0,0,0,0,0] ->", "[1,0,0,0,99999999999] ->", "AUTOQ_MAX_NUMBER_BITS"),
        ("Final States 0\n", "", "Final States"),
    ],
)
def test_malformed_automata(tmp_path, old, new, message):
    (tmp_path / "bad.aut").write_text(AUT.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_states(tmp_path / "bad.aut")


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        donor = draw(st.sampled_from(samples))
        at, start = draw(st.integers(0, len(text))), draw(st.integers(0, len(donor)))
        insert = draw(st.one_of(st.just(donor[start : start + draw(st.integers(0, 9))]), st.text(max_size=2)))
        text = text[:at] + insert + text[at + draw(st.integers(0, 4)) :]
    return text


@settings(max_examples=500)
@given(damaged([*SPELLINGS, "{a|0>}\nConstraints\nreal(a) > 0 && !(imag(a) ≠ 1/2)"]), damaged([AUT]))
def test_damaged_text_raises_only_input_errors(dirac_text, aut_text):
    with contextlib.suppress(InputError):
        assert dirac(dirac_text).num_qubits >= 0
    with contextlib.suppress(InputError):
        assert timbuk.read(aut_text, "fuzz.aut").tables


def test_a_division_within_an_argument_is_no_comment():
    x = bits("x", 2)
    assert dirac("phase(x // x == x + x, 2) |[x:2]>") == phase(x // x == x + x, 2) * ket(x)
