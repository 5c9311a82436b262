"""What in a spec makes a proof weak."""

import pytest

from pytest_autoq import bits, check_triple, dirac, ket, load_states, phase, probability, run, select, sum_over, symbols
from pytest_autoq.spec.files import read_spec
from pytest_autoq.spec.warnings import names_in, warnings_about

x, y = bits("x", 2), bits("y", 2)
a, b = symbols("a b")


def about(spec, pre="|[x:2]>"):
    before = read_spec(pre, "the precondition", {})._expression
    after = read_spec(spec, "the postcondition", before.names)
    return warnings_about(getattr(after, "_expression", after), "the postcondition", names_in(before))


@pytest.mark.parametrize(
    ("spec", "name", "meant"),
    [
        ("sqr2 |0>", "sqr2", "`sqrt2`"),
        ("|0> + I|1>", "I", "`i`"),
        ("Symbols alpha: alpha|0> + alpah|1>", "alpah", "`alpha`"),
        ("Constants\nc := 2 * hlaf\nExtended Dirac\n{c|0>}", "hlaf", "the number"),
        ("{p|0> + q|1>}\nConstraints\nreal(p) > 0", "q", "the number"),
        ("{p|0>}\nConstraints\nreal(p) > real(limit)", "limit", "the number"),
        (dirac("c|0> + |1>") + ket("1"), "c", "the number"),
        (ket("0") @ (2 * dirac("c|0>") | a * ket("1")), "c", "the number"),
    ],
)
def test_an_undeclared_name_is_flagged(spec, name, meant):
    (warning,) = about(spec)
    assert f"name `{name}`" in warning
    assert f"Write {meant}" in warning
    assert f"`Symbols {name}:`" in warning


def test_an_undeclared_name_in_a_file_is_placed(tmp_path):
    path = tmp_path / "post.hsl"
    path.write_text("Constants\nc1 := 1\nExtended Dirac\n{cl |0>}\n")
    assert f"{path}:4:2" in about(path)[0]
    assert about(load_states(path)) == about(path)


@pytest.mark.parametrize(
    "spec",
    [
        "|[y:2]>",
        "{|i> : |i|=2}",
        "Symbols c: c|0>",
        "Symbols c, d\nc|0> + d|1>",
        "Symbols\nc d\nConstants\nh := c/2\nExtended Dirac\nh|0> + d|1>",
        "Constants\nh := c/2\nSymbols c\nExtended Dirac\nh|0>",
        "{p|0>}\nConstraints\nimag(p) = 0",
        a * ket("0"),
        dirac("a|0>").where(a.real > 0),
        dirac("a|0>") + a * ket("1"),
    ],
)
def test_a_declared_name_is_not_flagged(spec):
    assert about(spec) == []


@pytest.mark.parametrize(
    "pre", ["a|0>", a * ket("0"), ket("0").where(a.real > 0), run(a * ket("0"), "qreg q[1]; h q;")]
)
def test_the_precondition_declares_its_symbols(pre):
    assert about("a|0>", pre) == []
    assert about("{p|0>}\nConstraints\nreal(p) = real(a)", pre) == []


def test_a_precondition_needs_no_declarations():
    expression = dirac("a|[x:2]> + sum [k:2] b|[k]>")._expression
    assert warnings_about(expression, "the precondition") == []
    assert names_in(expression) == ({"x"}, set(), {"a", "b"})


def test_a_letter_may_be_spelt_like_a_symbol():
    assert about("{a|ab> : |a|=1, |b|=1}", "a|00>") == []


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        ("x == -1", "never"),
        ("x != -1", "always"),
        ("x > -1", "always"),
        ("x < -2", "never"),
        ("x == 4", "never"),
        ("x != 4", "always"),
        ("x < 17", "always"),
        ("x <= 4", "always"),
        ("x > 4", "never"),
        ("x >= 5", "never"),
        ("x[0] == 2", "never"),
        ("(x + y) == 5", "never"),
        ("(x + y) >= 4", "never"),
        ("(x * y) <= 3", "always"),
        ("(x << 1) > 3", "never"),
        ("(x - y) < 0", "never"),
    ],
)
def test_a_constant_out_of_range_is_flagged(condition, truth):
    (warning,) = about(f"|[y:2]> where {condition}")
    assert f"`{condition}` is {truth} true" in warning


@pytest.mark.parametrize(
    "condition", [x < 4, x >= 4, x <= 3, x > 3, x >= 0, x < 0, x == 3, x != 0, x.resize(3) + y < 8, x < y.resize(9)]
)
def test_an_ordinary_bound_is_not_flagged(condition):
    assert about(ket(x, y).where(condition)) == []


