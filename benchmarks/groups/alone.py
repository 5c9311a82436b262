"""Generated rows that no peer runs: fixed targets, growth with size, and the families that blow up."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from benchmarks import circuits, libraries, ours, triples
from benchmarks.measuring import Job
from benchmarks.rows import COMPUTED, US, Row, Settings, Task

LIMITS_CAP = 10
_Family = Callable[[int], triples.Triple]


def targets(settings: Settings) -> Iterator[Task]:
    def task(name: str, job: Job, target: float, expected: str = "proved") -> Task:
        return Task(Row(name, expected, target), {US: job}, cap=max(20, 2 * target))

    slipped, looped = partial(triples.rotations, slip=1e-4), partial(triples.grover, as_loop=True)
    families: list[tuple[str, _Family, int, float, str]] = [
        ("GHZ, {:,} qubits", triples.ghz, 3000, 10, "proved"),
        ("GHZ with a stray Z, {:,} qubits, report included", triples.ghz_with_a_stray_z, 1000, 1, "refuted"),
        ("H twice on each of {} qubits, all inputs", triples.h_twice, 500, 10, "proved"),
        ("QFT of one basis state, {} qubits", triples.fourier_of_one_input, 64, 10, "proved"),
        ("QFT against its formula, all inputs, {} qubits", triples.fourier_of_all_inputs, 8, 10, "proved"),
        ("Adder, {} bits, all inputs", triples.adder, 512, 10, "proved"),
        ("Adder, {} bits, with a bug that needs 40 bits set", triples.adder_with_a_rare_bug, 256, 5, "refuted"),
        ("Clifford circuit and its inverse, all inputs, {} qubits", triples.clifford_identity, 40, 2, "proved"),
        ("QFT without its swaps, all inputs, {} qubits", triples.fourier_without_swaps, 64, 2, "refuted"),
        ("Multiplier with a stray X, {} bits", triples.multiplier_with_a_stray_x, 32, 2, "refuted"),
        ("{} different rotations", triples.rotations, 80, 2, "proved"),
        ("{} different rotations, one off by 1e-4", slipped, 80, 2, "refuted"),
        ("Grover, {} bits, a repeated `CircuitOperation`", looped, 28, 60, "proved"),
        ("Grover for all oracles, {} bits", triples.grover_for_all_oracles, 14, 60, "proved"),
        ("Chain of {} teleportations, any state", triples.teleportations, 50, 10, "proved"),
    ]
    for name, family, full, target, expected in families:
        size = settings.size(full, 4)
        yield task(name.format(size), ours.triple(partial(family, size), cirq=family is looped), target, expected)
    if find_spec("qiskit") and version("qiskit").startswith("2.6."):
        size = settings.size(200, 20)  # It is right on fewer than 20 controls.
        source = partial(libraries.qiskit_mcx, size, method="2_dirty_kg24")
        job = ours.triple(source, cirq=True, imports=("qiskit.synthesis",))
        yield task(f"Qiskit 2.6's faulty `synth_mcx_2_dirty_kg24`, {size} controls", job, 5, "refuted")

    timeout = settings.size(5, 0.1)
    for name, family in (
        ("A random circuit on 64 qubits", triples.hopeless),
        ("A 64-bit product in a union", triples.product_too_large),
    ):
        job = ours.triple(partial(family, 64), timeout=timeout)
        yield task(f"{name}, `timeout={timeout}`, by the wall clock", job, timeout + 1, "unknown")

    for gates in settings.size((100_000, 1_000_000), (100,)):
        yield task(f"Loading {gates:,} gates of QASM, each angle different", ours.loading(gates), gates / 1e5, COMPUTED)
    count = settings.size(1000, 3)
    yield task("One 3-qubit triple, 8 Cirq gates", ours.small_checks(count, equivalence=False), 0.002)
    yield task("One 3-qubit equivalence, 8 Cirq gates", ours.small_checks(count, equivalence=True), 0.002)
    yield task(
        f"pytest on {count:,} annotated files, whole process", ours.pytest_session(_library(settings, count)), 15
    )
    flipped = [circuits.gate("h", 1), circuits.gate("cz", 1, 0), circuits.gate("h", 1)]
    first = settings.write("first.qasm", circuits.qasm(2, circuits.ghz(2)))
    second = settings.write("second.qasm", circuits.qasm(2, [circuits.gate("h", 0), *flipped]))
    yield task("`autoq equiv` on two small files, whole process", ours.command("equiv", first, second), 0.5)


def _library(settings: Settings, count: int) -> Path:
    folder, width = f"library-{count}", count.bit_length()
    for index in range(count):
        secret = f"{index:0{width}b}"
        circuit = circuits.qasm(width + 1, circuits.bernstein_vazirani(secret))
        settings.write(f"{folder}/{secret}.qasm", f"// @pre |{'0' * width}0>\n// @post |{secret}1>\n{circuit}")
    return settings.write(f"{folder}/pytest.ini", "[pytest]\nautoq_files = *.qasm\n").parent


def _series(name: str, family: _Family, sizes: Sequence[int], cap: float, expected: str = "proved") -> Iterator[Task]:
    for size in sizes:
        row = Row(f"{name}: {size:,}", expected, series=name, size=size)
        yield Task(row, {US: ours.triple(partial(family, size))}, cap, ever_harder=True)


def scaling(settings: Settings) -> Iterator[Task]:
    families: list[tuple[str, _Family, int]] = [
        ("GHZ, qubits", triples.ghz, 100),
        ("Bernstein-Vazirani, qubits", triples.bernstein_vazirani, 100),
        ("Adder, bits", triples.adder, 50),
        ("8-bit additions in a row", triples.random_additions, 20),
    ]
    for name, family, least in families:
        yield from _series(name, family, settings.size((least, 10 * least, 100 * least), (2, 20)), cap=120)


def limits(settings: Settings) -> Iterator[Task]:
    any_angle = partial(triples.random_circuit, any_angle=True)
    families: list[tuple[str, _Family, Sequence[int], str]] = [
        ("Multiplier, all inputs (bits)", triples.multiplier, (8, 16, 32, 64, 128, 256, 512), "proved"),
        ("QFT against its formula, all inputs (qubits)", triples.fourier_of_all_inputs, range(10, 33, 2), "proved"),
        ("QFT of one basis state (qubits)", triples.fourier_of_one_input, (256, 512, 1024), "proved"),
        (
            "Output of a random Clifford+T circuit (qubits and layers)",
            triples.random_circuit,
            range(12, 41, 2),
            COMPUTED,
        ),
        ("Output of a circuit of random rotations (qubits and layers)", any_angle, range(12, 41, 2), COMPUTED),
    ]
    for name, family, sizes, expected in families:
        yield from _series(name, family, settings.size(sizes, (4,)), LIMITS_CAP, expected)
