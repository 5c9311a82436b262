"""A scratch project in which to run pytest, with or without a git repository."""

import json
import os
import subprocess

import pytest

# An in-process run forgets the modules that it imported, and these cannot be imported twice, or only slowly.
import pytest_autoq.plugin.baselines
import pytest_autoq.plugin.history
import pytest_autoq.plugin.items


@pytest.fixture(scope="session", autouse=True)
def _engines_imported():
    import cirq

    circuit = cirq.Circuit(cirq.H(cirq.LineQubit(0)))
    with pytest_autoq.run_context.within(pytest_autoq.run_context.RunContext()):
        pytest_autoq.check_triple("|0>", circuit, "|1>")
        pytest_autoq.check_equivalent(circuit, "qreg q[1]; x q;")


class Project:
    def __init__(self, pytester):
        self.pytester = pytester
        self.path = pytester.path

    def write(self, name, content):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def configure(self, *lines):
        self.write("pytest.ini", "\n".join(["[pytest]", "addopts = --strict-markers", *lines, ""]))

    def git(self, *arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        subprocess.run(["git", *identity, *map(str, arguments)], cwd=self.path, check=True, capture_output=True)

    def commit(self):
        self.git("init")
        self.git("add", "--all")
        self.git("commit", "--message=step")

    def run(self, *arguments):
        return self.pytester.runpytest("-p", "no:cacheprovider", "-Werror", *arguments)

    def report(self, *arguments):
        """The run, and its JSON report."""
        result = self.run("--autoq-report=report.json", *arguments)
        return result, json.loads((self.path / "report.json").read_text())


@pytest.fixture
def project(pytester, monkeypatch):
    for name in list(os.environ):
        if name.startswith(("GIT_", "PYTEST_XDIST")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(pytester.path.parent))
    monkeypatch.setenv("COLUMNS", "200")
    made = Project(pytester)
    made.configure()
    return made
