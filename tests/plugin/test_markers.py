import textwrap

import pytest

from tests.plugin.samples import assert_named_outcomes, run_module, summary_of


def test_markers_check_what_tests_return(project):
    result = run_module(
        project,
        """
        @pytest.mark.autoq_triple("|0>", "|1>")
        def test_triple_passed(): return X

        @pytest.mark.autoq_triple(pre=ket("0"), post=ket("1"), up_to="global_phase")
        def test_keywords_passed(): return Y

        @pytest.mark.autoq_triple("|0>", "|0>")
        @pytest.mark.autoq_triple("|0>", "|1>")
        def test_outer_of_two_failed(): return X

        @pytest.fixture
        def circuit(): return X

        @pytest.mark.autoq_equiv
        @pytest.mark.parametrize("other", [X, Z], ids=["passed", "failed"])
        def test_pair(circuit, other): return circuit, other

        @pytest.mark.autoq_equiv(up_to=None)
        class TestPhase:
            def test_method_failed(self): return X, "qreg q[1]; rx(pi) q;"

            @pytest.mark.autoq_equiv(up_to="global_phase")
            def test_nearest_passed(self): return [X, "qreg q[1]; rx(pi) q;"]

            @staticmethod
            def test_static_passed(): return X, X

        def test_fixtures_passed(assert_triple, assert_equivalent):
            assert assert_triple("|0>", X, "|1>") and assert_equivalent(X, X)
        """,
    )
    result.assert_outcomes(passed=6, failed=3)
    assert_named_outcomes(result)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("@pytest.mark.autoq_equiv\ndef test_it(): pass", "must return two circuits*returned None"),
        ("@pytest.mark.autoq_equiv\ndef test_it(): return X, X, X", "returned a tuple of 3"),
        ("@pytest.mark.autoq_equiv\ndef test_it(): return X", "must return two circuits"),
        ("@pytest.mark.autoq_equiv\ndef test_it(): return None, None", "not a circuit"),
        ("@pytest.mark.autoq_equiv(X, X)\ndef test_it(): return X, X", "only keyword options"),
        ("@pytest.mark.autoq_equiv(upto=None)\ndef test_it(): return X, X", "did you mean up_to?"),
        ("@pytest.mark.autoq_equiv\nasync def test_it(): return X, X", "async def"),
        ("@pytest.mark.autoq_triple('|0>', '|0>')\ndef test_it(): pass", "must return a circuit"),
        ("@pytest.mark.autoq_triple('|0>')\ndef test_it(): return X", "a precondition and a postcondition"),
        ("@pytest.mark.autoq_equiv\n@pytest.mark.autoq_triple('|0>', '|1>')\ndef test_it(): return X, X", "both"),
        ("@pytest.mark.autoq(timout=1)\ndef test_it(): proved()", "did you mean timeout?"),
        ("@pytest.mark.autoq(5)\ndef test_it(): proved()", "only keyword options"),
        ("@pytest.mark.autoq(unknown='pass')\ndef test_it(): proved()", "must be 'fail' or 'skip'"),
        ("@pytest.mark.autoq(strict='no')\ndef test_it(): proved()", "strict must be True or False"),
        ("@pytest.mark.autoq_equiv(u='spec')\ndef test_it(): return X, X", "u must be 'qiskit' or 'specification'"),
        ("@pytest.mark.autoq_equiv(coherent=True)\ndef test_it(): return X, X", "no option 'coherent'"),
        ("def test_it(request): request.applymarker(pytest.mark.autoq_equiv)", "no check ran"),
        (
            "import unittest\nclass TestIt(unittest.TestCase):\n"
            "    @pytest.mark.autoq_equiv\n    def test_it(self): pass",
            "no check ran",
        ),
    ],
)
def test_a_misused_marker_fails_its_test_alone(project, source, message):
    result = run_module(project, f"{source}\ndef test_other(): pass")
    assert result.ret == 1
    assert result.parseoutcomes()["passed"] == 1
    result.stdout.fnmatch_lines([f"*{message}*", "test_it.py:*: InputError"])