@pytest.mark.parametrize(
    "spec",
    [
        ket(x == 4),
        ket(select(x == 4, x, y) + 1),
        phase(x == 4, 2) * ket(x),
        ket("00").without(sum_over(x, ket(x).where(x == 4))).normalized(),
        (probability(x) > 0) & (probability(x == 4, "*") == 1),
        "|[4 == x]>",
        "probability(x == 4) == 1",
    ],
)
def test_a_constant_is_flagged_wherever_it_stands(spec):
    (warning,) = about(spec)
    assert warning.startswith("In the postcondition, `x == 4` is never true")


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("|[y:2]> where y == x // size", "`// size` (Dirac text, line 1, column 22) is read as a comment"),
        ("|[y:2]> where y == x // 2 adn y > 0", "is read as a comment"),
        ("|[y:2]> where (y == x\n // 2\n)", "is read as a comment"),
        ("probability(x) >= 1 // 2", "is read as a comment"),
        ("Constants\nc := 7 // 2\nExtended Dirac\nc|0>", "`// 2` (Dirac text, line 2, column 8)"),
        ("|[y:4]> where y < 2^3", "`2^3` (Dirac text, line 1, column 19) is an XOR"),
        ("|[x % 2^3]>", "is an XOR"),
        ("|[y:2]> where 0 < x & y < 2", "is one chain"),
        ("|[y:2]> where x == y | x == 0", "is one chain"),
        ("sum |x|=2 phase(x, 4)|x>", "not the letter"),
        ("{sum |i|=2, i != j - 1 |i> : |j|=2}", "ends in a factor"),
        ("{sum |i|=2, i != j + 1 |i> : |j|=2}", "ends in a factor"),
        ("{|[x + 1]> : [x:2]}", "`x` is not tied"),
        ("{|[y]> : [y:2]} where y < 2", "`y` is not tied"),
        (ket(select(x[0], -1, 2)), "`select(x[0], -1, 2)` gives 3 or 2"),
        (dirac("|[y:2]> where y < 3 // n") @ ket("0"), "is read as a comment"),
        (sum_over(y, ket(y)).where(y < 2), "`y < 2` is outside the sum over `y`"),
        (ket(x, y).where((x < 2) & y == 1), "binds more tightly"),
        ("|[y:2]> where x == 1 | (y == 2)", "binds more tightly"),
        (ket(x).where(sum(x) == 0), "modulo 2"),
        (ket(x).where(x[0] + x[1] >= 1), "modulo 2"),
        (ket(x, y).where(y == sum(x)), "modulo 2"),
        (ket(x, y + sum(x)), "modulo 2"),
        (ket(sum(x).resize(2)), "modulo 2"),
        (phase(sum(x), 4) * ket(x), "modulo 2"),
        ("{|x> : |x|=2}", "`x` is not tied"),
        ("sum |i|=2 ei2pi(i/4)|i>", "imaginary unit"),
        ("|[y:3]> where y[0] + y[1] + y[2] == 1", "modulo 2"),
    ],
)
def test_what_python_reads_otherwise_is_flagged(spec, words):
    (warning,) = about(spec)
    assert words in warning


@pytest.mark.parametrize(
    "spec",
    [
        "|[y:2]> where y == x // 2 // the upper half",
        "|[y:2]> // size",
        "|[y:2]> where 0 < y & 3 < 2",
        "|[y:2]> where 0 < y ^ x < 2",
        "|[y:3]> where y == 5 ^ 3",
        "|[x % 2^x[0]]>",
        "{|[y]> where y < 3 : [y:2]}",
        "sum |i|=2 +0.5|i>",
        "|[y:2]> where y < 3 # size",
        "|[y:2]> where y < 3\n// End",
        sum_over(x, ket(x)).where(x < 2),
        sum_over(y, ket(y).where(y < 2)),
        ket(x).where(x & 1 == 1),
        ket(x).where(x[0] + x[1] == 1),
        phase(sum(x), 2) * ket(x, sum(x)),
        "sum |x|=2 i|x>",
        ket(x).where(((x < 2) & y[0]) == 1),
        ket(x).where(sum(bit.resize(2) for bit in x) == 1),
    ],
)
def test_what_is_plain_is_not_flagged(spec):
    assert about(spec) == []


@pytest.mark.parametrize("post", ["{|[x + 1]> : [x:2]}", "|[x:2]>"])
def test_a_name_that_the_precondition_keeps_to_its_braces(post):
    (warning,) = about(post, "{|[x]> : [x:2]}")
    assert "`x` is not tied" in warning
    assert about("{|i> : |i|=2}", "{|i> : |i|=2}") == []


@pytest.mark.parametrize(
    "pre",
    [
        ket(x) @ ket("**").without(ket(x)) | ket("0000"),
        ket(x) @ (ket(x) | ket("**").without(ket(x))),
        ket(x) @ ket("**").without(ket(x[0], "0")),
        ket("00") @ ket("**").without(ket(x[0], "0")).where(x == 1),
        ket(x) @ sum_over(y, ket(y).without(ket(x).where(x > 0))),
        dirac(r"|[x:2]> (|**> \ |[x[0]] 0>)"),
    ],
)
def test_a_name_that_a_difference_does_not_tie(pre):
    (warning,) = warnings_about(pre._expression, "the precondition")
    assert warning.startswith("In the precondition, `x` takes all its values")
    assert about(pre) == []  # There the precondition ties it.
    assert warnings_about(pre._expression, "an invariant") == []


