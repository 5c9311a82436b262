import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_autoq import InputError
from pytest_autoq.plugin.annotations import EquivAnnotation, TripleAnnotation, read_annotations
from pytest_autoq.plugin.globs import Glob


def read(text):
    return read_annotations(text, "it.qasm", Path("lib"))


@pytest.mark.parametrize(
    "text",
    [
        "// @pre |0>\n// @post |1>",
        "//@pre |0>\n//@post |1>\n",
        "/// @pre: |0>\n\t// @ post\t|1>  \n",
        "// @pre |0>\n// The input is clean.\nx q; // @post |1>\n// ---------\n// @author someone",
        "include 'a/*b.inc'; // @pre |0>\n// @post |1>\n// and that's all\n// // @post |0>\n// - @post names outputs",
        "// @pre |0>\n// @post |1>\n// input=0 output=1\n//\n// - @pre (optional) names inputs",
        "// @pre\n// |0>\n// @post |1>\n//\n//   an indented remark",
        '// @pre |0>\ninclude "// @pre |1>";\n/* // @post |0> */\n// @post |1>\n// @ 5 GHz, ctrl @ x',
    ],
)
def test_spellings_of_one_triple(text):
    assert read(text).claims == [TripleAnnotation(1, "|0>", "|1>", {})]


@pytest.mark.parametrize(
    "lines",
    [
        ["|00>", "  |11>"],
        ["(|00>", "|11>)"],
        ["|00> +", "|11>"],
        ["|00>", "- |11>"],
        ["|[x]>", "where x != 0"],
        ["|[x]> where x > 0", "and x > 2"],
        ['probability("1*") == 1', 'and probability("*1") == 1'],
        ['probability("1") > 0.1', '& probability("1") < 0.2'],
    ],
)
def test_no_line_of_a_claim_is_dropped(lines):
    (triple,) = read(f"// @pre |0>\n// @post {lines[0]}\n// {lines[1]}\n// Prose again.").claims
    assert triple.post == f"{lines[0]}\n{lines[1].strip()}"


@pytest.mark.parametrize("post", ["|0> / √2", "|0> * 2i", "|0> * i", "a|0> / b", "|0> * sqrt2", "|[x]> where x < y"])
def test_states_may_end_in_a_number_or_a_condition(post):
    assert read(f"// @pre |0>\n// @post {post}").claims[0].post == post


def test_options_paths_and_shared_preconditions():
    found = read(
        "// @options atol=1e-3, up_to=None\n"
        "// @pre in put.hsl timeout=2\n"
        "// @invariant |0>\n"
        "// @post {|i> : |i|=1} equal=True\n"
        "// @post ..\\out.aut\n"
        "// up_to = global-phase\n"
        "// @equiv other file.qasm inputs={|i0> : |i|=1} permutation=[1, 0] ignore=1\n"
    )
    shared = {"timeout": 2, "invariants": ["|0>"]}
    options = {"inputs": "{|i0> : |i|=1}", "permutation": [1, 0], "ignore": [1]}
    assert found.options == {"atol": 1e-3, "up_to": None}
    assert found.claims == [
        TripleAnnotation(2, Path("lib/in put.hsl"), "{|i> : |i|=1}", shared | {"equal": True}),
        TripleAnnotation(5, Path("lib/in put.hsl"), Path("lib/../out.aut"), shared | {"up_to": "global_phase"}),
        EquivAnnotation(7, "other file.qasm", Path("lib/other file.qasm"), options),
    ]


@pytest.mark.parametrize(
    ("written", "options"),
    [
        ("u=specification strict=false", {"u": "specification", "strict": False}),
        ("coherent=True\n// u='qiskit'", {"coherent": True, "u": "qiskit"}),
        ("coherent=none", {"coherent": None}),
        ("ignore_bits=c[0],flags ignore=1", {"ignore_bits": ["c[0]", "flags"], "ignore": [1]}),
        ('ignore_bits=["c[0]", "c[1]"]', {"ignore_bits": ["c[0]", "c[1]"]}),
        ("ignore_bits=[c[0]]", {"ignore_bits": ["c[0]"]}),
    ],
)
def test_spellings_of_options(written, options):
    assert read(f"// @options {written}").options == options