def test_failures_show_none_of_our_frames(project):
    result = run_module(
        project,
        """
        @pytest.mark.autoq_equiv
        def test_marker(): return X, Z

        def test_call(): refuted()
        def test_bad_input(): assert_triple("|00>", X, "|00>")
        def test_baseline(autoq_baseline): autoq_baseline(X)
        def test_mutation(): mutation_score("|0>", X, "|0>")

        @pytest.mark.autoq_equiv
        def test_own_error(): raise KeyError

        @pytest.fixture(scope="module")
        def shared(): refuted()
        def test_fixture(shared): pass
        """,
    )
    result.assert_outcomes(failed=6, errors=1)
    result.stdout.no_fnmatch_line("*pytest_autoq/*")
    result.stdout.no_fnmatch_line("*entries are hidden*")
    result.stdout.fnmatch_lines(["test_it.py:*: RefutedError"])


def test_a_failing_example_shrinks_and_parameters_stay_apart(project):
    result = run_module(
        project,
        """
        from hypothesis import given, settings, strategies as st

        @pytest.mark.autoq_equiv
        @pytest.mark.parametrize("limit", [3, 100, 101], ids=["failed", "passed", "passed_again"])
        @settings(deadline=None, max_examples=15, derandomize=True, database=None)
        @given(count=st.integers(0, 9))
        def test_it(assert_triple, limit, count):
            return I + "t q;" * count, I + "t q;" * min(count, limit)
        """,
        "-Wignore",
    )
    result.assert_outcomes(passed=2, failed=1)
    assert_named_outcomes(result)
    result.stdout.fnmatch_lines(["*count=4,*"])
    result.stdout.no_fnmatch_line("*pytest_autoq/*")


def test_defaults_come_from_the_call_then_the_nearest_marker(project):
    result = run_module(
        project,
        """
        pytestmark = pytest.mark.autoq(up_to="global_phase", inputs=ket("0"))
        def flip(**options): assert_triple("|0>", Y, "|1>", **options)

        def test_module_passed(): flip(); assert_equivalent(I, Z)
        def test_call_failed(): flip(up_to=None)
        def test_without_a_check_passed(): pass

        @pytest.mark.autoq(up_to=None)
        class TestStrict:
            def test_class_failed(self): flip()

            @pytest.mark.autoq(up_to="scale")
            def test_own_passed(self): flip()
        """,
    )
    result.assert_outcomes(passed=3, failed=2)
    assert_named_outcomes(result)


def test_the_nearest_marker_wins_wherever_it_comes_from(project):
    result = run_module(
        project,
        """
        LOOSE, TIGHT = pytest.mark.autoq(up_to="global_phase"), pytest.mark.autoq(up_to=None)
        def flip(): assert_triple("|0>", Y, "|1>")

        @LOOSE
        class Loose:
            def check(self): flip()

        @TIGHT
        class TestSubclass(Loose):
            def test_failed(self): flip()

        class TestInherited(Loose):
            def test_passed(self): flip()

        @LOOSE
        @pytest.mark.parametrize("_", [pytest.param(0, marks=TIGHT, id="failed"), pytest.param(0, id="passed")])
        def test_parameter(_): flip()

        @pytest.mark.autoq_triple("|0>", "|1>", up_to="global_phase")
        @pytest.mark.parametrize("_", [pytest.param(0, marks=TIGHT, id="failed"), pytest.param(0, id="passed")])
        def test_parameter_of_a_claim(_): return Y

        @pytest.mark.autoq_equiv(up_to="global_phase")
        class LoosePair: pass

        @pytest.mark.autoq_equiv(up_to=None)
        class TestPair(LoosePair):
            def test_failed(self): return X, "qreg q[1]; rx(pi) q;"

        @pytest.fixture
        def tight(request): request.applymarker(TIGHT)

        @LOOSE
        def test_fixture_failed(tight): flip()

        @pytest.mark.autoq_equiv
        def test_fixture_of_a_claim_failed(tight): return X, "qreg q[1]; rx(pi) q;"

        @pytest.fixture
        def claim(request): request.applymarker(pytest.mark.autoq_triple("|0>", "|0>"))
        def test_claim_from_a_fixture_failed(claim): return X

        @LOOSE
        def test_added_by_the_test_failed(request):
            request.node.add_marker(TIGHT)
            flip()
        """,
    )
    result.assert_outcomes(passed=3, failed=8)
    assert_named_outcomes(result)
    assert summary_of(result) == ["autoq: 3 proved exactly, 8 refuted"]


