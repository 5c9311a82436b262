import shutil
from pathlib import Path

import pytest

from tests.plugin.samples import BELL, BELL_CHANGED, BELL_GATES, qasm, summary_of


@pytest.fixture
def library(project):
    project.configure("autoq_files = lib/*.qasm")
    return project


def test_each_claim_is_a_test(library):
    claims = (
        "// @pre |[a:1] [b:1]>\n// @post |[a]\n//   [a ^ b]>\n"
        "// @pre |10>\n// @post |10>\n"
        "// @equiv reference/cx.qasm\n// @equiv bell.qasm\n"
    )
    library.write("lib/cx.qasm", qasm("cx q[0], q[1];", comments=claims))
    library.write("lib/reference/cx.qasm", qasm("h q[1]; cz q[0], q[1]; h q[1];"))
    library.write("lib/bell.qasm", qasm(BELL_GATES))
    result = library.run("-v")
    result.assert_outcomes(passed=2, failed=2)
    result.stdout.fnmatch_lines(
        [
            "lib/cx.qasm::triple[[]1] PASSED*",
            "lib/cx.qasm::triple[[]2] FAILED*",
            "lib/cx.qasm::equiv[[]1] PASSED*",
            "lib/cx.qasm::equiv[[]2] FAILED*",
            "lib/cx.qasm:4: RefutedError",
            "lib/cx.qasm:7: RefutedError",
        ]
    )
    result.stdout.no_fnmatch_line("*pytest_autoq/*")
    assert summary_of(result) == [
        "autoq: 2 proved exactly, 2 refuted",
        "autoq: 1 file that nothing checks: lib/bell.qasm",
    ]


def test_options_of_a_file_and_of_a_check(library):
    claims = "// @options up_to=global_phase\n// @pre |0>\n// @post |1>\n// @post |1> up_to=none\n"
    library.write("lib/y.qasm", qasm("y q;", 1, claims))
    library.run().stdout.fnmatch_lines(["FAILED lib/y.qasm::triple[[]2]*", "*1 failed, 1 passed*"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BELL.replace("@post", "@psot"), "lib/bad.qasm:2: @psot is not an annotation*"),
        (BELL.replace("|00>\n", "|00\n"), "lib/bad.qasm:1: Dirac text*"),
        (BELL.replace("sqrt2", "sqrt2 upto=none"), "lib/bad.qasm:2: *did you mean up_to?"),
        (BELL.replace("h q", "hh q"), "lib/bad.qasm:6:*hh*"),
        (qasm("", comments="// @pre gone.hsl\n// @post |00>\n"), "*gone.hsl*no such file*"),
        (qasm("", comments="// @equiv gone.qasm\n"), "*gone.qasm*no such file*"),
        (qasm("", comments="// @equiv ./bad.qasm\n"), "*names this very file*"),
        (bytes(range(256)), "*binary file*"),
    ],
    ids=["tag", "state", "option", "gate", "no states", "no file", "itself", "binary"],
)
def test_a_bad_file_fails_alone(library, content, message):
    library.write("lib/bad.qasm", content)
    library.write("lib/good.qasm", BELL)
    result = library.run()
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines([message, "autoq: 1 proved exactly, 1 bad input"])


def test_files_as_editors_save_them(library):
    text = BELL.replace("|00>\n", "|00⟩\n")
    library.write("lib/mark.qasm", text.encode("utf-8-sig"))
    library.write("lib/wide.qasm", text.replace("\n", "\r\n").encode("utf-16"))
    library.write("lib/mac.qasm", text.replace("\n", "\r"))
    library.write("lib/latin.qasm", f"// Schrödinger\n{BELL}".encode("latin-1"))
    library.run().assert_outcomes(passed=4)


def test_testpaths_hide_no_file(project):
    project.configure("testpaths = tests", "autoq_files = build/*.qasm tests/*.qasm typo/*.qasm")
    project.write("tests/inside.qasm", BELL)
    project.write("build/outside.qasm", BELL)
    project.write("build/test_not_asked_for.py", "def test_it(): assert False")
    result = project.run()
    result.assert_outcomes(passed=2)
    assert summary_of(result)[1] == "autoq: 1 glob in autoq_files with no matching file: typo/*.qasm"
    project.run("-k", "outside").assert_outcomes(passed=1, deselected=1)
    project.run("--ignore=build").assert_outcomes(passed=1)
    project.run("tests").assert_outcomes(passed=1)


def test_testpaths_hide_no_file_in_the_folders_above_them(project):
    project.configure("testpaths = package/tests", "autoq_files = *.qasm")
    for folder in (".", "package", "package/tests"):
        project.write(f"{folder}/bell.qasm", BELL)
    project.run().assert_outcomes(passed=3)
    project.run("package/tests").assert_outcomes(passed=1)


def test_files_outside_the_rootdir_have_different_ids(project, monkeypatch):
    project.write("root/pytest.ini", "[pytest]\nautoq_files = ../lib/**/*.qasm")
    project.write("lib/a/bell.qasm", BELL)
    project.write("lib/b/bell.qasm", BELL)
    monkeypatch.chdir("root")
    project.run("--collect-only", "-q").stdout.fnmatch_lines(["*../lib/a/bell.qasm::*", "*../lib/b/bell.qasm::*"])


