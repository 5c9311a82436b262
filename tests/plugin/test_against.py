import pytest

from tests.plugin.samples import BELL, BELL_CHANGED, BELL_REWRITTEN, qasm, summary_of

LONG = "\n".join(f"rz({step}) q[0];\ncx q[0], q[1];" for step in range(1, 12))


@pytest.fixture
def repository(project):
    project.configure("autoq_files = lib/**/*.qasm")
    project.write("lib/bell.qasm", BELL)
    project.write("lib/long.qasm", qasm(LONG))
    project.commit()
    project.git("tag", "base")
    return project


def against(project, *arguments):
    return project.run("--autoq-against=base", *arguments)


def test_one_process_and_two_agree(repository):
    repository.write("lib/missed.qasm", BELL)
    repository.write("lib/old.qasm", qasm("x q[0];"))
    repository.commit()
    repository.write("lib/bell.qasm", BELL_REWRITTEN)
    repository.write("lib/missed.qasm", BELL_CHANGED)
    repository.write("lib/new.qasm", "qreg fresh[3];")
    (repository.path / "lib/old.qasm").unlink()
    repository.run().assert_outcomes(passed=2)
    reports = []
    for workers in ("0", "2"):
        result, report = repository.report("--autoq-against=HEAD", "-n", workers)
        result.assert_outcomes(passed=4, failed=1)
        result.stdout.fnmatch_lines(["*first circuit is HEAD:lib/missed.qasm*", "FAILED lib/missed.qasm::against*"])
        assert summary_of(result)[:-1] == [
            "autoq: 3 proved exactly, 1 refuted",
            "autoq: 1 file unchanged since HEAD",
            "autoq: 1 file new since HEAD: lib/new.qasm",
            "autoq: 1 file removed since HEAD: lib/old.qasm",
            "autoq: 1 file that nothing checks: lib/new.qasm",
        ]
        for check in report["checks"]:
            del check["seconds"], check["report"]
        reports.append(report)
    assert reports[0] == reports[1]


def test_an_unchanged_file_is_not_even_parsed(repository):
    repository.write("lib/odd.qasm", "not a circuit;\nat all")
    repository.commit()
    repository.write("lib/odd.qasm", "not a circuit;\r\nat all")
    result = repository.run("--autoq-against=HEAD")
    result.assert_outcomes(passed=4)
    assert summary_of(result) == ["autoq: 1 proved exactly", "autoq: 3 files unchanged since HEAD"]


@pytest.mark.parametrize(("body", "failed"), [("h a; z a; h a;", 0), ("y a;", 1)])
def test_a_change_in_a_nested_include_is_seen(repository, body, failed):
    repository.write("lib/user.qasm", qasm('include "../parts/outer.inc";\nflip q[0];'))
    repository.write("parts/outer.inc", 'include /* the gate */ "inner.inc";')
    repository.write("parts/inner.inc", "gate flip a { x a; }")
    repository.commit()
    repository.write("parts/inner.inc", f"gate flip a {{ {body} }}")
    result = repository.run("--autoq-against=HEAD", "lib/user.qasm")
    result.assert_outcomes(passed=1 - failed, failed=failed)
    assert summary_of(result)[0] == ("autoq: 1 refuted" if failed else "autoq: 1 proved exactly")


def test_a_change_behind_a_symbolic_link_is_seen(repository):
    repository.write("target.txt", qasm("x q;"))
    (repository.path / "lib/link.qasm").symlink_to("../target.txt")
    repository.commit()
    repository.run("--autoq-against=HEAD", "-k", "link").assert_outcomes(passed=1)
    repository.write("target.txt", qasm("z q;"))
    repository.run("--autoq-against=HEAD", "-k", "link").stdout.fnmatch_lines(["autoq: 1 refuted"])


def test_a_link_to_a_folder_that_now_leads_elsewhere_is_a_change(repository):
    repository.write("v1/a.qasm", qasm("x q;"))
    repository.write("v2/a.qasm", qasm("z q;"))
    link = repository.path / "lib/current"
    link.symlink_to("../v1")
    repository.commit()
    repository.run("--autoq-against=HEAD").assert_outcomes(passed=4)
    link.unlink()
    link.symlink_to("../v2")
    repository.run("--autoq-against=HEAD").stdout.fnmatch_lines(["FAILED lib/current/a.qasm::against*"])


