"""The examples and the manual of an earlier release pass, unchanged, against the current code."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
RELEASES = {"0.1.0": "e4e86af"}


def git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """The release's files without its package, which therefore cannot be imported by mistake."""
    commit = RELEASES[request.param]
    if shutil.which("git") is None or git("cat-file", "-e", f"{commit}^{{commit}}").returncode:
        pytest.skip(f"the history has no commit {commit}")
    archive = git("archive", commit, "--", ".", ":(exclude)pytest_autoq")
    assert archive.returncode == 0, archive.stderr
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in files:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


def python(folder, *arguments):
    """Runs Python with this checkout first on its path. Its own subprocesses inherit that."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    environment |= {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")


def test_the_current_package_is_the_one_imported(release):
    found = python(release, "-c", "import pytest_autoq; print(pytest_autoq.__file__)")
    assert Path(found.stdout.strip()) == ROOT / "pytest_autoq" / "__init__.py"


@pytest.mark.parametrize(
    ("folder", "target"),
    [(".", "examples"), ("examples/library", "."), (".", "tests/test_docs.py")],
    ids=["examples", "library", "manual"],
)
def test_the_release_passes_unchanged(release, folder, target):
    done = python(release / folder, "-m", "pytest", "-q", target)
    assert done.returncode == pytest.ExitCode.OK, done.stdout + done.stderr
