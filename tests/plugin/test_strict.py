"""Weak proofs in the summary and the reports, strict mode, and the options that answer a warning."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pytest_autoq.cli import main
from pytest_autoq.plugin.page import page_of
from tests.plugin.samples import assert_named_outcomes, outcomes_of, run_module, summary_of

STUCK = "OPENQASM 3; qubit q; bit d; d = measure q; while (!d) { z q; d = measure q; }"
# It lacks the cz that would undo the phase of its measurement.
LOSSY = "qubit[3] q; bit m; ccx q[0], q[1], q[2]; h q[2]; m = measure q[2]; if (m) x q[2];"
CLEAN = "|[x:2] 0>"
# This is cx by the specification's U, and not by Qiskit's.
FLIP = "OPENQASM 3; qubit[2] q; gate flip a { U(pi, 0, pi) a; gphase(-pi/2); } ctrl @ flip q[0], q[1];"
CX = "OPENQASM 3; qubit[2] q; cx q[0], q[1];"
# This is cx by Qiskit's U, and not by the specification's.
PLAIN_U = "OPENQASM 3; qubit[2] q; ctrl @ U(pi, 0, pi) q[0], q[1];"
KEPT = "qreg q[2]; creg c[2]; measure q -> c;"
CROSSED = "qreg q[2]; creg c[2]; measure q[0] -> c[1]; measure q[1] -> c[0];"
NAMES = f"""
    STUCK, LOSSY, CLEAN, FLIP, CX, PLAIN_U = {(STUCK, LOSSY, CLEAN, FLIP, CX, PLAIN_U)!r}
    def weak(): return assert_triple("|0>", STUCK, "|+>")
