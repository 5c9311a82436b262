import os
import signal
import textwrap

import pytest

from tests.plugin.samples import summary_of


def write_test(project, circuit, options=""):
    project.write(
        "tests/test_it.py",
        "import cirq\na, b, c = cirq.LineQubit.range(3)\n"
        f"def test_it(autoq_baseline):\n    assert autoq_baseline({circuit}, {options})\n",
    )


def stored_files(project):
    return sorted(path.name for path in project.path.rglob("autoq_baselines/*/*.json"))


def test_the_life_of_a_baseline(project):
    write_test(project, "cirq.CNOT(b, c)")
    missing = project.run()
    missing.assert_outcomes(failed=1)
    missing.stdout.fnmatch_lines(["*no baseline tests/autoq_baselines/test_it/test_it.json*--autoq-update*"])
    assert stored_files(project) == []

    stored = summary_of(project.run("--autoq-update"))
    assert stored[1:] == ["autoq: 1 file stored by --autoq-update: tests/autoq_baselines/test_it/test_it.json"]
    assert summary_of(project.run("--autoq-update")) == stored[:1]

    # The idle qubit comes first, so positions alone would not line up.
    write_test(project, "[cirq.I(a), cirq.H(c), cirq.CZ(b, c), cirq.H(c)]")
    project.run().assert_outcomes(passed=1)

    write_test(project, "cirq.CNOT(a, b)")
    changed = project.run()
    changed.assert_outcomes(failed=1)
    changed.stdout.fnmatch_lines(["*RefutedError*", "*intended*--autoq-update*"])
    changed.stdout.no_fnmatch_line("*pytest_autoq/*")
    project.run("--autoq-update").assert_outcomes(passed=1)
    project.run().assert_outcomes(passed=1)


def test_the_global_phase_is_stored(project):
    write_test(project, "cirq.rz(0.5)(a)", "up_to=None")
    project.run("--autoq-update").assert_outcomes(passed=1)
    write_test(project, "cirq.Z(a) ** (0.5 / 3.141592653589793)", "up_to=None")
    project.run().stdout.fnmatch_lines(["autoq: 1 refuted"])
    write_test(project, "cirq.Z(a) ** (0.5 / 3.141592653589793)")
    project.run().assert_outcomes(passed=1)


def test_every_call_has_a_file_of_its_own(project):
    ids = ["a", "A", "a/b", "a_b", "../..", "x" * 300, "x" * 301, "a]@2["]
    project.write(
        "test_it.py",
        textwrap.dedent(f"""
        import pytest
        def circuit(count): return "qreg q[1];" + f"rx({{count}}) q;"

        @pytest.mark.parametrize("count", range({len(ids)}), ids={ids})
        def test_it(autoq_baseline, count):
            autoq_baseline(circuit(count))
            autoq_baseline(circuit(count + 0.25))
            autoq_baseline(circuit(count + 0.5), name="../up")

        class TestIt:
            def test_twice(self, autoq_baseline):
                autoq_baseline(circuit(1), name="one")
                with pytest.raises(ValueError, match="twice"):
                    autoq_baseline(circuit(2), name="one")
        """),
    )
    project.run("--autoq-update").assert_outcomes(passed=len(ids) + 1)
    project.run().assert_outcomes(passed=len(ids) + 1)
    names = stored_files(project)
    assert len({name.lower() for name in names}) == 3 * len(ids) + 1
    assert {"test_it[a].json", "test_it[a]@2.json", "TestIt.test_twice@one.json"} < set(names)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_an_update_that_is_killed_midway_leaves_the_old_baseline_whole(project):
    project.write("test_it.py", "def test_it(autoq_baseline): autoq_baseline('qreg q[1]; x q;')")
    project.run("--autoq-update").assert_outcomes(passed=1)
    baseline = project.path / "autoq_baselines/test_it/test_it.json"
    before = baseline.read_bytes()
    # The kernel kills the process in the middle of its write, when the file reaches the limit.
    project.write(
        "test_it.py",
        textwrap.dedent("""
        import resource, signal, sys
        def test_it(autoq_baseline):
            sys.dont_write_bytecode = True
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
            autoq_baseline("qreg q[1];" + "h q; t q;" * 500)
        """),
    )
    assert project.pytester.runpytest_subprocess("--autoq-update").ret == -signal.SIGXFSZ
    assert [path.stat().st_size for path in baseline.parent.iterdir() if path != baseline] == [10_000]
    assert baseline.read_bytes() == before
    assert stored_files(project) == ["test_it.json"]
