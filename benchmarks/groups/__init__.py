"""The groups of rows, by the names that select them."""

from collections.abc import Callable, Iterator

from benchmarks.groups import alone, equivalence, files, libraries
from benchmarks.rows import Settings, Task

GROUPS: dict[str, Callable[[Settings], Iterator[Task]]] = {
    "targets": alone.targets,
    "scaling": alone.scaling,
    "limits": alone.limits,
    "libraries": libraries.targets,
    "library-limits": libraries.limits,
    "paper": files.paper,
    "autoq": files.beside_autoq,
    "simulators": files.beside_simulators,
    "optimizers": equivalence.optimizers,
    "faults": equivalence.faults,
    "other-pairs": equivalence.other_pairs,
    "pair-limits": equivalence.limits,
}