@pytest.mark.parametrize(
    ("folder", "arguments"),
    [
        ("real/root", ["--rootdir={link}/root"]),
        ("real/root", ["-c", "{link}/root/pytest.ini", "lib"]),
        ("real/root", ["-c", "pytest.ini", "{link}/root/lib"]),
        ("real", ["-c", "{link}/root/pytest.ini"]),
        ("real/root", ["-o", "testpaths='{link}/root/lib/build'"]),
    ],
)
def test_a_rootdir_that_is_named_through_a_link(project, monkeypatch, folder, arguments):
    project.write("real/root/pytest.ini", "[pytest]\nautoq_files = lib/**/*.qasm")
    project.write("real/root/lib/conftest.py", "collect_ignore = ['old.qasm']")
    for name in ("bell", "build/bell", "old"):
        project.write(f"real/root/lib/{name}.qasm", BELL)
    (link := project.path / "link").symlink_to("real")
    monkeypatch.chdir(folder)
    project.run(*(argument.format(link=link) for argument in arguments)).assert_outcomes(passed=2)


def test_no_match_is_passed_over_in_silence(project):
    project.configure("autoq_files = lib/**/*.qasm")
    for folder in ("lib/build", "lib/.hidden", "lib/node_modules/deep", "elsewhere", "lib/old", "lib/env"):
        project.write(f"{folder}/bell.qasm", BELL)
    project.write("lib/env/pyvenv.cfg", "")
    project.write("conftest.py", "collect_ignore = ['lib/old']")
    (project.path / "lib/build/linked").symlink_to("../../elsewhere")
    (project.path / "lib/build/cycle").symlink_to("..")
    (project.path / "lib/dangling.qasm").symlink_to("gone.qasm")
    for arguments in ([], ["lib"]):
        result = project.run(*arguments)
        result.assert_outcomes(passed=4, failed=1)
        result.stdout.fnmatch_lines(["FAILED lib/dangling.qasm*"])
        assert summary_of(result)[1:] == [
            "autoq: 2 files in autoq_files that pytest is set to ignore: lib/env/bell.qasm, lib/old/bell.qasm"
        ]


@pytest.mark.parametrize("build", ["/build", "/build/*"])
def test_copies_and_folders_that_the_project_excludes_are_listed(project, build):
    project.configure("autoq_files = *.qasm dist/*.qasm", "testpaths = tests", "norecursedirs = build dist buggy")
    for folder in ("tests", "build/lib", "buggy", "lib/build", "dist", "generated"):
        project.write(f"{folder}/bell.qasm", BELL)
    project.write(".gitignore", f"{build}\n/dist\n/generated\n/result\n")
    (project.path / "result").symlink_to("tests")
    project.commit()
    result = project.run()
    result.assert_outcomes(passed=4)
    assert summary_of(result)[1].endswith("ignore: buggy/bell.qasm, build/lib/bell.qasm, result/bell.qasm")


def test_folders_that_link_to_each_other(project):
    project.configure("autoq_files = lib/build/**/*.qasm lib/build/**/to29/*.qasm3")
    project.write("lib/build/29/bell.qasm3", BELL)
    project.write("lib/build/0/bell.qasm", BELL)
    for start in range(29):
        (project.path / f"lib/build/{start}").mkdir(exist_ok=True)
        for end in range(start + 1, 30):
            (project.path / f"lib/build/{start}/to{end}").symlink_to(f"../{end}")
    project.run("--collect-only", "-q").stdout.fnmatch_lines(["lib/build/0/bell.qasm::*", "30 tests collected*"])


def test_a_conftest_rules_the_files_below_it_and_no_others(project):
    project.configure("autoq_files = lib/**/*.qasm", "testpaths = tests")
    for name in ("bell", "old/bell", "build/draft"):
        project.write(f"lib/{name}.qasm", BELL)
    hook = "def pytest_autoq_result(item): print('checked', item.nodeid)"
    project.write("conftest.py", f"collect_ignore = ['lib/old']\ncollect_ignore_glob = ['*draft*']\n{hook}")
    project.write("tests/gpu/conftest.py", "def pytest_ignore_collect(): return True")
    result = project.run("-s")
    result.assert_outcomes(passed=1)
    result.stdout.fnmatch_lines(["*checked lib/bell.qasm::*", "*ignore: lib/build/draft.qasm, lib/old/bell.qasm"])


def test_a_new_file_does_not_undo_a_later_collect_ignore(project):
    project.configure("autoq_files = lib/**/*.qasm")
    project.write("lib/z/draft.qasm", "// @post")
    project.write("lib/z/conftest.py", "collect_ignore = ['draft.qasm']")
    project.commit()
    project.write("lib/a/new.qasm", BELL)
    project.run("--autoq-against=HEAD").assert_outcomes(passed=1)


def test_without_globs_only_a_named_file_is_collected(project):
    project.write("bell.qasm", BELL)
    assert project.run().ret == pytest.ExitCode.NO_TESTS_COLLECTED
    project.run("bell.qasm::triple[1]").assert_outcomes(passed=1)


def test_the_example_library(project):
    example = Path(__file__).parents[2] / "examples" / "library"
    shutil.copytree(example, project.path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    project.commit()
    result = project.run("--autoq-against=HEAD")
    result.assert_outcomes(passed=13)
    assert summary_of(result) == ["autoq: 8 proved exactly", "autoq: 5 files unchanged since HEAD"]
    project.write("circuits/bell.qasm", BELL_CHANGED)
    project.run("--autoq-against=HEAD").assert_outcomes(passed=12, failed=1)