def test_a_match_in_a_folder_called_build_is_compared(repository):
    repository.write("lib/build/b.qasm", qasm("x q;"))
    repository.commit()
    repository.write("lib/build/b.qasm", qasm("h q;"))
    repository.run("--autoq-against=HEAD").stdout.fnmatch_lines(["FAILED lib/build/b.qasm::against*"])


@pytest.mark.parametrize("workers", ["0", "1"])
def test_a_run_that_compared_nothing_says_so(repository, monkeypatch, workers):
    repository.write("tests/test_a.py", "def test_a(): pass")
    monkeypatch.chdir(repository.path / "tests")
    result = against(repository, "--autoq-strict", "-n", workers)
    assert result.ret == pytest.ExitCode.TESTS_FAILED
    assert summary_of(result) == [
        "autoq: 2 files left out of this run, so not compared with base: lib/bell.qasm, lib/long.qasm",
        "autoq: --autoq-against=base compared nothing, which fails in strict mode",
    ]


def test_comparing_nothing_fails_only_in_strict_mode_and_without_a_reason(repository):
    result = against(repository, "-k", "triple")
    assert (result.ret, summary_of(result)[-1]) == (0, "autoq: --autoq-against=base compared nothing")
    assert against(repository, "--autoq-strict", "--collect-only").ret == 0
    repository.write("lib/bell.qasm", f"// @changed on purpose\n{BELL_CHANGED}")
    repository.write("lib/long.qasm", f"// @changed on purpose\n{qasm('')}")
    assert against(repository, "--autoq-strict").ret == 0


@pytest.fixture
def with_submodule(repository):
    repository.write("origin/flip.inc", "gate flip a { x a; }")
    repository.write("origin/own.qasm", qasm("x q;"))
    for command in (["init"], ["add", "--all"], ["commit", "--message=step"]):
        repository.git("-C", "origin", *command)
    repository.write(".gitignore", "origin")
    repository.git("-c", "protocol.file.allow=always", "submodule", "add", repository.path / "origin", "lib/vendor")
    repository.write("lib/user.qasm", qasm('include "vendor/flip.inc";\nflip q[0];'))
    repository.commit()
    return repository


def test_a_submodule_is_read_at_the_commit_that_was_pinned(with_submodule):
    result = with_submodule.run("--autoq-against=HEAD")
    assert (result.ret, summary_of(result)[1:]) == (0, ["autoq: 4 files unchanged since HEAD"])
    with_submodule.write("lib/vendor/flip.inc", "gate flip a { y a; }")
    with_submodule.write("lib/vendor/own.qasm", qasm("h q; z q; h q;"))
    with_submodule.git("-C", "lib/vendor", "commit", "--all", "--message=step")
    result = with_submodule.run("--autoq-against=HEAD")
    result.assert_outcomes(passed=4, failed=1)
    result.stdout.fnmatch_lines(["autoq: 2 proved exactly, 1 refuted", "FAILED lib/user.qasm::against*"])


def test_a_submodule_that_is_not_checked_out_fails_its_users(with_submodule):
    with_submodule.git("submodule", "deinit", "--all")
    result = with_submodule.run("--autoq-against=HEAD")
    result.stdout.fnmatch_lines(["*git submodule update --init*", "FAILED lib/user.qasm::against*"])


@pytest.mark.parametrize(
    ("attribute", "encoding"), [("filter=shift", "utf-8"), ("working-tree-encoding=UTF-16LE-BOM", "utf-16")]
)
def test_a_file_that_git_converts_is_compared_as_checked_out(repository, attribute, encoding):
    repository.git("config", "filter.shift.clean", "tr a-z b-za")
    repository.git("config", "filter.shift.smudge", "tr b-za a-z")
    repository.write(".gitattributes", f"coded.qasm {attribute}")
    repository.write("lib/coded.qasm", qasm("x q;").encode(encoding))
    repository.commit()
    for gates, line in [
        ("x q;", "autoq: 3 files unchanged since HEAD"),
        ("h q; z q; h q;", "autoq: 2 proved exactly"),
        ("z q;", "autoq: 1 proved exactly, 1 refuted"),
    ]:
        repository.write("lib/coded.qasm", qasm(gates).encode(encoding))
        assert line in summary_of(repository.run("--autoq-against=HEAD"))


