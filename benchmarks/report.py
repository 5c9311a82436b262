"""Writes the tables and the plot from the latest results of every group."""

from __future__ import annotations

import platform
import re
import shutil
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

from benchmarks import rows
from benchmarks.groups import GROUPS
from benchmarks.tables import tables

_PLOT = "performance.png"
_PACKAGES = ("gmpy2", "numpy", "cirq-core", "qiskit", "python-sat", "qualtran", "pyzx", "mqt.qcec", "mqt.ddsim")
_MARKED = re.compile(r"(<!-- table: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def write(output: Path, page: Path | None) -> None:
    stored = {group: output / f"{group}.json" for group in GROUPS}
    results = {group: rows.load(path) for group, path in stored.items() if path.exists()}
    made = {"machine": _machine(), **tables(results)}
    (output / "tables.md").write_text("\n".join(f"## {name}\n\n{text}" for name, text in made.items()), "utf-8")
    if page:
        page.write_text(_filled(page.read_text(encoding="utf-8"), made), encoding="utf-8")
    if results and find_spec("matplotlib"):
        from benchmarks.plot import draw

        draw(results, output / _PLOT)
        if page:
            shutil.copy(output / _PLOT, page.with_name(_PLOT))


def _filled(page: str, made: dict[str, str]) -> str:
    """A table that was not measured keeps its old text."""
    return _MARKED.sub(lambda old: f"{old[1]}\n{made[old[2]]}\n{old[3]}" if old[2] in made else old[0], page)


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    installed = {package.name.replace("-", "."): package.version for package in distributions()}
    versions = [f"{name} {installed[key]}" for name in _PACKAGES if (key := name.replace("-", ".")) in installed]
    processor = model[1] if model else platform.machine()
    return f"{processor}, Linux, Python {platform.python_version()}, {', '.join(versions)}.\n"
