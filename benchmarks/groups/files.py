"""Triples that are read from files: the paper's, and those that AutoQ 2.0 and the simulators run too."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import ours, peers, triples
from benchmarks.rows import AUTOQ, CIRQ, COMPUTED, DDSIM, US, Row, Settings, Task
from benchmarks.triples import Triple

AUTOQ_CAP, SIMULATORS_CAP = 120, 20
UNITARY, GROVER = "Unitary", "Grover"
_PAPER_TARGETS = {"grover-all-10": 0.6, "bv-99": 0.2}
_MOST_DENSE_QUBITS = 26


def paper(settings: Settings) -> Iterator[Task]:
    """Table 2 of the paper. Each triple holds, and fails once an H is appended."""
    for folder in sorted(settings.corpus.glob("triples/*/")) if settings.corpus else ():
        sound = _paper_triple(folder)
        text = sound.circuit.read_text(encoding="utf-8")
        broken = sound._replace(circuit=settings.write(f"{folder.name}-h.qasm", f"{text}\nh qubits[0];\n"))
        series = folder.name if folder.name in _PAPER_TARGETS else "The other triples"
        row = Row(folder.name, "proved", _PAPER_TARGETS.get(folder.name, 10), series, most_mib=1024)
        yield Task(row, {US: ours.triple(sound)}, cap=60)
        row = Row(f"{folder.name} and an H", "refuted", 10, "Each with an H appended, refuted", most_mib=1024)
        yield Task(row, {US: ours.triple(broken)}, cap=60)


def _paper_triple(folder: Path) -> Triple:
    return Triple(folder / "pre.aut", folder / "circuit.qasm", folder / "post.aut")


def _written(settings: Settings, family: Callable[[int], Triple], size: int) -> Triple:
    names = ("pre.hsl", "circuit.qasm", "post.hsl")
    texts = zip(names, family(size), strict=False)
    pre, circuit, post = (settings.write(f"{family.__name__}-{size}/{name}", text) for name, text in texts)
    return Triple(pre, circuit, post)


def beside_autoq(settings: Settings) -> Iterator[Task]:
    def task(name: str, triple: Triple, expected: str, up_to: str) -> Task:
        pre, circuit, post = triple[:3]
        invariants = [f"--invariant={path}" for path in sorted(circuit.parent.glob("loop-invariant*.hsl"))]
        jobs = {US: ours.command("check", pre, circuit, post, "--up-to", up_to, *invariants)}
        if settings.autoq:
            jobs[AUTOQ] = peers.autoq(settings.autoq, pre, circuit, post)
        series = "With measurements" if "measure" in circuit.read_text(encoding="utf-8") else UNITARY
        return Task(Row(name, expected, 20, series), jobs, AUTOQ_CAP)

    if settings.corpus is None:
        families = {
            triples.ghz: 1000,
            triples.bernstein_vazirani: 300,
            triples.grover: 14,
            triples.grover_for_all_oracles: 9,
        }
        for family, full in families.items():
            size = settings.size(full, 3)
            yield task(f"{family.__name__}-{size}", _written(settings, family, size), "proved", "scale")
        return
    table = (settings.corpus / "hsl" / "expected.tsv").read_text(encoding="utf-8")
    for line in csv.DictReader(table.splitlines(), delimiter="\t"):
        folder = settings.corpus / "hsl" / line["name"]
        name = line["name"] if line["post"] == "post.hsl" else f"{line['name']}, {Path(line['post']).stem}"
        triple = Triple(folder / line["pre"], folder / "circuit.qasm", folder / line["post"])
        yield task(name, triple, line["verdict"], line["up_to"])


def beside_simulators(settings: Settings) -> Iterator[Task]:
    def task(row: Row, triple: Triple, qubits: int) -> Task:
        jobs = {US: ours.triple(triple)}
        if settings.compares_with("mqt.ddsim"):
            jobs[DDSIM] = peers.ddsim(triple.circuit)
        if settings.compares_with("ply") and qubits <= _MOST_DENSE_QUBITS:
            jobs[CIRQ] = peers.cirq_simulator(triple.circuit)
        return Task(row, jobs, SIMULATORS_CAP, ever_harder=bool(row.series))

    for size in settings.size(range(4, 21, 2), (3, 4)):
        row = Row(f"Grover, {size} bits", "proved", series=GROVER, size=size)
        yield task(row, _written(settings, triples.grover, size), 2 * size - 2)
    if settings.corpus:
        yield task(
            Row("The paper's grover-20", "proved", 0.65), _paper_triple(settings.corpus / "triples" / "grover-20"), 40
        )
    width = settings.size(2000, 3)
    for name, family in (("GHZ", triples.ghz), ("Bernstein-Vazirani", triples.bernstein_vazirani)):
        yield task(Row(f"{name}, {width:,} qubits", "proved"), _written(settings, family, width), width)
    width = settings.size(14, 3)
    unstructured = triples.random_circuit(width)
    circuit = settings.write("random.qasm", unstructured.circuit)
    yield task(Row(f"Random Clifford+T, {width} qubits", COMPUTED), Triple(f"|{'0' * width}>", circuit, None), width)
