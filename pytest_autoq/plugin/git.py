"""Reads files as they were at one commit. Nothing here writes to the repository."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pytest_autoq.errors import InputError

_RENAMES = ("--find-renames", "-l0", "--diff-filter=R", "--name-status", "-z", "--no-ext-diff")
# Line ends are converted too, but text is compared without them.
_CONVERSIONS = ("filter", "working-tree-encoding", "ident")
_LINK, _SUBMODULE = "120000", "160000"
_MOST_LINKS = 40
_OF_ONE_REPOSITORY = ("GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY")


class _Entry(NamedTuple):
    mode: str
    id: str


class Commit:
    """Reads one commit. Its paths are as git writes them: from the top of the work tree, with forward slashes."""

    def __init__(self, ref: str, folder: Path, *, is_submodule: bool = False) -> None:
        self.ref = ref
        self._environment = _environment(is_submodule)
        if shutil.which("git") is None:
            raise InputError("git is not installed, or not on the PATH")
        if not ref.strip():
            raise InputError("the ref is empty; give a branch, tag or commit, such as origin/main")
        found = _git(folder, ["rev-parse", "--show-toplevel"], self._environment)
        if found.returncode:
            raise InputError(f"{folder} is not in a git repository that can be read ({_complaint(found)})")
        self.top = Path(os.fsdecode(found.stdout.rstrip(b"\n"))).resolve()
        self._id = self._resolved(ref)
        self._reader: subprocess.Popen[bytes] | None = None
        self._submodules: dict[str, Commit] = {}

    def _resolved(self, ref: str) -> str:
        found = self._run("rev-parse", "--verify", "--quiet", "--end-of-options", f"{ref}^{{commit}}")
        if found.returncode == 0 and found.stdout.strip().isalnum():
            return found.stdout.decode().strip()
        if self._output("rev-parse", "--is-shallow-repository").strip() == b"true":
            raise InputError(
                f"this is a shallow clone, and it has no commit {ref}. Run `git fetch --unshallow`; "
                "in GitHub Actions, give actions/checkout `fetch-depth: 0`"
            )
        raise InputError(f"git knows no branch, tag or commit {ref}; check the spelling, or fetch it")

    def _run(
        self, *arguments: str, given: bytes = b"", index: Path | None = None
    ) -> subprocess.CompletedProcess[bytes]:
        if index is None:
            return _git(self.top, arguments, self._environment, given)
        # A split index would put its shared part into the repository.
        arguments = ("-c", "core.splitIndex=false", *arguments)
        return _git(self.top, arguments, self._environment | {"GIT_INDEX_FILE": str(index)}, given)

    def _output(self, *arguments: str, given: bytes = b"", index: Path | None = None) -> bytes:
        done = self._run(*arguments, given=given, index=index)
        if done.returncode:
            raise InputError(f"git {arguments[0]} failed: {_complaint(done)}")
        return done.stdout

    @cached_property
    def _entries(self) -> dict[str, _Entry]:
        lines = (line.partition("\t") for line in _fields(self._output("ls-tree", "-r", "-z", self._id)))
        return {path: _Entry(*head.split()[::2]) for head, _, path in lines}

    def paths(self) -> set[str]:
        """Returns the paths of the files and symbolic links, without those of submodules."""
        return {path for path, entry in self._entries.items() if entry.mode != _SUBMODULE}

    def has_submodule(self, folder: str) -> bool:
        return folder in self._entries and self._entries[folder].mode == _SUBMODULE

    def _submodule(self, folder: str) -> Commit:
        if folder not in self._submodules:
            pinned = self._entries[folder].id
            try:
                if not (self.top / folder / ".git").exists():
                    raise InputError("it is not checked out; run `git submodule update --init --recursive`")
                self._submodules[folder] = Commit(pinned, self.top / folder, is_submodule=True)
            except InputError as error:
                raise InputError(f"the submodule {folder} cannot be read as it was at {self.ref}: {error}") from None
        return self._submodules[folder]

    def _owner(self, path: str) -> tuple[Commit, str]:
        """Returns the commit that holds a path without links, which may be a submodule's, and the path within it."""
        for folder in (path[:index] for index, character in enumerate(path) if character == "/"):
            if self.has_submodule(folder):
                return self._submodule(folder)._owner(path[len(folder) + 1 :])
        return self, path

    def real_path(self, path: str) -> str:
        """Follows a path through the commit's symbolic links. The result is absolute if it leaves the work tree."""
        here, pending, links = self.top, list(reversed(Path(path).parts)), 0
        while pending:
            here = Path(os.path.normpath(here / pending.pop()))
            if not here.is_relative_to(self.top):
                here = Path(os.path.realpath(here))
                continue
            owner, name = self._owner(here.relative_to(self.top).as_posix())
            if (entry := owner._entries.get(name)) and entry.mode == _LINK:
                if (links := links + 1) > _MOST_LINKS:
                    raise InputError(f"{self.ref}:{path} is a cycle of symbolic links")
                here = here.parent
                pending += reversed(Path(os.fsdecode(owner._blob(entry.id))).parts)
        return (here.relative_to(self.top) if here.is_relative_to(self.top) else here).as_posix()

    def has(self, path: str) -> bool:
        owner, name = self._owner(self.real_path(path))
        return name in owner._entries and not owner.has_submodule(name)

    def read(self, path: str) -> bytes:
        """Returns the content of a file, as a checkout would write it."""
        if not self.has(path):
            raise InputError(f"git has no file {self.ref}:{path}")
        owner, name = self._owner(self.real_path(path))
        if name in owner._converted:
            return owner._output("cat-file", "--filters", f"--path={name}", owner._entries[name].id)
        return owner._blob(owner._entries[name].id)

    def is_stored_form_of(self, path: str, content: bytes) -> bool:
        """Tells whether git's filters turn `content` into this file. `read` may differ, or need a download."""
        owner, name = self._owner(self.real_path(path))
        if name not in owner._converted:
            return False
        hashed = owner._run("hash-object", "--stdin", f"--path={name}", given=content)
        return hashed.stdout.decode().strip() == owner._entries[name].id

    @cached_property
    def _converted(self) -> set[str]:
        """Finds the files that a checkout changes, by the attributes that the commit gave them."""
        with tempfile.TemporaryDirectory() as scratch:
            index, paths = Path(scratch, "index"), os.fsencode("\0".join(self._entries))
            self._output("read-tree", "--no-recurse-submodules", self._id, index=index)
            found = self._output("check-attr", "--cached", "--stdin", "-z", *_CONVERSIONS, given=paths, index=index)
        fields = found.split(b"\0")
        values = zip(fields[::3], fields[2::3], strict=False)
        return {os.fsdecode(path) for path, value in values if value not in (b"unspecified", b"unset")}

    def _blob(self, blob: str) -> bytes:
        if self._reader is None:
            # One process for all files: starting one for each would cost more than checking them.
            command = ["git", "cat-file", "--batch"]
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            self._reader = subprocess.Popen(
                command, cwd=self.top, env=self._environment, stdin=pipe, stdout=pipe, stderr=nowhere
            )
        questions, answers = self._reader.stdin, self._reader.stdout
        assert questions is not None
        assert answers is not None
        questions.write(f"{blob}\n".encode())
        questions.flush()
        header = answers.readline().split()
        if not header or not header[-1].isdigit():
            self.close()
            raise InputError(f"git cannot read the object {blob} of {self.ref}; is this a partial clone?")
        return answers.read(int(header[-1]) + 1)[:-1]

    def close(self) -> None:
        for submodule in self._submodules.values():
            submodule.close()
        reader, self._reader = self._reader, None
        if reader is not None:
            with reader:
                reader.terminate()  # A process forked by a test may hold the pipe open.

    def recorded_renames(self) -> dict[str, str]:
        """Maps each renamed file to its old path, by the commits since this one and then by the index.

        Step by step, git still sees a rename after later commits have rewritten the file.
        """
        if self._run("rev-parse", "--verify", "--quiet", "HEAD").returncode:
            return {}
        log = self._output(
            "log", "--reverse", "--topo-order", "--format=", "--no-show-signature", *_RENAMES, f"{self._id}..HEAD", "--"
        )
        origins: dict[str, str] = {}
        for old, new in _rename_pairs(log + self._output("diff", "--cached", *_RENAMES)):
            origins[new] = origins.pop(old, old)
        return origins