"""


@pytest.mark.parametrize("workers", ["0", "1"])
def test_a_weak_proof_passes_and_is_listed(project, workers):
    source = """
    weak()
    def test_weak(): weak(); weak()
    def test_sound(): proved()
    def test_weak_and_refuted(): weak(); refuted()
    """
    result = run_module(project, NAMES + source, "-n", workers, "--junitxml=junit.xml", "--autoq-report=report.json")
    result.assert_outcomes(passed=2, failed=1, warnings=0)
    checks = json.loads((project.path / "report.json").read_text())["checks"]
    assert [len(check["warnings"]) for check in checks] == [0, 1, 1, 1, 0]
    (warning,) = checks[1]["warnings"]
    assert "loop" in warning
    assert summary_of(result)[1:-1] == [
        "autoq: 2 tests passed on a weak proof:",
        f"autoq:   test_it.py: {warning}",
        f"autoq:   test_it.py::test_weak: {warning}",
    ]
    junit = ElementTree.parse(project.path / "junit.xml")
    assert [entry.get("value") for entry in junit.iterfind(".//property[@name='autoq_warnings']")] == [warning] * 2


def test_the_page_shows_weak_proofs_and_takes_a_report_that_has_no_warnings():
    report = json.loads((Path(__file__).parent / "data" / "report-v1.json").read_text())
    assert "test_old.py::test_refuted" in page_of(report)
    assert "Weak proofs" not in page_of(report)
    report["checks"][0]["warnings"] = ["x < 0 never holds"]
    assert "<li>x &lt; 0 never holds</li>" in page_of(report).partition("<h2>Weak proofs</h2>")[2]


@pytest.mark.parametrize(("ini", "flag"), [("autoq_strict = true", "-q"), ("", "--autoq-strict")])
def test_strict_mode_fails_every_weak_proof(project, ini, flag):
    project.configure(ini)
    source = """
    def test_sound_passed(): proved()
    def test_call_failed(): weak()
    def test_check_failed(): assert check_triple("|0>", STUCK, "|+>")
    def test_mutation_failed(): mutation_score("|0>", STUCK, "|+>", mutants=1)
    def test_no_refutation_failed():
        with pytest.raises(AssertionError): weak()

    @pytest.mark.autoq_triple("|0>", "|+>")
    def test_marker_failed(): return STUCK

    @pytest.mark.autoq(unknown="skip")
    def test_before_an_unknown_failed(): check_triple("|0>", STUCK, "|+>"); unknown()

    @pytest.fixture(scope="module")
    def shared(): check_triple("|0>", STUCK, "|+>")
    def test_fixture_error(shared): pass

    @pytest.mark.autoq(strict=False)
    def test_let_off_passed(): weak()

    @pytest.mark.autoq_triple("|0>", "|+>", strict=False)
    def test_claim_let_off_passed(): return STUCK
    """
    result = run_module(project, NAMES + source, flag)
    result.assert_outcomes(passed=3, failed=6, errors=1)
    assert_named_outcomes(result)
    result.stdout.fnmatch_lines(["*Weak proof, which fails in strict mode.", "*Warning: *loop*", "*strict=False*"])
    result.stdout.no_fnmatch_line("*pytest_autoq/*")
    assert "autoq: 2 tests passed on a weak proof:" in summary_of(result)


@pytest.mark.skipif(pytest.version_tuple < (9,), reason="needs subtests")
def test_no_subtest_hides_a_weak_proof(project):
    source = """
    import unittest

    def test_fixture(subtests):
        check_triple("|0>", STUCK, "|+>")
        with subtests.test(): pytest.skip()

    class TestCase(unittest.TestCase):
        def test_method(self):
            with self.subTest(): weak()
    """
    result = run_module(project, NAMES + source, "--autoq-strict")
    assert outcomes_of(result) == {"test_fixture": "failed", "TestCase::test_method": "failed"}


@pytest.mark.skipif(pytest.version_tuple < (9,), reason="needs subtests")
def test_a_skipped_subtest_keeps_no_weak_proof_out_of_the_summary(project):
    source = """
    def test_listed(subtests):
        with subtests.test(): weak()
        with subtests.test(): pytest.skip()

    def test_failed(subtests):
        with subtests.test(): refuted()
        with subtests.test(): weak()
    """
    _, heading, line = summary_of(run_module(project, NAMES + source))
    assert heading == "autoq: 1 test passed on a weak proof:"
    assert "test_listed" in line


def test_no_skip_hides_a_weak_proof(project):
    source = """
    @pytest.fixture(scope="module")
    def shared(): assert check_triple("|0>", STUCK, "|+>")

    @pytest.fixture
    def gpu(): pytest.skip()

    def test_first(shared, gpu): pass
    def test_second(shared): pass
    def test_halfway(): assert check_triple("|0>", STUCK, "|+>"); pytest.skip()
    """
    run_module(project, NAMES + source).assert_outcomes(passed=1, skipped=2)
    run_module(project, NAMES + source, "--autoq-strict").assert_outcomes(errors=2, failed=1)


def test_no_xfail_hides_the_weak_proof_of_a_shared_fixture(project):
    source = """
    @pytest.fixture(scope="module")
    def before(): assert check_triple("|0>", STUCK, "|+>")

    @pytest.fixture(scope="module")
    def after(): yield; assert check_triple("|0>", STUCK, "|+>")

    @pytest.mark.xfail
    def test_first(before): assert False
    def test_second(before): pass
    def test_third(after): pass

    @pytest.mark.xfail(strict=True)
    def test_last(after): assert check_triple("|0>", STUCK, "|+>")
    """
    result = run_module(project, NAMES + source, "--autoq-strict")
    result.assert_outcomes(xfailed=2, passed=1, errors=2)
    result.stdout.fnmatch_lines(["*ERROR at setup of test_second*", "*Weak proof*", "*ERROR at teardown of test_last*"])
    result.stdout.no_fnmatch_line("*pytest_autoq/*")


@pytest.mark.parametrize("check", ["check_triple", "assert_triple"])
def test_no_xfail_on_the_next_parameter_hides_a_weak_proof_in_a_teardown(project, check):
    source = f"""
    @pytest.fixture(scope="module", params=[1, pytest.param(2, marks=pytest.mark.xfail)])
    def size(request, assert_triple):
        yield request.param
        if request.param == 1: {check}("|0>", STUCK, "|+>")

    def test_it(size): assert size == 1

    @pytest.mark.xfail
    def test_its_own(): check_triple("|0>", STUCK, "|+>")
    """
    result = run_module(project, NAMES + source, "--autoq-strict")
    result.assert_outcomes(passed=1, errors=1, xfailed=1)
    result.stdout.fnmatch_lines(["*ERROR at setup of test_it?2?*", "*Weak proof*"])


@pytest.mark.parametrize("then", ["pass", "pytest.importorskip('not_installed')"])
def test_strict_mode_covers_a_check_at_import(project, then):
    result = run_module(project, NAMES + f'    check_triple("|0>", STUCK, "|+>"); {then}', "--autoq-strict")
    result.assert_outcomes(errors=1)


def test_the_examples_run_in_strict_mode(project):
    project.write("examples/conftest.py", (Path(__file__).parents[2] / "examples" / "conftest.py").read_text())
    for name in ("examples/test_inside.py", "test_outside.py"):
        project.write(name, f"def test_it(assert_triple): assert_triple('|0>', {STUCK!r}, '|+>')")
    project.run().stdout.fnmatch_lines(["FAILED examples/test_inside.py*", "*1 failed, 1 passed*"])


def test_options_in_markers(project):
    source = """
    pytestmark = pytest.mark.autoq(strict=True)

    @pytest.mark.autoq_triple(CLEAN, CLEAN)
    def test_weak_failed(): return LOSSY

    @pytest.mark.autoq_triple(CLEAN, CLEAN, coherent=False)
    def test_incoherent_passed(): return LOSSY

    @pytest.mark.autoq(coherent=True)
    def test_coherent_passed():
        assert check_triple(CLEAN, LOSSY, CLEAN).verdict == "refuted"
        assert_equivalent(X, X)

    @pytest.mark.autoq_equiv
    def test_u_failed(): return FLIP, CX

    @pytest.mark.autoq_equiv(u="specification")
    def test_u_passed(): return FLIP, CX

    @pytest.mark.autoq_triple("|10>", "|11>", u="specification")
    @pytest.mark.autoq_triple("|11>", "|10>", u="specification")
    def test_u_of_each_claim_passed(): return FLIP

    @pytest.mark.autoq(u="specification")
    def test_u_of_load_circuit_passed():
        assert_equivalent(load_circuit(FLIP), CX)
        assert check_equivalent(load_circuit(FLIP, u="qiskit"), CX).verdict == "refuted"
    """
    result = run_module(project, NAMES + source)
    result.assert_outcomes(passed=5, failed=2)
    assert_named_outcomes(result)


def test_options_in_annotations(project):
    project.configure("autoq_files = *.qasm", "autoq_strict = true")
    posts = "".join(f"// @post {CLEAN} {each}\n" for each in ("", "coherent=true", "coherent=false", "strict=false"))
    project.write("lossy.qasm", f"// @pre {CLEAN}\n{posts}{LOSSY}")
    project.write("flip.qasm", f"// @options u=specification\n// @equiv cx.qasm\n// @equiv cx.qasm u=qiskit\n{FLIP}")
    project.write("cx.qasm", CX)
    result = project.run()
    result.assert_outcomes(passed=3, failed=3)
    result.stdout.fnmatch_lines(["flip.qasm:3: RefutedError", "lossy.qasm:1: WeakProofError", "lossy.qasm:3: Refuted*"])


def test_bits_are_compared_unless_they_are_ignored(project):
    project.configure("autoq_files = *.qasm", "autoq_strict = true")
    project.write("kept.qasm", KEPT)
    for name in ("crossed", "excused"):
        project.write(f"{name}.qasm", KEPT)
    project.commit()
    project.write("crossed.qasm", f"// @equiv kept.qasm ignore_bits=c[0],c[1]\n{CROSSED}")
    project.write("excused.qasm", f"// @options ignore_bits=c\n{CROSSED}")
    source = f"""
    PAIR = {KEPT, CROSSED}

    @pytest.mark.autoq_equiv(ignore_bits=["c[0]"])
    def test_one_bit(): return PAIR

    @pytest.mark.autoq_equiv(ignore_bits=["c"])
    def test_register(): return PAIR

    @pytest.mark.autoq(ignore_bits=["c"])
    def test_default(): assert_equivalent(*PAIR); proved()
    """
    result = run_module(project, source, "--autoq-against=HEAD")
    result.assert_outcomes(passed=5, failed=2)
    result.stdout.fnmatch_lines(["FAILED crossed.qasm::against*", "FAILED *::test_one_bit - Refuted*"])


def test_a_circuit_that_did_not_change_is_not_flagged(project):
    project.configure("autoq_files = *.qasm", "autoq_strict = true")
    project.write("same.qasm", PLAIN_U)
    project.write("rewritten.qasm", PLAIN_U)
    project.write("lossy.qasm", LOSSY)
    project.write("test_it.py", f"def test_it(autoq_baseline): autoq_baseline({PLAIN_U!r}); autoq_baseline({LOSSY!r})")
    project.commit()
    project.write("rewritten.qasm", f"{PLAIN_U} h q; h q;")
    project.write("lossy.qasm", f"{LOSSY} // a remark")
    project.run("--autoq-update").assert_outcomes(passed=1)
    project.run("--autoq-against=HEAD").assert_outcomes(passed=4)


@pytest.mark.parametrize(
    ("arguments", "status", "is_flagged"),
    [
        (["check", CLEAN, "lossy.qasm", CLEAN], 0, True),
        (["check", CLEAN, "lossy.qasm", CLEAN, "--strict"], 1, True),
        (["--strict", "check", CLEAN, "lossy.qasm", CLEAN], 1, True),
        (["check", "--coherent", CLEAN, "lossy.qasm", CLEAN], 1, False),
        (["check", CLEAN, "lossy.qasm", CLEAN, "--coherent"], 1, False),
        (["check", "--coherent", "false", CLEAN, "lossy.qasm", CLEAN, "--strict"], 0, False),
        (["mutate", CLEAN, "lossy.qasm", CLEAN, "--mutants=2"], 0, True),
        (["mutate", CLEAN, "lossy.qasm", CLEAN, "--mutants=2", "--strict"], 1, True),
        (["check", "|10>", "flip.qasm", "|11>"], 1, True),
        (["check", "|10>", "flip.qasm", "|11>", "--u=specification", "--strict"], 0, False),
        (["equiv", "kept.qasm", "crossed.qasm", "--ignore-bits=c[0]"], 1, False),
        (["equiv", "kept.qasm", "crossed.qasm", "--ignore-bits", "c[0],c[1]", "--strict"], 0, False),
    ],
)
def test_the_command(tmp_path, monkeypatch, capsys, arguments, status, is_flagged):
    monkeypatch.chdir(tmp_path)
    for name, text in {"lossy": LOSSY, "flip": FLIP, "kept": KEPT, "crossed": CROSSED}.items():
        Path(f"{name}.qasm").write_text(text)
    assert main(arguments) == status
    assert ("Warning: " in capsys.readouterr().out) == is_flagged
    assert main([*arguments, "--json"]) == status
    assert bool(json.loads(capsys.readouterr().out)["warnings"]) == is_flagged