@pytest.mark.parametrize(
    "pre",
    [
        ket(x).without(ket(2 * x)).where(x > 1),
        ket(y) @ ket("**").without(ket(2 * x)),
        2 * (ket(2 * x) | ket("**").without(ket(2 * x))),
        ket("**").without(ket(2 * x)) ** 2,
        ket(x) @ sum_over(x, ket(x) @ ket("00").without(ket(x))),
        dirac(r"{|[x]> (|**> \ |[x]>) : [x:2]}"),
    ],
)
def test_a_difference_whose_names_are_plain(pre):
    assert warnings_about(pre._expression, "the precondition") == []


def test_membership_in_a_python_set_is_flagged():
    v = bits("v", 2)
    (warning,) = about(phase(v in {1, 2}, 2) * ket(v))
    assert warning.startswith(f"{__file__}:")
    assert "`v`, a value of the postcondition, is `in` a set" in warning


@pytest.mark.parametrize("sought", [lambda v: v % 3, lambda v: 1 - v[0], lambda v: (v[0], v[1])])
def test_membership_of_an_expression_is_flagged(sought):
    v = bits("v", 2)
    (warning,) = about(ket(v).where((v == 0) | (sought(v) in {1, (1, 1)})))
    assert "is `in` a set" in warning


@pytest.mark.parametrize("offset", [None, 1])
def test_a_value_may_be_a_key(offset):
    v, cache = bits("v", 2) + offset if offset else bits("v", 2), {}
    if v not in cache:
        cache[v] = ket(v)
    assert v in cache
    assert about(cache[v]) == []


REMARKS = ["ok", "small", "x+1 wraps", "x is small", "2 bits", "not 3", "(see above)", "3 is out.", "no wrap-around"]
DOUBTFUL_REMARKS = ["n", "x != 3", "x+1", "11", "0b11", "2**2 - 1", "0, 1, 2", "3/4", "2 or 1", "1 or less", "3 mod 4"]


@pytest.mark.parametrize("remark", REMARKS + DOUBTFUL_REMARKS)
def test_a_comment_after_a_condition(remark):
    text = f"|[x:2]> where x < 3 // {remark}"
    assert dirac(text) == ket(x).where(x < 3)
    assert len(about(text)) == (remark in DOUBTFUL_REMARKS)


@pytest.mark.parametrize(
    "text",
    [
        "x == 0b101 // 5",
        "x < 2**3 // 8",
        "x < 1 << 3 // 8",
        "x > 0 and x <= 2**3 - 1 // 7",
        "x != 0xc // 0b1100",
        "x < 12 // 3*4",
        "x[0] == x[1] // 11",
    ],
)
def test_a_comment_that_gives_the_value(text):
    assert dirac(f"|[x:4]> where {text}") == dirac(f"|[x:4]> where {text.partition('//')[0]}")
    (warning,) = about(f"|[x:4]> where {text}", "|0>")
    assert "is read as a comment" in warning


@pytest.mark.parametrize("bound", ["2/3 // 0.667", "1/4 // 1/4", "1/2 // 50%", "1/2 // 2 of 4"])
def test_the_bound_of_a_probability_is_not_divided(bound):
    assert check_triple("|0>", "qreg q[1];", f'probability("1") >= {bound}').verdict == "refuted"
    both = f"(probability(x // 2) >= {bound}\n) & (probability(x // 2) == 1)"
    (warning,) = about(both)
    assert f"`{bound[bound.index('//') :]}`" in warning


@pytest.mark.parametrize("condition", ["x[0] // x >= 2", "x[0].any() and x[0] // top", "x.any() & (x > 1) // 2"])
def test_a_single_bit_is_not_divided(condition):
    text = f"|[x:2]> where {condition}"
    assert dirac(text) == ket("1*")
    assert about(text) == []


@pytest.mark.parametrize(
    "condition",
    [
        "y == x // 2",
        "y == x//2 + 1 or y == 0",
        "x // 2 == y",
        "x < 6 // 2",
        "x < 6 // 2 - 1",
        "x < 2**3 // 4",
        "x * 1 // 2 == y",
        "0 < x // 2 < 3",
        "y > 0 and 0 < x // y < 3",
        "y > 0 and x == 3 // y",
        "y == x // 2 // 1",
        "y == x // (3 // 2 + 1)",
        "y == x // 2 and\n x > 0",
        "(x < 1 // 2) or y == 1",
    ],
)
def test_a_division_in_a_condition(condition):
    text = f"|[x:2] [y:2]> where {condition}"
    pairs = [(i, j) for i in range(4) for j in range(4) if eval(f"({condition})", {"x": i, "y": j})]
    assert {str(member) for member in dirac(text)} == {str(ket(f"{i:02b}{j:02b}")) for i, j in pairs}
    assert about(text) == []


def test_large_specs():
    wide = total = bits("w", 20_000)
    states = ket(bits("t", 12).lookup(range(4096), 12))
    for _ in range(5000):
        total, states = total + total, 2 * states
    assert len(about(states.where((total >= 2**20_000) | (wide == -(2**20_000))))) == 2
    assert len(about(ket(*[x == number for number in range(4096)]))) == 5