def test_a_variable_called_u_is_no_option():
    states = "{|u> : |u|=2, u=01}"
    assert read(f"// @pre {states}\n// @post {states} u=qiskit").claims == [
        TripleAnnotation(1, states, states, {"u": "qiskit"})
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("// @pre |0>\n// @psot |1>", "2: @psot is not an annotation; did you mean @post?"),
        ("// @Pre |0>", "1: @Pre is not an annotation; did you mean @pre?"),
        ("// @equivalent a.qasm", "1: @equivalent is not an annotation; did you mean @equiv?"),
        ("// @ensures |0>", "1: @ensures is not an annotation"),
        ("\n// @pre |0>", "2: this @pre has no @post"),
        ("// @pre |0>\n// @pre |1>\n// @post |1>", "1: this @pre has no @post"),
        ("// @post |0>", "1: this @post has no @pre"),
        ("// @pre |0>\n// @post", "2: @post has nothing after it"),
        ("// @changed", "1: @changed has nothing after it"),
        ("// @pre |0>\n// @post |0>\n// @invariant |0>", "3: @invariant must stand between"),
        ("/*\n * @pre |0>\n */", "2: @pre is in a /* */ comment"),
        ("// @pre |0>\n// @post |0> ignore=1", "2: @post has no option 'ignore'"),
        ("// @pre |0>\n// @post |0> equal=yes", "2: equal must be true or false"),
        ("// @pre |0>\n// @post |0> atol=1 atol=2", "2: @post gives the option atol twice"),
        ("// @pre |0>\n// @post |1> equal", "2: the states end in the word 'equal'"),
        ("// @pre |0>\n// @post (|0> + |1>)/sqrt2\n//   the plus state.", "2: the states end in the word 'state'"),
        ("// @pre |0>\n// @post |1>\n// * flipped", "2: the states end in the word 'flipped'"),
        ("// @equiv a.qasm upto=none", "1: @equiv has no option 'upto'; did you mean up_to?"),
        ("// @equiv a.qasm\n// upto=none", "1: @equiv has no option 'upto'; did you mean up_to?"),
        ("// @equiv a.qasm\n// upto=none atol=1", "1: @equiv has no option 'upto'"),
        ("// @pre |0>\n// @post |1> // @post |0>", "2: @post must start the comment of its line"),
        ("// Claims:\n// * @equiv a.qasm", "2: @equiv must start the comment of its line"),
        ("// @equiv a.qasm coherent=true", "1: @equiv has no option 'coherent'"),
        ("// @equiv a.qasm u=spec", "1: u must be qiskit or specification"),
        ("// @pre |0>\n// @post |0> ignore_bits=c", "2: @post has no option 'ignore_bits'"),
        ("// @pre |0>\n// @post |0> coherent=yes", "2: coherent must be true, false or none"),
        ("// @equiv atol=1", "1: @equiv has options and nothing before them"),
        ("// @options fast", "1: @options takes name=value pairs"),
        ("// @equiv a\n// @options atol=1\n// @equiv b", "2: @options holds for the whole file"),
    ],
)
def test_mistakes_are_refused_with_their_line(text, message):
    with pytest.raises(InputError, match=re.escape(f"it.qasm:{message}")):
        read(text)


WORDS = [
    "// ",
    "\n",
    "@pre ",
    "@post ",
    "@equiv ",
    "@options ",
    "@invariant ",
    "|0>",
    "atol=",
    "qubits=",
    "1",
    "/*",
    '"',
]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=20).map("".join))
def test_any_comment_is_read_or_refused(text):
    try:
        claims = read(text).claims
    except InputError as error:
        message = str(error)
    else:
        message = f"it.qasm:{claims[0].line if claims else 1}: "
    assert re.match(r"it\.qasm:\d+: ", message)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.qasm", ["a.qasm", "lib/b.qasm", "lib/deep/c.qasm"]),
        ("./*.qasm", ["a.qasm"]),
        ("lib/*.qasm", ["lib/b.qasm"]),
        ("lib/*", ["lib/b.qasm"]),
        ("lib/**", ["lib/b.qasm", "lib/deep/c.qasm"]),
        ("lib/**/*.qasm", ["lib/b.qasm", "lib/deep/c.qasm"]),
        ("*/deep/?.qasm", ["lib/deep/c.qasm"]),
        ("lib/b.qasm", ["lib/b.qasm"]),
        ("lib/*.txt", ["lib/notes.txt"]),
        ("other/*.qasm", []),
        ("./", []),
    ],
)
def test_globs(tmp_path, pattern, expected):
    root = tmp_path / "a [root]"
    paths = [root / name for name in ("a.qasm", "lib/b.qasm", "lib/notes.txt", "lib/deep/c.qasm")]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    glob = Glob(pattern, root)
    wanted = [root / name for name in expected]
    assert list(glob.files(on_unreadable=pytest.fail)) == wanted
    assert list(filter(glob.matches, paths)) == wanted