def test_a_fixture_loosens_no_option_that_the_test_gives_itself(project):
    result = run_module(
        project,
        """
        pytestmark = pytest.mark.autoq(up_to=None)
        NEARLY_X = "qreg q[1]; x q; ry(0.001) q;"

        @pytest.fixture(autouse=True)
        def loose(request): request.applymarker(pytest.mark.autoq(up_to="global_phase", atol=0.1, inputs="|0>"))

        def test_module_passed(): assert_triple("|0>", Y, "|1>")

        @pytest.mark.autoq(up_to=None)
        def test_function_failed(): assert_triple("|0>", Y, "|1>")

        @pytest.mark.autoq_triple("|0>", "|1>", up_to=None)
        def test_claim_failed(): return Y

        @pytest.mark.autoq_equiv(inputs="|*>")
        def test_inputs_failed(): return I, Z

        @pytest.mark.parametrize("_", [
            pytest.param(0, marks=pytest.mark.autoq(atol=1e-6), id="failed"), pytest.param(0, id="passed")
        ])
        def test_parameter(_): assert_triple("|0>", NEARLY_X, "|1>")
        """,
    )
    assert_named_outcomes(result)
    assert summary_of(result) == ["autoq: 1 proved exactly, 1 proved within tolerance, 4 refuted"]


def test_a_fixture_may_compare_more_than_the_test_does(project):
    result = run_module(
        project,
        """
        PAIR = "qreg q[3];", "qreg q[3]; x q[2];"

        @pytest.fixture(autouse=True)
        def tight(request): request.applymarker(pytest.mark.autoq(inputs=None, ignore=[1]))

        @pytest.mark.autoq_equiv(inputs="|000>")
        def test_inputs_failed(): return "qreg q[3];", "qreg q[3]; z q[0];"

        @pytest.mark.autoq_equiv(ignore=[1, 2])
        def test_fewer_failed(): return PAIR

        @pytest.mark.autoq_equiv(ignore=[2])
        def test_others_passed(): return PAIR
        """,
    )
    assert_named_outcomes(result)
    assert summary_of(result) == ["autoq: 1 proved exactly, 2 refuted"]


def test_a_misspelt_option_that_comes_late_is_not_dropped(project):
    source = """
        @pytest.mark.autoq_equiv
        def test_it(request):
            request.applymarker(pytest.mark.autoq_equiv(upto=None))
            return X, X
    """
    run_module(project, source).stdout.fnmatch_lines(["*did you mean up_to?", "*1 failed*"])


def test_a_claim_of_the_other_kind_that_comes_late_is_not_dropped(project):
    source = """
        @pytest.mark.autoq_triple("|0>", "|1>")
        def test_it(request):
            request.applymarker(pytest.mark.autoq_equiv)
            return X
    """
    run_module(project, source).stdout.fnmatch_lines(["*cannot be marked both*", "*1 failed*"])


