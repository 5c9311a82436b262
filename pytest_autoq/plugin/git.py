"""Files as they were at one commit. Nothing here writes to the repository."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from pytest_autoq.errors import InputError

_RENAMES = ("--find-renames", "-l0", "--diff-filter=R", "--name-status", "-z", "--no-ext-diff")


class Commit:
    """Paths are as git writes them: from the top of the work tree, with forward slashes."""

    def __init__(self, ref: str, folder: Path) -> None:
        self.ref = ref
        if shutil.which("git") is None:
            raise InputError("git is not installed, or not on the PATH")
        if not ref.strip():
            raise InputError("the ref is empty; give a branch, tag or commit, such as origin/main")
        found = _git(folder, "rev-parse", "--show-toplevel")
        if found.returncode:
            raise InputError(f"{folder} is not in a git repository that can be read ({_complaint(found)})")
        self.top = Path(os.fsdecode(found.stdout.rstrip(b"\n"))).resolve()
        self._id = self._resolved(ref)
        self._reader: subprocess.Popen[bytes] | None = None

    def _resolved(self, ref: str) -> str:
        found = _git(self.top, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{ref}^{{commit}}")
        if found.returncode == 0 and found.stdout.strip().isalnum():
            return found.stdout.decode().strip()
        if self._output("rev-parse", "--is-shallow-repository").strip() == b"true":
            raise InputError(
                f"this is a shallow clone, and it has no commit {ref}. Run `git fetch --unshallow`; "
                "in GitHub Actions, give actions/checkout `fetch-depth: 0`"
            )
        raise InputError(f"git knows no branch, tag or commit {ref}; check the spelling, or fetch it")

    def _output(self, *arguments: str) -> bytes:
        done = _git(self.top, *arguments)
        if done.returncode:
            raise InputError(f"git {arguments[0]} failed: {_complaint(done)}")
        return done.stdout

    def paths(self) -> set[str]:
        return set(_fields(self._output("ls-tree", "-r", "-z", "--name-only", self._id)))

    def read(self, path: str) -> bytes | None:
        """The content of a file, through symbolic links, or None if git cannot give it."""
        if "\n" in path:
            return None
        if self._reader is None:
            # One process for all files: starting one for each would cost more than checking them.
            command = ["git", "cat-file", "--batch", "--follow-symlinks"]
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            self._reader = subprocess.Popen(
                command, cwd=self.top, env=_environment(), stdin=pipe, stdout=pipe, stderr=nowhere
            )
        questions, answers = self._reader.stdin, self._reader.stdout
        assert questions is not None
        assert answers is not None
        questions.write(os.fsencode(f"{self._id}:{path}\n"))
        questions.flush()
        header = answers.readline().split()
        if not header:
            self.close()
        if not header or not header[-1].isdigit():
            return None
        content = answers.read(int(header[-1]) + 1)[:-1]
        return content if header[-2] == b"blob" else None

    def close(self) -> None:
        reader, self._reader = self._reader, None
        if reader is not None:
            with reader:
                reader.terminate()  # A process forked by a test may hold the pipe open.

    def recorded_renames(self) -> dict[str, str]:
        """The old path of each new one, by the commits since this one and then by the index.

        Step by step, git still sees a rename after later commits have rewritten the file.
        """
        if _git(self.top, "rev-parse", "--verify", "--quiet", "HEAD").returncode:
            return {}
        log = self._output(
            "log", "--reverse", "--topo-order", "--format=", "--no-show-signature", *_RENAMES, f"{self._id}..HEAD", "--"
        )
        origins: dict[str, str] = {}
        for old, new in _rename_pairs(log + self._output("diff", "--cached", *_RENAMES)):
            origins[new] = origins.pop(old, old)
        return origins


def similar_files(gone: Mapping[str, bytes], added: Mapping[str, bytes]) -> dict[str, str]:
    """The old path of each added file that git takes for a renamed one, whether or not it is tracked."""
    with tempfile.TemporaryDirectory() as scratch:
        paths: dict[str, str] = {}
        for side, files in (("old", gone), ("new", added)):
            Path(scratch, side).mkdir()
            for path, content in files.items():
                stand_in = f"{side}/{len(paths)}"
                Path(scratch, stand_in).write_bytes(content)
                paths[stand_in] = path
        done = _git(Path(scratch), "diff", "--no-index", *_RENAMES, "old", "new")
    if done.returncode > 1:
        raise InputError(f"git diff failed: {_complaint(done)}")
    return {paths[new]: paths[old] for old, new in _rename_pairs(done.stdout)}


def _rename_pairs(output: bytes) -> Iterator[tuple[str, str]]:
    fields = _fields(output)
    return zip(fields[1::3], fields[2::3], strict=True)


def _fields(output: bytes) -> list[str]:
    return [os.fsdecode(field) for field in output.split(b"\0") if field.strip()]


def _git(folder: Path, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(
        ["git", *arguments], cwd=folder, env=_environment(), stdin=subprocess.DEVNULL, capture_output=True, check=False
    )


def _environment() -> dict[str, str]:
    environment = dict(os.environ)
    # Git's hooks may set GIT_DIR alone, which makes whatever folder git starts in the top of the work tree.
    if "GIT_WORK_TREE" not in environment:
        environment.pop("GIT_DIR", None)
    return environment


def _complaint(done: subprocess.CompletedProcess[bytes]) -> str:
    return done.stderr.decode(errors="replace").strip().partition("\n")[0]