@pytest.mark.parametrize(
    ("how", "name", "gates"),
    [
        ("untracked", "lib/né w.qasm", f"{LONG}\nx q[0];"),
        ("untracked", "lib/moved/long.qasm", "x q[0];"),
        ("staged", "lib/other.qasm", "x q[0];"),
        ("committed", "lib/other.qasm", "x q[0];"),
    ],
    ids=["similar", "same file name", "staged", "committed twice"],
)
def test_renames_are_followed(repository, how, name, gates):
    if how == "committed":
        repository.git("mv", "lib/long.qasm", "lib/between.qasm")
        repository.commit()
    repository.write(name, qasm(LONG))
    (repository.path / ("lib/between.qasm" if how == "committed" else "lib/long.qasm")).unlink()
    if how == "staged":
        repository.git("add", "--all")
    elif how == "committed":
        repository.commit()
    assert summary_of(against(repository))[1:] == ["autoq: 2 files unchanged since base"]
    repository.write(name, qasm(gates))
    result = against(repository)
    result.assert_outcomes(passed=2, failed=1)
    result.stdout.fnmatch_lines(["*first circuit is base:lib/long.qasm*", "autoq: 1 proved exactly, 1 refuted"])


def test_a_renamed_file_outside_the_globs_is_compared_when_named(repository):
    (repository.path / "lib/long.qasm").unlink()
    repository.write("other/moved.qasm", qasm(f"{LONG}\nx q[0];"))
    against(repository, "other/moved.qasm").stdout.fnmatch_lines(["*first circuit is base:lib/long*", "*1 failed*"])


def test_a_reason_accepts_one_change_only(repository):
    reason = "// @changed the sign is now kept\n"
    repository.write("lib/bell.qasm", reason + BELL_CHANGED)
    result = against(repository)
    result.assert_outcomes(passed=2, skipped=1)
    assert "autoq: 1 file changed on purpose since base: lib/bell.qasm" in summary_of(result)
    repository.commit()
    repository.write("lib/bell.qasm", reason + BELL)
    repository.run("--autoq-against=HEAD").assert_outcomes(passed=2, failed=1)


def test_a_project_in_a_subfolder_under_a_git_hook(repository, monkeypatch):
    repository.write("lib/pytest.ini", "[pytest]\nautoq_files = *.qasm")
    repository.write("lib/bell.qasm", BELL_CHANGED)
    monkeypatch.chdir(repository.path / "lib")
    monkeypatch.setenv("GIT_DIR", str(repository.path / ".git"))
    against(repository).assert_outcomes(passed=2, failed=1)


def test_a_file_of_another_repository_fails(repository):
    repository.write("lib/vendor/bell.qasm", BELL)
    repository.git("init", "lib/vendor")
    result = against(repository)
    result.assert_outcomes(passed=4, failed=1)
    result.stdout.fnmatch_lines(["*a submodule or another repository*"])


def assert_usage_error(result, message):
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert message in result.stderr.str()


@pytest.mark.parametrize("ref", ["mian", "--all", "HEAD:lib", "HEAD..HEAD", "^HEAD", "0" * 40])
def test_an_unknown_ref_stops_the_run(repository, ref):
    assert_usage_error(repository.run(f"--autoq-against={ref}"), f"git knows no branch, tag or commit {ref}")


def test_an_empty_ref_stops_the_run(repository):
    assert_usage_error(repository.run("--autoq-against="), "the ref is empty")


def test_a_shallow_clone_stops_the_run(repository, monkeypatch):
    repository.write("lib/bell.qasm", BELL_CHANGED)
    repository.commit()
    repository.git("clone", "--depth=1", repository.path.as_uri(), "clone")
    monkeypatch.chdir(repository.path / "clone")
    assert_usage_error(repository.run("--autoq-against=HEAD~1"), "shallow clone")


def test_a_folder_without_git_stops_the_run(project):
    project.configure("autoq_files = *.qasm")
    assert_usage_error(project.run("--autoq-against=HEAD"), "not in a git repository")
