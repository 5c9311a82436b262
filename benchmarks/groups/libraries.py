"""Rows on other people's libraries: each family at its target size, with and without a fault, and where it stops."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

from benchmarks import libraries, ours, triples
from benchmarks.rows import US, Row, Settings, Task

CAP = 20
_SECONDS_TO_REFUTE = 10
_TINY = 8


class _Family(NamedTuple):
    name: str
    build: Callable[[int], triples.Triple]
    target: int
    doublings: int
    """The search for its limit goes this far, since building the circuit takes ever longer."""

    @property
    def imports(self) -> tuple[str, ...]:
        return {"Qualtran": ("benchmarks.bloqs",), "Qiskit": ("qiskit.synthesis",)}.get(self.name.split()[0], ())


def _families() -> list[_Family]:
    def measured(build: Callable[..., triples.Triple]) -> Callable[[int], triples.Triple]:
        return partial(build, measured=True)

    def mcx(method: str, target: int, doublings: int) -> _Family:
        build = partial(libraries.qiskit_mcx, method=method)
        return _Family(f"Qiskit `synth_mcx_{method}` (controls)", build, target, doublings)

    families = [
        _Family("Qualtran `ModAdd` (bits)", libraries.modular_addition, 256, 2),
        _Family("Qualtran `ModAdd`, measured (bits)", measured(libraries.modular_addition), 256, 2),
        _Family("Qualtran `LessThanEqual` (bits)", libraries.comparison, 256, 3),
        _Family("Qualtran `LessThanEqual`, measured (bits)", measured(libraries.comparison), 256, 3),
        _Family("Qualtran `QROM` (entries)", libraries.table_lookup, 4096, 2),
        _Family("Qualtran `QROM`, measured (entries)", measured(libraries.table_lookup), 1024, 3),
        _Family("Qualtran `SelectSwapQROM` (entries)", partial(libraries.table_lookup, swaps=True), 1024, 3),
        _Family("Qualtran `HammingWeightCompute` (bits)", libraries.hamming_weight, 256, 4),
        _Family("Qualtran `GF2Multiplication` (bits)", libraries.binary_field_product, 64, 2),
        _Family("Qiskit `adder_ripple_r25` (bits)", libraries.ancilla_free_adder, 4096, 2),
        _Family("Qiskit `multiplier_cumulative_h18` (bits)", libraries.cumulative_multiplier, 32, 2),
        mcx("2_clean_kg24", 200, 5),
        mcx("noaux_v24", 100, 2),
        mcx("noaux_hp24", 30, 3),
        _Family("Cirq `decompose_multi_controlled_x` (controls)", libraries.cirq_mcx, 1000, 4),
        _Family("Multiplier of controlled Cuccaro adders (bits)", triples.accumulating_multiplier, 128, 2),
    ]
    lacking = [name for name in ("Qualtran", "Qiskit") if find_spec(name.lower()) is None]
    return [family for family in families if family.name.split()[0] not in lacking]


def targets(settings: Settings) -> Iterator[Task]:
    for family in _families():
        size = settings.size(family.target, _TINY)
        variants = [("", partial(family.build, size), "proved", CAP)]
        for fault, adds in (("a gate added", True), ("a gate dropped", False)):
            faulty = partial(libraries.with_a_fault, family.build, size, adds=adds)
            variants.append((f", {fault}", faulty, "refuted", _SECONDS_TO_REFUTE))
        for fault, source, expected, target in variants:
            row = Row(f"{family.name}: {size:,}{fault}", expected, target, family.name, size)
            yield Task(row, {US: ours.triple(source, cirq=True, imports=family.imports)}, 2 * CAP)


def limits(settings: Settings) -> Iterator[Task]:
    for family in _families():
        for size in settings.size([family.target << shift for shift in range(family.doublings + 1)], [_TINY]):
            row = Row(f"{family.name}: {size:,}", "proved", series=family.name, size=size)
            job = ours.triple(partial(family.build, size), cirq=True, imports=family.imports)
            yield Task(row, {US: job}, CAP, ever_harder=True)
