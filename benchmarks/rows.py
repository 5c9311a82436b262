"""What is to be measured, and what came of it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, TypeVar

from benchmarks.measuring import TIMEOUT, Job, Measurement

US, AUTOQ, DDSIM, CIRQ = "pytest-autoq", "AutoQ 2.0", "DDSIM", "Cirq"
QCEC, QCEC_SIMULATION = "QCEC", "QCEC, simulation only"
COMPUTED = "computed"
"""The verdict of a job that has nothing to prove, and finished."""
UNDECIDED = ("unknown", TIMEOUT)
MOST_MIB = 2048

_Size = TypeVar("_Size")


class Settings(NamedTuple):
    output: Path
    corpus: Path | None
    autoq: Path | None
    tiny: bool
    peers: bool

    def size(self, full: _Size, tiny: _Size) -> _Size:
        return tiny if self.tiny else full

    def compares_with(self, module: str) -> bool:
        return self.peers and find_spec(module.partition(".")[0]) is not None and find_spec(module) is not None

    def write(self, name: str, text: str) -> Path:
        path = self.output / "inputs" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path


@dataclass
class Row:
    name: str
    expected: str
    target: float | None = None
    """The most seconds that we may take."""
    series: str = ""
    """Rows of one series are summarised together, or drawn as one line."""
    size: int = 0
    most_mib: int = MOST_MIB
    measurements: dict[str, Measurement] = field(default_factory=dict)

    @property
    def ours(self) -> Measurement:
        return self.measurements[US]

    @property
    def our_seconds(self) -> float:
        """A row that should end as unknown tests the timeout, which runs on the wall clock."""
        return self.ours.wall_seconds if self.expected == "unknown" else self.ours.seconds

    def is_decided(self, measurement: Measurement) -> bool:
        return measurement.verdict in (self.expected, COMPUTED)

    def decided_by(self, tool: str) -> bool:
        return tool in self.measurements and self.is_decided(self.measurements[tool])

    @property
    def is_wrong(self) -> bool:
        return self.ours.verdict not in (self.expected, *UNDECIDED)

    @property
    def misses_target(self) -> bool:
        if self.target is None:
            return False
        return not self.decided_by(US) or self.our_seconds > self.target or self.ours.peak_mib > self.most_mib


class Task(NamedTuple):
    row: Row
    jobs: Mapping[str, Job]
    """By tool, in the order that they run."""
    cap: float
    ever_harder: bool = False
    """A tool that fails here is spared the rest of the series."""


def save(rows: list[Row], path: Path) -> None:
    path.write_text(json.dumps([asdict(row) for row in rows]), encoding="utf-8")


def load(path: Path) -> list[Row]:
    rows = [Row(**fields) for fields in json.loads(path.read_text(encoding="utf-8"))]
    for row in rows:
        row.measurements = {tool: Measurement(*values) for tool, values in row.measurements.items()}
    return rows