def is_ignored(path: Path) -> bool:
    """Tells whether `.gitignore` or its like names the path, and git tracks nothing in it."""
    # With the slash, "build/*" names the folder too. git refuses one after a link.
    slash = "/" if path.is_dir() and not path.is_symlink() else ""
    arguments = ["check-ignore", "--quiet", "--", f"./{path.name}{slash}"]
    return shutil.which("git") is not None and _git(path.parent, arguments, _environment()).returncode == 0


def similar_files(gone: Mapping[str, bytes], added: Mapping[str, bytes]) -> dict[str, str]:
    """Maps each added file that git takes for a renamed one to its old path, whether or not it is tracked."""
    with tempfile.TemporaryDirectory() as scratch:
        paths: dict[str, str] = {}
        for side, files in (("old", gone), ("new", added)):
            Path(scratch, side).mkdir()
            for path, content in files.items():
                stand_in = f"{side}/{len(paths)}"
                Path(scratch, stand_in).write_bytes(content)
                paths[stand_in] = path
        done = _git(Path(scratch), ["diff", "--no-index", *_RENAMES, "old", "new"], _environment())
    if done.returncode > 1:
        raise InputError(f"git diff failed: {_complaint(done)}")
    return {paths[new]: paths[old] for old, new in _rename_pairs(done.stdout)}


def _rename_pairs(output: bytes) -> Iterator[tuple[str, str]]:
    fields = _fields(output)
    return zip(fields[1::3], fields[2::3], strict=True)


def _fields(output: bytes) -> list[str]:
    return [os.fsdecode(field) for field in output.split(b"\0") if field.strip()]


def _git(
    folder: Path, arguments: Sequence[str], environment: Mapping[str, str], given: bytes = b""
) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(["git", *arguments], cwd=folder, env=environment, input=given, capture_output=True)


def _environment(is_submodule: bool = False) -> dict[str, str]:
    # Git's hooks may set GIT_DIR alone, which makes whatever folder git starts in the top of the work tree.
    dropped = _OF_ONE_REPOSITORY if is_submodule else () if "GIT_WORK_TREE" in os.environ else ("GIT_DIR",)
    return {name: value for name, value in os.environ.items() if name not in dropped}


def _complaint(done: subprocess.CompletedProcess[bytes]) -> str:
    return done.stderr.decode(errors="replace").strip().partition("\n")[0]