def test_a_misspelt_marker_fails_without_strict_markers(project):
    project.write("pytest.ini", "[pytest]\nmarkers = autoq_triples")
    result = run_module(
        project,
        """
        @pytest.mark.autoq_equivalent
        def test_error(): return X, Z

        @pytest.mark.autoq_tripel("|0>", "|0>")
        def test_another_error(): return X

        @pytest.mark.autoq_triples
        @pytest.mark.autoq_slow
        @pytest.mark.autoq_quick
        @pytest.mark.autoq_simple
        @pytest.mark.autoqasm
        def test_own_markers_passed(): pass
        """,
        "-Wignore",
    )
    result.assert_outcomes(passed=1, errors=2)
    result.stdout.fnmatch_lines(["*no marker autoq_equivalent; did you mean autoq_equiv?"])


def test_a_shared_fixture_ignores_the_markers_of_the_test_that_starts_it(project):
    result = run_module(
        project,
        """
        def verdict(): return check_triple("|0>", Y, "|1>").verdict

        @pytest.fixture(scope="module")
        def shared():
            yield verdict()
            assert verdict() == "refuted"

        @pytest.fixture
        def own(): return verdict()

        @pytest.mark.autoq(up_to="global_phase")
        def test_it(shared, own):
            assert (shared, own, verdict()) == ("refuted", "proved", "proved")
        """,
    )
    result.assert_outcomes(passed=1)
    assert summary_of(result) == ["autoq: 2 proved exactly, 2 refuted"]


@pytest.mark.parametrize(
    ("ini", "flags", "marker", "seconds"),
    [
        (0.03, [], "", 0.03),
        (50, ["--autoq-timeout=0.02"], "", 0.02),
        (50, ["--autoq-timeout=50"], "timeout=0.01", 0.01),
    ],
)
def test_the_timeout_comes_from_the_marker_the_flag_or_the_ini_file(project, ini, flags, marker, seconds):
    project.configure(f"autoq_timeout = {ini}")
    result = run_module(project, f"@pytest.mark.autoq({marker})\ndef test_it(): assert_triple(*HOPELESS)", *flags)
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines([f"*timeout of {seconds} s*"])


UNKNOWNS = """
    import unittest
    from hypothesis import example, given, settings, Phase, strategies as st

    def test_call(): unknown()
    def test_run(): run(*HOPELESS[:2], timeout=0.01)

    @pytest.mark.autoq_triple(HOPELESS[0], HOPELESS[2], timeout=0.01)
    def test_marker(): return HOPELESS[1]

    @pytest.fixture
    def checked(): unknown()
    def test_fixture(checked): pass

    class TestCase(unittest.TestCase):
        def test_method(self): unknown()

    def test_refuted_failed(): refuted()

    def test_unknown_on_the_way_out_failed():
        try: refuted()
        finally: unknown()

    @pytest.mark.autoq(unknown="fail")
    def test_strict_failed(): unknown()

    @pytest.mark.autoq_triple(HOPELESS[0], HOPELESS[2], timeout=0.3)
    @settings(deadline=None, phases=[Phase.explicit])
    @given(st.nothing())
    @example(HOPELESS[1])
    @example("qreg q[60];")
    @example(HOPELESS[1])
    def test_refuted_after_unknown_failed(circuit): return circuit
"""


def test_skipping_unknowns_hides_no_refutation(project):
    result = run_module(project, UNKNOWNS, "--autoq-unknown=skip")
    result.assert_outcomes(skipped=5, failed=4)
    assert_named_outcomes(result)
    result.stdout.fnmatch_lines(["SKIPPED * test_it.py:*timeout*"])


@pytest.mark.skipif(pytest.version_tuple < (9,), reason="needs subtests")
@pytest.mark.parametrize(("policy", "outcome"), [("skip", "skipped"), ("fail", "failed")])
def test_an_unknown_subtest_never_leaves_its_parent_passed(project, policy, outcome):
    source = """
        import unittest

        def test_fixture(subtests):
            for check in (unknown, proved):
                with subtests.test(): check()

        class TestCase(unittest.TestCase):
            def test_method(self):
                for check in (unknown, proved):
                    with self.subTest(): check()
    """
    result = run_module(project, source, f"--autoq-unknown={policy}")
    assert result.parseoutcomes().keys() - {"subtests"} == {outcome}


