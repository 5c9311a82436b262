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
    assert summary_of(result) == ["autoq: 1 refuted" if failed else "autoq: 1 proved exactly"]


def test_a_change_behind_a_symbolic_link_is_seen(repository):
    repository.write("target.txt", qasm("x q;"))
    (repository.path / "lib/link.qasm").symlink_to("../target.txt")
    repository.commit()
    repository.run("--autoq-against=HEAD", "-k", "link").assert_outcomes(passed=1)
    repository.write("target.txt", qasm("z q;"))
    repository.run("--autoq-against=HEAD", "-k", "link").stdout.fnmatch_lines(["autoq: 1 refuted"])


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