def test_a_test_may_pass_when_another_plugin_reruns_it(project):
    rerun = """
from _pytest.runner import runtestprotocol

def pytest_runtest_protocol(item, nextitem):
    runtestprotocol(item, nextitem=nextitem, log=False)
    return runtestprotocol(item, nextitem=nextitem)
"""
    project.write("conftest.py", rerun)
    source = """
        attempts = [True, False]
        def test_it(): proved(); assert attempts.pop()
    """
    run_module(project, source).assert_outcomes(passed=1)


def test_a_test_that_passes_on_an_unknown_is_named(project):
    result = run_module(project, "def test_it(): assert check_triple(*HOPELESS, timeout=0.01).verdict != 'proved'")
    assert summary_of(result)[1:] == ["autoq: 1 test passed though a check was unknown: test_it.py::test_it"]


def test_unknowns_fail_by_default(project):
    run_module(project, UNKNOWNS, "-k", "not failed").assert_outcomes(failed=4, errors=1)


@pytest.mark.parametrize(
    ("ini", "flag", "message"),
    [
        ("autoq_timeout = soon", "-q", "autoq_timeout"),
        ("autoq_unknown = pass", "-q", "must be fail or skip"),
        ("", "--autoq-timeout=-1", "zero or more"),
        ("", "--autoq-timeout=nan", "zero or more"),
        ("", "--autoq-report=.", "is a folder"),
        ("", "--autoq-against=HEAD", "set the ini option autoq_files"),
    ],
)
def test_a_bad_setting_is_a_usage_error(project, ini, flag, message):
    project.configure(ini)
    result = project.run(flag)
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert message in result.stderr.str()


def test_hooks_add_a_circuit_type_and_see_every_result(project):
    project.write(
        "conftest.py",
        textwrap.dedent("""
        import pytest
        seen = []

        @pytest.hookimpl(optionalhook=True)
        def pytest_autoq_load_circuit(obj):
            return "qreg q[1]; x q;" if obj is Ellipsis else None

        @pytest.hookimpl(optionalhook=True)
        def pytest_autoq_result(result, item):
            seen.append(f"{item and item.name}={result.verdict}")

        def pytest_terminal_summary(terminalreporter):
            terminalreporter.write_line(" ".join(seen))
        """),
    )
    result = run_module(
        project,
        """
        check_triple("|0>", ..., "|1>")
        def test_a(): assert_equivalent(..., X); check_triple("|0>", ..., "|0>")
        def test_b():
            with pytest.raises(InputError, match="not a circuit"): load_circuit(object())
        """,
    )
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["None=proved test_a=proved test_a=refuted"])


def test_loading_the_plugin_imports_no_engine_or_framework(project, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    project.write("conftest.py", "pytest_plugins = ['pytest_autoq.plugin']")
    project.write(
        "test_it.py",
        "import sys\ndef test_it(pytestconfig):\n"
        "    assert pytestconfig.getoption('autoq_update') is False\n"
        "    assert not {'cirq', 'numpy', 'hypothesis', 'gmpy2', 'pytest_autoq.circuits'} & set(sys.modules)",
    )
    result = project.pytester.runpytest_subprocess("-p", "pytest_autoq.plugin")
    result.assert_outcomes(passed=1)
    assert summary_of(result) == []


def test_a_bad_spec_shows_none_of_our_frames(pytester):
    pytester.makepyfile("from pytest_autoq import ket\ndef test_typo():\n    ket('02')")
    result = pytester.runpytest()
    result.stdout.fnmatch_lines(["*ket('02')", "E *InputError: ket() takes*"])
    assert "states.py" not in result.stdout.str()
